"""For which values of the free parameters an open operation closes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy
from sympy.polys.polyerrors import BasePolynomialError

from crosscheck._closure.exact.cone import Unsolved
from crosscheck._closure.exact.deadline import OutOfTime, time_limit
from crosscheck._closure.exact.intervals import Box, Expr
from crosscheck._closure.exact.linear import Solution, linear_form, smallest_solutions
from crosscheck._closure.exact.signs import sign
from crosscheck._closure.exact.solve import System, range_gaps
from crosscheck._closure.mixtures import Mixtures
from crosscheck._closure.notation import expression_text
from crosscheck._closure.result import NOT_SOLVED
from crosscheck._closure.symbolic import Symbolic

SECONDS = 10


class Conditions(NamedTuple):
    """Alternatives such as "left = right". Between them they hold every solution."""

    texts: tuple[str, ...]
    mixtures: Mixtures | None


def closing_conditions(
    leaks: Sequence[Expr], changes: Sequence[Expr] | None, algebra: Symbolic
) -> Conditions:
    """Solve leak = 0 for all `leaks`. What resists is given as it stands, and marked.

    `changes` are all the coefficients in the change of G. They tell a rate from, say, an angle.
    Without them, no mixtures are sought.
    """
    box = tuple(sorted(algebra.box, key=lambda side: _natural_order(side.symbol.name)))
    system = System(leaks, box, algebra.denominators)
    with (
        suppress(OutOfTime, NotImplementedError, BasePolynomialError, RecursionError),
        time_limit(SECONDS),
    ):
        system.solve()
    texts = [_text(solution, box, algebra) for solution in system.solutions]
    if not system.complete:
        return Conditions((*texts, _unsolved(leaks, algebra)), None)
    if not (changes and system.forms and system.solutions):
        return Conditions(tuple(texts), None)
    return Conditions(tuple(texts), _mixtures(system, changes, box))


def _natural_order(name: str) -> list[str | int]:
    """r2 comes before r10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split("([0-9]+)", name))]


def _text(solution: Solution, box: Box, algebra: Symbolic) -> str:
    text = " and ".join(
        f"{side.symbol} = {expression_text(solution[side.symbol], algebra.symbols)}"
        for side in box
        if side.symbol in solution
    )
    # A linear solution was shown to meet the ranges when it was found.
    linear = all(linear_form(sympy.expand(value)) for value in solution.values())
    if linear or all(sign(gap, box) > 0 for gap in range_gaps(solution, box)):
        return text
    return f"{text}, where that is within the ranges"


def _unsolved(leaks: Sequence[Expr], algebra: Symbolic) -> str:
    equations: list[Expr] = []
    for leak in leaks:
        if leak not in equations and -leak not in equations:
            equations.append(leak)
    texts = (f"{expression_text(algebra.tidy(x), algebra.symbols)} = 0" for x in equations)
    return f"{' and '.join(texts)} {NOT_SOLVED}"


def _mixtures(system: System, changes: Sequence[Expr], box: Box) -> Mixtures | None:
    """None unless every parameter in the equations is a rate, or has to be zero."""
    off = {symbol for symbol, value in system.solutions[0].items() if value == 0}
    tied = {key for form in system.forms for key in form if key.is_Symbol} - off
    terms = {term for change in changes for term in sympy.Add.make_args(change)}
    rates = [
        symbol
        for symbol, low, _ in box
        if low >= 0 and symbol not in off and (symbol in tied or _enters_linearly(symbol, terms))
    ]
    if not rates or not tied <= set(rates):
        return None
    try:
        found, complete = smallest_solutions(system.forms, rates)
    except Unsolved:
        return None
    names = {key: str(key) for key in (*rates, sympy.S.One)}
    named = tuple({names[key]: x for key, x in ray.items()} for ray in found)
    required = tuple(side.symbol.name for side in box if side.symbol in rates and side.low > 0)
    return Mixtures(named, complete, required)


def _enters_linearly(symbol: Expr, terms: set[Expr]) -> bool:
    holding = [term for term in terms if symbol in term.free_symbols]
    return bool(holding) and not any(symbol in (term / symbol).free_symbols for term in holding)
