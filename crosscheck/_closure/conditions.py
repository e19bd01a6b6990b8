"""For which values of the free parameters every leak vanishes."""

from collections.abc import Mapping
from typing import Any

import sympy

from crosscheck._closure.deadline import OutOfTime, time_limit
from crosscheck._closure.symbolic import Range, Symbolic, exact

SECONDS = 10


def closing_conditions(
    coefficients: list[Any], algebra: Symbolic, ranges: Mapping[str, Range]
) -> tuple[str, ...]:
    """Alternatives such as "left = right". Equations that resist solving are given as they are."""
    equations: list[Any] = []
    for coefficient in coefficients:
        if not coefficient.free_symbols:
            return ()
        if coefficient not in equations and -coefficient not in equations:
            equations.append(coefficient)
    intervals = {
        algebra.symbols[name]: sympy.Interval(
            *(end if abs(end) == float("inf") else exact(end) for end in ends)
        )
        for name, ends in ranges.items()
    }
    try:
        with time_limit(SECONDS):
            solved = _solve(equations, algebra, intervals)
    except (OutOfTime, NotImplementedError):
        solved = None
    if solved is None:
        return (" and ".join(f"{equation} = 0" for equation in equations) + " (not solved)",)
    return solved


def _solve(
    equations: list[Any], algebra: Symbolic, intervals: Mapping[Any, Any]
) -> tuple[str, ...] | None:
    unknowns = sorted(set().union(*(equation.free_symbols for equation in equations)), key=str)
    if len(unknowns) == 1:
        # Unlike solve, solveset finds every root of a periodic function, if that is real.
        (unknown,) = unknowns
        parts = {part for e in equations for part in (e.as_real_imag() if e.has(sympy.I) else [e])}
        roots = sympy.Intersection(*(sympy.solveset(p, unknown, intervals[unknown]) for p in parts))
        if roots is sympy.S.EmptySet or isinstance(roots, sympy.FiniteSet):
            return tuple(f"{unknown} = {root}" for root in roots)
        return None
    if any(equation.has(sympy.exp, sympy.sin, sympy.cos) for equation in equations):
        return None
    solutions = [
        solution
        for solution in sympy.solve(equations, unknowns, dict=True)
        if _within_ranges(solution, algebra, intervals)
        and all(algebra.vanishes(equation.subs(solution), 0) for equation in equations)
    ]
    texts = (" and ".join(f"{key} = {x}" for key, x in found.items()) for found in solutions)
    return tuple(texts) or None


def _within_ranges(
    solution: Mapping[Any, Any], algebra: Symbolic, intervals: Mapping[Any, Any]
) -> bool:
    """Whether some sample of the remaining parameters puts the solved ones in range."""

    def inside(value: Any, interval: Any) -> bool:
        return bool(value.is_real and interval.inf <= value <= interval.sup)

    return not any(value.has(sympy.I) for value in solution.values()) and any(
        all(
            inside(value.xreplace(point).evalf(), intervals[key]) for key, value in solution.items()
        )
        for point in algebra.samples
    )
