"""Polynomials in fermion operators, kept in normal order."""

from __future__ import annotations

import cmath
import math
import numbers
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import scipy.sparse

from exactfock import _basis, _inputs, _monomials, _qobj
from exactfock._errors import InputError
from exactfock._monomials import Monomial
from exactfock._pickling import Stored
from exactfock._types import Array, FermionOperator, Matrix, Mode, Qobj

MOST_TERMS_SHOWN = 32
"""A longer polynomial is summarised at the prompt. `print` still shows it all."""


class Polynomial(Stored):
    """Σ c_IJ a†_I1 … a†_Ip a_Jq … a_J1, with {a_i, a_j†} = δ_ij.

    Build one from `a`, `adag` and `n` with + − * / and **. Numbers and OpenFermion's
    FermionOperators may stand on the right of + − and *, and numbers on the left too.

    Args:
        terms: The coefficient c_IJ of each pair of ascending tuples of sites (I, J). It is a number
            or a SymPy expression.

    Raises:
        InputError: If a tuple does not ascend, or a coefficient is not finite.

    Example:
        >>> ef.a(0) * ef.adag(0) == 1 - ef.Polynomial({((0,), (0,)): 1})
        True
    """

    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to our operators

    def __init__(self, terms: Mapping[Monomial, Any]) -> None:
        if not isinstance(terms, Mapping):
            raise InputError(
                f"terms must be a mapping; got {_inputs.described(terms)}. "
                "Build a polynomial from a, adag and n"
            )
        coefficients = {_monomials.checked(key): _coefficient(c) for key, c in terms.items()}
        self._terms = {monomial: c for monomial, c in coefficients.items() if c != 0}

    @property
    def terms(self) -> Mapping[Monomial, Any]:
        """The non-zero coefficients c_IJ, by (I, J)."""
        return MappingProxyType(self._terms)

    @property
    def support(self) -> tuple[int, ...]:
        """The sites that appear, in rising order."""
        return tuple(sorted({site for left, right in self._terms for site in left + right}))

    def dag(self) -> Polynomial:
        """The adjoint O†.

        Example:
            >>> (ef.a(0) * ef.a(1)).dag() == ef.adag(1) * ef.adag(0)
            True
        """
        return Polynomial({(j, i): c.conjugate() for (i, j), c in self._terms.items()})

    def relabel(self, labels: Mapping[int, int] | Sequence[int]) -> Polynomial:
        """The same polynomial with each a_i replaced by a_labels[i].

        Args:
            labels: The new site of each site that appears.

        Raises:
            InputError: If a site has no new label, or two have the same.

        Example:
            >>> (ef.adag(0) * ef.a(1)).relabel([7, 3])
            (1)*adag(7)*a(3)
        """
        try:
            moved = {site: _inputs.whole(labels[site], "a site") for site in self.support}
        except (LookupError, TypeError):
            raise InputError(
                f"labels must be a list or a mapping with an entry for each of the sites "
                f"{list(self.support)}; got {_inputs.described(labels)}"
            ) from None
        if len(set(moved.values())) != len(moved):
            raise InputError(f"new site labels must be distinct; got {list(moved.values())}")
        terms = {}
        for monomial, coefficient in self._terms.items():
            left, right = ([moved[site] for site in sites] for sites in monomial)
            swaps = sum(x > y for s in (left, right) for k, x in enumerate(s) for y in s[k + 1 :])
            terms[tuple(sorted(left)), tuple(sorted(right))] = (-1) ** swaps * coefficient
        return Polynomial(terms)

    def to_sparse(self, sites: int) -> scipy.sparse.csr_array:
        """The matrix ⟨x|O|y⟩ between the occupation states of N sites.

        Args:
            sites: The number of sites N.

        Returns:
            A sparse array of 2^N × 2^N, in the basis of ``qutip.fdestroy``.

        Raises:
            InputError: If a site lies outside the system, or a coefficient holds a symbol.

        Example:
            >>> ef.n(0).to_sparse(2).diagonal().real.tolist()
            [0.0, 0.0, 1.0, 1.0]
        """
        sites = _inputs.site_count(sites)
        self._require_within(sites)
        dimension = 2**sites
        entries = [(np.zeros(0, complex), np.zeros(0, int), np.zeros(0, int))]
        for monomial, coefficient in self._terms.items():
            source, target, sign = _basis.act(monomial, np.arange(dimension), sites)
            entries.append((as_number(coefficient) * sign, target, source))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return scipy.sparse.csr_array((values, (rows, columns)), shape=(dimension, dimension))

    def _require_within(self, sites: int) -> None:
        """Raise unless every site that appears is below `sites`."""
        if self.support and self.support[-1] >= sites:
            raise InputError(
                f"site {self.support[-1]} is outside the system: it has {sites} sites, "
                f"and they count from 0 to {sites - 1}"
            )

    @staticmethod
    def from_matrix(matrix: Matrix, floor: float = 0.0) -> Polynomial:
        """The polynomial of a matrix on Fock space, from |I⟩⟨J| = a†_I Π_s (1 − n_s) a_J.

        Args:
            matrix: A 2^N × 2^N matrix in the basis of ``qutip.fdestroy``. A Qobj must be an
                operator with dims [2, …, 2].
            floor: Coefficients up to this size are dropped.

        Raises:
            InputError: If `matrix` is not an operator on fermions.

        Example:
            >>> ef.Polynomial.from_matrix([[0, 1], [0, 0]]) == ef.a(0)
            True
        """
        floor = _inputs.real(floor, "floor", 0)
        _qobj.sites_of(matrix, "an operator")
        table = _inputs.square(_inputs.dense(matrix, "an operator"), "an operator").copy()
        sites = _inputs.sites_of_dimension(len(table), "an operator")
        states = np.arange(len(table))
        for site in range(sites):
            bit = _basis.bit(site, sites)
            empty = states[states & bit == 0]
            sign = np.where(np.bitwise_count(empty & (bit - 1)) & 1, -1, 1)
            filled = np.ix_(empty | bit, empty | bit)
            table[filled] -= np.outer(sign, sign) * table[np.ix_(empty, empty)]
        labels, kept = _basis.occupied(sites), np.argwhere(np.abs(table) > floor).tolist()
        return Polynomial({(labels[i], labels[j]): complex(table[i, j]) for i, j in kept})

    def __add__(self, other: Operand) -> Polynomial:
        terms = dict(self._terms)
        for monomial, coefficient in as_polynomial(other)._terms.items():
            terms[monomial] = terms.get(monomial, 0) + coefficient
        return Polynomial(terms)

    def __mul__(self, other: Operand) -> Polynomial:
        terms: dict[Monomial, Any] = {}
        for right, y in as_polynomial(other)._terms.items():
            for left, x in self._terms.items():
                for monomial, sign in _monomials.product(left, right):
                    terms[monomial] = terms.get(monomial, 0) + sign * x * y
        return Polynomial(terms)

    def __radd__(self, other: Operand) -> Polynomial:
        return self + as_polynomial(other)

    def __rmul__(self, other: Operand) -> Polynomial:
        return as_polynomial(other) * self

    def __neg__(self) -> Polynomial:
        return self * -1

    def __sub__(self, other: Operand) -> Polynomial:
        return self + -as_polynomial(other)

    def __rsub__(self, other: Operand) -> Polynomial:
        return as_polynomial(other) - self

    def __truediv__(self, number: complex) -> Polynomial:
        if (divisor := _coefficient(number)) == 0:
            raise InputError("a polynomial cannot be divided by zero")
        return Polynomial({monomial: c / divisor for monomial, c in self._terms.items()})

    def __pow__(self, exponent: int) -> Polynomial:
        result = as_polynomial(1)
        for _ in range(_inputs.whole(exponent, "the power of an operator")):
            result = result * self
        return result

    def __eq__(self, other: object) -> bool:
        if not (_inputs.is_operator(other) or isinstance(other, numbers.Complex)):
            return NotImplemented
        return self._terms == as_polynomial(other)._terms

    def __str__(self) -> str:
        terms = [
            "*".join([f"({c})", *(f"adag({i})" for i in left), *(f"a({j})" for j in right[::-1])])
            for (left, right), c in self._terms.items()
        ]
        return " + ".join(terms) or "0"

    def __repr__(self) -> str:
        if len(self._terms) <= MOST_TERMS_SHOWN:
            return str(self)
        return f"<Polynomial of {len(self._terms)} terms on sites {list(self.support)}>"


Operand = Polynomial | complex | numbers.Number | FermionOperator

OperatorLike = Operand | Qobj
"""An operator on Fock space. A number stands for that multiple of the identity."""


def as_polynomial(value: Any, name: str = "an operand") -> Polynomial:
    if isinstance(value, Polynomial):
        return value
    if _inputs.is_operator(value):
        total = Polynomial({})
        for term, coefficient in value.terms.items():
            factors = (adag(site) if creates else a(site) for site, creates in term)
            total += math.prod(factors, start=Polynomial({((), ()): coefficient}))
        return total
    if _is_coefficient(_inputs.unwrapped(value)):
        return Polynomial({((), ()): value})
    raise InputError(
        f"{name} must be OpenFermion's FermionOperator, a polynomial or a number; got "
        f"{_inputs.described(value)}. Polynomial.from_matrix converts a matrix on Fock space"
    )


def as_operator(value: Any, name: str) -> Polynomial:
    """Like `as_polynomial`, for a caller that also holds a Qobj to its number of sites."""
    if _qobj.sites_of(value, name):
        return Polynomial.from_matrix(value)
    return as_polynomial(value, name)


def _is_coefficient(value: object) -> bool:
    # SymPy's own ladder operators do not commute, so they are no coefficients.
    symbolic = hasattr(value, "free_symbols") and getattr(value, "is_commutative", False)
    symbolic = symbolic and not hasattr(value, "shape")
    return symbolic or isinstance(value, numbers.Complex)


def _coefficient(value: Any) -> Any:
    """A NumPy scalar becomes a Python number, so that single precision does not spread."""
    if not _is_coefficient(value := _inputs.unwrapped(value)):
        raise InputError(f"a coefficient must be a number; got {_inputs.described(value)}")
    if isinstance(value, np.generic):
        kind: type = {"f": float, "c": complex}.get(value.dtype.kind, int)
        value = kind(value)
    if isinstance(value, complex | float) and not cmath.isfinite(value):
        raise InputError(f"a coefficient must be finite; got {value!r}")
    return value


def as_number(coefficient: Any) -> complex:
    try:
        return complex(coefficient)
    except (TypeError, OverflowError):
        raise InputError(f"a coefficient must be a number here; got {coefficient!s:.60}") from None


def largest_coefficient(polynomial: Polynomial) -> float:
    return max((abs(as_number(c)) for c in polynomial.terms.values()), default=0.0)


def a(mode: Mode) -> Polynomial:
    """The annihilator a_i of a site i, or Σ conj(v_i) a_i of a unit vector v.

    Args:
        mode: The site or the unit vector.

    Raises:
        InputError: If `mode` is neither.

    Example:
        >>> ef.a(0) * ef.a(1) == -ef.a(1) * ef.a(0)
        True
    """
    return adag(mode).dag()


def adag(mode: Mode) -> Polynomial:
    """The creator a_i† of a site i, or Σ v_i a_i† of a unit vector v.

    Args:
        mode: The site or the unit vector.

    Raises:
        InputError: If `mode` is neither.

    Example:
        >>> ef.adag([0, 1j]) == 1j * ef.adag(1)
        True
    """
    if _inputs.is_scalar(mode):
        return Polynomial({((_inputs.whole(mode, "a site"),), ()): 1})
    vector = _inputs.array(mode, "a mode", expected="a site or a unit vector")
    norm = np.linalg.norm(vector)
    if vector.ndim != 1 or abs(norm - 1) > 100 * _inputs.ROUNDING:
        raise InputError(
            f"a mode must be a site or a unit vector; got shape {vector.shape} and norm {norm:.12g}"
        )
    return Polynomial({((site,), ()): complex(v) for site, v in enumerate(vector / norm)})


def n(mode: Mode) -> Polynomial:
    """The occupation a†a of a site or a unit vector.

    Args:
        mode: The site or the unit vector.

    Raises:
        InputError: If `mode` is neither.

    Example:
        >>> ef.n(0) ** 2 == ef.n(0)
        True
    """
    return adag(mode) * a(mode)


def quadratic(h: Matrix, pairing: Matrix | None = None) -> Polynomial:
    """H = Σ h_ij a_i† a_j + ½ Σ (Δ_ij a_i† a_j† + h.c.).

    Args:
        h: A Hermitian N × N matrix.
        pairing: An antisymmetric N × N matrix Δ, or None for no pairing.

    Returns:
        H, as a polynomial.

    Raises:
        InputError: If a matrix lacks its symmetry, or the two differ in size.

    Example:
        >>> ef.quadratic([[0, 1], [1, 0]]) == ef.adag(0) * ef.a(1) + ef.adag(1) * ef.a(0)
        True
    """
    matrix: Array = _inputs.hermitian(h, "h")
    _inputs.site_count(len(matrix))
    hopping = Polynomial({((i,), (j,)): complex(c) for (i, j), c in np.ndenumerate(matrix)})
    if pairing is None:
        return hopping
    delta = _inputs.antisymmetric(pairing, "pairing", len(matrix))
    pairs = Polynomial({((i, j), ()): complex(c) for (i, j), c in np.ndenumerate(delta) if i < j})
    return hopping + pairs + pairs.dag()
