"""From eigenvalues to rates of decay, with their errors."""

from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import Clock
from hierarchy._core.compiled import Compiled
from hierarchy._core.stages import Dense, leaves
from hierarchy._steady.equation import random_matrix
from hierarchy._support.inputs import EPS, Array

UNDAMPED = 200
"""Rounding gives a mode that never decays a rate below so many times that of the matrix."""


class Decay(NamedTuple):
    rate: float
    error: float
    """An estimate, relative to the rate. It is infinite if the rate is unknown."""

    @staticmethod
    def within(rate: float, uncertainty: float) -> "Decay":
        is_known = 0 < rate < np.inf and uncertainty < np.inf
        return Decay(float(rate), float(uncertainty / rate) if is_known else np.inf)


NO_DECAY = Decay(0.0, 0.0)
UNKNOWN = Decay(np.nan, np.inf)


def rates_of(changes: Array, clock: Clock) -> Array:
    """−Re μ for the eigenvalues μ of a generator, and −ln|1 + μ| for those of Λ − 1."""
    if not clock.discrete:
        return np.asarray(-changes.real)
    near_one = -np.log1p(2 * changes.real + np.abs(changes) ** 2) / 2
    return np.asarray(np.where(np.abs(changes) < 0.5, near_one, -np.log(np.abs(1 + changes))))


def rounding_of(matrix: Array, process: Compiled) -> float:
    """The norm of the error in a matrix that was read off the process."""
    steps = sum(leaf.rounding(1) for leaf in leaves(process.stage) if isinstance(leaf, Dense))
    return float(4 * EPS * np.abs(matrix).max(initial=0) + steps)


def disturbed(matrix: Array, size: float) -> Array:
    """The eigenvalues after a random error of this norm.

    Far from a normal matrix they move by much more than that, and then rounding has moved them too.
    """
    noise = random_matrix(len(matrix), np.random.default_rng(0)) * size / np.sqrt(len(matrix))
    return np.linalg.eigvals(matrix + (noise if np.iscomplexobj(matrix) else noise.real))
