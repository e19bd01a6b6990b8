"""Ranges of parameters, and bounds on the values that an expression takes within them."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import sympy
from mpmath.ctx_iv import MPIntervalContext  # type: ignore[import-untyped, unused-ignore]

Expr: TypeAlias = Any
"""A SymPy expression. SymPy has no type annotations."""

Interval: TypeAlias = Any
"""A real or complex interval of mpmath."""

Point = Mapping[Expr, Expr]

BITS = 256
"""Enough to see a term that is 1e-70 of the terms that cancel around it."""

LARGEST_ARGUMENT = 2**1000
"""Past this, exp and cos would need more digits of log 2 and π than they are worth."""


class Side(NamedTuple):
    """low ≤ symbol ≤ high, where each end is exact, as 1/3 and π are, or infinite."""

    symbol: Expr
    low: Expr
    high: Expr

    def middle(self) -> Expr:
        """The midpoint, or a point further out each time that an infinite side is cut."""
        if self.low.is_finite and self.high.is_finite:
            return (self.low + self.high) / 2
        if self.low < 0 < self.high:
            return sympy.S.Zero
        return 2 * self.low + 1 if self.low.is_finite else 2 * self.high - 1


Box = tuple[Side, ...]


class _NoBound(ArithmeticError):
    """The expression holds something that interval arithmetic does not cover."""


def exact(value: complex) -> Expr:
    """The decimal that was written, not its nearest binary fraction."""
    if value.real in (math.inf, -math.inf):
        return sympy.S(value.real)
    real, imaginary = (sympy.Rational(repr(float(x))) for x in (value.real, value.imag))
    return real + sympy.I * imaginary


def cut(box: Box, side: Side, at: Expr) -> tuple[Box, Box]:
    """The two boxes on either side of symbol = at."""
    below, above = side._replace(high=at), side._replace(low=at)
    return (
        tuple(below if other == side else other for other in box),
        tuple(above if other == side else other for other in box),
    )


def sides_of(value: Expr, box: Box) -> Box:
    """The sides on which the value depends."""
    symbols = value.free_symbols
    return tuple(side for side in box if side.symbol in symbols)


def as_box(point: Point) -> Box:
    return tuple(Side(symbol, x, x) for symbol, x in point.items())


def enclose(value: Expr, box: Box, bits: int = BITS) -> Interval:
    """An interval that holds every value taken in the box. It may be the whole plane."""
    context = _context(bits)
    try:
        known = {
            symbol: context.mpf([_number(low, context).a, _number(high, context).b])
            for symbol, low, high in sides_of(value, box)
        }
        return _enclose(value, known, context)
    except _NoBound:
        return context.mpc(["-inf", "inf"], ["-inf", "inf"])


def clear_sign(interval: Interval) -> int:
    """±1 if a real interval is further from zero than it is wide, and otherwise 0."""
    return 1 if interval.a > interval.delta.b else -1 if -interval.b > interval.delta.b else 0


def decades_at(value: Expr, point: Point) -> float:
    """log10 |value|, or −inf unless the value is proved not to be zero there."""
    bounds = enclose(value, as_box(point))
    if not (clear_sign(bounds.real) or clear_sign(bounds.imag)):
        return -math.inf
    return float(_context(BITS).log10(abs(bounds)).a)


def nonzero_at(value: Expr, point: Point, bits: int = BITS) -> bool:
    """Whether the value at this point is proved to be finite and not zero."""
    bounds = enclose(value, as_box(point), bits)
    return bool(clear_sign(bounds.real) or clear_sign(bounds.imag))


@cache
def _context(bits: int) -> MPIntervalContext:
    # The precision of mpmath.iv is global, so it belongs to the user.
    context = MPIntervalContext()
    context.prec = bits
    return context


def _number(value: Expr, context: MPIntervalContext) -> Interval:
    if value.is_Rational:
        return context.mpf(value.p) / value.q
    return context.mpf(float(value)) if value.is_infinite else _enclose(value, {}, context).real


def _enclose(value: Expr, known: dict[Expr, Interval], context: MPIntervalContext) -> Interval:
    if value not in known:
        parts = [_enclose(part, known, context) for part in value.args]
        known[value] = _combine(value, parts, context)
    return known[value]


def _combine(value: Expr, parts: list[Interval], context: MPIntervalContext) -> Interval:
    if value.is_Rational:
        return _number(value, context)
    if value.is_Add:
        return sum(parts)
    if value.is_Mul:
        return math.prod(parts)
    if value.is_Pow:
        return _power(parts[0], value.exp, parts[1], context)
    if isinstance(value, sympy.Abs):
        return abs(parts[0])
    if isinstance(value, sympy.exp | sympy.sin | sympy.cos):
        return getattr(context, type(value).__name__)(_moderate(parts[0], context))
    if isinstance(value, sympy.log | sympy.atan) and parts[0].imag == 0 and parts[0].real.a > 0:
        positive = parts[0].real
        return context.log(positive) if value.func is sympy.log else context.atan2(positive, 1)
    constants = {sympy.I: context.mpc(0, 1), sympy.pi: +context.pi, sympy.E: +context.e}
    if value not in constants:
        raise _NoBound
    return constants[value]


def _moderate(argument: Interval, context: MPIntervalContext) -> Interval:
    ends = (abs(end) for part in (argument.real, argument.imag) for end in (part.a, part.b))
    if any(LARGEST_ARGUMENT < end < context.inf for end in ends):
        raise _NoBound
    return argument


def _power(base: Interval, exponent: Expr, bounds: Interval, context: Any) -> Interval:
    """The principal value, as SymPy defines it."""
    if exponent.is_Integer:
        return base ** int(exponent) if exponent > 0 else 1 / base ** int(-exponent)
    if base.imag == 0 and exponent.is_Rational and exponent.q == 2:
        low, high = base.real.a, base.real.b
        root = context.sqrt(context.mpf([max(low, 0), max(high, 0)]))
        if low < 0:
            root = context.mpc(root, context.sqrt(context.mpf([max(-high, 0), -low])))
        return _power(root, sympy.Integer(exponent.p), bounds, context)
    if base.imag == 0 and base.real.a >= 0:
        return context.exp(_moderate(bounds * context.log(base.real), context))
    if base.real.a > 0 or 0 not in base.imag:
        return context.exp(_moderate(bounds * context.log(base), context))
    if not exponent.is_Rational:
        raise _NoBound
    # Near the branch cut only the modulus is known.
    return _power(abs(base), exponent, bounds, context) * context.mpc([-1, 1], [-1, 1])
