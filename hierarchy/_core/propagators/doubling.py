"""A Lindblad equation without dephasing, in O(N³ log t).

Then G(t) = E G E† + S, and twice the time has E² and E S E† + S. The binary digits of a time say
which of these doubled steps to take.
"""

import math
import statistics

import numpy as np

from hierarchy._core.condense import QuasiFree
from hierarchy._core.cost import CALL
from hierarchy._core.generator import taylor_change
from hierarchy._core.moments import Moments, dagger
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._support.progress import Advanced, silent

SAME_TIME = 1e-13
"""The intervals of an even grid differ by about this share of their length."""

STORAGE = 2**28
"""Bytes to spend on keeping the doubled steps for later intervals."""


class Doubling(Propagator):
    name = "doubling the time"

    def __init__(self, span: Span) -> None:
        super().__init__(span)
        # The usual interval becomes a single step, unless it is far shorter than others may be.
        usual, norm = statistics.median_low(span.intervals), self._generator.norm
        self._uneven = len(set(span.intervals)) > 1
        if self._uneven and usual * norm < 1 / 2:
            usual = math.ldexp(usual, math.floor(-math.log2(usual) - math.log2(norm)))
        self._shortest = usual / 2 ** self._generator.halvings(usual)
        self._steps = {0: self._generator.short_period(self._shortest)}

    @staticmethod
    def applies(span: Span) -> bool:
        return span.rank == 1 and span.phase > SAME_TIME and span.generator.congruence is not None

    @staticmethod
    def cost(span: Span) -> float:
        products = 30 + 3 * math.log2(1 + span.phase) + 4 * len(span.intervals)
        return products * (span.modes**3 + 3 * CALL)

    def _step(self, doublings: int) -> QuasiFree:
        for known in range(max(k for k in self._steps if k <= doublings), doublings):
            self._steps[known + 1] = self._steps[known].twice()
            is_full = 2 * len(self._steps) * self._steps[0].delta.nbytes > STORAGE
            if known and (is_full or not self._uneven):
                del self._steps[known]
        return self._steps[doublings]

    def change(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        count = round(time / self._shortest)
        total = [np.zeros_like(matrix) for matrix in x]
        for digit in (digit for digit in range(count.bit_length()) if count >> digit & 1):
            total[1] += self._step(digit).change([x[0], x[1] + total[1]])[1]
        # At most half a step remains, forwards or back. Only a state has uneven intervals.
        if abs(rest := time - count * self._shortest) > SAME_TIME * time:
            g = x[1] + total[1]
            state = [x[0], (g + dagger(g)) / 2]
            total[1] += taylor_change(self._generator.hermitian_change, state, rest)[1]
        advanced(time)
        return total
