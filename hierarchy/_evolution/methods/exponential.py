"""The exponential of the whole generator as a matrix, for a small system and a long time."""

import math

import scipy.linalg

from hierarchy._core.moments import Moments, flattened, matrix_of, shaped_like
from hierarchy._evolution.methods.taylor import cost_of_change
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.progress import Advanced

MAX_UNKNOWNS = 1100
"""33 sites. The exponential then takes a few seconds."""


class Exponential(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        super().__init__(run, x)
        self._matrix = matrix_of(self._stage.change, x)

    def advance(self, duration: float, advanced: Advanced) -> None:
        step = scipy.linalg.expm(duration * self._matrix)
        self._x = shaped_like(self._x, step @ flattened(self._x))
        advanced(duration)


def _applies(run: Run) -> bool:
    return not run.discrete and run.unknowns <= MAX_UNKNOWNS


def _cost(run: Run) -> float:
    products = len(run.intervals) * (10 + math.log2(1 + run.phase / len(run.intervals)))
    return run.unknowns * cost_of_change(run) + products * run.unknowns**3


METHOD = Method("dense exponential", _applies, _cost, Exponential)
