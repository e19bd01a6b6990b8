"""One given history, in both engines."""

from itertools import product

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.gaussian import exact_history, gaussian_state
from tests.references import close
from tests.trajectories.cases import SITES, monitored, processes, start_of


def agree(start, history, atol=1e-12):
    state, log_p = hy.follow(start, history)
    rho, exact_log_p = ef.follow(gaussian_state(start), exact_history(history))
    close(state.g, rho.two_point(), atol)
    close(log_p, exact_log_p, atol * max(1, abs(exact_log_p)))
    if start.f is not None:
        close(state.f, rho.pairing(), atol)
    assert state.gaussian
    close(hy.wick(state), rho.four_point(), 2 * atol)


@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize("paired", [False, True])
def test_every_kind_of_item_agrees_with_fock_space(paired, pure, rng):
    cases, mode = processes(rng, paired), testing.random_mode(SITES, rng)
    free, _, turn, *_ = cases["several unitaries"].steps
    events = [
        (kind(place, eps), outcome)
        for kind, place, eps, outcome in product(
            (hy.Detect, hy.Inject, hy.Extract), (1, mode), (1, 0.3), (0, 1)
        )
    ]
    events += [(jump, 1) for jump in cases["baths"].terms]
    events += [(hy.LindbladEvolution(cases[name], 0.9), 0) for name in ("baths", "closed")]
    events += [(hy.LindbladEvolution(cases["exceptional point"], 1.3), 0)]
    for event in events:
        history = [hy.Identity(), free, event, hy.Cycle([turn, free]), (hy.Detect(0, 0.8), 1)]
        agree(start_of(rng, paired, pure), history)


@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize("paired", [False, True])
def test_the_exponential_of_any_matrix(paired, pure, rng):
    start, k = start_of(rng, paired, pure), rng.normal(size=(SITES, SITES, 2)) @ [1, 1j]
    history = [hy.Exponential(k), (hy.Detect(1, 0.5), 1), hy.Exponential(np.eye(SITES, k=1))]
    history += [hy.Exponential(k - k.conj().T)]
    agree(start, history, 1e-11)
    rho, _ = ef.follow(gaussian_state(start), exact_history(history))
    testing.assert_follows(start, history, correlations_of(rho, pairing=paired))


def test_imaginary_time_leads_to_the_ground_state(rng):
    h = testing.random_hamiltonian(SITES, rng) + np.diag([0, 3, 6, 9])
    state, _ = hy.follow(start_of(rng, False, True), [hy.Exponential(-60 * h)])
    close(state.g, hy.ground_state(h, SITES // 2))


def test_a_jump_of_one_majorana_operator_is_a_reflection(rng):
    agree(start_of(rng, True, True), [(hy.LinearJump([0, 2, 0, 0], [0, 2, 0, 0]), 1)])


@pytest.mark.parametrize("paired", [False, True])
def test_a_long_time_without_a_jump(paired, rng):
    wait = hy.LindbladEvolution(processes(rng, paired)["baths"], 300)
    agree(start_of(rng, paired, pure=False), [(wait, 0)], 1e-10)


def test_a_pure_state_keeps_its_particles_however_unlikely_that_is(rng):
    """The vacuum would be e²⁰⁰ times as likely, and rounding must not feed it."""
    wait = hy.LindbladEvolution(hy.Lindblad(testing.random_hamiltonian(4, rng), loss=1), 100)
    start = hy.Correlations(np.diag([1, 0, 1, 0]))
    agree(start, [(wait, 0)], 1e-10)
    close(hy.follow(start, [(wait, 0)])[1], -200, 1e-9)


def test_what_rounding_would_decide_is_refused(rng):
    """One particle is certain, but G cannot say so exactly, and no jump favours its absence."""
    u = testing.random_unitary(3, rng)
    start = u @ np.diag([1, 0.5, 0]) @ u.conj().T
    wait = hy.LindbladEvolution(hy.Lindblad(hy.chain(3), loss=1), 100)
    with pytest.raises(hy.UnresolvedError, match="item 0 of the history.*magnify rounding"):
        hy.follow(start, [(wait, 0)])


def test_blocks_of_events_in_a_large_system(rng):
    """The reference holds the occupied orbitals, and shrinks one row of them at each event."""
    h, orbitals, history = testing.random_hamiltonian(70, rng), np.eye(70)[:, ::2] + 0j, []
    values, vectors = np.linalg.eigh(h)
    for _ in range(3):
        history.append(hy.FreeEvolution(h, 2))
        orbitals = vectors * np.exp(-2j * values) @ vectors.conj().T @ orbitals
        for site in rng.integers(70, size=8):
            history.append((hy.Extract(site, 0.4), 0))
            orbitals[site] *= 0.6
    q, r = np.linalg.qr(orbitals)
    state, log_p = hy.follow(np.diag(np.arange(70) % 2 == 0), history)
    close(state.g, q.conj() @ q.T)
    close(log_p, 2 * np.log(np.abs(r.diagonal())).sum(), 1e-11)


def test_soft_detection_has_the_stated_weights():
    right = (1 + np.sqrt(0.3 * 1.7)) / 2
    close(hy.follow([[1]], [(hy.Detect(0, 0.3), 1.0)])[1], np.log(right))
    close(ef.follow(ef.State.occupation([1]), [(ef.Detect(0, 0.3), 0)])[1], np.log(1 - right))


@pytest.mark.parametrize("event", [(hy.Detect(1), 0), (hy.Inject(1), 1), (hy.Extract(0, 0.5), 1)])
def test_an_impossible_outcome_is_refused_by_name(event, rng):
    h = testing.random_hamiltonian(2, rng)
    history = [hy.FreeEvolution(h, 1), hy.FreeEvolution(h, -1), event, (hy.Detect(0), 1)]
    name = rf"item 2 of the history, {type(event[0]).__name__}.* cannot have the outcome {event[1]}"
    with pytest.raises(hy.InputError, match=name):
        hy.follow(np.diag([0, 1]), history)
    with pytest.raises(ef.InputError, match=name):
        ef.follow(ef.State.occupation([0, 1]), exact_history(history))


WAIT = hy.LindbladEvolution(hy.Lindblad(hy.chain(2), loss=1), 1)
NO_ITEMS = {
    "no outcome": hy.Detect(0),
    "a wrong outcome": (hy.Detect(0), 2),
    "a sign for an outcome": (hy.Detect(0), -1),
    "a probability for an outcome": (hy.Detect(0), 0.7),
    "a wait that jumps": (WAIT, 1),
    "an averaged wait": WAIT,
    "a jump that does not": (hy.LinearJump([1, 0], [0, 0]), 0),
    "a unitary with an outcome": (hy.FreeEvolution(hy.chain(2), 1), 0),
    "a mixture": monitored(hy.chain(2), 0.5),
    "an outcome too many": (cc.check([ef.a(0), ef.adag(0)]).operation, 2),
    "another size": hy.FreeEvolution(hy.chain(3), 1),
    "a site outside": (hy.Detect(2), 0),
    "an endless wait": (hy.LindbladEvolution(WAIT.equation, 1e8), 0),
}


@pytest.mark.parametrize("name", NO_ITEMS)
def test_what_is_no_item_is_refused_by_both(name):
    with pytest.raises(hy.InputError):
        hy.follow(np.eye(2) / 2, [NO_ITEMS[name]])
    with pytest.raises(ef.InputError):
        ef.follow(ef.State.random(2, 0), exact_history([NO_ITEMS[name]]))


def test_a_start_that_is_not_gaussian_is_refused(rng):
    rho = ef.State.random(3, rng)
    steady = hy.steady_state(hy.Lindblad(hy.chain(3), {0: 1}, {2: 1}, dephasing=1))
    for start in (steady, hy.Correlations(rho.two_point(), g2=rho.four_point())):
        with pytest.raises(hy.InputError, match="must begin in a Gaussian state"):
            hy.follow(start, [])
    close(hy.follow(hy.Correlations(steady.g, g2=hy.wick(steady)), [])[0].g, steady.g)


@pytest.mark.parametrize("start", [np.diag([1e-14, 0]), np.diag([1e-30, 0])])
def test_a_tiny_occupation_is_not_taken_for_rounding(start):
    """No jump for so long makes it the likeliest case."""
    history = [(hy.LindbladEvolution(hy.Lindblad(np.zeros((2, 2)), gain=1), 80), 0)]
    with pytest.raises(hy.UnresolvedError):
        hy.follow(start, history)
    with pytest.raises(cc.InputError, match="cannot decide"):
        testing.assert_follows(start, history, start.round(6))
