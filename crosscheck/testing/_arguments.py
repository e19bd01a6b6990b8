"""Checks on what callers pass to the assertions and the generators."""

import math
import numbers

import numpy as np

from crosscheck._io.errors import InputError

Seed = int | np.random.Generator

MOST_SITES = 20_000
"""A complex matrix of this size takes 6 GB."""


def tolerance(atol: float) -> float:
    if isinstance(atol, bool) or not isinstance(atol, numbers.Real) or not 0 <= atol < math.inf:
        raise InputError(f"atol must be a finite number, 0 or more; got {atol!r:.60}")
    return float(atol)


def site_count(sites: int) -> int:
    whole = isinstance(sites, numbers.Integral) and not isinstance(sites, bool)
    if not whole or not 1 <= sites <= MOST_SITES:
        raise InputError(
            f"the number of sites must be a whole number from 1 to {MOST_SITES}; got {sites!r:.60}"
        )
    return int(sites)


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number, 0 or more, or a NumPy Generator; got {seed!r:.60}"
        ) from None
