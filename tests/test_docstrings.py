"""Every public name documents its arguments, has named types, and has an example that runs."""

import doctest
import importlib
import inspect
import re
import shutil
from importlib.metadata import version

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from tests.compatibility.interface import PACKAGES
from tests.test_docs import FLAGS


def public_objects():
    """Functions and classes, and the methods that our own classes define."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            if inspect.ismodule(value := getattr(package, name)):
                continue
            found[f"{package.__name__}.{name}"] = value
            for kind in value.__mro__ if inspect.isclass(value) else ():
                for member, raw in vars(kind).items():
                    function = getattr(raw, "__func__", raw)
                    ours = inspect.isfunction(function) and function.__module__.startswith(PACKAGES)
                    if ours and member[0] != "_" and function not in found.values():
                        found[f"{package.__name__}.{name}.{member}"] = function
    return found


PUBLIC = public_objects()


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith("Error")])
def test_arguments_are_documented_and_typed(name):
    value = PUBLIC[name]
    for parameter in inspect.signature(value).parameters.values():
        if parameter.name not in ("self", "cls") and parameter.name[0] != "_":
            assert re.search(rf"(?m)^ +\**{parameter.name}:", value.__doc__), parameter.name
            # hierarchy may not import the type of `origin`, and SymPy has none for `coefficient`.
            untyped = str(parameter.annotation) in ("Any", "typing.Any")
            assert not untyped or parameter.name in ("origin", "coefficient"), parameter.name


@pytest.mark.parametrize("name", PUBLIC)
def test_example(name, root, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, messages = {"np": np, "hy": hy, "ef": ef, "cc": cc, "testing": testing}, []
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert example.examples
    doctest.DocTestRunner(False, False, FLAGS).run(example, out=messages.append)
    assert not messages, "".join(messages)


def test_the_packages_have_the_version_of_the_distribution():
    assert hy.__version__ == ef.__version__ == cc.__version__ == version("fermion-crosscheck")


@pytest.mark.parametrize("package", [hy, ef, cc, testing], ids=lambda package: package.__name__)
def test_help_opens_with_a_line_that_can_be_read(package):
    public = (getattr(package, name) for name in package.__all__)
    functions = [function for function in public if inspect.isfunction(function)]
    assert max(len(str(inspect.signature(function))) for function in functions) < 400
