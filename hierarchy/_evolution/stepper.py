"""What a method of evolution is given, and what it offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments
from hierarchy._observables.moments import diagonal_in
from hierarchy._support.inputs import Array
from hierarchy._support.progress import Advanced


class Run(NamedTuple):
    process: Compiled
    intervals: Sequence[float]
    """The lengths of time by which it will be advanced. There is at least one."""

    @property
    def duration(self) -> float:
        return sum(self.intervals)

    @property
    def modes(self) -> int:
        return self.process.level.modes

    @property
    def discrete(self) -> bool:
        return self.process.clock.discrete


class Stepper(ABC):
    """A state on its way. The defaults suit a method that holds it in the site basis."""

    def __init__(self, run: Run, x: Moments) -> None:
        self._stage, self._x = run.process.stage, x

    @abstractmethod
    def advance(self, duration: float, advanced: Advanced) -> None:
        """Move on by a `duration` above 0."""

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


class Method(NamedTuple):
    name: str
    applies: Callable[[Run], bool]
    cost: Callable[[Run], float]
    build: Callable[[Run, Moments], Stepper]
