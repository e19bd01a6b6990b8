"""Reading a tolerance, and saying which element exceeds it."""

import math
import numbers
import warnings

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.four_point import on_pairs, on_sites
from crosscheck._reference.route.states import (
    STATE_SLACK,
    centred,
    dagger,
    hermitian_part,
    nearest_valid,
    uncentred,
)
from crosscheck._types import Array
from crosscheck._verify.compare import distance
from crosscheck.testing._recording import note

SINGLE_PRECISION = 1e-9, 1e-5
"""The errors that it leaves in a short computation, and in a long one."""


def tolerance(atol: float, name: str = "atol") -> float:
    value = atol[()] if isinstance(atol, np.ndarray) and not atol.ndim else atol
    if not isinstance(value, numbers.Real) or not value >= 0:
        raise InputError(f"{name} must be a number, 0 or more; got {atol!r:.60}")
    if isinstance(value, bool) or math.isinf(value):
        warnings.warn(f"{name} is {value}, which is taken as {float(value):g}", stacklevel=4)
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
        f"  difference: {errors[where]:.3g}\ntolerance: {atol:g}" + rounding_hint(errors[where])
    )


def rounding_hint(error: float) -> str:
    if not SINGLE_PRECISION[0] < error < SINGLE_PRECISION[1]:
        return ""
    cause = "the error is of the size of single precision, or of a solver's own tolerance"
    note(causes=[cause])
    return f"\n{cause.capitalize()}. If that is what your code has, pass a larger atol."


def size_hint(rows: int, sites: int | None) -> str:
    if sites is None or rows != 2 * sites:
        return ""
    return ". Twice the size suggests a Nambu or Majorana matrix, which testing.Convention converts"


def require_size(process: object, rows: int) -> None:
    if hint := size_hint(rows, sites := getattr(process, "size", None)):
        raise InputError(f"sizes do not match: the process has {sites} sites and G {rows}{hint}")


def loosened(state: hy.Correlations, atol: float) -> hy.Correlations:
    """The nearest valid state, if no element of it is further away than `atol`."""
    parts = (part for part in (state.g, state.f, state.g2) if part is not None)
    if atol <= STATE_SLACK or not all(np.isfinite(part).all() for part in parts):
        return state
    valid = uncentred(nearest_valid(centred(state)), len(state.g))
    if state.g2 is not None:
        values, vectors = np.linalg.eigh(hermitian_part(on_pairs(state.g2)))
        g2 = on_sites(vectors * values.clip(0) @ dagger(vectors), len(state.g))
        valid = hy.Correlations(valid.g, valid.f, g2)
    return valid if distance(valid, state) <= atol else state


def mismatches(
    actual: hy.Correlations, expected: hy.Correlations, atol: float, reference: str = "Fock space"
) -> list[str]:
    """The worst element of each correlator that `expected` holds and that is off."""
    found = [
        mismatch(name.upper(), getattr(actual, name), getattr(expected, name), atol, reference)
        for name in ("g", "f", "g2")
        if getattr(expected, name) is not None
    ]
    for key, right in (expected.higher or {}).items():
        given = (actual.higher or {})[key]
        found.append(mismatch(f"higher{list(key)}", given, right, atol, reference))
    return [text for text in found if text]
