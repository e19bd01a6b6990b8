"""The three assertions for other people's trajectory codes.

Where a right code is tested at the default level, the chance of a false alarm is 1e-6.
"""

import numpy as np
import pytest
import scipy.stats

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.gaussian import exact_history, gaussian_state
from tests.trajectories.cases import NAMES, monitored, processes, start_of
from tests.trajectories.user_code import PERIODS, PROCESS, START, U, many_runs, one_run


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_the_reference_route_follows_a_history_as_fock_space_does(name, paired, rng):
    process, start = processes(rng, paired)[name], start_of(rng, paired, pure=len(name) % 2)
    history = hy.trajectories(process, start, [4], count=1, seed=0, strength=0.6).history(0)
    rho, _ = ef.follow(gaussian_state(start), exact_history(history))
    exact = correlations_of(rho, pairing=paired)
    testing.assert_follows(start, history, exact, atol=1e-11)
    with pytest.raises(AssertionError, match=r"worst element: G\[2, 2\]"):
        testing.assert_follows(start, history, exact.g + np.diag([0, 0, 1e-9, 0]))


def test_a_large_system_and_a_very_unlikely_history(rng):
    start, h = np.diag(np.arange(90) % 2), testing.random_hamiltonian(90, rng)
    run = hy.trajectories(monitored(h, 0.3), start, [5], {"G": np.array}, count=1, seed=0)
    testing.assert_follows(start, run.history(0), run.samples["G"][0, 0], atol=1e-12)
    wait = hy.LindbladEvolution(hy.Lindblad(h[:6, :6], loss=1), 100)
    testing.assert_follows(
        start[:6, :6], [(wait, 0)], hy.FreeEvolution(h[:6, :6], 100)(start[:6, :6])
    )


MISTAKES = {
    "Wick term of a measurement is missing": {"wick": 0},
    "Wick term has the wrong sign": {"wick": -1},
    "the wrong outcome is applied": {"flip": True},
    "G is transposed": {"u": U.conj()},
    "time is reversed": {"u": U.conj().T},
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named(mistake, rng):
    testing.assert_follows(START, *one_run(rng)[::-1])
    for _ in range(3):
        g, history = one_run(rng, **MISTAKES[mistake])
        if mistake == "G is transposed":
            g, history = (right := one_run(rng))[0].T, right[1]
        if np.count_nonzero(np.abs(g - np.diag(g.diagonal())) > 1e-9) == 0:
            continue  # one run in a hundred ends with every site known, which hides any mistake
        with pytest.raises(AssertionError, match=mistake):
            testing.assert_follows(START, history, g)


def test_what_assert_follows_cannot_decide_or_read(rng):
    u = testing.random_unitary(3, rng)
    wait = hy.LindbladEvolution(hy.Lindblad(hy.chain(3), loss=1), 30)
    start, history = u @ np.diag([1, 0.5, 0]) @ u.conj().T, [(wait, 0)]
    nearly = hy.FreeEvolution(hy.chain(3), 30)(np.outer(u[:, 0], u[:, 0].conj()))
    with pytest.raises(cc.InputError, match="cannot decide.*magnify rounding"):
        testing.assert_follows(start, history, nearly)
    with pytest.raises(AssertionError, match="item 0 of the history, Detect.0., cannot have had"):
        testing.assert_follows(np.eye(2), [(hy.Detect(0), 0)], np.eye(2))
    with pytest.raises(AssertionError):
        testing.assert_follows(np.eye(2), [], np.full((2, 2), np.nan))
    for item in (hy.Detect(0), (hy.Detect(0), 2), (hy.Detect(5), 1), PROCESS, (ef.Detect(0), 1)):
        with pytest.raises(cc.InputError):
            testing.assert_follows(np.eye(2), [item], np.eye(2))


def test_a_hundred_histories_expose_wrong_probabilities(rng):
    assert 0 < testing.assert_born_rule(START, many_runs(rng, 100)[1]) < 0.1
    for rule, named in (("coin", "a fair coin"), ("stale", "before the other events")):
        with pytest.raises(AssertionError, match=named):
            testing.assert_born_rule(START, many_runs(rng, 100, rule=rule)[1])


def test_errors_that_cancel_in_the_whole_are_exposed(rng):
    first, second = hy.Detect(0), hy.Detect(1)
    biased = [[(first, 1) if k else (second, 0)] for k in rng.integers(2, size=200)]
    with pytest.raises(AssertionError, match=r"outcomes of Detect\(.\) were not"):
        testing.assert_born_rule(np.eye(2) / 2, biased)
    copied = [[(first, k), (second, k)] for k in rng.integers(2, size=500)]
    with pytest.raises(AssertionError, match="were not drawn"):
        testing.assert_born_rule(np.eye(2) / 2, copied)


def coins(rng, chance, count):
    return [[(hy.Detect(0), k)] for k in rng.random(count) < chance]


def test_the_error_that_histories_could_show_is_shown(rng):
    error = testing.assert_born_rule([[0.3]], coins(rng, 0.3, 2000))
    assert 0.03 < error < 0.12  # six standard deviations are 0.06
    for chance in (0.3 - 2 * error, 0.3 + 2 * error):
        with pytest.raises(AssertionError, match="not drawn with their true probabilities"):
            testing.assert_born_rule([[0.3]], coins(rng, chance, 2000))


def test_histories_that_cannot_be_judged():
    equation = hy.Lindblad(hy.chain(2), {0: 1}, {1: 1})
    jumps = hy.trajectories(equation, np.eye(2) / 2, [3], count=1, seed=0).history(0)
    for histories, message in (
        ([[item for item in jumps if item[1]]], "the item before it must be"),
        ([], "no outcome"),
        ([[hy.FreeEvolution(hy.chain(2), 1)]], "no outcome"),
        ([[(hy.Detect(0), 1)]] * 5, "5 outcomes are too few"),
        ([(hy.Detect(0), 1)], "item 0 of history 0"),
    ):
        with pytest.raises(cc.InputError, match=message):
            testing.assert_born_rule(np.eye(2) / 2, histories)
    with pytest.raises(AssertionError, match="history 1, Detect.0., cannot have had the outcome 0"):
        testing.assert_born_rule(np.eye(2), [[(hy.Detect(0), 1)], [(hy.Detect(0), 0)]])
    with pytest.raises(cc.InputError, match="false_alarm must be"):
        testing.assert_born_rule(np.eye(2), [[(hy.Detect(0), 1)]], false_alarm=0)


def test_a_thousand_states_expose_the_missing_wick_term(rng):
    assert 0 < testing.assert_unravels(PROCESS, START, PERIODS, many_runs(rng, 1000)[0]) < 0.12
    states = many_runs(rng, 1000, wick=0)[0]
    testing.assert_unravels(PROCESS, START, PERIODS, states, order=2)
    with pytest.raises(AssertionError, match="missing Wick term"):
        testing.assert_unravels(PROCESS, START, PERIODS, states)


def levels(rng, chance, count):
    return (rng.random((count, 1, 1)) < chance) * 1.0


def test_the_error_that_states_could_show_is_shown_unless_bias_allows_it(rng):
    arguments = hy.Detect(0), [[0.3]], 1
    error = testing.assert_unravels(*arguments, levels(rng, 0.3, 1500))
    assert 0.04 < error < 0.12  # six standard deviations are 0.07
    for sign in (1, -1):
        states = levels(rng, 0.3 + 2 * sign * error, 1500)
        with pytest.raises(AssertionError, match=r"clearest error: (G\[0, 0\]|the variance)"):
            testing.assert_unravels(*arguments, states)
        assert testing.assert_unravels(*arguments, states, bias=2 * error) > 2 * error


def test_states_that_are_not_gaussian_bring_their_g2(rng):
    rho = ef.State.random(3, rng)
    start, process = correlations_of(rho, 4), monitored(testing.random_hamiltonian(3, rng), 1)
    final = correlations_of(ef.evolve(cc.to_exact(process), rho, 2), 4)
    testing.assert_unravels(process, start, 2, [final] * 3000)
    with pytest.raises(AssertionError, match="n_"):
        testing.assert_unravels(process, start, 2, [final.g] * 3000)


def test_what_assert_unravels_refuses(rng):
    paired = start_of(rng, True, True)
    large = hy.thermal_state(hy.chain(33), 1, pairing=hy.kitaev_chain(33)[1])
    for arguments, options, message in (
        ((PROCESS, START, PERIODS, many_runs(rng, 5)[0]), {}, "5 states are too few"),
        ((hy.Detect(0), [[0.5]], 1, levels(rng, 0.5, 500)), {"bias": 0.6}, "too few"),
        ((hy.Detect(0), np.eye(300), 1, [np.eye(300)]), {}, "too large.*order=2"),
        ((hy.Detect(0), large, 1, [large]), {}, "with pairing is too large.*order=2"),
        ((hy.Detect(0), paired, 1, [paired.g]), {"order": 2}, "state 0 must too"),
        ((PROCESS, START, 1, []), {}, "list of final states"),
        ((PROCESS, START, 1, START), {}, "one for each trajectory"),
        ((PROCESS, START, 1, [np.eye(3)]), {}, "sizes do not match"),
    ):
        with pytest.raises(cc.InputError, match=message):
            testing.assert_unravels(*arguments, **options)
    for state in (2 * np.eye(8), np.full((8, 8), np.nan)):
        with pytest.raises(AssertionError, match="state 1 is not a state"):
            testing.assert_unravels(PROCESS, START, 1, [START, state])


@pytest.mark.parametrize(("chance", "count"), [(0.5, 30), (0.02, 20), (0.001, 60)])
def test_false_alarms_are_as_rare_as_promised(chance, count):
    """Only the number of ones matters to `assert_unravels`, so its rate is summed exactly."""
    rate = 0
    for ones in range(count + 1):
        states = (np.arange(count) < ones).reshape(-1, 1, 1) * 1.0
        try:
            testing.assert_unravels(hy.Detect(0), [[chance]], 1, states, false_alarm=0.05)
        except AssertionError:
            rate += scipy.stats.binom.pmf(ones, count, chance)
    assert 0 < rate <= 0.05


@pytest.mark.parametrize(("chance", "count"), [(0.5, 20), (0.002, 10)])
def test_false_alarms_of_the_born_rule_are_as_rare_as_promised(chance, count, rng):
    """At the promised rate, over 28 alarms in 200 trials would have a chance below 1e-6."""
    alarms = 0
    for _ in range(200):
        try:
            testing.assert_born_rule([[chance]], coins(rng, chance, count), false_alarm=0.05)
        except AssertionError:
            alarms += 1
    assert alarms <= 28
