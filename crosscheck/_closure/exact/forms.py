"""Ways to rewrite an expression that hold for all real values of its parameters."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import sympy

from crosscheck._closure.exact.intervals import Box, Expr, sides_of
from crosscheck._closure.exact.linear import linear_form

MAX_DEGREE = 24
"""SymPy reads exp(1000000·x) as a polynomial of that degree in exp(x), and fills the memory."""

SHORT = 20
"""On an expression with more operations, trigsimp takes seconds and seldom gains anything."""


def is_root(value: Expr) -> bool:
    """Whether it is a power whose exponent may not be whole, or an absolute value."""
    return isinstance(value, sympy.Abs) or bool(value.is_Pow and not value.exp.is_integer)


def is_undefined(value: Expr) -> bool:
    return bool(value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo))


def is_polynomial(value: Expr) -> bool:
    """Whether it is built from symbols, i and fractions by sums and products alone."""
    if value.is_Pow:
        return bool(value.exp.is_Integer and value.exp > 0 and is_polynomial(value.base))
    if value.is_Add or value.is_Mul:
        return all(map(is_polynomial, value.args))
    return bool(value.is_Symbol or value.is_Rational or value is sympy.I)


def rational_polynomial(value: Expr, box: Box) -> Expr | None:
    """As a SymPy Poly, if it is a polynomial in one parameter with rational coefficients."""
    sides = sides_of(value, box)
    if len(sides) != 1 or not is_polynomial(value) or value.has(sympy.I):
        return None
    return sympy.Poly(value, sides[0].symbol, domain="QQ")


def conjugate(value: Expr) -> Expr:
    """The complex conjugate, if each root is real or the value is even in that root."""
    return sympy.S(value).xreplace({sympy.I: -sympy.I})


@lru_cache(maxsize=2**16, typed=True)
def expanded(value: Expr) -> Expr:
    """A sum of products, with sin and cos as exponentials so that their identities cancel.

    Unlike SymPy's expand, it multiplies nothing into a denominator, and keeps radicands real.
    """
    value = sympy.S(value)
    if value.is_Add:
        return sympy.Add(*map(expanded, value.args))
    if value.is_Mul:
        factors = tuple(map(expanded, value.args))
        plain = factors == value.args and not any(factor.is_Add for factor in factors)
        return value if plain else _multiplied_out(factors)
    if isinstance(value, sympy.sin | sympy.cos):
        forward, backward = (sympy.exp(s * sympy.I * value.args[0]) for s in (1, -1))
        odd = isinstance(value, sympy.sin)
        return expanded((forward - backward) / (2 * sympy.I) if odd else (forward + backward) / 2)
    if isinstance(value, sympy.exp):
        return sympy.Mul(*map(sympy.exp, sympy.Add.make_args(expanded(value.exp))))
    if not value.is_Pow:
        return value
    base, exponent = value.args
    if exponent.is_Rational and exponent > 1 and (base.is_Add or exponent.is_Integer):
        factors = (expanded(base),) * int(exponent)
        if len(sympy.Add.make_args(factors[0])) > 1 or factors[0] != base:
            return _multiplied_out((*factors, expanded(base ** (exponent % 1))))
    power = (expanded(base) if exponent.is_Integer else sympy.expand(base)) ** exponent
    return value if power == value else expanded(power)


def _multiplied_out(factors: tuple[Expr, ...]) -> Expr:
    product = sympy.S.One
    for factor in factors:
        pairs = itertools.product(sympy.Add.make_args(product), sympy.Add.make_args(factor))
        product = sympy.Add(*(expanded(x * y) for x, y in pairs))
    return product


def real_and_imaginary(value: Expr) -> tuple[Expr, Expr]:
    """The two parts, with sin and cos for imaginary exponents. See `conjugate` for when."""

    def euler(exponent: Expr) -> Expr:
        real, imaginary = sympy.expand(exponent).as_independent(sympy.I, as_Add=True)
        angle = sympy.expand(imaginary / sympy.I)
        return sympy.exp(real) * (sympy.cos(angle) + sympy.I * sympy.sin(angle))

    value = value.replace(sympy.exp, euler)
    mirrored = conjugate(value)
    return sympy.expand((value + mirrored) / 2), sympy.expand((value - mirrored) / (2 * sympy.I))


@lru_cache(maxsize=4096)
def factored(value: Expr) -> Expr:
    if len(value.free_symbols) > 2:
        # With thirty rates, factor takes a second to find that a linear form has no factors.
        product = sympy.factor_terms(value)
        if all(map(linear_form, sympy.Mul.make_args(product))):
            return product
    return _with_steep_powers_hidden(sympy.factor, value)


@lru_cache(maxsize=4096)
def fewer_sines(value: Expr) -> Expr:
    return _with_steep_powers_hidden(sympy.trigsimp, value)


def _with_steep_powers_hidden(rewrite: Callable[[Expr], Expr], value: Expr) -> Expr:
    def is_steep(power: Expr) -> bool:
        if power.base.is_Symbol and power.exp.is_Integer:
            return False
        terms = sympy.Add.make_args(sympy.expand(power.exp))
        return any(abs(term.as_coeff_Mul(rational=True)[0].p) > MAX_DEGREE for term in terms)

    powers = sorted(value.atoms(sympy.exp, sympy.Pow), key=sympy.default_sort_key)
    hidden = {p: sympy.Dummy() for p in powers if is_steep(p)}
    return rewrite(value.xreplace(hidden)).xreplace({name: p for p, name in hidden.items()})


def numerator(value: Expr) -> Expr:
    """An expanded expression with no denominator, which is zero wherever the value is."""
    value = expanded(value).replace(
        lambda part: part.is_Pow and part.exp.is_Integer and part.exp < 0 and part.base.is_Add,
        lambda part: factored(part.base) ** part.exp,
    )
    terms, powers = sympy.Add.make_args(value), dict[Expr, Expr]()
    for factor in {factor for term in terms for factor in sympy.Mul.make_args(term)}:
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            powers[factor.base] = max(powers.get(factor.base, 0), -factor.exp)
    common = [base**power for base, power in powers.items()]
    return expanded(sympy.Add(*(sympy.Mul(term, *common) for term in terms)))


class Surd(NamedTuple):
    """plain + factor · root."""

    plain: Expr
    factor: Expr
    root: Expr

    def norm(self) -> Expr:
        """The product with plain − factor · root, which has one root less."""
        return expanded(self.plain**2 - self.factor**2 * self.root**2)


def as_surd(value: Expr) -> Surd | None:
    """An expanded sum, split by its most deeply nested square root or absolute value."""
    terms = sympy.Add.make_args(value)
    powers = [dict(part.as_base_exp() for part in sympy.Mul.make_args(term)) for term in terms]
    orders: dict[Expr, int] = {}
    for base, exponent in (pair for term in powers for pair in term.items()):
        rooted = exponent.is_Rational and (exponent.q % 2 == 0 or isinstance(base, sympy.Abs))
        if rooted and (base.is_Symbol or not base.is_Atom):
            orders[base] = math.lcm(orders.get(base, 1), exponent.q)
    if not orders:
        return None
    base = max(orders, key=sympy.count_ops)
    root = base ** sympy.Rational(1, orders[base])
    odd = [(term.get(base, sympy.S.Zero) * orders[base]).is_odd for term in powers]
    return Surd(
        sympy.Add(*(term for term, has in zip(terms, odd, strict=True) if not has)),
        sympy.Add(*(term / root for term, has in zip(terms, odd, strict=True) if has)),
        root,
    )


def tidy(value: Expr) -> Expr:
    """The shortest of a few forms, with 1 − x in place of x − 1."""
    value = expanded(value)
    if value.has(sympy.exp):
        collected = _collected(value)
        return min(value, _joined(collected), _with_sines(collected), key=sympy.count_ops)
    number, factors = factored(value).as_coeff_mul()
    result = []
    for base, exponent in (factor.as_base_exp() for factor in factors):
        flip = base.is_Add and exponent.is_Integer and base.as_coeff_Add()[0] < 0
        number *= (-1) ** exponent if flip else 1
        result.append((-base if flip else base) ** exponent)
    return sympy.Mul(number, *result)


def _collected(value: Expr) -> Expr:
    """One term for each exponential, so that the fractions in front of it can cancel."""
    groups: dict[Expr, Expr] = defaultdict(int)
    for term in sympy.Add.make_args(value):
        front, wave = term.as_independent(sympy.exp, as_Add=False)
        groups[wave] += front
    return sympy.Add(*(factored(front) * wave for wave, front in groups.items()))


def _joined(value: Expr) -> Expr:
    """exp(−(t − 50)²) in place of the three exponentials of its expansion."""
    joined = sympy.powsimp(value, deep=True, combine="exp")
    return joined.replace(sympy.exp, lambda exponent: sympy.exp(factored(exponent)))


def _with_sines(value: Expr) -> Expr:
    if not value.has(sympy.I):
        return value
    real, imaginary = real_and_imaginary(value)
    waves = real + sympy.I * imaginary
    return (fewer_sines if sympy.count_ops(waves) <= SHORT else sympy.factor_terms)(waves)
