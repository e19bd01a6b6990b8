"""The public interface as plain data, so that a release can be frozen and compared."""

import argparse
import dataclasses
import importlib
import inspect

from crosscheck._cli import _parser

PACKAGES = ("exactfock", "hierarchy", "crosscheck", "crosscheck.testing")


def _parameters(function):
    """[name, kind, default] for each parameter. A required one has the default None."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class, whose signature is built in
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def _members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = {*dir(Exception), *dir(tuple)}
    return sorted({name for name in (*dir(kind), *fields) if name[0] != "_"} - inherited)


def signatures():
    """Every public name, with its parameters if it can be called."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = _parameters(value) if callable(value) else []
            for member in _members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                is_method = inspect.isroutine(method) and callable(method)
                found[f"{path}.{member}"] = _parameters(method) if is_method else []
    return found


def flags():
    """The options of each subcommand."""
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }
