"""Proofs that an expression keeps one sign throughout the ranges, wherever it is defined."""

import math
from functools import lru_cache

import sympy

from crosscheck._closure.exact.forms import (
    as_surd,
    factored,
    fewer_sines,
    is_root,
    is_undefined,
    rational_polynomial,
)
from crosscheck._closure.exact.intervals import (
    Box,
    Expr,
    Side,
    as_box,
    clear_sign,
    cut,
    enclose,
    sides_of,
)

MAX_STEPS = 100
"""Ordinary proofs take a few steps, and one that cannot succeed would never stop."""


@lru_cache(maxsize=4096)
def sign(value: Expr, box: Box, strict: bool = False) -> int:
    """1 if value ≥ 0 is proved, −1 if value ≤ 0 is, and otherwise 0. `strict` asks for > or <."""
    if value.has(sympy.I) or not has_real_roots(value, box):
        return 0
    return _Proof().sign(value, sides_of(value, box), strict)


def has_real_roots(value: Expr, box: Box) -> bool:
    return all(sign(power.base, box) > 0 for power in value.atoms(sympy.Pow) if is_root(power))


def never_zero(value: Expr, box: Box) -> bool:
    """Whether it is proved that the value, which may be complex, has no zero in the box."""
    if isinstance(value, sympy.exp):
        return True
    if value.is_Mul:
        return all(never_zero(part, box) for part in value.args)
    bounds = enclose(value, box)
    apart = any(part.a > 0 or part.b < 0 for part in (bounds.real, bounds.imag))
    return apart or bool(sign(value, box, strict=True))


def _bounded_sign(value: Expr, box: Box, strict: bool) -> int:
    bounds = enclose(value, box).real
    if strict:
        return 1 if bounds.a > 0 else -1 if bounds.b < 0 else 0
    return 1 if bounds.a >= 0 else -1 if bounds.b <= 0 else 0


class _Proof:
    """One attempt, for a real expression. Every rule returns a proved sign, or 0."""

    def __init__(self) -> None:
        self._steps = 0

    def sign(self, value: Expr, box: Box, strict: bool) -> int:
        self._steps += 1
        if is_undefined(value) or self._steps > MAX_STEPS:
            return 0
        if found := _bounded_sign(value, box, strict):
            return found
        if (product := factored(value)) == 0:
            return 0 if strict else 1
        factors = sympy.Mul.make_args(product)
        if found := math.prod(self._factor(factor, box, strict) for factor in factors):
            return found
        # Two factors may change sign together, as in x/(exp(x) − 1).
        for side in (side for side in box if side.symbol in factors and side.low < 0 < side.high):
            below, above = (self.sign(value, half, strict) for half in cut(box, side, sympy.S.Zero))
            return below if below == above else 0
        return 0

    def _holds(self, value: Expr, box: Box, strict: bool = False) -> bool:
        """Whether value ≥ 0, or value > 0, is proved."""
        return self.sign(value, box, strict) > 0

    def _factor(self, value: Expr, box: Box, strict: bool) -> int:
        if isinstance(value, sympy.exp):
            return 1
        if not (value.is_Pow or is_root(value)):
            return _bounded_sign(value, box, strict) or self._irreducible(value, box, strict)
        base, exponent = value.args if value.is_Pow else (value.args[0], sympy.S(2))
        strict = strict and not exponent.is_negative
        if exponent.is_odd:
            return self.sign(base, box, strict)
        return abs(self.sign(base, box, strict)) if strict else 1

    def _irreducible(self, value: Expr, box: Box, strict: bool) -> int:
        box = sides_of(value, box)
        if not box:
            return 0
        middle = {side.symbol: side.middle() for side in box}
        ends = [middle | {s.symbol: end} for s in box for end in (s.low, s.high) if end.is_finite]
        if strict and any(value.xreplace(point) == 0 for point in (middle, *ends)):
            return 0
        seen = {clear_sign(enclose(value, as_box(point)).real) for point in (middle, *ends)} - {0}
        for guess in (1, -1):
            if -guess not in seen and self._positive(guess * value, box, strict):
                return guess
        return 0

    def _positive(self, value: Expr, box: Box, strict: bool) -> bool:
        rational = all(end.is_Rational or end.is_infinite for _, *ends in box for end in ends)
        if rational and (polynomial := rational_polynomial(value, box)):
            return _positive_polynomial(polynomial, box[0], strict)
        for quadratic in (value.as_poly(side.symbol) for side in box):
            if quadratic is not None and quadratic.degree() == 2:
                a, b, c = quadratic.all_coeffs()
                if self._holds(a + c, box) and self._holds(4 * a * c - b**2, box, strict):
                    return True
        waves = value.has(sympy.sin, sympy.cos)
        if waves and _bounded_sign(fewer_sines(value), box, strict) > 0:
            return True
        # A + B√R ≥ 0 if A ≥ 0 and A² ≥ B²R, or if B ≥ 0 and A² ≤ B²R.
        if (surd := as_surd(value)) and not (norm := surd.norm()).has(sympy.I):
            for part, larger in ((surd.plain, norm), (surd.factor, -norm)):
                if self._holds(part, box) and self._holds(larger, box, strict):
                    return True
        for symbol, low, high in box if self._is_smooth(value, box) else ():
            slope = self.sign(value.diff(symbol), box, False)
            if slope and (lowest := low if slope > 0 else high).is_finite:
                return self._holds(value.xreplace({symbol: lowest}), box, strict)
        side = max(box, key=lambda side: side.high - side.low)
        return all(self._holds(value, half, strict) for half in cut(box, side, side.middle()))

    def _is_smooth(self, value: Expr, box: Box) -> bool:
        """Whether it is continuous, and has a derivative almost everywhere by the usual rules."""
        return not value.has(sympy.Abs) and all(
            (power.exp.is_positive and not power.base.find(is_root))
            or self.sign(power.base, box, True)
            for power in value.atoms(sympy.Pow)
        )


def _positive_polynomial(polynomial: Expr, side: Side, strict: bool) -> bool:
    """Sturm's theorem counts the roots exactly."""
    low, high = (end if end.is_finite else None for end in (side.low, side.high))
    at_ends = sum(end is not None and polynomial.eval(end) == 0 for end in (low, high))
    allowed = 0 if strict else at_ends
    return bool(polynomial.count_roots(low, high) == allowed and polynomial.eval(side.middle()) > 0)
