"""A Lindblad equation without dephasing, in O(N³ log t).

Then G(t) = E G E† + S, and twice the time has E² and E S E† + S. The binary digits of a time say
which of these doubled steps to take.
"""

import math
import statistics

from hierarchy._core.compiled import CALL
from hierarchy._core.condense import Congruent
from hierarchy._core.generator import taylor_change
from hierarchy._core.moments import Moments, dagger
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.progress import Advanced

SAME_TIME = 1e-13
"""The intervals of an even grid differ by about this share of their length."""

STORAGE = 2**28
"""Bytes to spend on keeping the doubled steps for later intervals."""


class Doubling(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        super().__init__(run, x)
        assert run.generator is not None
        self._generator = run.generator
        # The usual interval becomes a single step, unless it is far shorter than a step may be.
        usual = statistics.median_low(run.intervals)
        if usual * self._generator.norm < 1 / 2:
            usual = math.ldexp(
                usual, math.floor(-math.log2(usual) - math.log2(self._generator.norm))
            )
        self._shortest = usual / 2 ** self._generator.halvings(usual)
        self._steps = {0: self._generator.short_period(self._shortest)}

    def _step(self, doublings: int) -> Congruent:
        for known in range(max(k for k in self._steps if k <= doublings), doublings):
            self._steps[known + 1] = self._steps[known].twice()
            if known and 2 * len(self._steps) * self._x[1].nbytes > STORAGE:
                del self._steps[known]
        return self._steps[doublings]

    def advance(self, duration: float, advanced: Advanced) -> None:
        count = round(duration / self._shortest)
        for digit in range(count.bit_length()):
            if count >> digit & 1:
                self._x = self._step(digit).apply(self._x)
        # At most half a step remains, forwards or back.
        if abs(rest := duration - count * self._shortest) > SAME_TIME * duration:
            self._x[1] = (self._x[1] + dagger(self._x[1])) / 2
            self._x[1] += taylor_change(self._generator.hermitian_change, self._x, rest)[1]
        advanced(duration)


def _applies(run: Run) -> bool:
    if run.generator is None or run.process.level.order > 2:
        return False
    return run.phase > SAME_TIME and run.generator.congruence is not None


def _cost(run: Run) -> float:
    products = 30 + 3 * math.log2(1 + run.phase) + 4 * len(run.intervals)
    return products * (run.modes**3 + 3 * CALL)


METHOD = Method("doubling the time", _applies, _cost, Doubling)
