"""The value of an expression in floating point. Operators on a few sites are dense matrices."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

import exactfock as ef
from crosscheck._io.errors import InputError, suggestion
from crosscheck._io.expression import Node, evaluate

Monomial = tuple[tuple[int, ...], tuple[int, ...]]

MAX_VALUE = 1e100
MAX_ANGLE = 1e3
"""The rounding error of a function of an operator grows with the norm of that operator."""


def _bounded(value: Any) -> Any:
    if not np.abs(value).max() <= MAX_VALUE:
        raise InputError(f"a value is not finite, or is past the limit of {MAX_VALUE:g}")
    return value


@dataclass(frozen=True, eq=False)
class Matrix:
    """A matrix with the arithmetic of a polynomial: * composes, and a number is a multiple of 1."""

    array: NDArray[Any]

    def __post_init__(self) -> None:
        _bounded(self.array)

    def __add__(self, other: Any) -> Matrix:
        if isinstance(other, Matrix):
            return Matrix(self.array + other.array)
        return Matrix(self.array + _bounded(other) * np.eye(len(self.array)))

    def __mul__(self, other: Any) -> Matrix:
        if isinstance(other, Matrix):
            return Matrix(self.array @ other.array)
        return Matrix(self.array * _bounded(other))

    def __sub__(self, other: Any) -> Matrix:
        return self.__add__(-1 * other)

    __radd__, __rmul__ = __add__, __mul__


@cache
def monomial_matrix(monomial: Monomial, sites: int) -> NDArray[Any]:
    return np.asarray(ef.Polynomial({monomial: 1}).to_sparse(sites).toarray())


class Numeric:
    """Floating-point arithmetic on the sites `labels`, which become 0, 1, … in order."""

    i: Any = 1j
    half: Any = 0.5

    def __init__(self, labels: Sequence[int], parameters: Mapping[str, complex | Node]) -> None:
        self.labels, self._parameters = tuple(labels), {"pi": cmath.pi, **parameters}

    def number(self, digits: str, imaginary: bool) -> complex:
        return complex(_bounded(float(digits)) * (1j if imaginary else 1))

    def name(self, name: str) -> complex:
        if name not in self._parameters:
            hint = "Write the imaginary unit as 1j" if name in ("i", "j", "I", "im") else None
            raise InputError(f"unknown name '{name}'. {hint or suggestion(name, self._parameters)}")
        value = self._parameters[name]
        return complex(evaluate(value, self) if isinstance(value, Node) else value)

    def ladder(self, kind: str, site: int) -> Matrix:
        if site not in self.labels:
            raise InputError(f"expected a number here; got the operator {kind}({site})")
        own = (self.labels.index(site),)
        return self.monomial({"a": ((), own), "adag": (own, ()), "n": (own, own)}[kind])

    def monomial(self, monomial: Monomial) -> Matrix:
        return Matrix(monomial_matrix(monomial, len(self.labels)))

    def inverse(self, value: complex) -> complex:
        if value == 0:
            raise InputError("division by zero")
        return complex(_bounded(1 / _bounded(value)))

    def power(self, base: Any, exponent: complex) -> Any:
        whole = exponent.imag == 0 and exponent.real.is_integer()
        if isinstance(base, Matrix):
            if not whole or exponent.real < 0:
                raise InputError(f"the power of an operator must be 0, 1, 2, …; got {exponent:g}")
            with np.errstate(all="ignore"):
                return Matrix(np.linalg.matrix_power(base.array, int(exponent.real)))
        try:
            return _bounded((_bounded(base) if whole else _radicand(base)) ** exponent)
        except (OverflowError, ZeroDivisionError):
            raise InputError(f"({base:g})**({exponent:g}) is not finite") from None

    def function(self, name: str, value: Any) -> Any:
        if name == "dag":
            return Matrix(value.array.conj().T) if isinstance(value, Matrix) else value.conjugate()
        if isinstance(value, Matrix):
            return Matrix(_matrix_function(name, value.array))
        try:
            argument = _radicand(value) if name == "sqrt" else _bounded(value)
            return _bounded(getattr(cmath, name)(argument))
        except OverflowError:
            raise InputError(f"{name}({value:g}) is not finite") from None

    def total(self, operators: Sequence[Matrix]) -> Matrix:
        return Matrix(np.asarray(sum(operator.array for operator in operators)))

    def size(self, operator: Matrix) -> float:
        return float(np.abs(operator.array).max())

    def constant(self, operator: Matrix) -> complex:
        return complex(operator.array[0, 0])

    def by_parity(self, operator: Matrix) -> tuple[Matrix, Matrix]:
        states = np.arange(len(operator.array))
        odd = np.bitwise_count(np.bitwise_xor.outer(states, states)) % 2
        return Matrix(operator.array * (odd == 0)), Matrix(operator.array * odd)

    def terms(self, operator: Matrix, floor: float) -> dict[Monomial, Any]:
        """The normal-ordered coefficients that exceed `floor`."""
        if not operator.array.any():
            return {}
        return dict(ef.Polynomial.from_matrix(operator.array, floor).terms)

    def vanishes(self, coefficient: complex, floor: float) -> bool:
        return abs(coefficient) <= floor

    def nonzero(self, coefficient: complex) -> bool:
        return coefficient != 0

    def tidy(self, coefficient: complex) -> Any:
        real = abs(coefficient.imag) <= 1e-15 * abs(coefficient.real)
        return float(coefficient.real) if real else coefficient


def _radicand(value: complex) -> complex:
    # The root of a negative rate would square to a positive one, and nobody would notice.
    if _bounded(value).imag == 0 and value.real < 0:
        raise InputError(
            f"the root of the negative number {value.real:g}; if that is meant, write 1j*sqrt(...)"
        )
    return value


def _matrix_function(name: str, matrix: NDArray[Any]) -> NDArray[Any]:
    norm = np.linalg.norm(matrix, 2)
    if name == "sqrt":
        values, vectors = np.linalg.eigh(matrix)
        noise = 1e-14 * norm
        if np.abs(matrix - matrix.conj().T).max() > noise or values[0] < -noise:
            raise InputError("sqrt needs an operator that is Hermitian and not negative")
        return np.asarray(
            (vectors * np.sqrt(np.where(values > noise, values, 0))) @ vectors.conj().T
        )
    if norm > MAX_ANGLE:
        raise InputError(
            f"{name} of an operator of norm {norm:.3g} is past the limit of {MAX_ANGLE:g}"
        )
    with np.errstate(all="ignore"):
        return np.asarray(getattr(scipy.linalg, f"{name}m")(matrix))
