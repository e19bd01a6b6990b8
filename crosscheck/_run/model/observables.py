"""The one table of observables, which the reader, the checks and the outputs all consult.

A row gives the value that is written, by `hierarchy`, and up to two independent ways to it: from
G or G2 by the reference route, at any size, and from the density matrix in Fock space, on a few
sites.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.route.states import density_covariance
from crosscheck._run.model import references as by
from crosscheck._run.model.system import System
from crosscheck._run.model.wording import listing, reservoir_text
from crosscheck._types import Array
from hierarchy._transport.two_time import two_time_of_site


class Axis(NamedTuple):
    """What an index of an observable runs over."""

    label: str
    headings: Callable[[System], list[str]]
    """For a table with a column for each value."""
    keys: Callable[[System], dict[str, Any]]
    """The leading columns of a table with a row for each value."""


def _lags(system: System) -> Array:
    assert system.two_time is not None
    return system.two_time.times


SITE = Axis(
    "site", lambda s: [f"site {i}" for i in range(s.sites)], lambda s: {"site": range(s.sites)}
)
MODE = Axis(
    "mode, by rising energy",
    lambda s: [f"mode {k}" for k in range(s.sites)],
    lambda s: {"mode": range(s.sites), "energy": s.energies},
)
BOND = Axis(
    "bond",
    lambda s: [f"{i} to {j}" for i, j in s.bonds],
    lambda s: {"from": s.bonds[:, 0], "to": s.bonds[:, 1]},
)
LINK = Axis(
    "link",
    lambda s: [f"{i} to {j}" for i, j in s.links],
    lambda s: {"from": s.links[:, 0], "to": s.links[:, 1]},
)
LAG = Axis("time", lambda s: [f"time {t:g}" for t in _lags(s)], lambda s: {"time": _lags(s)})


class Setting(NamedTuple):
    """A key of [compute] that some observables need. If named for one, it also asks for it."""

    key: str
    meaning: str
    example: str
    title: str
    wording: Callable[[Any], str]
    """A sentence of the report, from the value as it is written."""


THROUGH = Setting(
    "through",
    "the sites of one reservoir, or the names of its parts",
    "[0]",
    "Reservoir",
    lambda value: f"Currents are those that enter through {reservoir_text(value)}.",
)
TWO_TIME = Setting(
    "two_time",
    "its site and times",
    "{ site = 0, duration = 20 }",
    "Two-time function",
    lambda value: f"The particle is taken from site j = {value['site']}.",
)


@dataclass(frozen=True, eq=False)
class Observable:
    name: str
    meaning: str
    value: Callable[[System, Any], ArrayLike] | None = None
    """Its value in a state. If None, `hierarchy.record` knows it by name."""
    on_route: Callable[[System, hy.Correlations], ArrayLike] | None = None
    exact: Callable[[System, ef.State], ArrayLike] | None = None
    scale: Callable[[System], float] = lambda system: 1.0
    """Its natural size. Errors are measured against this, or against the value if that is more."""
    rounding: Callable[[System], float] = lambda system: 0.0
    """What builds up on the reference route, if that takes many steps from G."""
    effort: float = 1.0
    """Its cost on the reference route, in steps of the process."""
    axes: tuple[Axis, ...] = ()
    coordinates: Callable[[System], dict[str, Array]] = lambda system: {}
    """Arrays that are saved beside it, to say what its axes run over."""
    kind: Literal["any state", "in time", "steady", "process"] = "any state"
    """Where it has a value: in time and in the steady state, in one of them, or with no state."""
    four_point: bool = False
    """It needs G2, which Wick's theorem gives if the state is Gaussian."""
    setting: Setting | None = None
    of_process: bool = False
    """Its `value` needs the process, and `hierarchy.record` has no name for it."""
    with_pairing: bool = True
    usual: Callable[[int, bool], bool] = lambda order, paired: False
    """Whether a steady state has it without being asked."""
    called: str = ""
    """Its name in a sentence, if not `name` with spaces."""
    figure: str = ""
    """The file name of its steady figure, if not `key`."""

    @property
    def words(self) -> str:
        return self.called or self.name.replace("_", " ")

    @property
    def example(self) -> str:
        """The lines of [compute] that ask for it."""
        setting = f"{self.setting.key} = {self.setting.example}\n" if self.setting else ""
        return f'observables = ["{self.name}"]\n{setting}'

    @property
    def key(self) -> str:
        """The name of its one value that is no record in time."""
        return self.name if self.kind == "process" else f"steady_{self.name}"

    def meaning_in(self, system: System) -> str:
        return self.meaning.format(clock="unit time" if system.continuous else "period")

    def of(self, system: System, state: Any) -> Array:
        if self.value is not None:
            return np.asarray(self.value(system, state))
        carried = hy.Correlations(state.g, state.f)
        return np.asarray(hy.record(system.process, carried, [0], self.name)[self.name][0])

    def for_record(self, system: System) -> str | Callable[[Any], Array]:
        """`record` is quickest with a name, since it need not then form G."""
        return (lambda state: self.of(system, state)) if self.of_process else self.name


def _two_time(system: System, state: hy.SteadyState) -> Array:
    assert system.two_time is not None
    site, times = system.two_time
    unit, multiples = (times[1], np.arange(len(times))) if system.continuous else (1, times)
    return two_time_of_site(system.process, state, site, unit, multiples)


def _bond_flows(system: System, state: Any) -> Array:
    without_g2 = state if state.g2 is None else hy.Correlations(state.g, state.f)
    flows = hy.bond_flows(system.process, without_g2)
    return np.asarray(flows[*system.links.T])


_ROWS = (
    Observable(
        "density",
        "the mean number of particles on each site",
        lambda s, state: np.diag(state.g).real,
        on_route=lambda s, state: state.g.diagonal().real,
        exact=lambda s, rho: [rho.expect(ef.n(site)) for site in range(s.sites)],
        axes=(SITE,),
        usual=lambda order, paired: True,
    ),
    Observable(
        "particle_number",
        "the mean number of particles in the whole system",
        on_route=lambda s, state: state.g.trace().real,
        exact=lambda s, rho: rho.expect(by.number_operator(s)),
        kind="in time",
    ),
    Observable(
        "energy_distribution",
        "the occupation Φ of each eigenmode of h",
        lambda s, state: hy.mode_occupations(s.h, state.g),
        on_route=lambda s, state: (s.modes * (state.g @ s.modes.conj())).sum(axis=0).real,
        exact=lambda s, rho: [rho.expect(ef.n(mode)) for mode in s.modes.T],
        axes=(MODE,),
        usual=lambda order, paired: not paired,
        figure="steady_phi",
    ),
    Observable(
        "bond_current",
        "the particles that hop along each bond per unit time, from the lower site to the higher",
        lambda s, state: hy.bond_currents(s.h, state),
        on_route=by.route_bond_currents,
        exact=by.exact_bond_currents,
        scale=by.energy_scale,
        axes=(BOND,),
        usual=lambda order, paired: not paired,
    ),
    Observable(
        "bond_flows",
        "the particles that hop along each link per {clock}, from the lower site to the higher",
        _bond_flows,
        on_route=by.route_bond_flows,
        scale=by.hopping_scale,
        rounding=lambda s: 0.0 if s.continuous else s.route.rounding(1),
        effort=15,
        axes=(LINK,),
        coordinates=lambda s: {"links": s.links},
        of_process=True,
    ),
    Observable(
        "particles_in",
        "the particles that enter per {clock}",
        on_route=lambda s, state: by.route_in_and_out(s, state)[0],
        scale=by.flow_scale,
        with_pairing=False,
    ),
    Observable(
        "particles_out",
        "the particles that leave per {clock}",
        on_route=lambda s, state: by.route_in_and_out(s, state)[1],
        scale=by.flow_scale,
        with_pairing=False,
    ),
    Observable(
        "current",
        "the net number of particles that the reservoir brings in per {clock}",
        lambda s, state: hy.current(s.process, state, s.through),
        on_route=by.route_current,
        scale=by.flow_scale,
        setting=THROUGH,
        of_process=True,
    ),
    Observable(
        "energy_current",
        "the net energy that the reservoir brings in per {clock}",
        lambda s, state: hy.energy_current(s.process, state, s.through),
        on_route=by.route_energy_current,
        scale=lambda s: by.flow_scale(s) * by.energy_scale(s),
        setting=THROUGH,
        of_process=True,
    ),
    Observable(
        "current_noise",
        "the variance of the particles that the reservoir has brought in, per {clock}",
        lambda s, _: hy.current_noise(s.process, s.through),
        exact=by.exact_current_noise,
        scale=by.noise_scale,
        kind="steady",
        setting=THROUGH,
    ),
    Observable(
        "density_correlations",
        "⟨n_i n_j⟩ − ⟨n_i⟩⟨n_j⟩",
        lambda s, state: hy.density_correlations(state),
        on_route=lambda s, state: density_covariance(state),
        exact=by.exact_density_correlations,
        axes=(SITE, SITE),
        figure="steady_correlations",
        kind="steady",
        four_point=True,
        usual=lambda order, paired: order == 4,
    ),
    Observable(
        "number_variance",
        "the variance of the number of particles in the whole system",
        lambda s, state: hy.number_variance(state),
        on_route=lambda s, state: density_covariance(state).sum(),
        exact=lambda s, rho: by.exact_density_correlations(s, rho).sum(),
        four_point=True,
        usual=lambda order, paired: order == 4,
    ),
    Observable(
        "two_time",
        "⟨a_i†(t) a_j(0)⟩ for each site i and the chosen site j",
        _two_time,
        on_route=by.route_two_time,
        rounding=lambda s: s.route.rounding(_lags(s)[-1]),
        axes=(LAG, SITE),
        coordinates=lambda s: {"two_time_times": _lags(s)},
        setting=TWO_TIME,
        called="two-time function",
        kind="steady",
    ),
    Observable(
        "gap",
        "the slowest rate at which G approaches its steady state, per {clock}",
        lambda s, _: hy.gap(s.process),
        exact=by.exact_gap,
        scale=by.gap_scale,
        kind="process",
    ),
)
OBSERVABLES = {row.name: row for row in _ROWS}
SETTINGS = {row.setting.key: row.setting for row in _ROWS if row.setting}


Values = dict[Observable, Array]


def named(observables: Iterable[Observable]) -> str:
    return listing([row.words for row in observables])


def rows(names: Sequence[str]) -> list[Observable]:
    """Jobs hold names, since they are sent to workers and a row cannot be."""
    return [OBSERVABLES[name] for name in names]
