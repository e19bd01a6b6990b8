"""`assert_follows`: one history of outcomes, against the reference route."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError, UndecidedError
from crosscheck._reference.route.build import Builder
from crosscheck._reference.route.measure import EPS
from crosscheck._reference.route.outcomes import IMPOSSIBLE, Item, Rules, Walk, read_history
from crosscheck._reference.route.states import STATE_SLACK, mending, nearest_pure, read_state
from crosscheck._types import State
from crosscheck._verify.compare import distance
from crosscheck.testing._mistakes import CLOSER, explanations, mistaken_histories
from crosscheck.testing._recording import note, recorded
from crosscheck.testing._tolerance import loosened, mismatches, size_hint, tolerance

History = Iterable[
    hy.Operation | hy.Exponential | tuple[hy.Operation | hy.LinearJump | hy.DerivedTerm, int]
]

Start = TypeVar("Start")

ROUNDING_MARGIN = 10
"""One draw of noise shows the size of what rounding does, but not its largest effect."""

RESOLVED = 1e-6
"""If rounding has moved the reference further, a code that agrees with it may share its fate."""


def gaussian_start(start: State, atol: float = 0.0) -> tuple[Rules, hy.Correlations]:
    state = loosened(read_state(start), atol)
    if isinstance(start, hy.SteadyState) and not start.gaussian:
        raise InputError(
            "a history must begin in a Gaussian state, and this steady state is not known to be "
            "one. To begin in the Gaussian state with its G and F, pass Correlations(g, f)"
        )
    slack = max(STATE_SLACK, 4 * atol)  # four elements of G enter each one of G2
    if state.g2 is not None and not np.abs(state.g2 - hy.wick(state)).max() <= slack:
        raise InputError("a history must begin in a Gaussian state, and this G2 is not that of one")
    return Rules(Builder(len(state.g), state.f is not None)), hy.Correlations(state.g, state.f)


def each_start(start: Any, count: int, read: Callable[[State], Start]) -> list[Start]:
    """One start for all runs, or a list with one for each."""
    if not has_many_starts(start):
        return [read(start)] * count
    if len(start) != count:
        raise InputError(f"sizes do not match: there are {len(start)} starts and {count} runs")
    return list(map(read, start))


def has_many_starts(start: Any) -> bool:
    """The members of one G are rows."""
    if not isinstance(start, list | tuple) or not start:
        return isinstance(start, np.ndarray) and start.ndim == 3
    return isinstance(start[0], hy.Correlations | hy.SteadyState) or np.ndim(start[0]) == 2


def _end(
    rules: Rules, start: hy.Correlations, items: list[Item], noise: float = 0.0
) -> tuple[hy.Correlations, int | None]:
    """The final state, and the first item that is impossible."""
    walk = Walk(rules, start, noise)
    with np.errstate(all="ignore"):
        possible = [walk.take(item) > IMPOSSIBLE for item in items]
    return walk.state, None if all(possible) else possible.index(False)


def magnified_rounding(
    rules: Rules, start: hy.Correlations, items: list[Item], end: hy.Correlations
) -> float:
    return ROUNDING_MARGIN * distance(_end(rules, start, items, EPS)[0], end)


@recorded("The state after a history", "the same history by the reference route")
def assert_follows(start: State, history: History, g: State, *, atol: float = 1e-10) -> None:
    """Assert that max |G_ij − ⟨A† a_i† a_j A⟩/⟨A†A⟩| ≤ `atol`, where A is a history's operator.

    This checks one run of your trajectory code. The outcomes are given, so no statistics enter.

    Args:
        start: The initial G, or G and F. It stands for the Gaussian state with these correlators.
        history: What happened in your run, as `hierarchy.follow` takes it.
        g: Your final state. Its F is compared too, if it holds one.
        atol: The largest difference that is allowed in any element. `start` may be as far from
            a valid state.

    Raises:
        AssertionError: If some element is further off, or an outcome is impossible. The message
            names the mistake that would explain it, if it is one of the usual ones.
        UndecidedError: If the outcomes are so unlikely that rounding could account for the
            difference.
        InputError: If the history is not one.

    Example:
        >>> shared = np.full((2, 2), 0.5)       # one particle on two sites
        >>> testing.assert_follows(shared, [(hy.Detect(0), 1)], np.diag([1, 0]))
        >>> testing.assert_follows(shared, [(hy.Detect(0), 1)], np.diag([1, 0.5]))
        Traceback (most recent call last):
        AssertionError: G is not what this history makes of the start
        ...
        Likely cause: the Wick term of a measurement is missing ...
    """
    __tracebackhide__ = True
    atol, given = tolerance(atol), read_state(g)
    rules, initial = gaussian_start(start, atol)
    note(sites=len(initial.g), tolerance=atol)
    if given.g.shape != initial.g.shape:
        hint = size_hint(len(given.g), len(initial.g))
        raise AssertionError(f"G has shape {given.g.shape}, and the start {initial.g.shape}{hint}")
    if given.f is not None and initial.f is None:
        raise InputError("the result holds F, so the start must too: pass Correlations(g, f)")
    if given.g2 is not None:
        raise InputError("the state of a history is Gaussian, so G and F fix it; leave out G2")
    items = read_history(history)
    expected, impossible = _end(rules, initial, items)
    with np.errstate(invalid="ignore"):
        error = distance(expected, given)
    # Your code may take a start that is pure but for rounding as it stands, or as exactly pure.
    if not error <= atol and (pure := nearest_pure(initial)) is not None:
        from_pure, ruled_out = _end(rules, pure, items)
        if ruled_out is None and not distance(from_pure, given) >= error:
            initial, expected, impossible = pure, from_pure, None
            error = distance(expected, given)
    if impossible is not None:
        lines, error = [impossible_outcome(items, impossible, "the history")], 1.0
    else:
        note(error=error)
        rounding = magnified_rounding(rules, initial, items, expected)
        if error <= atol and rounding <= max(atol, RESOLVED):
            return
        rounding += ROUNDING_MARGIN * mending(read_state(start))
        if not error > atol + rounding and math.isfinite(error):
            raise UndecidedError(
                f"cannot decide whether G is right to {atol:g}: it differs from the reference by "
                f"{error:.3g}, but these outcomes magnify rounding to about {rounding:.3g}"
            )
        compared = hy.Correlations(expected.g, None if given.f is None else expected.f)
        lines = ["G is not what this history makes of the start"]
        lines += mismatches(given, compared, atol, "reference")

    def run(state: hy.Correlations, items: list[Item], wick: float = 1) -> hy.Correlations:
        return _end(replace(rules, wick=wick), state, items)[0]

    if math.isfinite(error):
        with np.errstate(invalid="ignore"):
            wrong = mistaken_histories(run, initial, items, expected)
            lines += explanations(
                n for n, state in wrong if distance(state, given) <= CLOSER * error
            )
    raise AssertionError("\n".join(lines))


def impossible_outcome(items: list[Item], index: int, name: str) -> str:
    operation, outcome = items[index]
    return f"item {index} of {name}, {operation!r}, cannot have had the outcome {outcome}"
