"""The exponential of the whole generator as a matrix, for a small system and a long time."""

import math
from functools import lru_cache

import numpy as np
import scipy.linalg

from hierarchy._core.moments import Moments, flattened, matrix_of, shaped_like
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._core.propagators.taylor import cost_of_change
from hierarchy._support.progress import Advanced, silent

MAX_UNKNOWNS = 1100
"""33 sites. The exponential then takes a few seconds."""


class Exponential(Propagator):
    name = "dense exponential"

    def __init__(self, span: Span) -> None:
        super().__init__(span)
        rate = matrix_of(span.generator.change, [np.zeros((size, size)) for size in span.sizes])
        self._image = lru_cache(1)(lambda time: scipy.linalg.expm(time * rate))
        self._change = lru_cache(1)(lambda time: span.generator.expm1(rate, time, span.rank))

    @staticmethod
    def applies(span: Span) -> bool:
        return span.unknowns <= MAX_UNKNOWNS

    @staticmethod
    def cost(span: Span) -> float:
        exponentials = 1 + np.count_nonzero(np.diff(span.intervals))
        products = exponentials * (10 + math.log2(1 + span.phase / len(span.intervals)))
        return float(span.unknowns * cost_of_change(span) + products * span.unknowns**3)

    def change(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        return shaped_like(x, self._change(time) @ flattened(x))

    def apply(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        x = shaped_like(x, self._image(time) @ flattened(x))
        advanced(time)
        return x
