import numpy as np
import pytest
import qutip
import scipy.linalg

import exactfock as ef
from crosscheck.testing import random_hamiltonian, random_pairing
from tests.references import close

A = [qutip.fdestroy(3, site) for site in range(3)]


def interacting(scale=1.0):
    """One equation with an interaction and two-body loss, for exactfock and for QuTiP."""

    def parts(a, adag):
        hop = (0.3 + 0.8j) * adag(0) * a(1) + 0.7 * adag(1) * a(2)
        hamiltonian = hop + hop.dag() + 0.9 * adag(0) * a(0) * adag(2) * a(2)
        jumps = [0.6 * adag(0), 0.5 * a(1) * a(2), 0.4 * a(2)]
        return scale * hamiltonian, [np.sqrt(scale) * jump for jump in jumps]

    return ef.Lindblad(*parts(ef.a, ef.adag)), parts(A.__getitem__, lambda i: A[i].dag())


def test_kraus_map_on_a_state_without_any_symmetry(rng):
    ket = rng.normal(size=8) + 1j * rng.normal(size=8)
    state = ef.State(ket / np.linalg.norm(ket))
    blocks = np.split(np.linalg.qr(rng.normal(size=(16, 8)) + 1j * rng.normal(size=(16, 8)))[0], 2)
    channel = ef.Kraus([ef.Polynomial.from_matrix(block) for block in blocks])
    close(channel(state).to_array(), sum(b @ state.to_array() @ b.conj().T for b in blocks))


def test_kraus_operators_with_complex_phases(rng):
    state, phase = ef.State.random(3, rng), np.diag(np.exp(0.7j * np.arange(8) ** 2))
    after = ef.Kraus([ef.Polynomial.from_matrix(phase)])(state)
    close(after.to_array(), phase @ state.to_array() @ phase.conj())


def test_pairing_evolution_is_the_many_body_exponential(rng):
    h, delta = random_hamiltonian(3, rng), random_pairing(3, rng)
    u = scipy.linalg.expm(-0.7j * ef.quadratic(h, delta).to_sparse(3).toarray())
    state = ef.State.random(3, rng)
    expected = u @ state.to_array() @ u.conj().T
    close(ef.FreeEvolution(h, 0.7, pairing=delta)(state).to_array(), expected)
    doubled = scipy.linalg.expm(-0.7j * np.block([[h, delta], [delta.conj().T, -h.T]]))
    close(ef.Bogoliubov(doubled[:3, :3], doubled[:3, 3:])(state).to_array(), expected)


def test_cycles_nest_within_mixtures(rng):
    state = ef.State.random(2, rng)
    nested = ef.Mix([(0.25, ef.Cycle([ef.Inject(0), ef.Extract(0)])), (0.75, ef.Cycle([]))])
    close(nested(state).two_point()[0, 0], 0.75 * state.two_point()[0, 0])
    close(ef.evolve(nested, state, 3).two_point()[0, 0], 0.75**3 * state.two_point()[0, 0])


def test_current_injection_defaults_to_hard_operations():
    process = ef.current_injection(np.zeros((2, 2)), 0, 1, r=0.5, alpha=0.2, tau=1)
    close(process(ef.State.occupation([0, 1])).two_point(), np.diag([0.1, 0.6]))
    assert process.size == 2


@pytest.mark.parametrize(("scale", "time"), [(1, 0), (1, 2.5), (1, 300), (1e-15, 2.5), (1e9, 2.5)])
def test_lindblad_evolution_at_any_scale(rng, scale, time):
    state = ef.State.random(3, rng, conserve_number=False)
    expected = (qutip.liouvillian(*interacting()[1]) * time).expm()(state.to_qobj()).full()
    close(ef.evolve(interacting(scale)[0], state, time / scale).to_array(), expected)


@pytest.mark.parametrize("scale", [1, 1e-15])
def test_lindblad_steady_state(scale):
    found = ef.steady_state(interacting(scale)[0], ef.State.vacuum(3))
    close(found.to_array(), qutip.steadystate(*interacting()[1]).full())


def test_steady_state_that_is_not_unique():
    equation = ef.Lindblad(np.eye(3, k=1) + np.eye(3, k=-1), gain={1: 1}, loss={1: 1})
    with pytest.raises(ValueError, match="not unique: 2 independent"):
        ef.steady_state(equation)
    for filling, edge in ((0, 0.25), (1, 0.75)):
        state = ef.steady_state(equation, ef.State.occupation([filling] * 3))
        close(np.diag(state.two_point()), [edge, 0.5, edge])


def test_average_keeps_conserved_coherence_between_particle_numbers(rng):
    state = ef.State.random(3, rng, conserve_number=False)
    close(ef.steady_state(ef.Detect(1), state).to_array(), ef.Detect(1)(state).to_array())


HOP = np.array([[0, 1], [1, 0]])


@pytest.mark.parametrize(
    "process",
    [
        ef.Lindblad(HOP, gain={0: 1e-11}, dephasing={0: 1}),
        ef.Lindblad(HOP, gain={0: 1e-15}),
        ef.Lindblad(1e-8 * HOP, gain={0: 1}),
        ef.Mix([(1 - 1e-15, ef.Identity()), (1e-15, ef.Inject(0))]),
        ef.Cycle([ef.Inject(0, 1e-15), ef.Inject(1)]),
        ef.Cycle([ef.Inject(0), ef.FreeEvolution(HOP, 1e-8)]),
    ],
)
def test_decay_too_slow_to_resolve_is_refused(process):
    with pytest.raises(ValueError, match="too slow"):
        ef.steady_state(process, ef.State.vacuum(2))


@pytest.mark.parametrize(
    ("process", "weakest"),
    [
        (ef.Mix([(0.1, ef.Extract(0, 0.2)), (0.9, ef.Identity()), (0, ef.Detect(1))]), 0.036),
        (ef.Cycle([ef.Extract(0, 0), ef.FreeEvolution(0.3 * HOP, 0.5)]), 0.0225),
        (ef.FreeEvolution(HOP, 0), 1),
        (ef.Lindblad(0.5 * HOP, gain={0: 5, 1: 0}), 0.01),
        (ef.Lindblad(8 * HOP, gain={0: 2}), 0.25),
        (ef.Lindblad(gain={0: 3}), 1),
        (ef.Lindblad(), 1),
    ],
)
def test_strength_of_the_weakest_part(process, weakest):
    close(process._weakest(), weakest)


def test_a_unique_steady_state_needs_no_svd(monkeypatch):
    monkeypatch.delattr("numpy.linalg.svd")
    close(ef.steady_state(ef.Lindblad(HOP, gain={0: 1}, sites=2)).two_point(), np.eye(2))


def test_a_time_that_would_show_rounding_is_refused():
    with pytest.raises(ValueError, match="use steady_state"):
        ef.evolve(ef.Lindblad(HOP, gain={0: 1}), ef.State.vacuum(2), 1e10)
