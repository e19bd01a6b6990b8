import math
import sys

import pytest
import sympy

import crosscheck as cc
import exactfock as ef
from crosscheck._closure.exact.identities import proves_zero
from crosscheck._closure.exact.signs import sign
from crosscheck._closure.symbolic import Symbolic
from crosscheck._io.expression import evaluate, parse

pytestmark = pytest.mark.filterwarnings(
    "ignore:.* has no .operation", "ignore:a matrix that changes the parity"
)

INF = math.inf
UNIT, RATE, REAL = (0, 1), (0, INF), (-INF, INF)
HOP = "(adag(0)*a(1) + adag(1)*a(0))"
HOPS = ["sqrt(left)*adag(0)*a(1)", "sqrt(right)*adag(1)*a(0)"]


def interaction(strength, **ranges):
    """It closes exactly where the strength is zero."""
    return cc.check(hamiltonian=f"({strength})*n(0)*n(1)", parameters=ranges)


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
            {"jumps": [f"sqrt(g)*{hop}" for hop in HOPS]},
            {"g": UNIT, "left": (100, 200), "right": RATE},
            ("g = 0", "left = right"),
        ),
        (
            {"hamiltonian": "d*(a(0)*a(1) + adag(1)*adag(0)) + v*n(0)*n(1)"},
            {"d": REAL, "v": REAL},
            ("d = 0 and v = 0", "v = 0 (with pairing)"),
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
    ("strength", "ranges", "conditions"),
    [
        ("x + y", {"x": (1, 2), "y": (1, 2)}, set()),
        ("x + y", {"x": UNIT, "y": UNIT}, {"x = 0 and y = 0"}),
        ("x - y", {"x": UNIT, "y": (1, 2)}, {"x = 1 and y = 1"}),
        ("x + y + z", {"x": REAL, "y": (-INF, -5), "z": UNIT}, {"x = -y - z"}),
        ("x^2 + y^2", {"x": REAL, "y": REAL}, {"x = 0 and y = 0"}),
        ("x^2 - y^2", {"x": REAL, "y": REAL}, {"x = y", "x = -y"}),
        ("x^2 - pi", {"x": (-1, 2)}, {"x = sqrt(pi)"}),
        ("x^2 - 2", {"x": (-1, 2)}, {"x = sqrt(2)"}),
        ("x*y - z", {"x": REAL, "y": REAL, "z": REAL}, {"x = z/y", "y = 0 and z = 0"}),
        ("x - y^2", {"x": (100, 200), "y": RATE}, {"x = y**2, where that is within the ranges"}),
        ("x + y^2", {"x": (1, 2), "y": REAL}, set()),
        ("sqrt(x) + x - 6", {"x": RATE}, {"x = 4"}),
        ("sqrt(x) - sqrt(y)", {"x": UNIT, "y": UNIT}, {"x = y"}),
        ("x*(y - 1)/y", {"x": UNIT, "y": RATE}, {"x = 0", "y = 1"}),
        ("x^2/x", {"x": UNIT}, set()),
        ("exp(x) - 2", {"x": UNIT}, {"x = log(2)"}),
        ("2*cos(x) - 1", {"x": (0, 7)}, {"x = pi/3", "x = 5*pi/3"}),
        ("sin(x)*(y - 1)", {"x": (0, 4), "y": RATE}, {"x = 0", "x = pi", "y = 1"}),
    ],
)
def test_complete_lists_of_conditions(strength, ranges, conditions):
    result = interaction(strength, **ranges)
    assert set(result.conditions) == conditions
    assert f"It closes nowhere {'else ' * bool(conditions)}in the ranges." in str(result)


@pytest.mark.parametrize("strength", ["g*(x^5 - x - 1)", "g*(sqrt((x - 1)^2) + x - 1)"])
def test_a_list_that_is_not_complete_says_so(strength):
    result = interaction(strength, g=UNIT, x=(0, 2))
    assert result.conditions[0] == "g = 0"
    assert result.conditions[-1].endswith("(not solved)")
    assert "not complete" in str(result)
    assert "nowhere" not in str(result)


@pytest.mark.parametrize(
    ("strength", "ranges", "where"),
    [
        ("exp(-(t - 50)^2)", {"t": RATE}, {"t": 50}),
        ("exp(-1e12*(t - 1234.567)^2)", {"t": RATE}, {"t": 1234.567}),
        ("exp(-t^2 + 2000*t - 1e6)", {"t": REAL}, {"t": 1000}),
        ("(t - 50)*exp(-1e4*((t - 50)^2 + (s + 7)^2))", {"t": RATE, "s": REAL}, {"t": 50, "s": -7}),
        ("sqrt(1 + exp(-(t - 500)^2)) - 1", {"t": RATE}, {"t": 500}),
        (
            "1e-9 - sqrt((t - 0.31)^2) + sqrt((1e-9 - sqrt((t - 0.31)^2))^2)",
            {"t": UNIT},
            {"t": 0.31},
        ),
        ("sin(t) - 0.9999999 + sqrt((sin(t) - 0.9999999)^2)", {"t": (0, 3)}, {"t": math.pi / 2}),
    ],
)
def test_a_narrow_leak_is_found(monkeypatch, strength, ranges, where):
    monkeypatch.setattr("crosscheck._closure.conditions.SECONDS", -1)
    result = interaction(strength, **ranges)
    assert result.verdict == "open"
    assert result.witness.parameters == pytest.approx(where, rel=1e-3)


@pytest.mark.parametrize(
    ("strength", "ranges"),
    [
        ("sin(x + y) - sin(x)*cos(y) - cos(x)*sin(y)", {"x": REAL, "y": REAL}),
        ("sqrt(sqrt((1 - p)^2))^2 - 1 + p", {"p": UNIT}),
        ("sqrt(1 - cos(x)^2) - sin(x)", {"x": (0, 3.14159)}),
        ("sqrt((1 + cos(x))/2) - cos(x/2)", {"x": (0, math.pi)}),
        ("sqrt(1 - 2*sqrt(p*(1 - p))) - sqrt(p) + sqrt(1 - p)", {"p": (0.5, 1)}),
        ("exp(sqrt(1 + 2*sqrt(p*(1 - p)))) - exp(sqrt(p) + sqrt(1 - p))", {"p": UNIT}),
        ("x^0.333333*x^0.666667/(x + x^0.333333) - x/(x + x^0.333333)", {"x": UNIT}),
        ("sqrt((x - y)^2) - x + y", {"x": (1, 3), "y": UNIT}),
        ("sqrt(x^2*y^2) - sqrt(x^2)*sqrt(y^2)", {"x": REAL, "y": REAL}),
        ("(sqrt((x - 1)^2) - x + 1)*(sqrt((x - 2)^2) + x - 2)", {"x": REAL}),
        ("x*(cos(pi/7) - cos(2*pi/7) + cos(3*pi/7) - 1/2)", {"x": UNIT}),
        ("1/(1 + exp(x)) + 1/(1 + exp(-x)) - 1", {"x": REAL}),
        ("4^x - 2^(2*x) + (1 - p)^(x + 1) - (1 - p)*(1 - p)^x", {"p": UNIT, "x": RATE}),
    ],
)
def test_an_identity_closes(strength, ranges):
    assert interaction(strength, **ranges).verdict == "closed"


@pytest.mark.parametrize(
    ("strength", "ranges"),
    [
        ("sqrt(1 - cos(x)^2) - sin(x)", {"x": (0, 3.1416)}),
        ("sqrt(1 - 2*sqrt(p*(1 - p))) - sqrt(p) + sqrt(1 - p)", {"p": (0.4999, 1)}),
        ("sqrt((x - y)^2) - x + y", {"x": (0.9999, 3), "y": UNIT}),
        ("(sqrt((x - 1.01)^2) - x + 1.01)*(sqrt((x - 1)^2) + x - 1)", {"x": REAL}),
    ],
)
def test_an_identity_that_just_fails_is_open(monkeypatch, strength, ranges):
    monkeypatch.setattr("crosscheck._closure.conditions.SECONDS", -1)
    assert interaction(strength, **ranges).verdict == "open"


def test_a_leak_too_small_for_floating_point_is_open_without_a_witness():
    result = cc.check(hamiltonian="n(0) + 1e-20*x*n(0)*n(1)", parameters={"x": UNIT})
    assert (result.verdict, result.witness, result.conditions) == ("open", None, ("x = 0",))
    assert "too small to show in floating point" in str(result)


BUMP = "exp(-1e6*(x - 50)^2)"
ZERO = "((sqrt((x - y)^2) - x + y)*(sqrt((x - y - 1)^2) + x - y - 1))"
"""One factor vanishes for x > y and the other for x < y + 1, which no rule of the checker sees."""


@pytest.fixture
def short_search(monkeypatch):
    """The search for a point where ZERO is not zero is long, and bound to fail."""
    monkeypatch.setattr("crosscheck._closure.exact.points.OFFSETS", ())
    monkeypatch.setattr("crosscheck._closure.exact.points.SCATTERED", 4)
    monkeypatch.setattr("crosscheck._closure.exact.signs.MAX_STEPS", 20)
    yield
    sign.cache_clear()
    proves_zero.cache_clear()


@pytest.mark.parametrize(
    ("argument", "text", "cause", "question"),
    [
        ("operation", "1 + {}*n(0)", "not trace preserving", "is trace preserving"),
        ("hamiltonian", "1j*{}*n(0)", "not Hermitian", "is Hermitian"),
        ("hamiltonian", "{}*(a(0) + adag(0))", "breaks fermion parity", "respects fermion parity"),
        ("jumps", "a(0) + {}*n(1)", "breaks fermion parity", "respects fermion parity"),
        ("jumps", "sqrt(exp(-x) - {})*a(0)", "not real at x = 50", "is real"),
    ],
)
@pytest.mark.usefixtures("short_search")
def test_every_test_of_a_physical_operation_needs_a_proof(argument, text, cause, question):
    for size, message in ((BUMP, cause), (ZERO, f"cannot decide whether .*{question}")):
        given = text.format(size)
        with pytest.raises(ValueError, match=message):
            cc.check(
                **{argument: given if argument == "hamiltonian" else [given]},
                parameters={"x": RATE, "y": RATE},
            )


@pytest.mark.usefixtures("short_search")
def test_what_cannot_be_proved_either_way_is_refused():
    ranges = {"x": RATE, "y": RATE}
    with pytest.raises(cc.InputError, match="cannot decide whether the operation closes"):
        interaction(ZERO, **ranges)
    assert cc.check(hamiltonian=f"{ZERO}*n(0)", parameters=ranges).verdict == "closed"


@pytest.mark.parametrize(
    ("weight", "closes"),
    [("0", True), (BUMP, False), ("(exp(sqrt(1 - cos(y)^2)) - exp(sin(y)))", None)],
)
@pytest.mark.usefixtures("short_search")
def test_four_point_closure_needs_a_proof_too(weight, closes):
    """Three sites are measured and two reset. If all were full, those two tend to agree."""
    reads = [f"{x}*{y}" for x in ("a(0)", "(1 - n(0))") for y in ("a(1)", "(1 - n(1))")]
    states = [f"{read}*{third}" for third in ("n(2)", "(1 - n(2))") for read in reads]
    writes = {"1": "+", "adag(0)*adag(1)": "+", "adag(0)": "-", "adag(1)": "-"}
    jumps = [f"(1 {sign} {weight})*{write}*{states[0]}" for write, sign in writes.items()]
    jumps += [f"(1 + 1j*{weight})*{write}*{state}" for write in writes for state in states[1:]]
    result = cc.check(jumps=jumps, parameters={"x": RATE, "y": UNIT})
    assert (result.verdict, result.closes_on_four_point) == ("closed", closes)


@pytest.mark.parametrize(
    "kraus",
    [
        ["exp(x*(adag(0)*adag(2) - a(2)*a(0))) * (1 + (1j - 1)*n(2))"],
        [f"exp(-1j*(x*n(0) + y*{HOP}))"],
        ["sqrt(1 - exp(-x))*a(0)", "1 - n(0) + exp(-x/2)*n(0)"],
        [f"exp(2j*pi*{k}/5*(n(0) + 2*n(1)))*sqrt(x/5)" for k in range(5)] + ["sqrt(1 - x)"],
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


def test_an_identity_that_expansion_misses():
    kraus = ["sqrt(p*(1 - p)) - sqrt(p)*sqrt(1 - p) + 1 - 2*n(0)"]
    assert cc.check(kraus, parameters={"p": (0, 1)}).verdict == "closed"


@pytest.mark.parametrize(
    ("kraus", "span", "cause"),
    [
        (["sqrt(x)*a(0)", "1 - x*n(0)"], (0, 1), r"Σ A†A − 1 = -x\*\(1 - x\) n\(0\)"),
        (["sqrt(x)", "sqrt(1 - x)"], (0, 1.001), "root of 1 - x is not real at x = 1.001"),
        (["x**0.5", "sqrt(1 - x)"], (-0.001, 1), "root of x is not real"),
        (["exp(1j*x*(a(0) + adag(0)))"], (0, 1), "breaks fermion parity"),
        (["sqrt(1 + x*(adag(0)*a(1) + adag(1)*a(0)))"], (0, 1), "built from n only"),
        (["n(0)/(sin(x)^2 + cos(x)^2 - 1)"], (0, 1), "division by zero"),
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
    monkeypatch.setattr("crosscheck._closure.free.FOUR_POINT_SECONDS", -1)
    assert cc.check(jumps=["left*a(0)"], parameters=free).closes_on_four_point is None
    monkeypatch.setattr("crosscheck._closure.free.DERIVATION_SECONDS", -1)
    with pytest.raises(ValueError, match="give values to some"):
        cc.check(jumps=HOPS, parameters=free)
    assert sys.gettrace() is tracer


@pytest.mark.parametrize(
    ("for_x", "for_y", "meet"),
    [((0, 1), (2, 3), False), ((2, 3), (0, 1), False), ((1, 2), (2, 3), True)],
)
def test_a_condition_that_is_not_linear_respects_the_ranges(for_x, for_y, meet):
    """The rates x² and y must be equal."""
    jumps = ["x*adag(0)*a(1)", "sqrt(y)*adag(1)*a(0)"]
    assert bool(cc.check(jumps=jumps, parameters={"x": for_x, "y": for_y}).conditions) == meet


@pytest.mark.parametrize(
    ("ends", "conditions"),
    [
        ((0, "2*pi"), ("t = 0", "t = 2*pi")),
        ((0, 6.283185307179586), ("t = 0",)),  # the nearest float lies below 2π
        (("pi", "2*pi - 1e-30"), ()),
        (("−2*π", "-sqrt(2)"), ("t = -2*pi",)),
    ],
)
def test_the_ends_of_a_range_may_be_expressions_and_stay_exact(ends, conditions, tmp_path):
    text = f'kraus = ["exp(1j*t*n(0)*n(1))"]\nparameters = {{ t = {list(ends)} }}'
    (path := tmp_path / "phase.toml").write_text(text, encoding="utf-8")
    assert cc.check(path).conditions == conditions
    assert cc.check(path, parameters={"t": ends}).conditions == conditions


def test_roots_are_judged_up_to_an_irrational_end():
    kraus = ["sqrt(1 - x**2/2)", "x/sqrt(2)*(1 - 2*n(0))"]
    assert cc.check(kraus, parameters={"x": (0, "sqrt(2)")}).verdict == "closed"
    with pytest.raises(cc.InputError, match="not real"):
        cc.check(kraus, parameters={"x": (0, "sqrt(2) + 1e-9")})
    assert cc.check(jumps=["sqrt(x)*a(0)"], parameters={"x": ("1/3", "inf")}).verdict == "closed"


@pytest.mark.parametrize("ends", [("pi", 3), (0, "sin(pi)"), (2, "sqrt(2)**2"), (0, "1j")])
def test_a_range_of_expressions_must_rise(ends):
    with pytest.raises(cc.InputError, match="low < high"):
        cc.check(jumps=["x*a(0)"], parameters={"x": ends})
