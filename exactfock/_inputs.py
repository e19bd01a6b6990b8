"""Checks on what callers pass in. Each returns a private, normalised copy."""

import math
import numbers
import reprlib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import scipy.sparse

from exactfock import _memory, _qobj
from exactfock._errors import InputError, warn_user
from exactfock._types import Array

ROUNDING = 1e-12
"""Relative defect up to which an input counts as Hermitian, unitary or normalised."""

STATE_SLACK = 1e-9
"""States come out of long computations, so they get more room than parameters do."""

MAX_SITES = 20
"""One state of this many sites takes terabytes, so no machine needs to be asked."""


def described(value: object) -> str:
    """What came, in a few words."""
    if _qobj.is_qobj(value):
        return _qobj.described(value)
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape} and type {value.dtype}"
    if value is None or isinstance(value, numbers.Number | str | list | tuple | dict | set):
        return " ".join(reprlib.repr(value).split())
    package = type(value).__module__.partition(".")[0]
    return f"{package}.{type(value).__name__}".removeprefix("builtins.")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def is_scalar(value: object) -> bool:
    return isinstance(value, numbers.Number) or getattr(value, "shape", None) == ()


def is_operator(value: object) -> bool:
    """Whether this is written in ladder operators, as a Polynomial or a FermionOperator."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__}
    return bool(kinds & {("exactfock", "Polynomial"), ("openfermion", "FermionOperator")})


def is_sum_of_terms(value: object) -> bool:
    """Whether this is an operator of any library: it has arithmetic or terms, and is no array."""
    symbolic = hasattr(value, "__truediv__") and not hasattr(value, "shape")
    return (symbolic and not isinstance(value, numbers.Number)) or hasattr(value, "terms")


def whole(value: object, name: str) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < 0:
        raise InputError(f"{name} must be a whole number, 0 or more; got {described(value)}")
    return int(value)


def unwrapped(value: Any) -> Any:
    """A Decimal, or a NumPy array with no index, as a plain number."""
    if isinstance(value, np.ndarray | np.bool_) and value.ndim == 0:
        return value.item()
    return float(value) if isinstance(value, Decimal) and not value.is_snan() else value


def flag(value: object, name: str) -> bool:
    if value is None or isinstance(value := unwrapped(value), int | np.integer):
        return bool(value)
    # Python takes any text for true, which is wrong for "no".
    if value not in ("yes", "true", "True") if isinstance(value, str) else not _is_number(value):
        raise InputError(f"{name} must be True or False; got {described(value)}")
    warn_user(f"{name} should be True or False; {value!r} is taken as {bool(value)}")
    return bool(value)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not math.isnan(value)


def real(
    value: object, name: str, low: float = -math.inf, high: float = math.inf, *, finite: bool = True
) -> float:
    value = unwrapped(value)
    try:
        number = float(value) if isinstance(value, numbers.Real) else math.nan
    except OverflowError:
        number = math.nan
    if math.isnan(number) or (finite and math.isinf(number)):
        kind = "a finite real number" if finite else "a real number"
        raise InputError(f"{name} must be {kind}; got {described(value)}")
    if not low <= number <= high:
        allowed = f"be {low:g} or more" if high == math.inf else f"lie in [{low:g}, {high:g}]"
        raise InputError(f"{name} must {allowed}; got {value}")
    return number


def listed(items: Any, name: str, *, ordered: bool = False) -> list[Any]:
    if isinstance(items, dict) and all(value is None for value in items.values()):
        return list(items)  # as from dict.fromkeys. Any other value could be a rate or a weight
    # Each of these can be iterated, but is one thing.
    single = isinstance(items, str | bytes | Mapping) or is_sum_of_terms(items)
    matrix = _qobj.is_qobj(items) or scipy.sparse.issparse(items)
    unordered = ordered and isinstance(items, set | frozenset)
    if np.iterable(items) and not (single or matrix or unordered):
        return list(items)
    raise InputError(f"{name} must come as a list; got {described(items)}")


def agreed_size(sizes: Mapping[str, int | None]) -> int | None:
    """The number of sites that the named arguments fix, if any does."""
    names = {size: name for name, size in reversed(list(sizes.items())) if size is not None}
    if len(names) > 1:
        found = " and ".join(f"{name} gives {size}" for size, name in sorted(names.items()))
        raise InputError(f"sizes do not match: for the number of sites, {found}")
    return next(iter(names), None)


def array(value: Any, name: str, expected: str = "an array of numbers") -> Array:
    """A read-only array with one index for each site. An operator on Fock space is refused."""
    if is_operator(value):
        raise InputError(
            f"{name} must be {expected}; got {described(value)}. Operators go to Lindblad and Kraus"
        )
    if _qobj.is_qobj(value):
        _qobj.require_single_particle(value, name)
    return dense(value, name, expected)


def dense(value: Any, name: str, expected: str = "an array of numbers") -> Array:
    sparse = scipy.sparse.issparse(value)
    if sparse or _qobj.is_qobj(value):
        _memory.require(16 * math.prod(np.shape(value)), f"a dense copy of {name}")
        value = value.toarray() if sparse else value.full()
    # A masked 0 is the same whether it counts or not.
    if np.ma.is_masked(value) and (value.ndim == 0 or value.data[value.mask].any()):
        raise InputError(f"{name} must be {expected}; got an array with masked entries")
    try:
        given = np.asarray(value)
        is_text = given.dtype.kind in "US" and given.ndim > 0
        # NumPy would turn None into NaN, and dates into numbers.
        if value is None or is_sum_of_terms(value) or not (is_text or given.dtype.kind in "biufcO"):
            raise TypeError
        result = np.array(given, dtype=complex)
    except (TypeError, ValueError, OverflowError, LookupError):
        raise InputError(f"{name} must be {expected}; got {described(value)}") from None
    if is_text:
        warn_user(f"{name} should hold numbers; its text is read as such")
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
        raise InputError(f"{name} must be antisymmetric, with Δ_ji = −Δ_ij")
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
    _memory.require(5 * 16 * math.comb(2 * sites, sites), f"a state of {sites} sites")
    return sites
