"""Operators on a few sites as polynomials with exact coefficients."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import sympy
from sympy.matrices.exceptions import MatrixError

import exactfock as ef
from crosscheck._closure.exact.forms import (
    conjugate,
    expanded,
    is_polynomial,
    real_and_imaginary,
    tidy,
)
from crosscheck._closure.exact.identities import proves_zero, simple_roots
from crosscheck._closure.exact.intervals import (
    BITS,
    Box,
    Expr,
    Point,
    Side,
    as_box,
    clear_sign,
    enclose,
    exact,
    nonzero_at,
)
from crosscheck._closure.exact.points import moderate_point, search_points
from crosscheck._closure.exact.signs import sign
from crosscheck._closure.heisenberg import Undecided
from crosscheck._closure.parameters import Fixed, Range
from crosscheck._io.arithmetic import Monomial, monomial_matrix
from crosscheck._io.errors import InputError
from crosscheck._io.expression import Node, evaluate

LONG_DECIMAL = 11
"""With fewer digits, the error of a rounded number shows in floating point as a true leak."""

FINE_BITS = 16 * BITS
"""For a last look at one point. A decimal may have 400 digits, and a leak holds its square."""


class Symbolic:
    """Exact arithmetic with real parameters, each of them fixed or free within a range.

    `vanishes` and `nonzero` are true only with a proof, so both may be false.
    """

    i, half = sympy.I, sympy.S.Half

    def __init__(
        self, labels: Sequence[int], fixed: Mapping[str, Fixed], ranges: Mapping[str, Range]
    ) -> None:
        self.labels = tuple(labels)
        self.box = tuple(_side(name, ends) for name, ends in ranges.items())
        self.symbols = {side.symbol.name: side.symbol for side in self.box}
        self.denominators: list[Expr] = []
        self.looks_rounded = False
        """Whether some decimal is so long that it probably stands for another number."""
        self._values = {"pi": sympy.pi, **fixed, **self.symbols}
        self._arguments: set[Expr] = set()
        self._nonzero: dict[Expr, bool] = {}

    def points(self) -> Iterator[Point]:
        """Where to look for a value that is not zero, the most ordinary place first."""
        return search_points(self.box, self._arguments)

    def number(self, digits: str, imaginary: bool) -> Any:
        self._note_length(digits)
        return sympy.Rational(digits) * (sympy.I if imaginary else 1)

    def name(self, name: str) -> Any:
        value = self._values[name]
        if isinstance(value, Node):
            return evaluate(value, self)
        if not isinstance(value, complex):
            return value
        for part in (value.real, value.imag):
            self._note_length(repr(part))
        return exact(value)

    def _note_length(self, digits: str) -> None:
        self.looks_rounded |= len(Decimal(digits).normalize().as_tuple().digits) >= LONG_DECIMAL

    def ladder(self, kind: str, site: int) -> Any:
        return getattr(ef, kind)(self.labels.index(site))

    def monomial(self, monomial: Monomial) -> ef.Polynomial:
        return ef.Polynomial({monomial: sympy.S.One})

    def inverse(self, value: Any) -> Any:
        if proves_zero(value, self.box):
            raise InputError("division by zero")
        self.denominators.append(value)
        self._arguments.add(value)
        return 1 / value

    def power(self, base: Any, exponent: Any) -> Any:
        if not isinstance(base, ef.Polynomial):
            if exponent.is_negative:
                return self.inverse(self.power(base, -exponent))
            self._arguments |= {base, exponent}
            return base**exponent if exponent.is_integer else self._root(base, exponent)
        if not exponent.is_Integer:
            raise InputError(f"the power of an operator must be 0, 1, 2, …; got {exponent}")
        result = self.monomial(((), ()))
        for _ in range(exponent):
            result = ef.Polynomial(self.terms(result * base, 0))
        return result

    def function(self, name: str, value: Any) -> Any:
        if name == "dag" and isinstance(value, ef.Polynomial):
            return ef.Polynomial({(j, i): conjugate(c) for (i, j), c in value.terms.items()})
        if isinstance(value, ef.Polynomial):
            return self._operator_function(name, value)
        if name == "dag":
            return conjugate(value)
        self._arguments.add(value)
        return self._root(value, self.half) if name == "sqrt" else getattr(sympy, name)(value)

    def _root(self, value: Expr, exponent: Expr) -> Expr:
        """Roots must be real, so that changing the sign of i conjugates any coefficient."""
        real, imaginary = real_and_imaginary(value) if value.has(sympy.I) else (value, sympy.S.Zero)
        if proves_zero(value, self.box):
            return sympy.S.Zero**exponent
        if proves_zero(imaginary, self.box) and sign(real, self.box) > 0:
            forms = real**exponent, simple_roots(real**exponent, self.box)
            return min(forms, key=lambda form: (form.count(sympy.Abs), sympy.count_ops(form)))
        for point in self.points():
            bounds = enclose(value, as_box(point))
            if clear_sign(bounds.real) < 0 or clear_sign(bounds.imag):
                where = ", ".join(f"{symbol} = {float(x):.12g}" for symbol, x in point.items())
                raise InputError(
                    f"the root of {value} is not real at {where}. With free parameters every "
                    "root must be real, so narrow the range"
                )
        raise Undecided(f"the root of {value} is real", f"{value} is never negative")

    def _operator_function(self, name: str, operator: ef.Polynomial) -> ef.Polynomial:
        sites = len(operator.support) or 1
        compact = operator.relabel({site: k for k, site in enumerate(operator.support)})
        matrix = sympy.zeros(2**sites)
        for monomial, coefficient in compact.terms.items():
            matrix += coefficient * sympy.Matrix(monomial_matrix(monomial, sites).real.astype(int))
        result = ef.Polynomial({})
        for states in matrix.connected_components():
            block = self._block_function(name, matrix.extract(states, states))
            for (k, row), (m, column) in itertools.product(enumerate(states), repeat=2):
                unit = np.outer(*np.eye(2**sites)[[row, column]])
                signs = ef.Polynomial.from_matrix(unit).terms
                result += ef.Polynomial({t: round(s.real) * block[k, m] for t, s in signs.items()})
        return ef.Polynomial(self.terms(result, 0)).relabel(operator.support)

    def _block_function(self, name: str, block: Any) -> Any:
        if block.shape == (1, 1):
            return sympy.Matrix([self.function(name, block[0, 0])])
        if name == "sqrt":
            raise InputError("with free parameters, sqrt needs an operator built from n only")
        self._arguments.update(block)
        if name == "exp":
            return _exponential(block, self.box)
        forward, backward = (_exponential(s * sympy.I * block, self.box) for s in (1, -1))
        return (forward + backward) / 2 if name == "cos" else (forward - backward) / (2 * sympy.I)

    def total(self, operators: Sequence[ef.Polynomial]) -> ef.Polynomial:
        """Adding one at a time would have SymPy sort each growing sum anew."""
        parts = defaultdict(list)
        for operator in operators:
            for monomial, coefficient in operator.terms.items():
                parts[monomial].append(coefficient)
        return ef.Polynomial({monomial: sympy.Add(*cs) for monomial, cs in parts.items()})

    def size(self, operator: ef.Polynomial) -> float:
        return float(bool(operator.terms))

    def constant(self, operator: ef.Polynomial) -> Any:
        return sympy.S(operator.terms.get(((), ()), 0))

    def by_parity(self, operator: ef.Polynomial) -> tuple[ef.Polynomial, ef.Polynomial]:
        odd = ef.Polynomial({m: c for m, c in operator.terms.items() if len(m[0] + m[1]) % 2})
        return operator - odd, odd

    def terms(self, operator: ef.Polynomial, floor: float) -> dict[Monomial, Any]:
        """The coefficients that are not proved to vanish."""
        sums = {monomial: expanded(c) for monomial, c in operator.terms.items()}
        return {monomial: c for monomial, c in sums.items() if not self.vanishes(c, floor)}

    def vanishes(self, coefficient: Expr, floor: float) -> bool:
        """Whether an identity shows it to be zero throughout the ranges."""
        return proves_zero(sympy.S(coefficient), self.box)

    def nonzero(self, coefficient: Expr) -> bool:
        """Whether it is proved not to be zero somewhere in the ranges."""
        if is_polynomial(coefficient):
            return not self.vanishes(coefficient, 0)
        if coefficient not in self._nonzero:
            self._nonzero[coefficient] = any(
                nonzero_at(coefficient, point) for point in self.points()
            ) or nonzero_at(coefficient, moderate_point(self.box), FINE_BITS)
        return self._nonzero[coefficient]

    def tidy(self, coefficient: Any) -> Any:
        return tidy(coefficient)


def _side(name: str, ends: Range) -> Side:
    constants = Symbolic((), {}, {})
    low, high = (evaluate(end, constants) if isinstance(end, Node) else exact(end) for end in ends)
    if not (high - low).is_extended_positive:
        raise InputError(f"the range of '{name}' must have low < high; got [{low}, {high}]")
    kind = {"nonnegative": True} if low.is_nonnegative else {"real": True}
    return Side(sympy.Symbol(name, **kind), low, high)


def _exponential(matrix: Expr, box: Box) -> Expr:
    """exp(M) = Σ_k exp(λ_k) Π_{l≠k} (M − λ_l)/(λ_k − λ_l), if Π (M − λ_l) = 0.

    This has far simpler denominators than the Jordan form, which serves for the other matrices.
    """
    # A common factor such as −it stays outside the roots.
    tagged = sympy.Add(*(entry * sympy.Dummy() for entry in matrix))
    scale = sympy.factor_terms(tagged).as_independent(*tagged.atoms(sympy.Dummy), as_Add=False)[0]
    core, one = (matrix / scale).applyfunc(expanded), sympy.eye(matrix.rows)
    try:
        values = [simple_roots(value, box) for value in core.eigenvals(simplify=False)]
    except MatrixError:
        raise NotImplementedError from None
    gaps = {x: math.prod((x - y for y in values if y != x), start=sympy.S.One) for x in values}
    parts = {x: math.prod((core - y * one for y in values if y != x), start=one) for x in values}
    rest = parts[values[0]] * (core - values[0] * one)
    distinct = all(nonzero_at(gap, moderate_point(box)) for gap in gaps.values())
    if not distinct or not all(proves_zero(entry, box) for entry in rest):
        return matrix.exp()
    return sum((sympy.exp(scale * x) / gaps[x] * parts[x] for x in values), start=0 * one)
