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
from crosscheck._io.text import TYPOGRAPHY

Fixed = complex | Node
Range = tuple[Fixed, Fixed]

INFINITIES = {"inf": math.inf, "∞": math.inf, "-inf": -math.inf, "-∞": -math.inf}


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
    first, last = written = [_end(name, end) for end in given]
    low, high = ends = [evaluate(x, Numeric((), {})) if isinstance(x, Node) else x for x in written]
    if not low.real < high.real or any(x.imag or MAX_VALUE < abs(x) < math.inf for x in ends):
        raise InputError(
            f"the range of '{name}' must be [low, high], two real numbers or expressions with "
            f"low < high; got {list(given)!r:.60}"
        )
    return first, last


def _end(name: str, value: object) -> Fixed:
    """An expression stays one, so that a range up to "pi" holds π itself."""
    if isinstance(value, str):
        return INFINITIES.get(value.translate(TYPOGRAPHY).strip()) or _fixed(name, value)
    return _fixed(name, value) if isinstance(value, Fraction) else as_number(value)


def as_number(value: object) -> complex:
    """In double precision, or NaN for what is no number."""
    if isinstance(value, numbers.Complex | Decimal) and not isinstance(value, bool):
        with suppress(OverflowError):
            return complex(value)
    return math.nan
