"""Checks on what callers pass in. Each returns a private, normalised copy."""

import math
import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[Any]

ROUNDING = 1e-12
"""Relative defect up to which an input counts as Hermitian, unitary or normalised."""

STATE_SLACK = 1e-9
"""States come out of long computations, so they get more room than parameters do."""

MAX_SITES = 20


class InputError(ValueError):
    """The input is not what the function requires."""


def is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole(value: Any, name: str) -> int:
    if not is_whole(value) or value < 0:
        raise InputError(f"{name} must be a whole number, 0 or more; got {value!r}")
    return int(value)


def real(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number; got {value!r}")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must lie in [{low:g}, {high:g}]; got {value!r}")
    return float(value)


def array(value: Any, name: str) -> Array:
    sparse = scipy.sparse.issparse(value)
    if sparse or hasattr(value, "full"):
        require_memory(16 * math.prod(value.shape), f"a dense copy of {name}")
        value = value.toarray() if sparse else value.full()
    try:
        result = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers; got {value!r:.60}") from None
    if not np.isfinite(result).all():
        raise InputError(f"{name} must be finite; it holds NaN or infinity")
    result.flags.writeable = False
    return result


def square(value: Any, name: str) -> Array:
    matrix = array(value, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"{name} must be a square matrix; got shape {matrix.shape}")
    return matrix


def hermitian(value: Any, name: str, slack: float = 0.0) -> Array:
    matrix = square(value, name)
    defect = np.abs(matrix - matrix.conj().T).max()
    if defect > max(slack, ROUNDING * np.abs(matrix).max()):
        raise InputError(f"{name} must be Hermitian; it differs from its adjoint by {defect:.3g}")
    return matrix


def antisymmetric(value: Any, name: str, size: int) -> Array:
    matrix = square(value, name)
    if len(matrix) != size:
        raise InputError(f"{name} must be {size}×{size}; got shape {matrix.shape}")
    if np.abs(matrix + matrix.T).max() > ROUNDING * np.abs(matrix).max():
        raise InputError(f"{name} must be antisymmetric")
    return matrix


def unitary(value: Any, name: str) -> Array:
    matrix = square(value, name)
    defect = np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
    if defect > 100 * ROUNDING:
        raise InputError(f"{name} must be unitary; u†u differs from 1 by {defect:.3g}")
    return matrix


def sites_of_dimension(dimension: int, name: str) -> int:
    if dimension < 2 or dimension & (dimension - 1):
        raise InputError(f"{name} must have dimension 2^N with N ≥ 1; got {dimension}")
    return dimension.bit_length() - 1


def site_count(value: Any) -> int:
    """The number of sites of a system whose number-conserving states fit in memory."""
    sites = whole(value, "the number of sites")
    if sites == 0:
        raise InputError("the number of sites must be at least 1; got 0")
    if sites > MAX_SITES:
        raise InputError(
            f"{sites} sites are too large for memory: Fock space has 2^{sites} dimensions. "
            "Use hierarchy for large systems"
        )
    # A state, its image, a unitary and working space.
    require_memory(5 * 16 * math.comb(2 * sites, sites), f"a state of {sites} sites")
    return sites


def installed_memory() -> float:
    """Bytes of memory on this machine, or in this container if it has a lower limit."""
    if not hasattr(os, "sysconf"):
        return 16 * 2**30
    total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def require_memory(needed: float, what: str) -> None:
    if needed > 2**26 and needed > (available := installed_memory()):
        raise InputError(
            f"{what} is too large for memory: it needs about {needed / 2**30:.3g} GiB "
            f"and this machine has {available / 2**30:.3g} GiB"
        )
