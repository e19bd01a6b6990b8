"""A kick on k modes and one unitary, in the interaction picture: O(kN²) a period.

Free evolution then only changes the phases of the k driven columns V, and a period adds
VY† + YV† to G. The updates of a batch of periods see each other through small products, and
reach G all at once.
"""

import numpy as np

from hierarchy._core.clock import PERIODS
from hierarchy._core.condense import on_few_modes
from hierarchy._core.cost import CALL, SCHUR
from hierarchy._core.moments import Moments, dagger, transform, with_constant
from hierarchy._core.unitary import Evolved
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._observables.moments import diagonal_in
from hierarchy._support.inputs import Array
from hierarchy._support.progress import Advanced

BATCH_COLUMNS = 96
"""Columns collected into one matrix product: enough for BLAS to run at full speed."""


class InteractionPicture(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        parts, driven = run.process.split, run.process.local_basis
        assert parts is not None
        assert driven is not None
        self._basis, self._phases, _ = parts.spectrum(run.modes)
        super().__init__(run, transform(dagger(self._basis), x))
        self._small, self._time = parts.kick.within(driven), 0
        self._table = on_few_modes(parts.kick, driven, PERIODS).table
        self._columns = dagger(self._basis) @ driven

    def advance(self, duration: float, advanced: Advanced) -> None:
        end = self._time + int(duration)
        while self._time < end:
            periods = min(end - self._time, BATCH_COLUMNS // self._columns.shape[1])
            self._run_batch(periods)
            self._time += periods
            advanced(periods)

    def _driven(self, periods: int) -> Array:
        """V at each of the coming periods, with the axes (period, column, mode)."""
        angles = np.outer(self._time + np.arange(periods), self._phases)
        return np.asarray(np.exp(-1j * angles)[:, None, :] * self._columns.T)

    def _run_batch(self, periods: int) -> None:
        g, (modes, k) = self._x[1], self._columns.shape
        driven = self._driven(periods)
        read = (driven.reshape(-1, modes) @ g.T).reshape(driven.shape)
        # G gains leftᵀ @ right, where left holds the rows (V, Y) and right conj (Y, V).
        left, right = np.empty((2, 2 * k * periods, modes), dtype=complex)
        amplitude = self._table.amplitude.conj()
        for period, v in enumerate(driven):
            done = 2 * k * period
            gv = read[period] + (v @ right[:done].T) @ left[:done]
            extra = self._table.block_extra(v.conj() @ gv.T, 1)
            y = amplitude @ gv + extra.T @ v / 2
            left[done : done + k], left[done + k : done + 2 * k] = v, y
            right[done : done + k], right[done + k : done + 2 * k] = y.conj(), v.conj()
        g += left.T @ right

    def _to_sites(self) -> Array:
        return np.asarray(self._basis * np.exp(1j * self._time * self._phases))

    def moments(self) -> Moments:
        return transform(self._to_sites(), self._x)

    def densities(self) -> Array:
        return diagonal_in(dagger(self._to_sites()), self._x[1])

    def occupations(self, columns: Array) -> Array:
        if np.array_equal(columns, self._basis):
            return np.diag(self._x[1]).real
        return super().occupations(columns)

    def exchange(self) -> Array:
        v = self._driven(1)[0]
        return self._small.exchange(with_constant(1, v.conj() @ self._x[1] @ v.T))


def _applies(run: Run) -> bool:
    local = run.process.structure.local_modes is not None
    return local and run.discrete and run.process.level.order == 2


def _cost(run: Run) -> float:
    assert run.process.split is not None
    k, free = run.process.structure.local_modes or 0, run.process.split.free
    products = 6 if isinstance(free, Evolved | None) else 6 + SCHUR
    period = 6 * k * run.modes**2 + 3 * CALL
    return products * run.modes**3 + 30 * (k**2 + 4) * CALL + run.duration * period


METHOD = Method("interaction picture", _applies, _cost, InteractionPicture)
