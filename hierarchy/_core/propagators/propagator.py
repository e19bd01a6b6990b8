"""What a method for exp(tL) is given, and what it offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from hierarchy._core.generator import Generator
from hierarchy._core.moments import Moments
from hierarchy._support.progress import Advanced, silent


class Span(NamedTuple):
    generator: Generator
    sizes: tuple[int, ...]
    """The rows of each of the moments."""
    intervals: Sequence[float]
    """The lengths of time that it will be asked for. There is at least one."""
    as_change: bool = False
    """Whether exp(tL) − 1 is wanted, in which a small change must keep its digits."""

    @property
    def modes(self) -> int:
        return self.sizes[1]

    @property
    def rank(self) -> int:
        return len(self.sizes) - 1

    @property
    def unknowns(self) -> int:
        return sum(size**2 for size in self.sizes)

    @property
    def neighbours(self) -> float:
        """The non-zero elements in an average row of h."""
        return np.count_nonzero(self.generator.h) / self.modes

    @property
    def phase(self) -> float:
        """The whole duration, in units of the fastest time scale."""
        return sum(self.intervals) * self.generator.norm * self.rank


class Propagator(ABC):
    name: ClassVar[str]

    def __init__(self, span: Span) -> None:
        self._span, self._generator = span, span.generator

    @staticmethod
    @abstractmethod
    def applies(span: Span) -> bool: ...

    @staticmethod
    @abstractmethod
    def cost(span: Span) -> float: ...

    @abstractmethod
    def change(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        """exp(time·L)x − x, for a time above 0."""

    def apply(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        return [
            start + moved for start, moved in zip(x, self.change(x, time, advanced), strict=True)
        ]
