"""Putting a mistake into a loaded function, and taking it out again. No file is changed."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from crosscheck._validation.claims import CLAIMS

Function = Callable[..., Any]


class Fault(NamedTuple):
    mistake: str
    claim: str
    """The id of a claim that must catch it."""
    target: Function
    """The function or method that goes wrong."""
    wrong: Function
    """Runs in place of `target`. It gets the right function, and then the arguments of the call."""


class Trial(NamedTuple):
    fault: Fault
    caught: bool
    how: str


def given(**changes: Function) -> Function:
    """The mistake of misreading arguments: each of these names is changed, unless it is None."""

    def wrong(right: Function, *args: Any, **kwargs: Any) -> Any:
        call = inspect.signature(right).bind(*args, **kwargs)
        call.apply_defaults()
        for name, change in changes.items():
            if call.arguments[name] is not None:
                call.arguments[name] = change(call.arguments[name])
        return right(*call.args, **call.kwargs)

    return wrong


def returns(change: Function) -> Function:
    """The mistake of returning `change(result)` for the result."""
    return lambda right, *args, **kwargs: change(right(*args, **kwargs))


def try_fault(fault: Fault, seed: int) -> Trial:
    """Only a measurement that is off catches a fault. A crash says nothing of what a claim sees."""
    with planted(fault), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        outcome = CLAIMS[fault.claim].run(seed, quick=True)
    for measurement in outcome.measurements:
        if measurement.broken:
            return Trial(fault, True, f"{measurement.label}: {measurement.value:.2g}")
    crash = f", and the claim crashed ({outcome.crash})" if outcome.crash else ""
    return Trial(fault, False, f"No measurement was off{crash}")


@contextmanager
def planted(fault: Fault) -> Iterator[None]:
    """Redirect the function object itself, so that every name and table that holds it is misled."""
    target = inspect.unwrap(getattr(fault.target, "__func__", fault.target))
    code, keywords = target.__code__, target.__kwdefaults__
    right = FunctionType(code, target.__globals__, None, target.__defaults__, target.__closure__)
    right.__kwdefaults__ = keywords
    target.__code__ = _redirection(target)
    target.__kwdefaults__ = {"_wrong": partial(fault.wrong, right)}
    try:
        _empty_caches()
        yield
    finally:
        target.__code__, target.__kwdefaults__ = code, keywords
        _empty_caches()


def _redirection(target: FunctionType) -> CodeType:
    """Code that passes each call on. Python wants it to have as many free variables as `target`."""

    def plain(*args: Any, _wrong: Function, **kwargs: Any) -> Any:
        return _wrong(*args, **kwargs)

    def for_super(*args: Any, _wrong: Function, **kwargs: Any) -> Any:
        _ = target  # stands for the one free variable of a method that calls super()
        return _wrong(*args, **kwargs)

    if len(target.__code__.co_freevars) > 1:
        raise TypeError(f"{target.__qualname__} is a closure; plant the fault in what it calls")
    return (for_super if target.__closure__ else plain).__code__


def _empty_caches() -> None:
    """They would hide a mistake at first, and preserve it afterwards."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("exactfock", "hierarchy", "crosscheck"):
            for value in list(vars(module).values()):
                for member in vars(value).values() if isinstance(value, type) else [value]:
                    cached = member.__func__ if isinstance(member, staticmethod) else member
                    if clear := getattr(cached, "cache_clear", None):
                        clear()
