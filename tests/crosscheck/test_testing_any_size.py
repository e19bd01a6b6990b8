"""`assert_steady` and `assert_evolves`, on results from someone's own dense code."""

import numpy as np
import pytest
import scipy.linalg

import hierarchy as hy
from crosscheck import testing
from tests.crosscheck.processes import every_kind
from tests.references import dense_steady_state, evolved

SITES, EPS = 14, 0.3
H, START = testing.random_hamiltonian(SITES, 0), testing.random_g(SITES, 1)
U, ONE = scipy.linalg.expm(-0.7j * H), np.eye(SITES)
FIRST, LAST = np.diag(ONE[0]), np.diag(ONE[-1])
PROCESS = hy.Cycle([hy.Inject(0, EPS), hy.Extract(SITES - 1), hy.FreeEvolution(H, 0.7)])


def period(g, w=None, fed=EPS * (2 - EPS), past=1 - EPS, turn_first=False):
    w, kept = U.conj() if w is None else w, ONE - LAST - (1 - past) * FIRST
    if turn_first:
        return kept @ w @ g @ w.conj().T @ kept + fed * FIRST
    return w @ (kept @ g @ kept + fed * FIRST) @ w.conj().T


def run(periods, **mistake):
    g = START
    for _ in range(periods):
        g = period(g, **mistake)
    return g


def mistakes_named(assertion, *arguments):
    with pytest.raises(AssertionError, match="tolerance") as raised:
        assertion(*arguments)
    return [line for line in str(raised.value).splitlines() if line.startswith("Likely cause")]


def test_right_results_pass():
    assert testing.assert_evolves(PROCESS, START, 5, run(5)) is None
    assert testing.assert_steady(PROCESS, run(4000)) is None
    with pytest.raises(AssertionError, match="at least 2e-07"):
        testing.assert_steady(PROCESS, run(4000) + 2e-7 * FIRST)
    with pytest.raises(AssertionError, match=r"G\[0, 0\]\n.*\n  replay: .*\n  difference: 2e-10"):
        testing.assert_evolves(PROCESS, START, 5, run(5) + 2e-10 * FIRST)


@pytest.mark.parametrize(
    ("mistake", "name"),
    [
        ({"w": U}, "cause: G is transposed ("),
        ({"w": U.T}, "cause: time is reversed"),
        ({"w": U.conj().T}, "G is transposed and time is reversed"),
        ({"fed": 0}, "source term"),
        ({"fed": EPS}, "eps stands where"),
        ({"fed": EPS, "past": np.sqrt(1 - EPS)}, "eps stands where"),
        ({"turn_first": True}, "steps run in reverse"),
        ({"fed": 0.4}, None),
    ],
)
def test_the_mistake_is_named(mistake, name):
    for named in (
        mistakes_named(testing.assert_evolves, PROCESS, START, 5, run(5, **mistake)),
        mistakes_named(testing.assert_steady, PROCESS, run(4000, **mistake)),
    ):
        assert len(named) == bool(name)
        assert all(name in line for line in named)


def test_mistakes_in_counting_and_reading():
    for g, name in ((run(6), "too many"), (run(4), "too few"), (ONE - run(5), "holes")):
        (line,) = mistakes_named(testing.assert_evolves, PROCESS, START, 5, g)
        assert name in line


@pytest.mark.parametrize(
    ("baths", "dephasing", "name"),
    [(2, 2, "the rates are doubled"), (1, 0.5, "the dephasing rates are halved")],
)
def test_other_conventions_for_rates(baths, dephasing, name):
    right, wrong = (
        hy.Lindblad(H[:6, :6], {0: 0.3 * x}, {5: 0.5 * x}, {2: 0.4 * y})
        for x, y in ((1, 1), (baths, dephasing))
    )
    g = START[:6, :6]
    (line,) = mistakes_named(testing.assert_evolves, right, g, 2.5, evolved(wrong, g, 2.5))
    # Doubling all rates gives the same steady state as halving H, so both are then named.
    named = mistakes_named(testing.assert_steady, right, dense_steady_state(wrong))
    assert (named[-1], len(named)) == (line, 2 if baths == dephasing else 1)
    assert name in line


def test_pairing():
    process = every_kind(4)["paired Lindblad"]
    steady = hy.steady_state(process)
    testing.assert_steady(process, steady)
    testing.assert_evolves(process, steady, 1, steady.g)
    wrong = hy.Correlations(steady.g, -steady.f)
    assert "F has the wrong sign" in mistakes_named(testing.assert_steady, process, wrong)[0]
    assert "F has the wrong" in mistakes_named(testing.assert_evolves, process, steady, 1, wrong)[0]


def test_results_that_are_no_state_fail():
    for value in (np.nan, np.inf):
        assert not mistakes_named(testing.assert_steady, PROCESS, np.full_like(START, value))
        assert not mistakes_named(testing.assert_evolves, PROCESS, START, 1, np.full_like(H, value))
    with pytest.raises(AssertionError, match="shape"):
        testing.assert_evolves(PROCESS, START, 1, np.eye(3))


def test_what_cannot_be_decided_neither_passes_nor_fails():
    dark = hy.Lindblad(hy.chain(3), {1: 1}, {1: 1})
    with pytest.raises(ValueError, match="cannot decide.*not unique"):
        testing.assert_steady(dark, np.eye(3) / 2)
    with pytest.raises(AssertionError, match="not a steady state"):
        testing.assert_steady(dark, np.eye(3))
    with pytest.raises(ValueError, match="cannot decide.*only known to lie in"):
        testing.assert_steady(PROCESS, run(4000), atol=1e-16)
    with pytest.raises(ValueError, match="cannot decide.*rounding"):
        testing.assert_evolves(PROCESS, START, 50, run(50), atol=1e-18)
    with pytest.raises(ValueError, match="the start must too"):
        testing.assert_evolves(PROCESS, START, 0, hy.Correlations(START, 0 * START))
