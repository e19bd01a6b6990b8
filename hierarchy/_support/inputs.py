"""Checks on what callers pass in. Each returns a read-only copy in a standard form."""

import math
import numbers
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._support import memory
from hierarchy._support.types import Array as Array
from hierarchy._support.types import Mode as Mode
from hierarchy._support.wording import described, foreign

EPS = float(np.finfo(float).eps)

SYMMETRY_TOLERANCE = 1e-12
"""How far, relative to its largest element, a matrix may be from Hermitian or antisymmetric."""

NORM_TOLERANCE = 1e-10

STATE_TOLERANCE = 1e-9
"""How far G may be from a valid one. It is often the result of a long computation."""

ROUNDED_STATE = 1e-6
"""Up to so far, it is mended with a warning. That covers single precision, and 8 digits."""

WORKING_COPIES = 16
"""How many arrays of the size of the state an evolution holds at once."""

ALWAYS_FITS = 2**24
"""So few bytes are not worth reading the limits of the system for."""


class InputError(ValueError):
    """The input is not what the function requires. The message says what was, and what came.

    Example:
        >>> hy.Inject(0, eps=2)
        Traceback (most recent call last):
        hierarchy...InputError: eps must lie in [0, 1]; got 2
    """


def warn_user(text: str) -> None:
    """For input that has just one reading, but was perhaps not meant. It blames the caller."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hierarchy."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(text, stacklevel=depth)


def eigenvalue_rounding(values: Array) -> float:
    """How far computed eigenvalues may be off: a few roundings, and N more that add at random."""
    return float((16 + 2 * np.sqrt(len(values))) * EPS * np.abs(values).max())


def _scalar(value: object, kind: type) -> Any:
    """`value` if it is a number of this kind, and otherwise None."""
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    # These two are integers to Python, but a user who passes one means something else.
    is_number = isinstance(value, kind) and not isinstance(value, bool | np.timedelta64)
    return value if is_number else None


def count(value: object, name: str, least: int = 0, most: float = sys.maxsize) -> int:
    whole = value if type(value) is int else _scalar(value, numbers.Integral)
    if whole is None or whole < least:
        raise InputError(f"{name} must be a whole number, {least} or more; got {described(value)}")
    if whole > most:
        raise InputError(f"{name} is too large; got {described(value)}")
    return int(whole)


def extended_real(value: object, name: str) -> float:
    """`value` in double precision, infinite ones too. NaN if it is not such a number."""
    if isinstance(value, bool):
        warn_user(f"{name} should be a number; {value} is taken as {value:d}")
        return float(value)
    real = value if type(value) is float else _scalar(value, numbers.Real)
    try:
        return math.nan if real is None else float(real)
    except OverflowError:
        return math.nan


def number(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if not math.isfinite(real := extended_real(value, name)):
        raise InputError(f"{name} must be a finite real number; got {described(value)}")
    if real < low or real > high:
        allowed = f"be {low:g} or more" if high == math.inf else f"lie in [{low:g}, {high:g}]"
        raise InputError(f"{name} must {allowed}; got {described(value)}")
    return real


def flag(value: object, name: str) -> bool:
    """True or False, also written as 1, 0 or None. Text such as "no" must not count as true."""
    if value is None or isinstance(value, bool | np.bool_):
        return bool(value)
    if _scalar(value, numbers.Integral) not in (0, 1):
        says_yes = isinstance(value, str) and value.lower() in ("yes", "true", "on", "y", "1")
        if not says_yes and math.isnan(extended_real(value, name)):
            raise InputError(f"{name} must be True or False; got {described(value)}")
        warn_user(f"{name} should be True or False; {value!r} is taken as {bool(value)}")
    return bool(value)


def items(value: object, name: str, ordered: bool = True) -> tuple[Any, ...]:
    """The members of a list, or of anything that yields them. A set has no order to offer."""
    if isinstance(value, (list, tuple)):
        return tuple(value)
    if scipy.sparse.issparse(value):  # how it iterates depends on the version of SciPy
        raise InputError(f"expected a list of {name}; got {described(value)}")
    if ordered and isinstance(value, set | frozenset):
        raise InputError(f"expected a list of {name}; got a set, which has no order")
    # A mapping to flags may mean its keys, or only those that are marked.
    if isinstance(value, Mapping) and not any(
        isinstance(mark, bool | np.bool_) and not mark for mark in value.values()
    ):
        warn_user(f"expected a list of {name}; of a mapping, the keys are taken")
        return tuple(value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | bytearray | Mapping):
        try:
            members = iter(value)
        except TypeError:  # An array without axes only claims to be iterable.
            pass
        else:
            return tuple(members)
    raise InputError(f"expected a list of {name}; got {described(value)}")


def fraction(value: object, name: str) -> float:
    return number(value, name, 0, 1)


def system_size(value: object) -> int:
    sites = count(value, "the number of sites", least=1)
    require_memory(WORKING_COPIES * 16 * sites**2, f"a system of {sites} sites")
    return sites


def frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values


def numeric(value: Any, name: str, expected: str = "an array of numbers") -> Array:
    """`value` as a plain array of numbers, which is not copied if it is one already."""
    if scipy.sparse.issparse(value):
        system_size(max(value.shape))
        return np.asarray(value.toarray())
    rows = value if isinstance(value, list | tuple) else [value]
    # A masked 0 reads the same whether it is left out or not.
    if any(
        row is np.ma.masked or row.data[row.mask].any()
        for row in rows
        if isinstance(row, np.ma.MaskedArray)
    ):
        raise InputError(f"{name} has masked elements; say what they are, as with .filled(0)")
    try:
        if not foreign(value) and not isinstance(value, Mapping | bytearray):
            values = np.asarray(value)
            if values.dtype.kind in "biufc":
                return values
            # NumPy would count dates in seconds.
            has_text = any(isinstance(v, str) for v in values.flat)
            if values.dtype.kind in "OU" and (values.ndim or not has_text):
                parsed = np.array([complex(v) for v in values.flat]).reshape(values.shape)
                if has_text:
                    warn_user(f"{name} should hold numbers; its text is read as such")
                return parsed
    except (OverflowError, MemoryError):
        raise InputError(f"{name} is too large, or holds a number that is") from None
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be {expected}; got {described(value)}")


def finite(value: object, name: str) -> Array:
    """A real array where that loses nothing, since LAPACK is several times faster on those."""
    values = numeric(value, name)
    require_memory(16 * values.size, name)
    is_complex = values.dtype.kind == "c" and values.imag.any()
    with np.errstate(over="ignore"):
        values = values.astype(complex) if is_complex else values.real.astype(float, order="C")
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite; it holds NaN or infinity")
    return frozen(values)


def square(value: object, name: str, size: int | None = None) -> Array:
    matrix = finite(value, name)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be a square matrix; got shape {matrix.shape}")
    if size not in (None, len(matrix)):
        raise InputError(f"sizes do not match: {name} must be {size}×{size}; got {matrix.shape}")
    return matrix


def _symmetrised(matrix: Array, mirror: Array, name: str, kind: str, of_state: bool) -> Array:
    half, other_half = matrix / 2, mirror / 2
    defect = np.abs(half - other_half)
    if defect.max() > max(of_state * ROUNDED_STATE, SYMMETRY_TOLERANCE * np.abs(matrix).max()) / 2:
        i, j = np.unravel_index(defect.argmax(), defect.shape)
        raise InputError(
            f"{name} must be {kind}; got {name}[{i}, {j}] = {matrix[i, j]:.12g} "
            f"and {name}[{j}, {i}] = {matrix[j, i]:.12g}"
        )
    if of_state and defect.max() > STATE_TOLERANCE / 2:
        warn_user(f"{name} is {kind} only to {2 * defect.max():.1e}. Its {kind} part is taken")
    return frozen(half + other_half)


def hermitian(value: object, name: str, of_state: bool = False) -> Array:
    matrix = square(value, name)
    return _symmetrised(matrix, matrix.conj().T, name, "Hermitian", of_state)


def antisymmetric(value: object, name: str, size: int, of_state: bool = False) -> Array:
    matrix = square(value, name, size)
    return _symmetrised(matrix, -matrix.T, name, "antisymmetric", of_state)


def unitary(value: object, name: str) -> Array:
    matrix = square(value, name)
    with np.errstate(over="ignore", invalid="ignore"):
        defect = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if not defect <= NORM_TOLERANCE:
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


def mode(value: object) -> Mode:
    if type(value) is int or np.isscalar(value) or getattr(value, "shape", None) == ():
        return count(value, "a site")
    vector = finite(numeric(value, "a mode", "a site or a unit vector"), "a mode")
    with np.errstate(over="ignore"):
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


def region(value: object, sites: int) -> list[int]:
    """The distinct sites of a list, in ascending order."""
    listed = [count(site, "a site") for site in items(value, "sites", ordered=False)]
    require_inside(max(listed, default=0), sites)
    if problem := repetition(listed, sites):
        warn_user(f"{problem}; it is counted once")
    return sorted(set(listed))


def repetition(listed: list[int], sites: int) -> str | None:
    """Says which site is listed twice, if one is. A list that could be a mask is refused."""
    repeated = [site for site, times in Counter(listed).items() if times > 1]
    if repeated and len(listed) == sites and set(listed) <= {0, 1}:
        marked = [site for site, mark in enumerate(listed) if mark]
        raise InputError(
            f"{described(listed)} could be a list of sites, or a mask with 0 or 1 for each site. "
            f"List each site once; the mask would be {described(marked)}"
        )
    return f"site {repeated[0]} is listed more than once" if repeated else None


def mode_vector(place: Mode, sites: int) -> Array:
    require_inside(place, sites)
    return np.eye(1, sites, place)[0] if isinstance(place, int) else np.array(place)


class TooLargeError(InputError):
    """It would not fit in the memory that this process may use."""


def require_memory(needed: float, what: str) -> None:
    if needed > ALWAYS_FITS and needed > (available := memory.available()):
        raise TooLargeError(
            f"{what} is too large for memory: it needs about {needed / 2**30:.3g} GiB "
            f"and this process may use {available / 2**30:.3g} GiB"
        )
