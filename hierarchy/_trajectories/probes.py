"""Events on one mode, and what their outcomes do to X.

Let w be the mode, y = Xw, and g = w†y its occupation. An outcome with the weights e (for empty) and
f (for full) has the probability p = e + (f − e)g. By Wick's theorem it adds to X

    [(e − f) yy† + (√(ef) − e)(yw† + wy†) + (g(√f − √e)² + p·moved) ww†] / p.

With pairing, the mirror image of w gets the same, with particles and holes exchanged.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hierarchy._core.moments import Level
from hierarchy._describe.derived import DerivedTerm
from hierarchy._describe.lindblad import Lindblad, LinearJump
from hierarchy._describe.on_mode import OnMode
from hierarchy._describe.outcomes import Outcome
from hierarchy._support import inputs
from hierarchy._support.types import Array, Mode

NO_CHANGE = Outcome(1, 1)

STRIP = 64
"""X is Hermitian, so only its upper half is computed, in strips of this many rows."""


class Probe(NamedTuple):
    vectors: Array
    """In its rows: the unit vector w, and with pairing its mirror image."""
    outcomes: tuple[Outcome, Outcome]

    @staticmethod
    def of(event: OnMode | LinearJump, level: Level) -> "Probe":
        if isinstance(event, OnMode):
            vector = inputs.mode_vector(event.mode, level.sites).conj()
        else:
            vector = np.concatenate([event.annihilate, event.create])[: level.modes]
            vector = vector if event.annihilate.any() else event.create.conj()
            vector = vector / (np.linalg.norm(vector) or 1)
        return Probe(_with_mirror(vector, level), event._outcomes())

    @property
    def table(self) -> Array:
        return _table(self.outcomes, len(self.vectors))


def _with_mirror(vector: Array, level: Level) -> Array:
    rows = np.zeros((1 + level.paired, level.modes), dtype=complex)
    rows[0, : len(vector)] = vector
    if level.paired:
        rows[1] = np.roll(rows[0].conj(), level.sites)
    return rows


@lru_cache(maxsize=256)
def _table(outcomes: tuple[Outcome, Outcome], rows: int) -> Array:
    """[outcome, constant or slope in g, row, term]. The terms are yy†, yw†, wy†, ww† and p."""
    table = np.zeros((2, 2, rows, 5))
    for index, (empty, full, moved) in enumerate(outcomes):
        for row, (e, f, m) in enumerate([(empty, full, moved), (full, empty, -moved)][:rows]):
            cross, spread = math.sqrt(e * f) - e, (math.sqrt(f) - math.sqrt(e)) ** 2
            table[index, 0, row] = e - f, cross, cross, m * e, e
            table[index, 1, row, 3:] = spread + m * (f - e), f - e
    return inputs.frozen(table)


def jump_on(mode: Mode, rate: float, sites: int, fills: bool) -> LinearJump:
    creator = math.sqrt(rate) * inputs.mode_vector(mode, sites)
    return LinearJump(0 * creator, creator) if fills else LinearJump(creator.conj(), 0 * creator)


def jumps_of(equation: Lindblad) -> Iterator[LinearJump]:
    """All of its jumps but those of dephasing and of derived terms."""
    for rates, fills in ((equation.gain, True), (equation.loss, False)):
        yield from (jump_on(mode, r, len(equation.h), fills) for mode, r in rates.items() if r)
    for term in equation.terms:
        if isinstance(term, LinearJump) and (term.annihilate.any() or term.create.any()):
            yield term


def derived_terms(equation: Lindblad) -> list[DerivedTerm]:
    return [term for term in equation.terms if isinstance(term, DerivedTerm) and term.rate]


def has_jumps(equation: Lindblad) -> bool:
    """Whether anything but free evolution goes on between its events."""
    return any(jumps_of(equation)) or any(derived_terms(equation))


def apply_probes(
    x: Array, vectors: Array, tables: Array, slopes: Array, thresholds: Array, events: int
) -> tuple[Array, Array]:
    """Apply a block of probes to each X of a stack, in place. Returns outcomes and probabilities.

    All arguments are indexed by [history, probe, …], and only the first `events` probes count. The
    outcome is 1 where slope·g > threshold. X is read once and written once, by matrix products;
    in between, each probe sees the changes of the earlier ones as a few vectors.
    """
    stack, block, rows, modes = vectors.shape
    left = np.empty((stack, block, rows, 2, modes), dtype=complex)
    right = np.zeros_like(left)
    left[..., 0, :] = (vectors.reshape(stack, -1, modes) @ x.mT).reshape(vectors.shape)
    left[..., 1, :] = vectors
    lefts, rights = left.reshape(stack, -1, modes), right.reshape(stack, -1, modes)
    outcomes, chances = np.zeros((stack, block), dtype=bool), np.ones((stack, block))
    for j in range(events):
        w, pair, earlier = vectors[:, j], left[:, j], 2 * rows * j
        y = pair[:, :, 0]
        if earlier:
            y += (w @ rights[:, :earlier].mT) @ lefts[:, :earlier]
        g = np.vecdot(w, y).real
        outcomes[:, j] = outcome = slopes[:, j] * g[:, 0] > thresholds[:, j]
        table = np.where(outcome[:, None, None, None], tables[:, j, 1], tables[:, j, 0])
        terms = table[:, 0] + table[:, 1] * g[..., None]
        chances[:, j] = terms[:, 0, 4]
        weights = (terms[..., :4] / terms[..., 4:]).reshape(stack, rows, 2, 2)
        np.matmul(weights, pair.conj().view(float), out=right[:, j].view(float))
    for begin in range(0, modes, STRIP):
        end = begin + STRIP
        x[:, begin:end, begin:] += lefts[..., begin:end].mT @ rights[..., begin:]
        np.conjugate(x[:, begin:end, end:].mT, out=x[:, end:, begin:end])
    return outcomes, chances
