"""Putting a mistake into a loaded function, and taking it out again. No file is changed."""

import ast
import importlib
import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any, NamedTuple

from crosscheck._validation.claims import CLAIMS


class Fault(NamedTuple):
    mistake: str
    module: str
    right: str
    """Source text that stands exactly once in the module, inside a function."""
    wrong: str
    claim: str
    """A claim that must catch it."""


class Trial(NamedTuple):
    fault: Fault
    caught: bool
    how: str


def try_fault(fault: Fault, seed: int) -> Trial:
    with planted(fault), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        outcome = CLAIMS[fault.claim].run(seed, quick=True)
    broken = [f"{m.label}: {m.value:.2g}" for m in outcome.measurements if m.broken]
    return Trial(fault, outcome.verdict == "failed", broken[0] if broken else outcome.crash or "")


@contextmanager
def planted(fault: Fault) -> Iterator[None]:
    """Swap the function's code object, so that every name for the function sees the mistake."""
    module = importlib.import_module(fault.module)
    source = inspect.getsource(module)
    if source.count(fault.right) != 1:
        raise LookupError(f"{fault.right!r} must stand exactly once in {fault.module}")
    line = source.count("\n", 0, source.index(fault.right)) + 1
    function: Any = module
    code = compile(source.replace(fault.right, fault.wrong), fault.module, "exec")
    for name in _enclosing(ast.parse(source), line):
        function = vars(function)[name]
        code = [c for c in code.co_consts if isinstance(c, CodeType) and c.co_name == name][-1]
    function = inspect.unwrap(getattr(function, "func", getattr(function, "fget", function)))
    original, function.__code__ = function.__code__, code
    _forget()
    try:
        yield
    finally:
        function.__code__ = original
        _forget()


def _enclosing(scope: ast.Module | ast.ClassDef, line: int) -> list[str]:
    for node in scope.body:
        if node.lineno <= line <= (node.end_lineno or 0):
            if isinstance(node, ast.ClassDef):
                return [node.name, *_enclosing(node, line)]
            if isinstance(node, ast.FunctionDef):
                return [node.name]
    raise LookupError(f"line {line} is not inside a function")


def _forget() -> None:
    """Empty the caches, which would hide a mistake at first and preserve it afterwards."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("exactfock", "hierarchy", "crosscheck"):
            for value in list(vars(module).values()):
                for member in vars(value).values() if isinstance(value, type) else [value]:
                    cached = member.__func__ if isinstance(member, staticmethod) else member
                    if clear := getattr(cached, "cache_clear", None):
                        clear()
