"""The interface that every method of evolution offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from hierarchy._core.moments import Moments
from hierarchy._core.stages import Stage
from hierarchy._inputs import Array
from hierarchy._observables import diagonal_in

Progress = Callable[[float], object]


class Stepper(ABC):
    """A state on its way. The defaults suit a method that holds it in the site basis."""

    def __init__(self, stage: Stage, x: Moments) -> None:
        self._stage, self._x = stage, x

    @abstractmethod
    def advance(self, duration: float, progress: Progress) -> None: ...

    def moments(self) -> Moments:
        return self._x

    def densities(self) -> Array:
        return np.diag(self._x[1]).real

    def trace(self) -> float:
        return float(np.trace(self._x[1]).real)

    def occupations(self, columns: Array) -> Array:
        return diagonal_in(columns, self.moments()[1][: len(columns), : len(columns)])

    def exchange(self) -> Array:
        return self._stage.exchange(self._x[:2])
