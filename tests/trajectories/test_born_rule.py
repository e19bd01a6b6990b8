"""What the Born test says that it could have shown, it shows."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize

import hierarchy as hy
from crosscheck import testing
from crosscheck.testing._born_bets import Answers, SmoothBet
from tests.trajectories.cases import start_of

DETECT = hy.Detect(0)

# None of these has a bet of its own. Each is an error of the size x, at the true probability q.
SHAPES = {
    "a power": lambda q, x: q ** (1 + 8 * x) - q,
    "a wave": lambda q, x: x * np.sin(4 * np.pi * q),
    "a bump": lambda q, x: x * np.exp(-(((q - 0.7) / 0.15) ** 2)),
    "a cubic": lambda q, x: -40 * x * q * (1 - q) * (q - 0.3) * (q - 0.6),
}
SPREADS = {
    "even": lambda rng, n: rng.uniform(size=n),
    "mostly certain": lambda rng, n: np.where(rng.random(n) < 0.6, 0, rng.beta(0.5, 0.5, n)),
    "near a half": lambda rng, n: rng.normal(0.5, 0.05, n),
}


def wrong_by(error, shape, chances):
    """The rule of this shape whose mean error on the uncertain outcomes is `error`."""
    uncertain = np.abs(chances - 0.5) <= 0.45

    def rule(size):
        return np.where(chances > 0, chances + shape(chances, size), 0).clip(0, 1)

    def excess(size):
        return np.abs(rule(size) - chances)[uncertain].mean() - error

    return rule(scipy.optimize.brentq(excess, 0, 50))


def single_detections(chances, outcomes):
    return chances.reshape(-1, 1, 1), [[(DETECT, k)] for k in outcomes]


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_smooth_rule_with_twice_the_figure_wins_nearly_always(shape, spread, rng):
    """At the promised 999 in 1000, over 5 misses in 200 have a chance below 1e-7."""
    chances, needed = SPREADS[spread](rng, 6000), np.log(12e6)

    def bet(drawn_with):
        return SmoothBet.on(Answers(rng.random(6000) < drawn_with, chances, chances, chances))

    wrong = wrong_by(2 * bet(chances).figure(needed), SHAPES[shape], chances)
    assert sum(bet(wrong).winnings < needed for _ in range(200)) <= 5
    assert sum(bet(chances).winnings > np.log(20) for _ in range(200)) <= 28


def test_certain_outcomes_do_not_shrink_the_figure(rng):
    chances = SPREADS["mostly certain"](rng, 2500)
    figure = testing.assert_born_rule(*single_detections(chances, rng.random(2500) < chances))
    assert figure > 2 / np.sqrt(np.count_nonzero(chances))
    wrong = wrong_by(2 * figure, SHAPES["a power"], chances)
    with pytest.raises(AssertionError, match="not drawn with their true probabilities"):
        testing.assert_born_rule(*single_detections(chances, rng.random(2500) < wrong))


@pytest.mark.parametrize(
    ("named", "rule"),
    [
        ("too sharp", lambda g, q: q**2 / (q**2 + (1 - q) ** 2)),
        ("too flat", lambda g, q: q**0.5 / (q**0.5 + (1 - q) ** 0.5)),
        ("a weak detector drawn as a projective one", lambda g, q: g),
    ],
)
def test_the_wrong_rule_is_named(named, rule, rng):
    eps, g = 0.02 if "weak" in named else 1, rng.uniform(size=1500)
    right = (1 + np.sqrt(eps * (2 - eps))) / 2
    drawn = rng.random(1500) < rule(g, right * g + (1 - right) * (1 - g))
    with pytest.raises(AssertionError, match=named):
        testing.assert_born_rule(g.reshape(-1, 1, 1), [[(hy.Detect(0, eps), k)] for k in drawn])


LEVEL = hy.Lindblad([[0]], gain=0.7, loss=0.4)
FILL, DRAIN = hy.LinearJump([0], [1]), hy.LinearJump([1], [0])


def telegraph(rng, factor):
    """One level, which is empty at first, up to the time 30."""
    history, left, full = [], 30, False
    while (wait := rng.exponential(1 / factor / (0.4 if full else 0.7))) < left:
        history += [(hy.LindbladEvolution(LEVEL, wait), 0), (DRAIN if full else FILL, 1)]
        left, full = left - wait, not full
    return [*history, (hy.LindbladEvolution(LEVEL, left), 0)]


def test_the_times_of_jumps_are_judged(rng):
    figure = testing.assert_born_rule([[0]], [telegraph(rng, 1) for _ in range(60)])
    assert 0.1 < figure < 0.25  # 900 jumps have a relative scatter of 0.033
    for factor in (1 + 2 * figure, 1 - 2 * figure):
        with pytest.raises(AssertionError, match="jumps were not drawn at their true rates"):
            testing.assert_born_rule([[0]], [telegraph(rng, factor) for _ in range(60)])


def test_the_choice_among_jumps_is_judged(rng):
    equation, sites = hy.Lindblad(np.zeros((2, 2)), loss=[0.9, 0.1]), np.eye(2)
    histories = [
        [(hy.LindbladEvolution(equation, rng.exponential()), 0), (hy.LinearJump(site, [0, 0]), 1)]
        for site in sites[rng.integers(2, size=200)]
    ]
    with pytest.raises(AssertionError, match="a fair coin"):
        testing.assert_born_rule(sites, histories)


@pytest.mark.parametrize("paired", [False, True])
def test_our_own_jumps_pass_and_fail_against_other_rates(paired, rng):
    start, h = start_of(rng, paired, pure=False), testing.random_hamiltonian(4, rng)
    delta = testing.random_pairing(4, rng) if paired else None
    equation = hy.Lindblad(h, {0: 0.8}, {1: 0.3, 3: 0.6}, {2: 0.2}, pairing=delta)
    histories = list(
        map(hy.trajectories(equation, start, [8], count=40, seed=0).history, range(40))
    )
    assert testing.assert_born_rule(start, histories) < 1
    slower = replace(equation, gain={0: 0.2}, loss={1: 0.075, 3: 0.15}, dephasing={})
    misread = [
        [(hy.LindbladEvolution(slower, x.tau), 0) if hasattr(x, "tau") else (x, k) for x, k in each]
        for each in histories
    ]
    with pytest.raises(AssertionError, match="true rates"):
        testing.assert_born_rule(start, misread)


def test_each_run_may_have_a_start_of_its_own(rng):
    starts = [np.diag(filling) for filling in rng.integers(2, size=(400, 2))]
    free = hy.FreeEvolution(testing.random_hamiltonian(2, rng), 0.6)
    testing.assert_unravels(free, starts, 1, list(map(free, starts)))
    with pytest.raises(AssertionError):
        testing.assert_unravels(free, starts, 1, [free(np.eye(2) / 2)] * 400)
    with pytest.raises(ValueError, match="400 starts and 399 runs"):
        testing.assert_unravels(free, starts, 1, starts[1:])
    with pytest.raises(ValueError, match="400 starts and 1 runs"):
        testing.assert_born_rule(starts, [[(DETECT, 0)]])


@pytest.mark.parametrize(("factor", "named"), [(2, "H is doubled"), (-1, "time is reversed")])
def test_assert_unravels_names_a_mistake(factor, named):
    h, start = hy.ring(4, flux=1.1), np.diag([1, 0, 0, 0])
    wrong = hy.Lindblad(factor * h, dephasing=0.3)
    run = hy.trajectories(wrong, start, [1.2], {"g": np.copy}, count=2000, seed=0)
    with pytest.raises(AssertionError, match=named):
        testing.assert_unravels(hy.Lindblad(h, dephasing=0.3), start, 1.2, run.samples["g"][:, 0])
