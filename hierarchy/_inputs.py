"""Checks on what callers pass in. Each returns a read-only copy in a standard form."""

import math
import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[Any]
Mode = int | tuple[complex, ...]

EPS = float(np.finfo(float).eps)

SYMMETRY_TOLERANCE = 1e-12
"""How far, relative to its largest element, a matrix may be from Hermitian or antisymmetric."""

NORM_TOLERANCE = 1e-10

STATE_TOLERANCE = 1e-9
"""How far G may be from a valid one. It is often the result of a long computation."""

WORKING_COPIES = 16
"""How many arrays of the size of the state an evolution holds at once."""


class InputError(ValueError):
    """The input is not what the function requires."""


def count(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}")
    return int(value)


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number; got {value!r}")
    if float(value) < low or float(value) > high:
        raise InputError(f"{name} must lie in [{low:g}, {high:g}]; got {value!r}")
    return float(value)


def fraction(value: Any, name: str) -> float:
    return number(value, name, 0, 1)


def system_size(value: Any) -> int:
    sites = count(value, "the number of sites", least=1)
    require_memory(WORKING_COPIES * 16 * sites**2, f"a system of {sites} sites")
    return sites


def frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values


def finite(value: Any, name: str) -> Array:
    """A real array where that loses nothing, since LAPACK is several times faster on those."""
    if scipy.sparse.issparse(value):
        system_size(max(value.shape))
        value = value.toarray()
    try:
        values = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers; got {value!r:.60}") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite; it holds NaN or infinity")
    return frozen(values if values.imag.any() else values.real.copy())


def square(value: Any, name: str, size: int | None = None) -> Array:
    matrix = finite(value, name)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be a square matrix; got shape {matrix.shape}")
    if size not in (None, len(matrix)):
        raise InputError(f"sizes do not match: {name} must be {size}×{size}; got {matrix.shape}")
    return matrix


def _symmetrised(matrix: Array, mirror: Array, name: str, kind: str, floor: float) -> Array:
    defect = np.abs(matrix - mirror)
    if defect.max() > max(floor, SYMMETRY_TOLERANCE * np.abs(matrix).max()):
        i, j = np.unravel_index(defect.argmax(), defect.shape)
        raise InputError(
            f"{name} must be {kind}; got {name}[{i}, {j}] = {matrix[i, j]:.12g} "
            f"and {name}[{j}, {i}] = {matrix[j, i]:.12g}"
        )
    return frozen((matrix + mirror) / 2)


def hermitian(value: Any, name: str, floor: float = 0.0) -> Array:
    matrix = square(value, name)
    return _symmetrised(matrix, matrix.conj().T, name, "Hermitian", floor)


def antisymmetric(value: Any, name: str, size: int, floor: float = 0.0) -> Array:
    matrix = square(value, name, size)
    return _symmetrised(matrix, -matrix.T, name, "antisymmetric", floor)


def unitary(value: Any, name: str) -> Array:
    matrix = square(value, name)
    defect = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if defect > NORM_TOLERANCE:
        raise InputError(
            f"{name} must be unitary; its product with its adjoint is off by {defect:.3g}"
        )
    return matrix


def spectrum_within(matrix: Array, low: float, high: float | None) -> bool:
    """Whether low < matrix < high. Cholesky decides this several times faster than eigenvalues."""
    identity = np.eye(len(matrix))
    try:
        np.linalg.cholesky(matrix - low * identity)
        if high is not None:
            np.linalg.cholesky(high * identity - matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def require_occupations(matrix: Array, name: str) -> None:
    if not spectrum_within(matrix, -STATE_TOLERANCE, 1 + STATE_TOLERANCE):
        values = np.linalg.eigvalsh(matrix)
        raise InputError(
            f"the eigenvalues of {name} must lie in [0, 1]; "
            f"they span [{values[0]:.12g}, {values[-1]:.12g}]"
        )


def two_point(value: Any) -> Array:
    g = hermitian(value, "G", STATE_TOLERANCE)
    require_occupations(g, "G")
    return g


def mode(value: Any) -> Mode:
    if np.ndim(value) == 0:
        return count(value, "a site")
    vector = finite(value, "a mode")
    norm = np.linalg.norm(vector)
    if vector.ndim != 1 or abs(norm - 1) > NORM_TOLERANCE:
        raise InputError(
            f"a mode must be a site or a unit vector; got shape {vector.shape} and norm {norm:.12g}"
        )
    return tuple(map(complex, vector / norm))


def require_inside(place: Mode, sites: int) -> None:
    if isinstance(place, int) and place >= sites:
        raise InputError(
            f"site {place} is outside the system: it has {sites} sites, "
            f"and they count from 0 to {sites - 1}"
        )
    if isinstance(place, tuple) and len(place) != sites:
        raise InputError(
            f"sizes do not match: a mode has {len(place)} components and the system {sites} sites"
        )


def mode_vector(place: Mode, sites: int) -> Array:
    require_inside(place, sites)
    return np.eye(1, sites, place)[0] if isinstance(place, int) else np.array(place)


def require_memory(needed: float, what: str) -> None:
    if needed < 2**28:
        return
    available = 16 * 2**30
    if hasattr(os, "sysconf"):
        available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    container = Path("/sys/fs/cgroup/memory.max")
    if container.exists() and (limit := container.read_text().strip()).isdigit():
        available = min(available, int(limit))
    if needed > available:
        raise InputError(
            f"{what} is too large for memory: it needs about {needed / 2**30:.3g} GiB "
            f"and this machine has {available / 2**30:.3g} GiB"
        )
