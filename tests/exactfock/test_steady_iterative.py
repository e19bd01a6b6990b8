"""The iteration against the dense solve and against formulas, and what it must refuse."""

import numpy as np
import pytest

import exactfock as ef
import hierarchy as hy
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing
from exactfock import _dynamics, _steady_dense, _steady_iterative
from tests.references import close

SITES = 4
PROMISED = _steady_iterative.LARGEST_ERROR


def processes(rng):
    h, delta = random_hamiltonian(SITES, rng), random_pairing(SITES, rng)
    interacting, ends = (
        ef.quadratic(h) + 1.3 * ef.n(0) * ef.n(2),
        {"gain": {0: 0.7}, "loss": {3: 1}},
    )
    ends["sites"] = SITES
    baths, mode = ef.Lindblad(interacting, **ends, dephasing={1: 0.2}), random_mode(SITES, rng)
    feed, free = [ef.Inject(0, 0.4), ef.Extract(mode, 0.7)], ef.FreeEvolution(h, 0.6)
    flip = ef.Kraus([0.6 * (ef.a(1) + ef.adag(1)), 0.8])
    return {
        "interacting": baths,
        "paired": ef.Lindblad(ef.quadratic(h, delta) + ef.n(1) * ef.n(2), **ends),
        "a jump that mixes a with a†": ef.Lindblad(h, [ef.a(0) + 0.5j * ef.adag(2)], **ends),
        "a drive that breaks parity": ef.Lindblad(interacting + ef.a(1) + ef.adag(1), **ends),
        "pair loss": ef.Lindblad(interacting, [ef.a(1) * ef.a(2)], gain={0: 1}, sites=SITES),
        "only loss": ef.Lindblad(h, loss={0: 1}),
        "tiny units": ef.Lindblad(1e-15 * h, gain={0: 1e-15}, loss={2: 2e-15}),
        "exceptional point": ef.Lindblad(np.kron(np.eye(2), hy.chain(2)), gain={0: 4}, loss={2: 4}),
        "paper": ef.current_injection(h, 0, 3, r=0.01, alpha=0.7, tau=0.1),
        "certain events": ef.Cycle([ef.Inject(0), ef.Extract(3), ef.Detect(1), free]),
        "paired period": ef.Cycle([*feed, ef.FreeEvolution(h, 0.6, pairing=delta), flip]),
        "Lindblad step": ef.Cycle([ef.LindbladEvolution(baths, 0.5), free]),
        "random steps": ef.Mix([(0.3, free), (0.3, flip), (0.4, ef.Cycle(feed))]),
    }


@pytest.mark.parametrize("name", processes(np.random.default_rng(0)))
def test_against_the_dense_solve(name, rng):
    process = processes(rng)[name]
    expected = _steady_dense.solve(process, SITES, None)
    for start in (None, ef.State.random(SITES, rng, conserve_number=False)):
        close(_steady_iterative.solve(process, SITES, start), expected, 1e-9)


def test_the_current_of_a_dephased_chain_of_eight_sites():
    equation = ef.Lindblad(hy.chain(8), gain={0: 1}, loss={7: 1}, dephasing=2)
    close(ef.steady_state(equation).expect(ef.n(7)), 2 / (5 + 2 * 7), 1e-10)


def weakly_linked(link):
    h = hy.chain(SITES) + np.diag([0, 0.3, 0, 0.5])
    h[2, 3] = h[3, 2] = link
    return ef.Lindblad(h, gain={0: 1}, loss={0: 3})


@pytest.mark.parametrize("link", [1, 0.1, 0.01, 1e-5, 1e-6, 1e-8, 1e-10])
def test_a_slow_decay_is_resolved_or_refused(link):
    """One bath fills every site to 1/4, however weakly the last site hangs on."""
    if link < 1e-4:
        with pytest.raises(_steady_iterative.UnsettledError, match="too slow"):
            _steady_iterative.solve(weakly_linked(link), SITES, None)
    else:
        state = ef.State(_steady_iterative.solve(weakly_linked(link), SITES, None))
        close(state.two_point(), np.eye(SITES) / 4, PROMISED)


SEVERAL = {
    "dark modes": ef.Lindblad(hy.ring(SITES), gain={0: 1}, loss={0: 3}),
    "the number is conserved": ef.Lindblad(hy.chain(SITES), dephasing=1),
    "the parity is conserved": ef.Lindblad(
        hy.chain(SITES), [ef.a(0) * ef.a(1), ef.adag(1) * ef.adag(2)]
    ),
    "unitary": ef.FreeEvolution(hy.chain(SITES), 0.3),
    "an idle site": ef.Cycle([ef.Inject(0), ef.Extract(1), ef.Inject(2)]),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_steady_states_are_noticed(name):
    with pytest.raises(_steady_iterative.UnsettledError, match="not unique"):
        _steady_iterative.solve(SEVERAL[name], SITES, None)


def test_the_dense_solve_takes_over_where_it_can(monkeypatch):
    equation, start = SEVERAL["the number is conserved"], ef.State.occupation([1, 0, 0, 0])
    monkeypatch.setattr(_dynamics, "ALWAYS_DENSE", 2)
    close(ef.steady_state(equation, start).two_point(), np.eye(SITES) / 4)
    monkeypatch.setattr(_dynamics, "DENSE_IF_NEEDED", 3)
    with pytest.raises(ef.InputError, match="not unique"):
        ef.steady_state(equation)
    with pytest.warns(UserWarning, match="may take hours"):
        close(ef.steady_state(equation, start).two_point(), np.eye(SITES) / 4)
