"""`bond_flows`: the particles that go from site to site."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from hierarchy._core.flow import Flow
from hierarchy._core.moments import Level, Moments, dagger
from hierarchy._core.stages import Chain, Stage
from hierarchy._core.unitary import Evolved
from hierarchy._describe.combined import Cycle, Mix
from hierarchy._describe.derived import Derived, DerivedTerm
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, Process
from hierarchy._describe.operations import (
    Bogoliubov,
    Detect,
    Extract,
    FreeEvolution,
    Identity,
    Inject,
    Operation,
    Rotation,
)
from hierarchy._observables.moments import warn_if_lost
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, StateLike
from hierarchy._transport.local import STRAY_AMPLITUDE, Local, feeding, keeps_number, terms_of
from hierarchy._transport.reservoir import average
from hierarchy._transport.start import two_point_moments

Pair = tuple[int, int]


def bond_flows(process: Process, g: StateLike) -> Array:
    """W_ij = −2 Im ∫ h_ij G_ij(t) dt: the particles that hop from i to j in the next period, net.

    The integral runs over each `FreeEvolution` and `LindbladEvolution`, and a `Mix` gives the mean
    of its branches. An operation or term that moves particles between two sites and keeps their
    sum adds what it moves: a `Rotation` of pairs of sites, detection or dephasing of a mode on two
    sites, or a derived one. So the density on site j changes by Σ_i W_ij, plus what injection,
    extraction, gain, loss and pairing create there.

    A free step has a closed form, which costs O(N³) for any τ.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The state at the start of the period. It need not be steady.

    Returns:
        The real, antisymmetric N × N matrix W. For a Lindblad equation it is per unit time.

    Raises:
        InputError: If an operation moves particles among three sites or more without a
            Hamiltonian, or both moves and creates them. It then has no path to report.

    Example:
        >>> hy.bond_flows(hy.FreeEvolution(hy.chain(2), np.pi / 6), np.diag([1, 0])).round(6)
        array([[ 0.  ,  0.25],
               [-0.25,  0.  ]])
    """
    level, x = two_point_moments(process, g)
    meter = _Meter(level)
    if isinstance(process, Lindblad):
        meter.add_equation(process, x, 1.0)
    else:
        meter.after(process, x, 1.0)
    moving = meter.sizes > 0
    warn_if_lost(g, meter.upper[moving], meter.sizes[moving])
    return np.asarray(meter.upper - meter.upper.T)


class _Meter:
    """Adds up the flows from lower sites to higher ones."""

    def __init__(self, level: Level) -> None:
        self._level, self.upper = level, np.zeros((level.sites, level.sites))
        self.sizes = self.upper.copy()
        """How much each flow under a Hamiltonian changes with G."""

    def after(self, operation: Operation, x: Moments, weight: float) -> Moments:
        """The state after an operation, whose flows count with the probability `weight`."""
        match operation:
            case Cycle():
                for hops, steps in groupby(operation.steps, self._may_hop):
                    if hops:
                        for step in steps:
                            x = self.after(step, x, weight)
                    else:  # as one stage, N operations on single sites cost O(N²)
                        x = Chain([step._stage(self._level) for step in steps]).apply(x)
                return x
            case Mix() if self._may_hop(operation):
                total = [np.zeros_like(matrix) for matrix in x]
                for p, branch in operation.branches:
                    if p > 0:
                        total = average([(1, total), (p, self.after(branch, x, weight * p))])
                return total
        stage = operation._stage(self._level)
        match operation:
            case FreeEvolution():
                assert isinstance(stage, Evolved)
                self._add_hopping(operation.h, _mean_under(stage, x[1]), weight * operation.tau)
            case LindbladEvolution():
                assert isinstance(stage, Flow)
                # The flows are linear in the state, so the state's integral gives their own.
                self.add_equation(operation.equation, stage.integral(x), weight)
            case _:
                self._add_moves(self._pairs(operation), stage, x, weight)
        return stage.apply(x)

    def add_equation(self, equation: Lindblad, x: Moments, weight: float) -> None:
        self._add_hopping(equation.h, x[1], weight)
        for term in terms_of(equation, self._level):
            self._add_moves(_pairs_of_local(term), term.stage, x, weight * term.rate)

    def _add_hopping(self, h: Array, g: Array, weight: float) -> None:
        self.upper -= 2 * weight * np.triu((h * g[: len(h), : len(h)]).imag, 1)
        self.sizes += 2 * np.triu(np.abs(weight * h), 1)

    def _add_moves(self, pairs: list[Pair], stage: Stage, x: Moments, weight: float) -> None:
        if pairs:
            lower, higher = np.transpose(pairs)
            self.upper[lower, higher] += weight * stage.change(x)[1][higher, higher].real

    def _may_hop(self, operation: Operation) -> bool:
        match operation:
            case Cycle():
                return any(map(self._may_hop, operation.steps))
            case Mix():
                return any(self._may_hop(branch) for p, branch in operation.branches if p > 0)
            case FreeEvolution() | LindbladEvolution():
                return True
        return bool(self._pairs(operation))

    def _pairs(self, operation: Operation) -> list[Pair]:
        """Between which sites it moves particles, if it has no Hamiltonian."""
        match operation:
            case Identity() | Inject() | Extract() | Mix():
                return []
            case Detect() | Derived():
                return _pairs_of_local(Local.of(operation, self._level))
            case Rotation() | Bogoliubov():
                return list(_pairs_of_unitary(operation))
        raise InputError(f"no flows are defined for {operation._name()}")


def _mean_under(evolution: Evolved, g: Array) -> Array:
    """The mean of G over a free step. In the eigenbasis, each element only turns its phase."""
    basis, phases, _ = evolution.spectrum
    angles = np.subtract.outer(phases, phases)
    means = np.exp(0.5j * angles) * np.sinc(angles / (2 * np.pi))
    return np.asarray(basis @ (means * (dagger(basis) @ g @ basis)) @ dagger(basis))


def _pairs_of_local(local: Local) -> list[Pair]:
    if isinstance(part := local.part, Derived | DerivedTerm):
        links = ((site, other) for site in part.sites for other in feeding(part, site))
        pairs = _disjoint(links, local.name)
        for pair in pairs:
            if not keeps_number(part, pair, always=False):
                raise _no_path(local.name, pair)
        return pairs
    first, *others = sorted(local.sites) or [0]
    return _disjoint(((first, other) for other in others), local.name) if local.dephases else []


def _pairs_of_unitary(unitary: Rotation | Bogoliubov) -> Iterator[Pair]:
    v = unitary.v if isinstance(unitary, Bogoliubov) else 0 * unitary.u
    creates = np.abs(v) > STRAY_AMPLITUDE
    links = np.argwhere(creates | (np.abs(unitary.u) > STRAY_AMPLITUDE))
    for pair in _disjoint(((int(i), int(j)) for i, j in links), unitary._name()):
        if creates[list(pair)].any():
            raise _no_path(unitary._name(), pair)
        yield pair


def _disjoint(links: Iterable[Pair], name: str) -> list[Pair]:
    """Within a pair, the densities fix the flow. Among three sites, a loop would leave no trace."""
    partners = dict[int, int]()
    for link in links:
        for site, other in (link, link[::-1]):
            if site != other and partners.setdefault(site, other) != other:
                raise InputError(
                    f"{name} moves particles among the sites {site}, {partners[site]} and {other} "
                    "at once, so it does not say along which bonds they go. Write it as a "
                    "FreeEvolution, or as operations on two sites each"
                )
    return [(site, other) for site, other in partners.items() if site < other]


def _no_path(name: str, pair: Pair) -> InputError:
    return InputError(
        f"{name} joins the sites {pair[0]} and {pair[1]} and also changes the number of particles "
        "on them, so what hops cannot be told from what enters or leaves. Write those as "
        "separate operations or terms"
    )
