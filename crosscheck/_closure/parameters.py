"""The parameters of an operation: each has a value, or is free within a range."""

import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import numpy as np

from crosscheck._io.arithmetic import MAX_VALUE, Numeric
from crosscheck._io.errors import InputError
from crosscheck._io.expression import Node, evaluate, parameter_name, parse

Fixed = complex | Node
Range = tuple[float, float]


def split_parameters(parameters: object) -> tuple[dict[str, Fixed], dict[str, Range]]:
    """(those with a value, those with a range)."""
    if isinstance(parameters, list | tuple) and not parameters:
        return {}, {}
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must map names to values; got {parameters!r:.60}")
    fixed: dict[str, Fixed] = {}
    ranges: dict[str, Range] = {}
    for written, given in parameters.items():
        name = parameter_name(written)
        if name in fixed or name in ranges:
            raise InputError(f"the parameter '{name}' is given twice")
        value = given.tolist() if isinstance(given, np.ndarray) and given.size <= 2 else given
        if isinstance(value, list | tuple) and len(value) == 2:
            ranges[name] = _range(name, *value)
        else:
            fixed[name] = _fixed(name, value)
    return fixed, ranges


def _fixed(name: str, value: object) -> Fixed:
    if isinstance(value, str | Fraction):  # as an expression, a fraction stays exact
        node = parse(str(value))
        evaluate(node, Numeric((), {}))
        return node
    if not abs(number := as_number(value)) < MAX_VALUE:
        raise InputError(
            f"'{name}' must be a finite number, an expression in a string, or a range "
            f"[low, high]; got {value!r:.60}"
        )
    return number


def _range(name: str, *given: object) -> Range:
    low, high = ends = [as_number(end) for end in given]
    if not low.real < high.real or any(x.imag or MAX_VALUE < abs(x) < math.inf for x in ends):
        raise InputError(
            f"the range of '{name}' must be [low, high], two real numbers with low < high; "
            f"got {list(given)!r:.60}"
        )
    return low.real, high.real


def as_number(value: object) -> complex:
    """In double precision, or NaN for what is no number."""
    if isinstance(value, numbers.Complex | Decimal) and not isinstance(value, bool):
        with suppress(OverflowError):
            return complex(value)
    return math.nan
