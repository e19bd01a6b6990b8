"""Integrating a Lindblad equation to rounding error."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from hierarchy._core.local import Elementwise
from hierarchy._core.moments import Level, Moments, dagger, drift, with_constant
from hierarchy._core.simplify import condense
from hierarchy._core.stages import Stage, add
from hierarchy._evolution.stepper import Progress, Stepper
from hierarchy._inputs import EPS, Array, InputError

STEP = 6.0
"""The norm of generator × step. The Taylor terms then stay below 65 times the state."""

MAX_STEPS = 10**6
MAX_PHASE = 1e11
SMALL_SYSTEM = 1100
"""Up to this many moments, a long run exponentiates the whole generator."""


class Integrated(Stepper):
    """x(t) = exp(tL)x, by the cheapest of three exact methods."""

    def __init__(self, h: Array, dissipator: Stage, level: Level, x: Moments) -> None:
        super().__init__(dissipator, x)
        self._kick = condense(dissipator, level, True) if level.order == 2 else dissipator
        couplings = list(self._kick.couplings(level.modes))
        self._congruence = level.order == 2 and not any(c.corrected for c in couplings)
        # A constant energy moves nothing, and would only shorten the steps.
        self._generator = 1j * (h - np.trace(h) / len(h) * np.eye(len(h))).T
        self._norm = 2 * np.abs(self._generator).sum(axis=1).max() + self._dissipation(level)
        self._norm *= level.order // 2
        thin = np.count_nonzero(h) < 0.02 * h.size
        self._drift: Any = scipy.sparse.csr_array(self._generator) if thin else self._generator
        self._doubled: tuple[float, Array, Array] | None = None

    def _dissipation(self, level: Level) -> float:
        if isinstance(self._kick, Elementwise):
            return float(np.abs(self._kick.mask).max())
        activity = np.zeros(level.modes)
        for coupling in self._kick.couplings(level.modes):
            assert coupling.modes is not None
            weights = np.abs(coupling.modes)
            activity += coupling.rate * weights @ weights.sum(axis=0)
        return float(2 * activity.max())

    def advance(self, duration: float, progress: Progress) -> None:
        if duration * self._norm > MAX_PHASE:
            raise InputError(
                f"a time of {duration:g} is over {MAX_PHASE:.0e} of the fastest time scale, so "
                "rounding would show in the result. For long times use steady_state"
            )
        steps = math.ceil(duration * self._norm / STEP)
        if steps > 4 and self._congruence:
            self._by_doubling(duration, steps)
        elif steps > 200 and sum(matrix.size for matrix in self._x) <= SMALL_SYSTEM:
            self._by_exponential(duration)
        elif steps > MAX_STEPS:
            raise InputError(
                f"a time of {duration:g} needs {steps:.1e} steps, and the limit is "
                f"{MAX_STEPS:.0e}. For long times use steady_state"
            )
        else:
            for _ in range(steps):
                self._x = self._taylor_step(self._x, duration / steps)
                progress(duration / steps)
            return
        progress(duration)

    def _rate(self, x: Moments) -> Moments:
        return add(drift(self._drift, x), self._kick.patches(x))

    def _taylor_step(self, x: Moments, time: float) -> Moments:
        total, term = [matrix.copy() for matrix in x], x
        for order in range(1, 200):
            term = self._rate(term)
            for summed, matrix in zip(total, term, strict=True):
                matrix *= time / order
                summed += matrix
            pairs = zip(term[1:], total[1:], strict=True)
            if all(np.linalg.norm(last) <= EPS / 4 * np.linalg.norm(all_) for last, all_ in pairs):
                return total
        raise FloatingPointError("the Taylor series of a Lindblad step did not converge")

    def _by_doubling(self, time: float, steps: int) -> None:
        """G(t) = E G E† + S, where (E, S) at 2t is (E², E S E† + S): O(N³ log t)."""
        # The intervals of an even grid differ in their last digits, and can share one (E, S).
        if self._doubled is None or not math.isclose(time, self._doubled[0], rel_tol=1e-13):
            halvings = math.ceil(math.log2(steps))
            short, identity = time / 2**halvings, np.eye(len(self._generator))
            decay = scipy.linalg.expm(short * (self._generator + self._kick.amplitude(identity)))
            source = self._taylor_step(with_constant(1, 0j * identity), short)[1]
            for _ in range(halvings):
                source += decay @ source @ dagger(decay)
                decay = decay @ decay
            self._doubled = time, decay, source
        _, decay, source = self._doubled
        self._x = with_constant(1, decay @ self._x[1] @ dagger(decay) + source)

    def _by_exponential(self, time: float) -> None:
        def flat(x: Moments) -> Array:
            return np.concatenate([matrix.ravel() for matrix in x])

        def shaped(vector: Array) -> Moments:
            parts = np.split(vector, np.cumsum([matrix.size for matrix in self._x])[:-1])
            return [part.reshape(matrix.shape) for part, matrix in zip(parts, self._x, strict=True)]

        start = flat(self._x)
        columns = [flat(self._rate(shaped(unit))) for unit in np.eye(len(start), dtype=complex)]
        self._x = shaped(scipy.linalg.expm(time * np.transpose(columns)) @ start)
