"""The lines of a failed assertion."""

from collections.abc import Iterable

import numpy as np

import hierarchy as hy
from crosscheck._types import Array

TRANSPOSED = "G is transposed (the convention is G_ij = <a_i† a_j>)"
REVERSED = "time is reversed (the convention is u = exp(-i tau h))"
BOTH = "G is transposed and time is reversed (u†Gu in place of conj(u) G u^T)"
NO_SOURCE = "the source term, which is the image of G = 0, is missing"
SOFTNESS = "eps stands where eps*(2 - eps) belongs"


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


def explanations(slips: Iterable[str]) -> list[str]:
    """A line for each slip. Two slips together are named only if nothing simpler matches."""
    names = list(dict.fromkeys(slips))
    return [f"It would match but for this: {n}." for n in names if n != BOTH or len(names) == 1]
