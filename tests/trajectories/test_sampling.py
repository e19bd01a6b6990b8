"""Drawn trajectories: each against Fock space, and their mean against the hierarchy."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.gaussian import exact_history, gaussian_state
from tests.references import close
from tests.trajectories.cases import NAMES, monitored, processes, sometimes, start_of

STATE = {"g": lambda state: state.g}
PAIRED_STATE = STATE | {"f": lambda state: state.f}


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_each_trajectory_is_its_history_in_fock_space(name, paired, rng):
    process, start = processes(rng, paired)[name], start_of(rng, paired, pure=False)
    wanted = PAIRED_STATE if paired else STATE
    run = hy.trajectories(process, start, [2, 5], wanted, count=3, seed=1, strength=0.6)
    for k in range(3):
        rho, _ = ef.follow(gaussian_state(start), exact_history(run.history(k)))
        close(run.samples["g"][k, -1], rho.two_point(), 1e-11)
        if paired:
            close(run.samples["f"][k, -1], rho.pairing(), 1e-11)


@pytest.mark.parametrize("name", ["one unitary", "dephasing", "baths", "Lindblad steps"])
def test_a_history_of_many_stretches_leads_to_the_sample(name, rng):
    process, start = processes(rng, False)[name], start_of(rng, False, pure=True)
    run = hy.trajectories(process, start, [280], STATE, count=2, seed=2, strength=0.5)
    close(hy.follow(start, run.history(1))[0].g, run.samples["g"][1, 0], 1e-10)


def within_hoeffding(samples, expected, comparisons):
    """Each real part lies in a range of 1, so a false alarm has a chance below 1e-9 in all."""
    allowed = np.sqrt(np.log(2 * comparisons / 1e-9) / (2 * len(samples)))
    difference = samples.mean(axis=0) - expected
    return max(np.abs(difference.real).max(), np.abs(difference.imag).max()) <= allowed


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_the_mean_is_the_hierarchy(name, paired, rng):
    process, start = processes(rng, paired)[name], start_of(rng, paired, pure=True)
    run = hy.trajectories(process, start, [2], STATE, count=1500, seed=3, strength=0.7)
    assert within_hoeffding(run.samples["g"][:, 0], cc.replay(process, start, 2).g, 32)


@pytest.mark.parametrize("name", ["monitored", "one unitary", "dephasing", "baths"])
def test_a_trajectory_depends_on_the_seed_and_its_number_alone(name, rng):
    process, start = processes(rng, False)[name], start_of(rng, False, pure=True)

    def run(times=(3, 20), **options):
        return hy.trajectories(process, start, times, STATE, **{"count": 9, "seed": 5} | options)

    usual = run().samples["g"]
    assert np.array_equal(run(count=1).samples["g"], usual[:1])
    assert np.array_equal(run(count=300).samples["g"][:9], usual)
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(run(executor=pool).samples["g"], usual)
    close(run(range(31)).samples["g"][:, [3, 20]], usual)
    assert np.abs(run(seed=6).samples["g"] - usual).max() > 0.01
    assert np.abs(usual[0] - usual[1:]).max() > 0.01


def test_lambdas_reach_other_processes_and_dask(rng):
    from distributed import Client

    arguments = monitored(hy.chain(4), 0.3), hy.domain_wall(4), [6]
    half = {"S": lambda g: hy.entropy(g, [0, 1]), "n": "bond_current"}
    usual = hy.trajectories(*arguments, half, count=5, seed=0)
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn) as pool,
        Client(processes=False, n_workers=1, dashboard_address=None) as client,
    ):
        for executor in (pool, client.get_executor()):
            run = hy.trajectories(*arguments, half, count=5, seed=0, executor=executor)
            close(run.samples["S"], usual.samples["S"])
        with pytest.raises(hy.InputError, match="get_executor"):
            hy.trajectories(*arguments, count=5, seed=0, executor=client)


def test_a_stored_run_keeps_its_samples_and_histories():
    half = {"S": lambda g: hy.entropy(g, [0, 1])}
    run = hy.trajectories(
        monitored(hy.chain(4), 0.3), hy.domain_wall(4), [6], half, count=3, seed=0
    )
    history, data = run.history(2), pickle.dumps(run)
    assert b"hierarchy._" not in data
    assert repr(pickle.loads(data).history(2)) == repr(history)
    close(pickle.loads(data).error["S"], run.samples["S"].std(axis=0, ddof=1) / np.sqrt(3))


def test_named_observables_are_those_of_record(rng):
    process, start = processes(rng, False)["one unitary"], start_of(rng, False, pure=False)
    names = ["density", "particle_number", "energy_distribution", "bond_current"]
    names += ["particles_in", "particles_out", "density_correlations", "number_variance"]
    run = hy.trajectories(process, start, [4], names, count=2, seed=0)
    state, _ = hy.follow(start, run.history(1))
    expected = hy.record(process, hy.Correlations(state.g, g2=hy.wick(state)), [0], names)
    for name in names:
        close(run.samples[name][1], expected[name])


def test_a_function_gets_the_form_of_the_start_and_only_that_is_flagged(rng):
    g = hy.thermal_state(hy.chain(4), 1)
    wanted = {"S": lambda g: hy.entropy(g, [0]), "n": lambda g: g[0, 0].real}
    run = hy.trajectories(hy.Detect(1), g, [1], wanted, count=1, seed=0)
    n = run.samples["n"]
    close(run.samples["S"], -n * np.log(n) - (1 - n) * np.log(1 - n))
    assert np.isinf(run.error["S"]).all()
    kept = []
    hy.trajectories(hy.Detect(1), g, [1], {"kept": lambda g: kept.append(g) or 0}, count=1, seed=0)
    kept[0][:] = (kept[0] + g) / 2
    with pytest.raises(hy.InputError, match="known to be Gaussian"):
        hy.entropy(kept[0], [0])
    blend = {"S": lambda one: hy.entropy((one + g) / 2, [0])}
    with pytest.raises(hy.InputError, match="known to be Gaussian"):
        hy.trajectories(hy.Detect(1), g, [1], blend, count=1, seed=0)


@pytest.mark.parametrize("name", ["one unitary", "baths", "Lindblad steps"])
def test_the_counted_particles_balance(name, rng):
    process, start = processes(rng, False)[name], start_of(rng, False, pure=True)
    names = ["counted_in", "counted_out", "particle_number"]
    samples = hy.trajectories(process, start, [0, 3, 30], names, count=20, seed=0).samples
    close(2 + samples["counted_in"] - samples["counted_out"], samples["particle_number"], 1e-10)
    assert samples["counted_in"][:, -1].min() > 0


def test_jump_times_and_rare_choices_have_their_exact_distributions():
    """One level is filled once, so `counted_in` is 1 with a probability that is known."""
    fill = hy.Lindblad([[0.3]], gain=0.5)
    cases = [
        (fill, [0.4, 2.0], lambda t: np.exp(-0.5 * t)),
        (hy.LindbladEvolution(fill, 0.4), [1, 5], lambda n: np.exp(-0.2 * n)),
        (sometimes(1e-4, hy.Inject(0, 0.5)), [3000, 20000], lambda n: (1 - 0.75e-4) ** n),
    ]
    for process, times, still_empty in cases:
        run = hy.trajectories(process, [[0]], times, "counted_in", count=2000, seed=4)
        assert within_hoeffding(run.samples["counted_in"], 1 - still_empty(np.array(times)), 6)
        assert not within_hoeffding(run.samples["counted_in"], 1 - still_empty(2 * run.times), 6)


@pytest.mark.parametrize("paired", [False, True])
def test_a_pure_state_stays_pure(paired, rng):
    """`make bench` does this for a million events."""
    pairing = testing.random_pairing(6, rng) if paired else None
    process = monitored(testing.random_hamiltonian(6, rng), 0.9, eps=0.2, pairing=pairing)
    wanted = {"S": lambda state: hy.entropy(state, range(6))}
    run = hy.trajectories(process, start_of(rng, paired, True, 6), [1000], wanted, count=2, seed=0)
    close(run.samples["S"], 0, 1e-11)


def test_memory_does_not_grow_with_the_duration():
    process, peaks = monitored(hy.chain(4), 0.05), []
    # The first long run fills the free lists of Python and NumPy.
    for periods in (15000, 3000, 15000):
        tracemalloc.start()
        hy.trajectories(process, hy.domain_wall(4), [periods], count=1, seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_progress_is_shown_on_request(capsys):
    for progress in (False, True):
        hy.trajectories(hy.Detect(0), [[0.5]], [3], count=2, seed=0, progress=progress)
        assert ("trajectories" in capsys.readouterr().err) == progress


TERM = cc.check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
REFUSED = {
    "Σ L†L is not quadratic": {"process": hy.Lindblad(hy.chain(2), terms=[TERM])},
    "too large for memory": {"count": 10**12},
    "events, and the limit is": {"process": hy.Lindblad(np.eye(2), dephasing=1), "strength": 1e-12},
    "events of one LindbladEvolution": {
        "process": hy.LindbladEvolution(hy.Lindblad(np.eye(2), dephasing=1), 1),
        "strength": 1e-12,
    },
    "rounding would show": {"process": hy.Lindblad(hy.chain(2)), "times": [1e12]},
    "'kept' must give numbers": {"observables": {"kept": lambda g: hy.Correlations(g.g)}},
    "'full' must always give an array of the same shape": {
        "process": hy.Extract(0),
        "times": [0, 1],
        "observables": {"full": lambda g: np.flatnonzero(g.diagonal().real > 0.5)},
    },
    "strength must be above 0": {"strength": 0},
    "count must be a whole number, 1 or more": {"count": 0},
    "creates pairs": {"process": hy.Bogoliubov(np.zeros((2, 2)), np.eye(2))},
    "unknown observable 'entropy'.*counted_in": {"observables": ["entropy"]},
    "cannot be counted": {
        "process": hy.Lindblad(np.eye(2), terms=[hy.LinearJump([1, 0], [0, 1])]),
        "start": hy.Correlations(np.eye(2), np.zeros((2, 2))),
        "observables": ["counted_out"],
    },
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    usual = {"process": hy.Detect(0), "start": np.eye(2), "times": [1], "count": 1, "seed": 0}
    with pytest.raises(hy.InputError, match=message):
        hy.trajectories(**usual | REFUSED[message])


def test_a_history_beyond_the_count_is_refused():
    with pytest.raises(hy.InputError, match="below the count of 2; got 2"):
        hy.trajectories(hy.Detect(0), [[1]], [1], count=2, seed=0).history(2)
