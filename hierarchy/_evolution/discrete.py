"""Many periods of a discrete process."""

import numpy as np

from hierarchy._core.local import OnModes
from hierarchy._core.moments import Level, Moments, dagger, transform, with_constant
from hierarchy._core.simplify import as_period, condense
from hierarchy._core.stages import Chain, Stage
from hierarchy._core.unitary import Spectrum
from hierarchy._evolution.stepper import Progress, Stepper
from hierarchy._inputs import Array
from hierarchy._observables import diagonal_in

FEW_PERIODS = 8
"""Below this, simplifying the process costs more than it saves."""

BATCH_COLUMNS = 96
"""Columns collected into one matrix product: enough for BLAS to run at full speed."""


def stepper_for(stage: Stage, level: Level, x: Moments, periods: float) -> Stepper:
    period = as_period(stage) if level.order == 2 and periods >= FEW_PERIODS else None
    if period is None:
        return Repeated(stage, x, stage)
    kick = condense(period.kick, level, continuous=False)
    if period.turn is None:
        return Repeated(stage, x, kick)
    if isinstance(kick, OnModes):
        return Batched(period.kick.within(kick.columns), x, kick, period.turn.spectrum)
    return Repeated(stage, x, Chain([kick, period.turn]))


class Repeated(Stepper):
    """One period after another: O(N³) each, for any process."""

    def __init__(self, stage: Stage, x: Moments, period: Stage) -> None:
        super().__init__(stage, x)
        self._period = period

    def advance(self, duration: float, progress: Progress) -> None:
        for _ in range(int(duration)):
            self._x = self._period.apply(self._x)
            progress(1)


class Batched(Stepper):
    """A process in local form, in the interaction picture: O(kN²) a period.

    Free evolution only turns the phases of the k driven columns V, and a period adds VY† + YV†
    to G. The updates of a batch see each other through small products, and reach G all at once.
    """

    def __init__(self, small: Stage, x: Moments, kick: OnModes, spectrum: Spectrum) -> None:
        self._basis, self._phases = spectrum.basis, spectrum.phases
        super().__init__(small, transform(dagger(self._basis), x))
        self._columns, self._table = dagger(self._basis) @ kick.columns, kick.table
        self._time = 0

    def advance(self, duration: float, progress: Progress) -> None:
        end = self._time + int(duration)
        while self._time < end:
            periods = min(end - self._time, BATCH_COLUMNS // self._columns.shape[1])
            self._run_batch(periods)
            self._time += periods
            progress(periods)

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
        return self._stage.exchange(with_constant(1, v.conj() @ self._x[1] @ v.T))
