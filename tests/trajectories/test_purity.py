"""States that are pure but for rounding, or for the digits with which they were saved."""

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.gaussian import exact_history, gaussian_state
from tests.references import close
from tests.trajectories.cases import start_of

pytestmark = pytest.mark.filterwarnings("error")

LOSSY = hy.Lindblad(hy.chain(6), loss={0: 1, 2: 1, 4: 1})


def no_jump(time):
    return [(hy.LindbladEvolution(LOSSY, time), 0)]


def in_short_calls(state, calls):
    total = 0
    for _ in range(calls):
        state, log_p = hy.follow(state, no_jump(1))
        total += log_p
    return state, total


@pytest.mark.parametrize("time", [40, 1e5])
def test_many_short_calls_give_what_one_long_call_gives(time):
    start = hy.evolve(hy.Lindblad(hy.chain(6)), hy.domain_wall(6), time)
    exact = ef.FreeEvolution(hy.chain(6), time)(ef.State.occupation([0, 0, 0, 1, 1, 1]))
    exact, exact_log_p = ef.follow(exact, exact_history(no_jump(100)))
    short, log_p = in_short_calls(start, 100)
    close(short.g, exact.two_point(), 1e-8)
    close(log_p, exact_log_p, 1e-8)
    with pytest.warns(UserWarning, match="magnifies that difference.*exactly pure"):
        long, _ = hy.follow(start * (1 - 1e-13), no_jump(100))
    close(long.g, short.g, 1e-8)
    testing.assert_follows(start, no_jump(100), long, atol=1e-8)


def test_a_certain_particle_survives_short_calls_beside_mixed_modes(rng):
    u, filled = testing.random_unitary(6, rng), np.array([1, 1, 0.5, 0.3, 0, 0])
    state, _ = in_short_calls(u * filled @ u.conj().T, 100)
    close(np.trace(state.g), 2, 1e-6)


@pytest.mark.parametrize(("beta", "taken"), [(32, "exactly pure"), (18, "mixed")])
def test_a_cold_state_says_when_its_purity_matters(beta, taken):
    cold, wait = hy.thermal_state(hy.chain(2), beta), hy.Lindblad(np.zeros((2, 2)), loss=1)
    hy.follow(cold, [(hy.LindbladEvolution(wait, 1), 0)])
    with pytest.warns(UserWarning, match=f"taken to be {taken}"):
        hy.follow(cold, [(hy.LindbladEvolution(wait, 80), 0)])


def test_follow_accepts_its_own_result(rng):
    u = testing.random_unitary(6, rng)
    state = hy.Correlations(u * [1, 1, 1, 0.5, 0, 0] @ u.conj().T)
    for _ in range(4):
        state, _ = hy.follow(state, no_jump(25))
        testing.assert_valid_g(state)


SAVED = {"8 digits": lambda x: x.round(8), "single precision": lambda x: x.astype(np.complex64)}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("paired", [False, True])
def test_a_pure_state_with_few_digits(saved, paired, rng):
    true = start_of(rng, paired, pure=True, sites=6)
    given = hy.Correlations(saved(true.g), saved(true.f) if paired else None)
    step, history = hy.Inject(1, 0.4), no_jump(3)
    exact = ef.follow(gaussian_state(true), exact_history(history))[0]
    for call, expected in (
        (lambda: step(given).g, cc.replay(step, true, 1).g),
        (lambda: cc.replay(step, given, 1).g, step(true).g),
        (lambda: hy.entropy(given, [0, 1]), hy.entropy(true, [0, 1])),
        (lambda: hy.number_variance(given, [0, 1]), hy.number_variance(true, [0, 1])),
        (lambda: hy.follow(given, history)[0].g, exact.two_point()),
    ):
        with pytest.warns(UserWarning, match="few digits"):
            close(call(), expected, 1e-6)
    with pytest.raises(AssertionError):
        testing.assert_valid_g(given)


def test_rounding_that_stays_inside_the_range_and_errors_beyond_the_limit():
    with pytest.warns(UserWarning, match="nearest pure state"):
        close(hy.entropy([[0.5, 0.49999999], [0.49999999, 0.5]], [0]), np.log(2))
    for function in (lambda g: hy.entropy(g, [0]), hy.Detect(0), lambda g: cc.replay(LOSSY, g, 1)):
        with pytest.raises(ValueError, match="must lie in|known to be Gaussian"):
            function(np.diag([1 + 2e-6, 0, 0, 0, 0, 0]))


def test_an_entropy_that_rounding_decides_says_so():
    ground = hy.ground_state(hy.chain(60), 30)
    with pytest.warns(UserWarning, match="rounding decides this entropy") as caught:
        hy.entropy(ground, range(30), 0.01)
    low, high = map(float, str(caught[0].message).split("[")[1].strip("]").split(","))
    assert low < 14.8 < high
    assert hy.entropy(ground, range(30), 0.5) > hy.entropy(ground, range(30))
    assert hy.entropy(hy.domain_wall(60), range(40), 0.01) == 0


def test_few_digits_show_even_if_no_occupation_leaves_the_range():
    wait = [(hy.LindbladEvolution(hy.Lindblad(hy.chain(4), loss=1), 1), 0)]
    with pytest.warns(UserWarning, match="few digits"):
        state, _ = hy.follow(hy.ground_state(hy.chain(4), 2).astype(np.complex64), wait)
    for _ in range(30):
        state, _ = hy.follow(state, wait)
    close(np.trace(state.g), 2)
