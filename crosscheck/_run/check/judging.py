"""From differences to findings."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crosscheck._run.model.observables import Observable
from crosscheck._run.model.result import Finding
from crosscheck._run.model.wording import listing

TOLERANCE = 1e-10
"""Between two routes to one number. Both are exact but for rounding, which is far smaller."""

STEADY_TOLERANCE = 1e-7
"""A steady state's error is its rounding divided by its slowest decay rate. This allows rates
down to 1e-9, which is as far as `exactfock` answers."""


class Miss(NamedTuple):
    error: float
    where: str


def miss(where: str, value: ArrayLike, expected: ArrayLike, scale: float = 1.0) -> Miss:
    """The largest difference, relative to `scale` or to the expected value if that is larger."""
    ours, theirs = np.asarray(value), np.asarray(expected)
    if ours.shape != theirs.shape or not (np.isfinite(ours).all() and np.isfinite(theirs).all()):
        return Miss(math.inf, where)
    size = max(scale, np.abs(theirs).max(initial=0))
    return Miss(float(np.abs(ours - theirs).max(initial=0) / size), where)


def judged(subject: str, how: str, misses: Iterable[Miss], tolerance: float) -> Finding:
    error, where = max(misses, key=lambda miss: miss.error)
    numbers = f"error {error:.1e}, tolerance {tolerance:.1e}"
    if error <= tolerance:
        return Finding("verified", subject, f"{how}: {numbers}")
    return Finding("failed", subject, f"{how}: {numbers}, worst in {where}")


def named(observables: Iterable[Observable]) -> str:
    return listing([row.words for row in observables])


def without_check(subject: str) -> Finding:
    return Finding("not verified", subject, "this program has no independent way to compute it")
