"""One ready case, and its tolerance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.outcomes import Walk, read_history
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import read_state
from crosscheck._types import Process, State
from crosscheck._verify.average import long_time_average
from crosscheck._verify.certificate import certify
from crosscheck.testing._any_size import assert_evolves, assert_steady
from crosscheck.testing._histories import assert_follows, gaussian_start, magnified_rounding
from crosscheck.testing._recording import case_in_hand

Task = Literal["steady", "evolution", "history"]

MARGIN = 30
"""A sound solver may round so many times more than the reference allows for itself."""

LEAST_TOLERANCE = 1e-11
"""Some 50,000 roundings, so that no method fails an easy case for the length of its sums."""


class Problem(NamedTuple):
    process: Process
    plain: Mapping[str, Any]
    """The same process as arrays and numbers."""
    start: hy.Correlations | None = None
    duration: float | None = None
    history: list[Any] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A problem for your solver. `testing.cases` lists its attributes."""

    task: Task
    id: str
    purpose: str
    _build: Callable[[], Problem]
    """It runs on first use, so that pytest collects large cases at once."""

    def __str__(self) -> str:
        return self.id

    def __repr__(self) -> str:
        return f"<Case {self.id}: {self.purpose}>"

    @cached_property
    def _problem(self) -> Problem:
        return self._build()

    @property
    def process(self) -> Process:
        return self._problem.process

    @property
    def start(self) -> Any:
        """G, or `Correlations` with F if the solver takes pairing. None if it does not matter."""
        if (start := self._problem.start) is None or start.f is None:
            return None if start is None else start.g.copy()
        return hy.Correlations(start.g.copy(), start.f.copy())

    @property
    def duration(self) -> float | None:
        return self._problem.duration

    @property
    def history(self) -> list[Any] | None:
        return None if self._problem.history is None else list(self._problem.history)

    def __getattr__(self, name: str) -> Any:
        """Arrays are copies, which a solver may overwrite."""
        if name.startswith("_") or name not in (plain := self._problem.plain):
            known = "" if name.startswith("_") else f". It has {', '.join(plain)}"
            raise AttributeError(f"this case has no {name!r}{known}")
        return plain[name].copy() if isinstance(plain[name], np.ndarray) else plain[name]

    @cached_property
    def atol(self) -> float:
        """What rounding does to the reference's own answer, with a margin."""
        process, _, start, duration, history = self._problem
        if start is None:
            rounding = certify(process, hy.steady_state(process)).bound
        elif history is not None:
            (rules, start), items = gaussian_start(start), read_history(history)
            walk = Walk(rules, start)
            for item in items:
                walk.take(item)
            rounding = len(items) * magnified_rounding(rules, start, items, walk.state)
        elif duration is not None:
            rounding = Route.of(process, start).rounding(duration)
        else:
            rounding = long_time_average(process, start)[1]
        return float(f"{max(MARGIN * rounding, LEAST_TOLERANCE):.1g}")

    def check(self, result: State, *, atol: float | None = None) -> None:
        """Assert that `result` is right. `atol` replaces the case's own tolerance."""
        __tracebackhide__ = True
        process, _, start, duration, history = self._problem
        atol, given = self.atol if atol is None else atol, read_state(result)
        if start is not None and start.f is None and given.f is not None:
            start = hy.Correlations(start.g, 0 * start.g)
        if given.f is None and self._problem.plain["pairing"].any():
            raise InputError(f"{self} has pairing, so the result must be Correlations(g, f)")
        token = case_in_hand.set(about := f"{self.id}. {self.purpose}")
        try:
            if start is not None and history is not None:
                assert_follows(start, history, given, atol=atol)
            elif start is not None and duration is not None:
                assert_evolves(process, start, duration, given, atol=atol)
            else:
                assert_steady(process, given, start, atol=atol)
        except AssertionError as error:
            raise AssertionError(f"{error}\ncase: {about}") from None
        finally:
            case_in_hand.reset(token)
