"""The count Q of the particles that some operations bring in, carried along with the state.

A counted operation acts on one mode, with the occupation n = ½ + σ. It adds a particle with the
weight α(1 − n) and removes one with the weight βn. Its measured count is then
⟨q⟩ = mixed + slope·⟨σ⟩, with mixed = (α − β)/2 and slope = −(α + β). A jump leaves the mode full
or empty, and the other modes as they were, given that the mode was empty or full before.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from crosscheck._reference.route.four_point import PairLocal, with_pairs
from crosscheck._reference.route.lindblad import Flow, Generator
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import dagger, hermitian_part
from crosscheck._reference.route.steps import Local, Mixture, Part, Series, patched
from crosscheck._types import Array


class Tally(NamedTuple):
    """All four are linear in ρ, so a tally also stands for a change or a term of a series."""

    state: Array
    """Y, or Z if G2 is carried."""
    weighted: Array
    """⟨Q (Ψ_i† Ψ_j − δ_ij/2)⟩."""
    mean: float = 0.0
    square: float = 0.0

    def plus(self, terms: Iterable[tuple[float, "Tally"]]) -> "Tally":
        total: list[Any] = list(self)
        for factor, term in terms:
            total = [old + factor * new for old, new in zip(total, list[Any](term), strict=True)]
        return Tally(*total)

    def nothing(self) -> "Tally":
        return Tally(np.zeros_like(self.state), np.zeros_like(self.weighted))


def slope(local: Local) -> float:
    """With pairing, the particle and its hole each hold half of it."""
    return float(local.map.count[0, 0].real * len(local.map.count))


class Counter:
    """Counts the operations that `counts` picks. Without `four_point`, Wick's theorem is used."""

    def __init__(self, route: Route, counts: Callable[[Local], bool], four_point: bool) -> None:
        self._modes, self._counts, self._four_point = route.modes, counts, four_point
        self._on_state = cache(lambda part: with_pairs(part, route.modes) if four_point else part)

    def change(self, part: Part, tally: Tally) -> Tally:
        """The change of the tally in one application, or in unit time."""
        total = tally.nothing()
        match part:
            case Series():
                for step in part.steps:
                    total = total.plus([(1, self.change(step, tally.plus([(1, total)])))])
            case Mixture():
                total = total.plus((p, self.change(step, tally)) for p, step in part.branches)
            case Flow():
                # Wick's theorem multiplies two Y, and their product changes twice as fast.
                speed = 1 if self._four_point else 2
                pace = Flow(self._on_state(part.generator), speed * part.tau)
                for _ in range(pace.slices):
                    series = [tally.plus([(1, total)])]
                    # The state feeds `weighted`, which feeds `square`, so that lags by two terms.
                    for n in range(1, pace.order + 3):
                        rate = self._next(part.generator, series)
                        series.append(rate.nothing().plus([(part.tau / pace.slices / n, rate)]))
                    total = total.plus((1, term) for term in series[1:])
            case _:
                total = self._next(part, [tally])
        return total

    def _next(self, part: Part, series: Sequence[Tally]) -> Tally:
        """The change that belongs to the last term of a power series of tallies."""
        last, trace = series[-1], float(len(series) == 1)
        state = self._on_state(part).change(last.state, trace)
        uncounted = Tally(state, part.change(last.weighted, last.mean))
        terms = part.terms if isinstance(part, Generator) else [(1.0, part)]
        return uncounted.plus(
            (rate, self._jumps(term, series, trace))
            for rate, term in terms
            if isinstance(term, Local) and self._counts(term)
        )

    def _jumps(self, local: Local, series: Sequence[Tally], trace: float) -> Tally:
        last, mixed = series[-1], local.map.count_when_mixed
        y = last.state[: self._modes, : self._modes]
        excess = local.block(y)[0, 0].real
        mean = mixed * trace + slope(local) * excess
        jumps = -slope(local) * trace / 2 - 2 * mixed * excess
        weighted = _outside(local, mixed * y + slope(local) * self._with_excess(local, series))
        patched(weighted, [local.spread(jumps / 2 * np.diag(_signs(local)))])
        # (Q + q)² − Q² = 2Qq + q², and q² is 1 for each jump.
        earlier = mixed * last.mean + slope(local) * local.block(last.weighted)[0, 0].real
        return Tally(np.zeros_like(last.state), hermitian_part(weighted), mean, 2 * earlier + jumps)

    def _with_excess(self, local: Local, series: Sequence[Tally]) -> Array:
        """⟨σ (Ψ_i† Ψ_j − δ_ij/2)⟩, which is right for the modes outside the operation."""
        if self._four_point:
            z, one = series[-1].state, np.eye(self._modes)
            y, pair = z[: self._modes, : self._modes], self._on_state(local)
            assert isinstance(pair, PairLocal)
            occupied = local.block(y).real.item() + (len(series) == 1) / 2
            return np.asarray(pair.block(z) - y / 2 - occupied * one / 2)
        total = np.zeros_like(series[0].state)
        for early, late in zip(series, reversed(series), strict=True):
            left, right = (term.state[:, local.where] @ local.basis for term in (early, late))
            total += local.block(early.state)[0, 0].real * late.state
            total -= (left * _signs(local)) @ dagger(right)
        return total


def _signs(local: Local) -> Array:
    """The particle, and with pairing its hole."""
    return np.array([1, -1])[: local.basis.shape[1]]


def _outside(local: Local, matrix: Array) -> Array:
    """Without the rows and columns of the operation's own modes."""
    where, basis = local.where, local.basis
    matrix[where] -= basis @ (dagger(basis) @ matrix[where])
    matrix[:, where] -= matrix[:, where] @ basis @ dagger(basis)
    return matrix
