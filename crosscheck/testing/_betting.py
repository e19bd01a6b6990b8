"""A test of a mean that needs no normal approximation, and so holds for few or rare events.

Bet a share of your wealth on each sample in turn, at odds that are fair if the expected value is
right. Whatever the distribution, the chance that the wealth ever grows by a factor W is then at
most 1/W. So of m ways to bet, one reaches m/δ with a chance of at most δ.
"""

import math
import numbers
from collections.abc import Callable

import numpy as np

from crosscheck._io.errors import InputError
from crosscheck._types import Array

AT_ONCE = 2**22
"""The number of terms in one array."""


def alarm_level(false_alarm: object) -> float:
    if not isinstance(false_alarm, numbers.Real) or not 0 < float(false_alarm) < 1:
        raise InputError(f"false_alarm must be a probability in (0, 1); got {false_alarm!r:.60}")
    return float(false_alarm)


def stakes(samples: int) -> Array:
    """Shares of the wealth. One of them is within a factor √2 of the best for any mistake."""
    return np.asarray(0.95 / 2 ** np.arange(math.ceil(math.log2(samples + 1))))


def winnings(excess: Array, least: Array) -> Array:
    """The log of the wealth from betting, at the best stake, that a column's mean is above 0.

    No element of a column may lie below its −`least`, which must be positive.
    """
    best, promising = np.zeros(excess.shape[1]), np.flatnonzero(excess.sum(axis=0) > 0)
    for some in np.array_split(promising, 1 + len(promising) * len(excess) // AT_ONCE):
        returns = np.maximum(excess[:, some] / least[some], -1)
        best[some] = np.max([np.log1p(s * returns).sum(axis=0) for s in stakes(len(excess))], 0)
    return best


def smallest_shown(shows: Callable[[float], bool], low: float) -> float:
    """The least error in [`low`, 1] that `shows`, to within a tenth, and rounded up."""
    high = 1.0
    while high > 1.1 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if shows(middle) else (middle, high)
    return high
