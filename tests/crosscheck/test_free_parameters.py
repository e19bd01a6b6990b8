import math
import sys

import pytest
import sympy

import crosscheck as cc
import exactfock as ef
from crosscheck._closure.symbolic import Symbolic, sample_points
from crosscheck._expression import evaluate, parse

INF = math.inf
HOPS = ["sqrt(left)*adag(0)*a(1)", "sqrt(right)*adag(1)*a(0)"]


def test_soft_injection_in_symbols():
    result = cc.check(
        ["sqrt(eps*(2 - eps))*adag(0)", "1 - eps*(1 - n(0))"], parameters={"eps": (0, 1)}
    )
    assert result.equations() == [
        "G[0,j] -> (1 - eps) G[0,j]",
        "G[0,0] -> (1 - eps)**2 G[0,0] + eps*(2 - eps)",
    ]
    assert result.equations(latex=True)[0] == r"G_{0,j} \to (1 - \epsilon)\,G_{0,j}"
    assert (result.verdict, result.closes_on_four_point, result.operation) == ("closed", True, None)


def test_incoherent_hopping_closes_at_equal_rates():
    result = cc.check(jumps=HOPS, parameters={"left": (0, INF), "right": (0, INF)})
    assert (result.verdict, result.conditions) == ("open", ("left = right",))
    assert "closes when left = right" in str(result)
    values = result.witness.parameters
    assert result.leak_size == pytest.approx(abs(values["left"] - values["right"]))


@pytest.mark.parametrize(
    ("arguments", "parameters", "conditions"),
    [
        ({"jumps": HOPS}, {"left": (0, 1), "right": 0.3}, ("left = 3/10",)),
        ({"jumps": HOPS}, {"left": (0, 0.2), "right": 0.3}, ()),
        (
            {"hamiltonian": "(x + y)*n(0)*n(1)"},
            {"x": (1, 2), "y": (1, 2)},
            ("I*(x + y) = 0 (not solved)",),
        ),
        ({"jumps": ["a(0)*a(1)", "x*n(0)"]}, {"x": (0, 1)}, ()),
        ({"operation": ["exp(1j*v*n(0)*n(1))"]}, {"v": (0, 7)}, ("v = 0", "v = 2*pi")),
        (
            {"operation": ["exp(1j*v*n(0)*n(1))"]},
            {"v": (0, INF)},
            ("-1 + exp(-I*v) = 0 (not solved)",),
        ),
        ({"hamiltonian": "(x - 2)*(y - 1)*n(0)*n(1)"}, {"x": (0, 1), "y": (0, 3)}, ("y = 1",)),
        (
            {"hamiltonian": "sin(x*y)*n(0)*n(1)"},
            {"x": (0, 9), "y": (0, 3)},
            ("I*sin(x*y) = 0 (not solved)",),
        ),
    ],
)
def test_conditions(arguments, parameters, conditions):
    found = cc.check(**arguments, parameters=parameters).conditions
    assert found == conditions


@pytest.mark.parametrize(
    "kraus",
    [
        ["exp(x*(adag(0)*adag(2) - a(2)*a(0))) * (1 + (1j - 1)*n(2))"],
        ["cos(x*n(0))", "sin(x*n(0))"],
        ["cos(x*(adag(0)*a(1) + adag(1)*a(0))) + 1j*sin(x*(adag(0)*a(1) + adag(1)*a(0)))"],
        ["sqrt(1 - x*n(0))", "x**0.5 * dag(adag(0))"],
        ["sqrt(x*(1 - x))*a(0)/sqrt(1 - x)", "(1 - n(0))**2 + sqrt(1 - x)*n(0)"],
        ["(1 + y*x*n(0)*1j - n(0))/1", "sqrt(1 - y**2*x**2)*a(0)"],
    ],
)
def test_symbols_agree_with_numbers(kraus):
    exact = cc.check(kraus, parameters={"x": (0, 1), "y": 0.4})
    numeric = cc.check(kraus, parameters={"x": 0.3, "y": 0.4})
    assert exact.verdict == numeric.verdict != "open"
    x = sympy.Symbol("x", nonnegative=True)
    assert exact.induced_map.keys() == numeric.induced_map.keys()
    for element, image in exact.induced_map.items():
        values = {name: complex(sympy.S(c).subs(x, 0.3)) for name, c in image.items()}
        assert values == pytest.approx(numeric.induced_map[element])


def test_fixed_expressions_stay_exact():
    kraus = ["sqrt(p)*exp(-1j*v*n(0)*n(1))", "sqrt(1 - p)"]
    assert cc.check(kraus, parameters={"v": "2*pi", "p": (0, 1)}).verdict == "closed"
    with pytest.raises(ValueError, match="only at the level of rounding"):
        cc.check(kraus, parameters={"v": 2 * math.pi, "p": (0, 1)})
    assert cc.check(kraus, parameters={"v": (0, 1e4), "p": 1}).witness.difference > 0.01


def test_a_leak_on_a_small_part_of_the_range():
    hamiltonian = "(sqrt((x - 0.999)^2) + x - 0.999)*n(0)*n(1)"
    assert cc.check(hamiltonian=hamiltonian, parameters={"x": (0, 1)}).verdict == "open"


def test_a_range_that_reaches_below_zero():
    term = cc.check(hamiltonian="(sqrt(x^2) - x)*n(0)*n(1)", parameters={"x": (-0.5, 1)})
    assert term.verdict == "open"
    assert (
        cc.check(hamiltonian="(sqrt(x^2) - x)*n(0)*n(1)", parameters={"x": (0, 1)}).verdict
        == "closed"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cos(x*(a(0) + adag(0)))", {((), ()): sympy.cos(0.3)}),
        ("sin(x*(a(0) + adag(0)))", {((0,), ()): sympy.sin(0.3), ((), (0,)): sympy.sin(0.3)}),
        ("exp(x*a(0))", {((), ()): 1, ((), (0,)): 0.3}),
        ("exp(x*n(0)**0)", {((), ()): sympy.exp(0.3)}),
        ("dag(2j*x*a(0))/c * (1 + n(0))**2", {((0,), ()): -0.6j / (1 + 2j)}),
        ("n(0)*(x - 1)**2", {((0,), (0,)): 0.49}),
    ],
)
def test_exact_values(text, expected):
    algebra = Symbolic((0,), {"c": 1 + 2j}, {"x": (0, 1)})
    found = evaluate(parse(text), algebra).terms
    values = {term: complex(c.subs(algebra.symbols["x"], 0.3)) for term, c in found.items()}
    assert values == pytest.approx({term: complex(c) for term, c in expected.items()})


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("(x - 1)**3*(x + 2)*3", "-3*(1 - x)**3*(x + 2)"),
        ("(x - 2)**2/(x - 3)", "-(2 - x)**2/(3 - x)"),
        ("sqrt(x + 1)*x", "x*sqrt(x + 1)"),
        ("exp(1j*x) + exp(-1j*x)", "2*cos(x)"),
        ("cos(x) + 1j*sin(x)", "exp(I*x)"),
    ],
)
def test_coefficients_are_shown_in_their_shortest_form(text, shown):
    algebra = Symbolic((), {}, {"x": (0, 1)})
    assert str(algebra.tidy(evaluate(parse(text), algebra))) == shown


def test_tiny_is_not_zero():
    algebra = Symbolic((), {}, {"x": (0, 1)})
    assert algebra.vanishes(
        evaluate(parse("sqrt(2 + sqrt(3)) - sqrt(1.5) - sqrt(0.5)"), algebra), 0
    )
    for size in ("1e-30", "1e30"):
        hidden = f"{size}*(sqrt(x*(1 + x)) - sqrt(x)*sqrt(1 + x)"
        assert algebra.vanishes(evaluate(parse(hidden + ")"), algebra), 0)
        assert not algebra.vanishes(evaluate(parse(hidden + " + 1e-40)"), algebra), 0)


@pytest.mark.parametrize(("span", "near"), [((-1e6, 1e6), 0), ((5, 1e6), 6), ((-INF, -5), -6)])
def test_first_sample_is_moderate(span, near):
    first, *rest = sample_points(dict.fromkeys("abcdefgh", span), 3)
    assert all(abs(value - near) <= (1 if near == 0 else 0.5) for value in first.values())
    assert all(max(abs(value - near) for value in point.values()) > 1 for point in rest)


def test_an_identity_that_expansion_misses():
    kraus = ["sqrt(p*(1 - p)) - sqrt(p)*sqrt(1 - p) + 1"]
    assert cc.check(kraus, parameters={"p": (0, 1)}).verdict == "closed"


@pytest.mark.parametrize(
    ("kraus", "span", "cause"),
    [
        (["sqrt(x)*a(0)", "1 - x*n(0)"], (0, 1), r"Σ A†A − 1 = -x\*\(1 - x\) n\(0\)"),
        (["sqrt(x)", "sqrt(1 - x)"], (0, 1.001), "root of 1 - x is not real at x = 1.001"),
        (["x**0.5", "sqrt(1 - x)"], (-0.001, 1), "root of x is not real"),
        (["exp(1j*x*(a(0) + adag(0)))"], (0, 1), "breaks fermion parity"),
        (["sqrt(1 + x*(adag(0)*a(1) + adag(1)*a(0)))"], (0, 1), "built from n only"),
        (["y"], (0, 1), "unknown name 'y'"),
        ([ef.a(0), ef.adag(0)], (0, 1), "as an expression in a string"),
        ([sympy.Symbol("x") * ef.a(0)], (0, 1), "as an expression string"),
    ],
)
def test_refusals(kraus, span, cause):
    with pytest.raises(ValueError, match=cause):
        cc.check(kraus, parameters={"x": span})


def test_each_time_limit(monkeypatch):
    tracer, free = sys.gettrace(), {"left": (0, 1), "right": (0, 1)}
    monkeypatch.setattr("crosscheck._closure.conditions.SECONDS", -1)
    (condition,) = cc.check(jumps=HOPS, parameters=free).conditions
    assert condition == "-left/2 + right/2 = 0 and -left + right = 0 (not solved)"
    monkeypatch.setattr("crosscheck._closure.decide.FOUR_POINT_SECONDS", -1)
    assert cc.check(jumps=["left*a(0)"], parameters=free).closes_on_four_point is None
    monkeypatch.setattr("crosscheck._closure.decide.DERIVATION_SECONDS", -1)
    with pytest.raises(ValueError, match="give values to some"):
        cc.check(jumps=HOPS, parameters=free)
    assert sys.gettrace() is tracer


@pytest.mark.parametrize("span", [(2, 3), (2, INF), (-INF, -2), (-INF, INF)])
def test_sample_points_spread_within_the_range(span):
    values = [point["x"] for point in sample_points({"x": span}, 16)]
    assert all(span[0] < value < span[1] for value in values)
    assert len(set(values)) == 16
    assert (min(values) < 0) == (span[0] < 0)
