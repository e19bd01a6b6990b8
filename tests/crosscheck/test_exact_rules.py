"""Each rule of the provers, on a truth that needs it and on a falsehood that resembles it."""

import numpy as np
import pytest
import scipy.linalg
import sympy
from sympy import Abs, I, Rational, atan, cos, exp, log, oo, pi, sin, sqrt

from crosscheck._closure.exact import forms
from crosscheck._closure.exact.identities import proves_zero, simple_roots
from crosscheck._closure.exact.intervals import Side, decades_at, enclose, nonzero_at
from crosscheck._closure.exact.points import moderate_point, search_points
from crosscheck._closure.exact.signs import never_zero, sign
from crosscheck._closure.exact.solve import System
from crosscheck._closure.symbolic import _exponential
from tests.crosscheck.test_exact_proofs import box, x, y
from tests.references import close

HALF, THIRD = Rational(1, 2), Rational(1, 3)
UNIT, AROUND, LINE = (0, 1), (-1, 1), (-oo, oo)

TINY = Rational(1, 10**100)
"""No evaluation sees a term this small beside terms that cancel, so only a rule can."""


def turn(share):
    return exp(2 * pi * I * share)


@pytest.mark.parametrize(
    ("left", "right", "spans"),
    [
        (sqrt(x**2), -x, [(-2, 0)]),
        (sqrt(x**2 - 2 * x + 1), 1 - x, [UNIT]),
        (sqrt(x**2 - 2 * x + 1), Abs(x - 1), [(0, 2)]),
        (sqrt(x * y - x), sqrt(-x) * sqrt(1 - y), [(-1, 0), UNIT]),
        (sqrt((x - 2) ** 3 * (y - 2)), (2 - x) * sqrt(2 - x) * sqrt(2 - y), [UNIT, UNIT]),
        (Abs(x * y - x), Abs(x) * Abs(y - 1), [AROUND, (0, 2)]),
        (Abs(x) * (x + Abs(x)), x * (x + Abs(x)), [AROUND]),
        ((Abs(x) - x) * (Abs(x - 1) + x - 1), 0, [(-1, 2)]),
        (Abs(x - y) ** 3, (x - y) ** 2 * Abs(x - y), [UNIT, UNIT]),
        (sqrt(1 + 2 * sqrt(x * (1 - x))), sqrt(x) + sqrt(1 - x), [UNIT]),
        (sqrt(1 - 2 * sqrt(x * (1 - x))), sqrt(1 - x) - sqrt(x), [(0, HALF)]),
        (sqrt(2 + 2 * sqrt(1 - x**2)), sqrt(1 + x) + sqrt(1 - x), [AROUND]),
        (sqrt(x + 1) * sqrt(exp(x) + 1), sqrt(x * exp(x) + x + exp(x) + 1), [UNIT]),
        (sqrt(1 - cos(x) ** 2), sin(x), [(0, 3)]),
        (1 / (1 + sqrt(x)), (1 - sqrt(x)) / (1 - x), [(0, HALF)]),
        (1 / (x + 1) ** 2 - 1 / (x + 1), -x / (x**2 + 2 * x + 1), [UNIT]),
        (Abs(x - y) * (x - y + Abs(x - y)), (x - y) * (x - y + Abs(x - y)), [UNIT, UNIT]),
        (Rational(2, 3) ** x * 3**x, 2**x, [UNIT]),
        (6**x, exp(x * log(2)) * 3**x, [UNIT]),
        (x * sum(turn(Rational(k, 7)) for k in range(1, 7)), -x, [UNIT]),
        (x * turn(Rational(1, 12)), x * turn(Rational(5, 12)) + sqrt(3) * x, [UNIT]),
        (x * I * turn(Rational(1, 5)), x * turn(Rational(9, 20)), [UNIT]),
        (exp(x) * sqrt(3 + 2 * sqrt(2)), exp(x) * (1 + sqrt(2)), [UNIT]),
        (sin(x + y), sin(x) * cos(y) + cos(x) * sin(y), [LINE, LINE]),
    ],
    ids=str,
)
def test_an_identity_is_proved_and_the_least_change_spoils_it(left, right, spans):
    assert proves_zero(left - right, box(*spans))
    assert not proves_zero(left - right + TINY * exp(x), box(*spans))
    assert not proves_zero(left - right + TINY * sqrt(x + 3), box(*spans))


@pytest.mark.parametrize(
    ("value", "true_on", "false_on"),
    [
        (Abs(x) - x, [(0, 9)], [(-Rational(1, 100), 9)]),
        (Abs(x - 5) + x - 5, [(0, 5)], [(0, 6)]),
        (Abs(x - y) + x - y, [UNIT, (1, 9)], [UNIT, (Rational(99, 100), 9)]),
        (sqrt(1 - cos(x) ** 2) - sin(x), [(0, 3)], [(0, 4)]),
        (sqrt(x**2 + 2 * x * y + y**2) - x - y, [(0, 9), (0, 9)], [(0, 9), (-1, 9)]),
        (sqrt(x * y) - sqrt(x) * sqrt(y), [(0, 9), (0, 9)], [(-HALF, 9), (-HALF, 9)]),
        (sqrt(1 - 2 * sqrt(x - x**2)) + sqrt(x) - sqrt(1 - x), [(0, HALF)], [(0, 3 * HALF**2)]),
    ],
    ids=str,
)
def test_an_identity_ends_with_its_range(value, true_on, false_on):
    assert proves_zero(value, box(*true_on))
    assert not proves_zero(value, box(*false_on))


@pytest.mark.parametrize(
    ("root", "span", "simple"),
    [
        (sqrt(1 + 2 * sqrt(x - x**2)), UNIT, sqrt(x) + sqrt(1 - x)),
        (sqrt(1 - 2 * sqrt(x - x**2)), (0, HALF), sqrt(1 - x) - sqrt(x)),
        (sqrt(1 - 2 * sqrt(x - x**2)), (HALF, 1), sqrt(x) - sqrt(1 - x)),
        (sqrt(x**2 + 2 * x + 1), (-3, -2), -x - 1),
        (sqrt(x**2 + 2 * x + 1), (-3, 0), Abs(x + 1)),
        (Abs(x**2 - x), (HALF, 2), x * Abs(x - 1)),
    ],
    ids=str,
)
def test_roots_become_simpler(root, span, simple):
    assert sympy.expand(simple_roots(root, box(span)) - simple) == 0


@pytest.mark.parametrize(
    ("value", "spans", "weak", "strict"),
    [
        (x * (1 - x), [UNIT], 1, 0),
        (x**3 - 3 * x + 2, [(-2, 0)], 1, 0),
        (x**3 - 3 * x + 2, [(-3, 0)], 0, 0),
        (Abs(x), [AROUND], 1, 0),
        (Abs(x**2 - 2 * x + 2), [LINE], 1, 1),
        ((x**2 - 2 * x + 2) ** 3, [LINE], 1, 1),
        ((x - 1) ** 3, [(0, 2)], 0, 0),
        ((x - 1) ** 2, [(0, 3)], 1, 0),
        (1 / (x - 1) ** 2, [(0, 3)], 1, 1),
        (exp(x), [LINE], 1, 1),
        (exp(x) - 1 - x, [(0, oo)], 1, 0),
        (exp(x) - 1 - x, [(-oo, 0)], 1, 0),
        (exp(x) - x, [(0, oo)], 1, 1),
        (exp(x) - 3 * x, [(0, 4)], 0, 0),
        (exp(x) - Rational(27, 10) * x, [(0, 4)], 1, 1),
        (x * (exp(x) - 1), [AROUND], 1, 0),
        (x**2 - x * y + y**2 + 1, [LINE, LINE], 1, 1),
        (sqrt(x**2 + 1) - x, [LINE], 1, 1),
        (sqrt(x**2 + 1) - 2 * x, [LINE], 0, 0),
        (x + 1 - 2 * sqrt(x), [(0, oo)], 1, 0),
        (x + 1 - Rational(201, 100) * sqrt(x), [(0, oo)], 0, 0),
        (sin(x) ** 2 + cos(x) ** 2 - HALF, [LINE], 1, 1),
        (x - 3, [(pi, 4)], 1, 1),
        (x + I, [UNIT], 0, 0),
    ],
    ids=str,
)
def test_a_sign_and_its_mirror_image(value, spans, weak, strict):
    for side in (1, -1):
        found = [sign(side * value, box(*spans), strict=flag) for flag in (False, True)]
        assert found == [side * weak, side * strict]


def test_values_that_are_never_zero():
    for value in (exp(I * x) * (y + 2), x + I, x - I, I * x - 2, I * x + 2, x**2 - x + HALF):
        assert never_zero(value, box(AROUND, AROUND)), value
    for value in (exp(I * x) * y, x + I * y, x + 1, x - 1, I * (x + 1), x + 1 + I * (y - 1)):
        assert not never_zero(value, box(AROUND, AROUND)), value


@pytest.mark.parametrize(
    "value",
    [
        *(x**power for power in (3, -2, HALF, -3 * HALF, THIRD, pi, I)),
        *((-x) ** power for power in (HALF, 3 * HALF, -HALF)),
        *((shift + I * x) ** THIRD for shift in (-2, HALF)),
        (HALF + I * (3 * x - 1)) ** THIRD,
        log(x),
        atan(x),
        Abs(x - I),
        sympy.E * sin(pi * x) + I * cos(x),
    ],
    ids=str,
)
def test_bounds_at_a_point_are_tight(value):
    bounds, taken = enclose(value, box((THIRD, THIRD))), complex(value.subs(x, THIRD))
    for part, expected in ((bounds.real, taken.real), (bounds.imag, taken.imag)):
        assert [float(part.a), float(part.b)] == pytest.approx([expected] * 2, abs=1e-14)
    assert 10 ** decades_at(value, {x: THIRD}) == pytest.approx(abs(taken))


def test_bounds_across_the_branch_cut_hold_both_sides():
    bounds = enclose((x + I * y) ** Rational(9, 10), box((-2, -2), (-TINY, TINY)))
    for side in (1, -1):
        taken = complex(-2, side * 1e-100) ** 0.9
        assert taken.real in bounds.real
        assert taken.imag in bounds.imag
    assert nonzero_at(sin(x) ** 2 + cos(x) ** 2 - 1 + Rational(1, 10**70), {x: THIRD})


@pytest.mark.parametrize("span", [UNIT, (-1, oo), (0, oo), (-oo, 0), (-oo, 1), (3, oo), (-oo, -3)])
def test_cuts_and_moderate_points_lie_inside_the_range(span):
    (side,) = box(span)
    assert side.low < side.middle() < side.high
    assert side.low < moderate_point((side,))[x] < side.high
    narrow = Side(x, side.middle(), side.middle() + Rational(1, 10**9))
    assert narrow.low < moderate_point((narrow,))[x] < narrow.high


@pytest.mark.parametrize(
    ("argument", "spans", "places"),
    [
        (x**2 - 2, [LINE], [[2**0.5], [-(2**0.5)]]),
        (x - 10**12 * pi, [(0, oo)], [[1e12 * float(pi)]]),
        (x + pi / 10**9, [AROUND], [[-1e-9 * float(pi)]]),
        (cos(x) - HALF, [(50, 60)], [[float(k * pi / 3)] for k in (49, 53, 55)]),
        ((x - 50) ** 2 + (y + 70) ** 2, [LINE, LINE], [[50, -70]]),
        (x, [(2, 3), (5, 7)], [[2, 5], [3, 7]]),
    ],
    ids=str,
)
def test_the_search_visits_the_places_where_a_bump_could_hide(argument, spans, places):
    sides = box(*spans)
    points = [[float(p[s.symbol]) for s in sides] for p in search_points(sides, [argument])]
    for place in places:
        assert pytest.approx(place, rel=1e-12, abs=0) in points


def test_the_search_looks_to_either_side_of_a_bump_at_every_scale():
    offsets = [float(point[x] - 50) for point in search_points(box(LINE), [x - 50])]
    for width in (side * 10.0**-k for k in range(12) for side in (1, -1)):
        assert any(0.3 < offset / width < 3 for offset in offsets)


@pytest.mark.parametrize(
    "value",
    [
        (x - 1) ** 3 * (y - 2) ** 2 / (x + y),
        (x + y) ** Rational(5, 2) - 1 / (x + 1) ** 2,
        exp(x + I * y) + sin(y),
        exp(-((x - 1) ** 2)) * (x**2 - 1) / (x + 1),
        Abs(x - y) * x + sqrt(x + 1) * y + x ** Rational(3, 4),
    ],
    ids=str,
)
def test_rewriting_keeps_the_value(value):
    def at(formula):
        return complex(formula.subs({x: Rational(3, 7), y: Rational(8, 5)}))

    expected, flat = pytest.approx(at(value)), forms.expanded(value)
    assert [at(flat), at(forms.tidy(value)), at(forms.factored(value))] == [expected] * 3
    real, imaginary = map(at, forms.real_and_imaginary(flat))
    assert (real, imaginary) == pytest.approx((at(value).real, at(value).imag))
    if surd := forms.as_surd(flat):
        plain, rooted = at(surd.plain), at(surd.factor * surd.root)
        assert plain + rooted == expected
        assert at(surd.norm()) == pytest.approx(plain**2 - rooted**2)


def test_forms_are_the_ones_that_people_write():
    assert str(forms.tidy(x * y - y)) == "-y*(1 - x)"
    assert str(forms.tidy(x**2 - 2 * x + 1)) == "(1 - x)**2"
    assert forms.tidy(exp(-(x**2) + 100 * x - 2500)) == exp(-((x - 50) ** 2))
    assert forms.tidy(2 * sin(x) * cos(x)) == sin(2 * x)
    assert forms.numerator(1 / x + 1 / (x**2 * y)) == x * y + 1
    assert forms.numerator(1 / (x**2 - 1) + 1 / (x + 1)) == x
    assert forms.is_polynomial(I * x**2 * y + x / 2)
    assert not any(map(forms.is_polynomial, (1 / x, sqrt(x), x + pi, x * exp(y))))


@pytest.mark.parametrize(
    ("equations", "spans", "denominators", "solutions"),
    [
        ([x**2 - 2], [LINE], [], [{x: sqrt(2)}, {x: -sqrt(2)}]),
        ([x**2 - 2], [(0, 2)], [], [{x: sqrt(2)}]),
        ([x**2 - 2], [(-2, 1)], [], [{x: -sqrt(2)}]),
        ([x**3 - 2], [LINE], [], [{x: 2**THIRD}]),
        ([x**2 - x], [UNIT], [x], [{x: 1}]),
        ([x**2 + y**2], [LINE, LINE], [], [{x: 0, y: 0}]),
        ([-(x**2) - y**4], [LINE, LINE], [], [{x: 0, y: 0}]),
        ([x * y, x * (x - 1)], [LINE, LINE], [], [{x: 0}, {x: 1, y: 0}]),
        ([x * y - 1], [LINE, LINE], [], [{x: 1 / y}]),
        ([x * y - 2, y - 4], [LINE, LINE], [], [{x: HALF, y: 4}]),
        ([x - 1 + I * (y - 2)], [LINE, LINE], [], [{x: 1, y: 2}]),
        ([x + y], [UNIT, UNIT], [], [{x: 0, y: 0}]),
        ([x + y - 2], [(-oo, 1), (-oo, 1)], [], [{x: 1, y: 1}]),
        ([x - y - 1], [(2, 3), (2, 3)], [], [{x: 3, y: 2}]),
        ([x + y - 3], [UNIT, UNIT], [], []),
        ([sqrt(2) * x + y - 1, x - y], [UNIT, UNIT], [], [{x: sqrt(2) - 1, y: sqrt(2) - 1}]),
        ([sqrt(x + 2) - x], [(-2, 3)], [], [{x: 2}]),
        ([sqrt(x - 1) / (x + 1)], [(1, 3)], [], [{x: 1}]),
        ([exp(2 * x) - exp(x) - 2], [LINE], [], [{x: log(2)}]),
        ([exp(x / 2) + exp(x) - 6], [LINE], [], [{x: 2 * log(2)}]),
        ([sin(2 * x)], [(-2, 4)], [], [{x: k * pi / 2} for k in (-1, 0, 1, 2)]),
        ([2 * cos(x) - 1], [(5, 12)], [], [{x: k * pi / 3} for k in (5, 7, 11)]),
        ([2 * sin(3 * x) - 1], [(-2, 1)], [], [{x: k * pi / 18} for k in (-11, -7, 1, 5)]),
        ([3 * cos(x) - 4 * sin(x)], [UNIT], [], [{x: atan(Rational(3, 4))}]),
    ],
    ids=str,
)
def test_all_solutions_are_found(equations, spans, denominators, solutions):
    def numbers(solution):
        values = (solution.get(symbol, symbol) for symbol in (x, y))
        return [round(float(sympy.S(v).subs({x: 0.123, y: 0.456})), 10) for v in values]

    system = System(list(map(forms.expanded, equations)), box(*spans), denominators)
    system.solve()
    assert system.complete
    assert sorted(map(numbers, system.solutions)) == sorted(map(numbers, solutions))


@pytest.mark.parametrize(
    ("equation", "span"),
    [(sin(x), LINE), (sin(x), (0, oo)), (sin(x), (0, 10**4)), (cos(x) - x, UNIT)],
    ids=str,
)
def test_solutions_that_cannot_be_listed_are_not_called_complete(equation, span):
    system = System([forms.expanded(equation)], box(span), [])
    system.solve()
    assert not system.complete


@pytest.mark.parametrize("rows", [[[1, 2], [2, -2]], [[1, 1, 0], [1, 1, 0], [0, 0, 2]]], ids=str)
def test_an_exponential_needs_no_jordan_form_if_the_matrix_has_eigenvectors(rows, counted):
    jordan, matrix = counted(sympy.Matrix, "exp"), sympy.Matrix(rows)
    found = _exponential(-I * x * matrix, box(UNIT)).subs(x, THIRD)
    close(np.array(found, complex), scipy.linalg.expm(-1j / 3 * np.array(rows)))
    assert not jordan
    shear = sympy.Matrix([[1, x], [0, 1]])
    assert _exponential(shear, box(UNIT)) == sympy.E * shear


@pytest.mark.parametrize("wrong", [1, -1, -I])
def test_among_roots_of_unity_i_is_a_quarter_turn(wrong):
    zero = sum(turn(Rational(k, 5)) for k in range(5))
    assert not proves_zero(zero + TINY * (I - wrong), ())
