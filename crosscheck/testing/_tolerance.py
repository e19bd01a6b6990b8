"""Reading a tolerance, and saying which element exceeds it."""

import math
import numbers
import warnings

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._types import Array


def tolerance(atol: float, name: str = "atol") -> float:
    value = atol[()] if isinstance(atol, np.ndarray) and not atol.ndim else atol
    if not isinstance(value, numbers.Real) or not value >= 0:
        raise InputError(f"{name} must be a number, 0 or more; got {atol!r:.60}")
    if isinstance(value, bool) or math.isinf(value):
        warnings.warn(f"{name} is {value}, which is taken as {float(value):g}", stacklevel=3)
    return float(value)


def mismatch(
    name: str, actual: Array, expected: Array, atol: float, reference: str = "Fock space"
) -> str | None:
    """The worst element, or None if all are within `atol`."""
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(np.abs(actual - expected), nan=np.inf, posinf=np.inf)
    if errors.max() <= atol:
        return None
    where = np.unravel_index(errors.argmax(), errors.shape)
    return (
        f"worst element: {name}[{', '.join(map(str, where))}]\n"
        f"  got: {actual[where]:.15g}\n  {reference}: {expected[where]:.15g}\n"
        f"  difference: {errors[where]:.3g}\ntolerance: {atol:g}"
    )


def mismatches(
    actual: hy.Correlations, expected: hy.Correlations, atol: float, reference: str = "Fock space"
) -> list[str]:
    """The worst element of each correlator that `expected` holds and that is off."""
    found = (
        mismatch(name.upper(), getattr(actual, name), getattr(expected, name), atol, reference)
        for name in ("g", "f", "g2")
        if getattr(expected, name) is not None
    )
    return [text for text in found if text]
