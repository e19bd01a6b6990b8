"""What discrete operations and Lindblad equations have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence, Set
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.linalg

from hierarchy._core.clock import PERIODS, Clock
from hierarchy._core.compiled import Compiled
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import Level
from hierarchy._core.nambu import nambu_table
from hierarchy._core.stages import Chain, Stage, Sum
from hierarchy._core.table import ChangeTable, Monomial
from hierarchy._describe.outcomes import GaussianOutcome, Outcome
from hierarchy._support import inputs
from hierarchy._support.inputs import Array, InputError, Mode
from hierarchy._support.pickling import Stored
from hierarchy._support.wording import described

CACHES = ("_needs", "_unitaries", "_turns")
"""Versions 1.0 and 1.1 pickled these along with a process."""

STRAY_AMPLITUDE = 1e-13
"""A computed eigenvector has components of this relative size where it should have none."""


class _Needs(NamedTuple):
    """What a process asks of the system that it acts on."""

    sizes: set[int]
    modes: tuple[Mode, ...]
    """If these fit in the system, all the modes that it names do."""
    pairing: "Part | None"
    """The first part that creates pairs."""


class Part(Stored, ABC):
    """A process, or a piece of one."""

    _clock: ClassVar[Clock] = PERIODS

    def _children(self) -> Iterable["Part"]:
        return ()

    def _modes(self) -> Iterable[Mode]:
        """The sites and vectors that it names itself."""
        return ()

    def _own_size(self) -> int | None:
        """The number of sites of a matrix that it holds."""
        return None

    def _pairs_particles(self) -> bool:
        return False

    @abstractmethod
    def _stage(self, level: Level) -> Stage: ...

    def _parts(self) -> list["Part"]:
        """Itself and all that it holds, each once."""
        found, waiting = dict[int, Part](), [self]
        while waiting:
            if id(part := waiting.pop()) not in found:
                found[id(part)] = part
                waiting += reversed(list(part._children()))
        return list(found.values())

    @cached_property
    def _needs(self) -> _Needs:
        sizes, last_site, vectors, pairing = set[int](), 0, dict[int, Mode](), None
        for part in self._parts():
            size = part._own_size()
            for mode in part._modes():
                if isinstance(mode, int):
                    last_site = max(last_site, mode)
                else:
                    vectors[len(mode)], size = mode, size or len(mode)
            if size is not None:
                sizes.add(size)
            if pairing is None and part._pairs_particles():
                pairing = part
        return _Needs(sizes, (last_site, *vectors.values()), pairing)

    @property
    def needs_pairing(self) -> bool:
        """Whether G can only be carried together with F_ij = ⟨a_i a_j⟩.

        Example:
            >>> h, delta = hy.kitaev_chain(4)
            >>> hy.FreeEvolution(h, 1.0, pairing=delta).needs_pairing
            True
        """
        return self._needs.pairing is not None

    @property
    def size(self) -> int | None:
        """The number of sites, if a matrix or a mode vector fixes it, and otherwise None.

        Example:
            >>> hy.Cycle([hy.Inject(0), hy.FreeEvolution(hy.chain(4), 1.0)]).size
            4
        """
        if len(sizes := self._needs.sizes) > 1:
            raise InputError(f"sizes do not match: the parts have {sorted(sizes)} sites")
        return max(sizes, default=None)

    def _require_fit(self, sites: int | None) -> None:
        if self.size not in (None, sites):
            raise InputError(
                f"sizes do not match: the process has {self.size} sites and the state {sites}"
            )
        if sites is not None:
            for mode in self._needs.modes:
                inputs.require_inside(mode, sites)

    def _compile(self, level: Level) -> Compiled:
        self._require_level(level)
        return Compiled(level, self._clock, self._stage(level))

    def _require_level(self, level: Level) -> None:
        self._require_fit(level.sites)
        if self._needs.pairing is not None and not level.paired:
            name = self._needs.pairing._name()
            if level.order > 2:
                raise InputError(
                    f"{name} creates pairs, so it does not close on G and G2. Start from a state "
                    "that holds F, such as Correlations(g, f, gaussian=True), and give the order"
                )
            raise InputError(
                f"{name} creates pairs, so it does not close on G alone. "
                "Pass Correlations(g, f), with f = 0 for a state without pairing"
            )

    def _name(self) -> str:
        return type(self).__name__

    def _set(self, **fields: Any) -> None:
        """Store checked fields on a frozen dataclass."""
        vars(self).update(fields)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._set(**{name: value for name, value in stored.items() if name not in CACHES})
        for value in self._parameters().values():
            if isinstance(value, np.ndarray):
                inputs.frozen(value)


class LocalPart(Part):
    """An operation, or a term of an equation, that acts on the few modes that it names.

    With `_stage` and `_limit`, these are all the questions that the rest of the package asks of it.
    """

    def _outcomes(self) -> Sequence[Outcome | GaussianOutcome]:
        """By the numbers that a history gives them. An InputError says why there are none."""
        raise InputError(f"{self._name()} has no outcomes of its own")

    def _outcomes_pair_particles(self) -> bool:
        """Whether a single outcome needs F, which the average over all of them may not."""
        return any(outcome.moved is None for outcome in self._outcomes())

    @abstractmethod
    def _keeps_number(self, sites: Set[int], *, always: bool) -> bool:
        """Whether it keeps the mean of the particles on these sites, or `always` their number."""

    @abstractmethod
    def _links(self) -> Iterable[tuple[int, int]]:
        """The pairs of sites of which one gains particles according to the state of the other."""

    def _sites(self) -> frozenset[int]:
        return frozenset(site for mode in self._modes() for site in support(mode))


def support(mode: Mode | Array) -> frozenset[int]:
    if isinstance(mode, int):
        return frozenset([mode])
    sizes = np.abs(mode)
    return frozenset(np.flatnonzero(sizes > STRAY_AMPLITUDE * sizes.max()).tolist())


def on_mode(
    mode: Mode,
    level: Level,
    amplitude: float,
    density: float,
    source: float,
    clock: Clock = PERIODS,
) -> Stage:
    """a† changes by `amplitude`·a†, and n by `density`·n + `source`."""
    table = ChangeTable.of_mode(amplitude, density, source, clock)
    both = [_on_particles(mode, level.modes, table)]
    if not level.paired:
        return both[0]
    if level.rank > 1 and not table.quasi_free:
        # What dephases the particle and the hole is the same random phase, which G cannot show.
        joint = _joint_table(amplitude, density, source, clock)
        if isinstance(mode, int):
            return OnSites((mode, mode + level.sites), joint)
        return OnModes(scipy.linalg.block_diag(np.conj(mode), mode).T, joint)
    # The occupation of the hole is 1 − n.
    holes = ChangeTable.of_mode(amplitude, density, -density - source, clock)
    if isinstance(mode, int):
        both.append(_on_site(mode + level.sites, holes))
    else:
        both.append(OnModes(np.pad(mode, (level.sites, 0))[:, None], holes))
    return Chain(both) if clock.discrete else Sum([(1.0, stage) for stage in both])


@lru_cache(maxsize=256)
def _joint_table(amplitude: float, density: float, source: float, clock: Clock) -> ChangeTable:
    created, annihilated, number = ((0,), ()), ((), (0,)), ((0,), (0,))
    changes: dict[Monomial, dict[Monomial, complex]] = {
        created: {created: amplitude},
        annihilated: {annihilated: amplitude},
        number: {number: density, ((), ()): source},
    }
    return nambu_table(changes.__getitem__, sites=1, rank=2, clock=clock)


def _on_particles(mode: Mode, modes: int, table: ChangeTable) -> Stage:
    if isinstance(mode, int):
        return _on_site(mode, table)
    return OnModes(np.pad(np.conj(mode), (0, modes - len(mode)))[:, None], table)


@lru_cache(maxsize=4096)
def _on_site(site: int, table: ChangeTable) -> Stage:
    """Equal operations share one stage, so that a long period is condensed only once."""
    return OnSites((site,), table)


def listed(items: object, kind: type | tuple[type, ...], name: str) -> tuple[Any, ...]:
    result = inputs.items(items, name)
    for item in result:
        if not isinstance(item, kind):
            is_equation = isinstance(item, Part) and not item._clock.discrete
            advice = ". To run an equation for a while, use LindbladEvolution(equation, tau)"
            problem = f"expected a list of {name}; it holds {described(item)}"
            raise InputError(problem + advice if is_equation else problem)
    return result
