"""What each assertion checked and found, for whoever is listening."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Literal, ParamSpec, TypedDict, TypeVar, Unpack

from crosscheck._io.errors import UndecidedError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

Verdict = Literal["failed", "error", "undecided", "passed"]


class Check(TypedDict, total=False):
    """Plain data, so that it can travel between the workers of pytest."""

    test: str
    assertion: str
    checked: str
    reference: str
    verdict: Verdict
    case: str
    sites: int
    error: float
    """The largest in any element, or a bound on it."""
    tolerance: float
    shown: float
    """Of a statistical test: the figure that it returns."""
    false_alarm: float
    causes: list[str]
    message: str


_listeners: dict[int, list[Check]] = {}
_current: ContextVar[Check | None] = ContextVar("current", default=None)

case_in_hand = ContextVar("case_in_hand", default="")
"""The ready case that is being checked, with its purpose."""


@contextmanager
def listening() -> Iterator[list[Check]]:
    """A list that gains each check that is made, in any thread."""
    checks = list[Check]()
    _listeners[id(checks)] = checks
    try:
        yield checks
    finally:
        del _listeners[id(checks)]


def note(**facts: Unpack[Check]) -> None:
    """Add these to the record of the assertion that is running."""
    if (check := _current.get()) is not None:
        check.update(facts)


def recorded(
    checked: str, reference: str
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Marks an assertion. One that runs within another has no record of its own."""

    def decorate(assertion: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @wraps(assertion)
        def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
            __tracebackhide__ = True
            listeners = [] if _current.get() is not None else list(_listeners.values())
            check = Check(test=_test_name(), assertion=assertion.__name__, verdict="error")
            check.update(Check(checked=checked, reference=reference, case=case_in_hand.get()))
            token = _current.set(check)
            try:
                returned = assertion(*arguments, **options)
                check["verdict"] = "passed"
                return returned
            except Exception as error:
                check.update(Check(verdict=_verdict(error), message=str(error)))
                raise
            finally:
                _current.reset(token)
                for checks in listeners:
                    checks.append(check)

        return run

    return decorate


def _verdict(error: Exception) -> Verdict:
    if isinstance(error, UndecidedError):
        return "undecided"
    return "failed" if isinstance(error, AssertionError) else "error"


def _test_name() -> str:
    """What pytest calls it, or else the caller's file and line."""
    if current := os.environ.get("PYTEST_CURRENT_TEST"):
        return current.rpartition(" (")[0]
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("crosscheck."):
        frame = frame.f_back
    return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"
