"""Results are cached on the objects that describe a problem, so those must keep still."""

import dataclasses
import importlib
import pkgutil
import re

PARTS = ("_closure", "_reference", "_verify")
PACKAGES = ("exactfock", "hierarchy", *(f"crosscheck.{part}" for part in PARTS))


def records():
    for package in map(importlib.import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(importlib.import_module(found.name)).values():
                if isinstance(value, type) and dataclasses.is_dataclass(value):
                    yield value


def test_records_are_frozen():
    assert {kind for kind in records() if not kind.__dataclass_params__.frozen} == set()


def test_records_that_hold_arrays_are_not_compared_field_by_field():
    """That would raise an error in any search of a list, and in any cache."""
    holding = {
        kind
        for kind in records()
        for field in dataclasses.fields(kind)
        if field.compare and re.search("^(?!.*Callable).*(Array|ndarray)", str(field.type))
    }
    assert len(holding) > 10
    assert {kind for kind in holding if kind.__dataclass_params__.eq} == set()
