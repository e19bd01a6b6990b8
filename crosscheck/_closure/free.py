"""The verdict on an operation with free parameters, for every value in their ranges."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, takewhile

from crosscheck._closure.candidate import Candidate
from crosscheck._closure.conditions import closing_conditions
from crosscheck._closure.exact.deadline import OutOfTime, time_limit
from crosscheck._closure.exact.intervals import Expr, Point, decades_at
from crosscheck._closure.heisenberg import Heisenberg, Undecided, monomials
from crosscheck._closure.result import WITH_PAIRING, Closure
from crosscheck._closure.symbolic import Symbolic
from crosscheck._closure.verdict import (
    F_SHAPES,
    check_numerically,
    closes_on_four_point,
    derive,
    g_sources,
)
from crosscheck._io.arithmetic import Monomial, Numeric
from crosscheck._io.errors import InputError

DERIVATION_SECONDS = 60
FOUR_POINT_SECONDS = 10
SEARCH_SECONDS = 10

WITNESS_TRIALS = 6
HANDY_DECADES, USABLE_DECADES = 3, 100
"""How far from 1 the size of a leak may be: to stop looking for a better one, and at most."""


def check_exactly(candidate: Candidate) -> Closure:
    algebra = Symbolic(candidate.labels, candidate.fixed, candidate.ranges)
    # Floating point finds unknown names and runaway numbers before SymPy starts on them.
    first = _floats(next(algebra.points()))
    candidate.values(Numeric(candidate.labels, candidate.fixed | first))
    with candidate.blame():
        try:
            with time_limit(DERIVATION_SECONDS):
                picture, result = derive(candidate, algebra)
        except OutOfTime:
            raise _no_exact_form(f"within the limit of {DERIVATION_SECONDS} s") from None
        except NotImplementedError:
            raise _no_exact_form("for these operators") from None
        if result.verdict == "open":
            return _with_conditions(_with_witness(result, candidate, algebra), picture, algebra)
    try:
        with time_limit(FOUR_POINT_SECONDS):
            return replace(result, closes_on_four_point=closes_on_four_point(result, picture))
    except (OutOfTime, Undecided):
        return replace(result, closes_on_four_point=None)


def _no_exact_form(when: str) -> InputError:
    return InputError(
        f"cannot decide whether the operation closes: SymPy found no exact form {when}; "
        "give values to some of the free parameters"
    )


def _floats(point: Point) -> dict[str, float]:
    return {symbol.name: float(x) for symbol, x in point.items()}


def _with_witness(result: Closure, candidate: Candidate, algebra: Symbolic) -> Closure:
    """The leak is proved already. Two states show it, if floating point can see it anywhere."""
    leaks = {leak.coefficient for leak in result.leaks}
    for point in map(_floats, islice(_leaking_points(leaks, algebra), WITNESS_TRIALS)):
        with suppress(ValueError):  # a wide range may reach past the limits of floating point
            fixed = replace(candidate, fixed=candidate.fixed | point, ranges={})
            instance = check_numerically(fixed)
            if instance.witness is not None:
                witness = replace(instance.witness, parameters=point)
                return replace(result, witness=witness, leak_size=instance.leak_size)
    if algebra.looks_rounded or candidate.single_precision:
        raise InputError(
            "the operation leaks only at the level of rounding. With free parameters every decimal "
            'is taken as exact, so write numbers such as "1/3" or "2*pi" as expressions'
        )
    return result


def _leaking_points(leaks: set[Expr], algebra: Symbolic) -> Iterator[Point]:
    """Points at which some leak is not zero, those where it is of order 1 first."""
    spare = []
    end = time.thread_time() + SEARCH_SECONDS
    for point in takewhile(lambda _: time.thread_time() < end, algebra.points()):
        decades = abs(max(decades_at(leak, point) for leak in leaks))
        if decades <= HANDY_DECADES:
            yield point
        elif decades <= USABLE_DECADES:
            spare.append((decades, point))
    yield from (point for _, point in sorted(spare, key=lambda entry: entry[0]))


def _with_conditions(result: Closure, picture: Heisenberg, algebra: Symbolic) -> Closure:
    """The conditions to close on G alone and, if F leaks into G, those to close with F."""

    def leaks(sources: list[Monomial], pairing: bool) -> list[Expr]:
        return list(dict.fromkeys(c for *_, c in picture.possible_leaks(sources, pairing)))

    on_g = g_sources(len(result.sites))
    changes = [c for source in on_g for c in picture.change(source).values()]
    texts, mixtures = closing_conditions(leaks(on_g, False), changes, algebra)
    if picture.possible_leaks(on_g, False) != picture.possible_leaks(on_g, True):
        on_both = on_g + monomials(len(result.sites), *F_SHAPES)
        paired, _ = closing_conditions(leaks(on_both, True), None, algebra)
        texts += tuple(f"{text} {WITH_PAIRING}" for text in paired if text not in texts)
    return replace(result, conditions=texts, mixtures=mixtures)
