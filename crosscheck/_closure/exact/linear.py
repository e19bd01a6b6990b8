"""Linear equations for parameters that must stay within their ranges."""

from collections.abc import Sequence

import sympy

from crosscheck._closure.exact.cone import Cone
from crosscheck._closure.exact.intervals import Box, Expr

Solution = dict[Expr, Expr]
"""Some parameters in terms of the others."""

Form = dict[Expr, Expr]
"""The coefficient of each parameter, and under the key 1 the constant."""

ONE = sympy.S.One


def linear_form(value: Expr) -> Form | None:
    """The coefficients of an expanded sum, if it is linear."""
    form: Form = {}
    for term in sympy.Add.make_args(value):
        variable = [factor for factor in sympy.Mul.make_args(term) if not factor.is_number]
        key = sympy.Mul(*variable)
        if not (key.is_Symbol or key is ONE):
            return None
        form[key] = form.get(key, 0) + term / key
    return form


def solve_linear(forms: Sequence[Form], box: Box) -> Solution | None:
    """All real equations that hold for every solution in the box, or None if there is no solution.

    The ranges can add equations: r + s = 0 gives r = 0 and s = 0 if neither may be negative.
    """
    box = tuple(side for side in box if any(side.symbol in form for form in forms))
    keys = [*(side.symbol for side in box), ONE]
    reduced = _cone(forms, keys).equations().values()
    forms = [dict(zip(keys, row, strict=True)) for row in reduced]
    pinned = _pinned(forms, box)
    if pinned is None:
        return None
    return {
        keys[pivot]: keys[pivot]
        - sympy.Add(*(entry / row[pivot] * key for entry, key in zip(row, keys, strict=True)))
        for pivot, row in _cone([*forms, *pinned], keys).equations().items()
    }


def smallest_solutions(forms: Sequence[Form], rates: Sequence[Expr]) -> tuple[list[Form], bool]:
    """The solutions with the fewest rates that are not zero, and whether these are all.

    Other parameters are zero. The constant counts as one more rate, under the key 1, and is scaled
    to 1 where it takes part.
    """
    keys = [*rates, *([ONE] if any(form.get(ONE) for form in forms) else [])]
    rays, complete = _cone(forms, keys).rays()
    found = [{key: x for key, x in zip(keys, ray, strict=True) if x} for ray in rays]
    scaled = [{k: x / ray[ONE] for k, x in ray.items()} if ONE in ray else ray for ray in found]
    return scaled, complete


def _cone(forms: Sequence[Form], keys: Sequence[Expr]) -> Cone:
    return Cone([[form.get(key, 0) for key in keys] for form in forms], len(keys))


def _pinned(forms: Sequence[Form], box: Box) -> list[Form] | None:
    """x = end for each end that no solution can leave. None if there is no solution at all."""
    # The unknowns are the distances from the ends, and the constant 1. None of them is negative.
    values: dict[Expr, Form] = {ONE: {ONE: ONE}}
    ends: dict[Expr, Form] = {}
    widths: list[Form] = []
    for symbol, low, high in box:
        up, down = sympy.Dummy(), sympy.Dummy()
        if low.is_finite:
            values[symbol], ends[up] = {up: 1, ONE: low}, {symbol: 1, ONE: -low}
        else:
            values[symbol] = {down: -1, ONE: high} if high.is_finite else {up: 1, down: -1}
        if high.is_finite:
            ends[down] = {symbol: 1, ONE: -high}
            widths += [{up: 1, down: 1, ONE: low - high}] if low.is_finite else []
    keys = list(dict.fromkeys([*ends, *(key for value in values.values() for key in value)]))
    shifted = []
    for form in forms:
        row = dict.fromkeys(keys, sympy.S.Zero)
        for symbol, coefficient in form.items():
            for key, weight in values[symbol].items():
                row[key] += coefficient * weight
        shifted.append(row)
    rays = _cone([*shifted, *widths], keys).covering_rays()
    free = {key for ray in rays for key, x in zip(keys, ray, strict=True) if x}
    return [form for key, form in ends.items() if key not in free] if ONE in free else None
