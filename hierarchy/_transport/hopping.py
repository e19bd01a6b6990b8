"""`bond_flows`: the particles that go from site i to site j.

A Hamiltonian moves −2 ∫ Im(h_ij G_ij(t)) dt. An operation on the two sites moves what G_jj gains.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from hierarchy._core.moments import Level, Moments, dagger
from hierarchy._core.stages import Stage
from hierarchy._core.unitary import Evolved, Unitary
from hierarchy._describe.combined import Combined
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, Process
from hierarchy._describe.operations import FreeEvolution, Identity
from hierarchy._describe.process import STRAY_AMPLITUDE, LocalPart
from hierarchy._observables.moments import warn_if_lost
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, StateLike
from hierarchy._transport.marks import Marked, meetings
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
    for mark, met, weight in meetings(_hops_marked(process, level), x):
        meter.add(mark, met, weight)
    moving = meter.sizes > 0
    warn_if_lost(g, meter.upper[moving], meter.sizes[moving])
    return np.asarray(meter.upper - meter.upper.T)


def _hops_marked(process: Process, level: Level) -> Stage:
    if isinstance(process, Combined):
        return process._tree(partial(_hops_marked, level=level))
    stage = process._stage(level)
    is_idle = isinstance(process, LocalPart) and not _pairs_of_local(process)
    return stage if is_idle or isinstance(process, Identity) else Marked(stage, process)


class _Meter:
    """Adds up the flows from lower sites to higher ones."""

    def __init__(self, level: Level) -> None:
        self._level, self.upper = level, np.zeros((level.sites, level.sites))
        self.sizes = self.upper.copy()
        """How much each flow under a Hamiltonian changes with G."""

    def add(self, mark: Marked, x: Moments, weight: float) -> None:
        """The flows of one step that meets x, and counts with the probability `weight`."""
        match mark.process, mark.stage:
            case FreeEvolution() as free, Evolved() as stage:
                self._add_hopping(free.h, _mean_under(stage, x[1]), weight * free.tau)
            case (Lindblad() as equation, _) | (LindbladEvolution(equation=equation), _):
                x = mark.exposure(x)
                self._add_hopping(equation.h, x[1], weight)
                for term in (*equation.terms, *equation._baths()):
                    self._add_moves(_pairs_of_local(term), term._stage(self._level), x, weight)
            case LocalPart() as part, stage:
                self._add_moves(_pairs_of_local(part), stage, x, weight)
            case operation, Unitary() as stage:
                pairs = _pairs_of_unitary(stage.matrix, self._level.sites, operation._name())
                self._add_moves(list(pairs), stage, x, weight)
            case operation, _:
                raise InputError(f"no flows are defined for {operation._name()}")

    def _add_hopping(self, h: Array, g: Array, weight: float) -> None:
        self.upper -= 2 * weight * np.triu((h * g[: len(h), : len(h)]).imag, 1)
        self.sizes += 2 * np.triu(np.abs(weight * h), 1)

    def _add_moves(self, pairs: list[Pair], stage: Stage, x: Moments, weight: float) -> None:
        if pairs:
            lower, higher = np.transpose(pairs)
            self.upper[lower, higher] += weight * stage.change(x)[1][higher, higher].real


def _mean_under(evolution: Evolved, g: Array) -> Array:
    """The mean of G over a free step. In the eigenbasis, each element only turns its phase."""
    basis, phases, _ = evolution.spectrum
    angles = np.subtract.outer(phases, phases)
    means = np.exp(0.5j * angles) * np.sinc(angles / (2 * np.pi))
    return np.asarray(basis @ (means * (dagger(basis) @ g @ basis)) @ dagger(basis))


def _pairs_of_local(part: LocalPart) -> list[Pair]:
    pairs = _disjoint(part._links(), part._name())
    for pair in pairs:
        if not part._keeps_number(set(pair), always=False):
            raise _no_path(part._name(), pair)
    return pairs


def _pairs_of_unitary(matrix: Array, sites: int, name: str) -> Iterator[Pair]:
    moves, creates = np.hsplit(np.abs(matrix[:sites]) > STRAY_AMPLITUDE, [sites])
    links = np.argwhere(moves | creates if creates.size else moves)
    for pair in _disjoint(((int(i), int(j)) for i, j in links), name):
        if creates[list(pair)].any():
            raise _no_path(name, pair)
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
