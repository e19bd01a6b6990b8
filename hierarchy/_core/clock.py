"""All that differs between counting periods and following continuous time."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from hierarchy._support import inputs
from hierarchy._support.inputs import Array, InputError

MAX_PERIODS = 10**9
"""Rounding adds up from period to period, and by then it has reached 1e-7."""


class Clock(ABC):
    cross_term: ClassVar[int]
    """If x changes by dx and y by dy, then xy changes by y·dx + x·dy + cross_term·dx·dy."""

    @property
    def discrete(self) -> bool:
        return self is PERIODS

    def of_product(self, one: Array, other: Array) -> Array:
        """The relative change of a product, from those of its two factors."""
        return np.asarray(one + other + self.cross_term * one * other)

    @abstractmethod
    def of_phase(self, angles: Array) -> Array:
        """The relative change of a number whose phase advances by `angles`."""

    @abstractmethod
    def reduced(self, angles: Array) -> Array:
        """The smallest angles that have the same effect."""

    @abstractmethod
    def duration(self, value: object) -> float:
        """`value` as a length of time, or an InputError."""


class _Periods(Clock):
    cross_term = 1

    def of_phase(self, angles: Array) -> Array:
        return np.asarray(np.expm1(1j * angles))

    def reduced(self, angles: Array) -> Array:
        # Angles that already lie in [−π, π] keep every digit.
        return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))

    def duration(self, value: object) -> float:
        periods = inputs.number(value, "the number of periods", 0, MAX_PERIODS)
        if not periods.is_integer():
            raise InputError(f"the number of periods must be a whole number; got {value!r}")
        return periods

    def __reduce__(self) -> str:
        return "PERIODS"


class _Continuous(Clock):
    cross_term = 0

    def of_phase(self, angles: Array) -> Array:
        return 1j * angles

    def reduced(self, angles: Array) -> Array:
        return angles

    def duration(self, value: object) -> float:
        return inputs.number(value, "the time", low=0)

    def __reduce__(self) -> str:
        return "CONTINUOUS"


PERIODS: Clock = _Periods()
CONTINUOUS: Clock = _Continuous()
