"""Unitaries between which single sites are acted on, however many.

Such operations multiply G by a mask. A site that is detected, filled or emptied keeps only its
density, so the products leave out its row and column: a quarter of the work for half the sites.
"""

from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hierarchy._core.condense import elementwise, flat_steps
from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.local import Elementwise
from hierarchy._core.moments import Moments, dagger, with_constant
from hierarchy._core.stages import Chain, Stage
from hierarchy._core.unitary import Unitary
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.inputs import Array
from hierarchy._support.progress import Advanced


class _Mask(NamedTuple):
    coherent: Array
    """The sites that keep any element off the diagonal."""
    collapsed: Array
    between: Array
    """The factors on the block of the coherent sites."""
    densities: Array
    source: Array

    @staticmethod
    def of(stage: Elementwise) -> "_Mask":
        factors = 1 + stage.mask
        densities = np.diag(factors).real.copy()
        np.fill_diagonal(factors, 0)
        keeps = factors.any(axis=1)
        coherent, collapsed = np.flatnonzero(keeps), np.flatnonzero(~keeps)
        return _Mask(coherent, collapsed, factors[keeps][:, keeps], densities, stage.source.real)


class _Layer:
    """A unitary and the mask after it, for a state as the mask `before` has left it."""

    def __init__(self, before: _Mask, unitary: Array, after: _Mask) -> None:
        self._before, self._after = before, after
        self._coherent = np.ascontiguousarray(unitary[:, before.coherent])
        self._conjugate = self._coherent.conj()
        collapsed = unitary[:, before.collapsed]
        self._collapsed, self._spreading = collapsed[after.coherent], np.abs(collapsed) ** 2
        self._right = dagger(np.hstack([self._coherent, collapsed])[after.coherent])

    def __call__(self, block: Array, densities: Array) -> tuple[Array, Array]:
        alone, after = densities[self._before.collapsed], self._after
        left = self._coherent @ block
        densities = np.einsum("ik,ik->i", left, self._conjugate).real + self._spreading @ alone
        block = np.hstack([left[after.coherent], self._collapsed * alone]) @ self._right
        return _masked(block, densities, after)


def _masked(block: Array, densities: Array, mask: _Mask) -> tuple[Array, Array]:
    densities = mask.densities * densities + mask.source
    block *= mask.between
    np.fill_diagonal(block, densities[mask.coherent])
    return block, densities


def _alternating(period: Stage) -> tuple[list[tuple[Stage, ...]], list[Unitary]]:
    """The unitaries, and the runs of other steps before, between and after them."""
    runs, unitaries = [tuple[Stage, ...]()], list[Unitary]()
    for _, group in groupby(flat_steps(period), key=lambda step: isinstance(step, Unitary)):
        first, *rest = group
        if not isinstance(first, Unitary):
            runs[-1] = (first, *rest)
            continue
        for later in rest:
            assert isinstance(later, Unitary)
            first = first.then(later)
        unitaries.append(first)
        runs.append(())
    return runs, unitaries


class Masks(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        super().__init__(run, x)
        mask = cache(lambda steps: _Mask.of(elementwise(Chain(steps), run.modes)))
        layer = cache(lambda before, u, after: _Layer(mask(before), u.matrix, mask(after)))
        runs, unitaries = _alternating(run.process.stage)
        self._first, self._last = mask(runs[0]), mask(runs[-1])
        self._layers = list(map(layer, runs, unitaries, runs[1:]))

    def advance(self, duration: float, advanced: Advanced) -> None:
        first, last, g = self._first, self._last, self._x[1]
        for _ in range(int(duration)):
            state = _masked(g[np.ix_(first.coherent, first.coherent)], np.diag(g).real, first)
            for layer in self._layers:
                state = layer(*state)
            g = np.diag(state[1] + 0j)
            g[np.ix_(last.coherent, last.coherent)] = state[0]
            advanced(1)
        self._x = with_constant(1, g)


def _applies(run: Run) -> bool:
    structure = run.process.structure
    if not run.discrete or run.process.level.order > 2 or not structure.on_single_sites:
        return False
    # A unitary inside a Mix is no step of the period.
    in_sequence = sum(isinstance(step, Unitary) for step in flat_steps(run.process.stage))
    return in_sequence == structure.unitaries


def _cost(run: Run) -> float:
    steps = run.process.structure.unitaries
    period = 2 * steps * run.modes**3 + (steps + 1) * (3 * ELEMENT * run.modes**2 + 5 * CALL)
    return steps * (run.modes**3 + 10 * ELEMENT * run.modes**2) + run.duration * period


METHOD = Method("unitaries and masks", _applies, _cost, Masks)
