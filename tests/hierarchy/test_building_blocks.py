"""Lattices, states, observables and the superoperator."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import exactfock as ef
import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian, random_mode
from tests.references import close, linear_system


def test_lattices():
    close(hy.chain(3, 2), [[0, 2, 0], [2, 0, 2], [0, 2, 0]])
    close(hy.ring(3), 1 - np.eye(3))
    close(hy.ring(5, 2, flux=1.0)[4, 0], 2 * np.exp(0.2j))
    energies = 4 * np.cos((2 * np.pi * np.arange(5) + 1) / 5)
    close(np.linalg.eigvalsh(hy.ring(5, 2, flux=1.0)), np.sort(energies))
    assert hy.bonds(hy.square_lattice(2, 3)).tolist() == [
        [0, 1], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [4, 5]
    ]  # fmt: skip
    close(hy.square_lattice(3, 4, 0.5, periodic=True).sum(axis=0), 2)
    close(hy.square_lattice(1, 4, periodic=True), hy.ring(4))
    close(hy.square_lattice(4, 1), hy.chain(4))
    close(hy.kitaev_chain(2, 2, 3, 5), [[[-5, 2], [2, -5]], [[0, 3], [-3, 0]]])
    close(hy.kitaev_chain(2), [[[0, 1], [1, 0]], [[0, 1], [-1, 0]]])
    assert hy.bonds(np.ones((2, 2))).tolist() == [[0, 1]]


def test_states(rng):
    h = random_hamiltonian(4, rng)
    close(hy.vacuum(2), np.zeros((2, 2)))
    close(hy.domain_wall(5), np.diag([0, 0, 1, 1, 1]))
    close(hy.domain_wall(2, 2), np.zeros((2, 2)))
    close(hy.thermal_state(h, 2).T, np.linalg.inv(scipy.linalg.expm(2 * h) + np.eye(4)))
    for particles in range(5):
        close(
            hy.mode_occupations(h, hy.ground_state(1e-15 * h, particles)), np.arange(4) < particles
        )


def test_density_correlations_and_variance(rng):
    state = ef.State.random(4, rng)
    given = hy.Correlations(state.two_point(), g2=state.four_point())
    centred = [ef.n(site) - state.expect(ef.n(site)) for site in range(4)]
    close(hy.density_correlations(given), [[state.expect(x * y) for x in centred] for y in centred])
    close(hy.number_variance(given, [0, 2]), state.expect((centred[0] + centred[2]) ** 2))
    close(hy.number_variance(given), state.expect(sum(centred) ** 2))


def test_bond_currents_obey_continuity(rng):
    h, g = random_hamiltonian(4, rng), random_g(4, rng)
    flow = np.zeros((4, 4))
    flow[tuple(hy.bonds(h).T)] = hy.bond_currents(h, g)
    close(flow.sum(axis=0) - flow.sum(axis=1), np.diag(1j * (h.T @ g - g @ h.T)))


def test_superoperator(rng):
    h, mode = random_hamiltonian(3, rng), random_mode(3, rng)
    discrete = hy.current_injection(h, mode, 1, r=0.5, alpha=0.3, tau=0.7, eps_a=0.4)
    for process, kept in ((discrete, 1), (hy.Lindblad(h, {0: 0.3}, {1: 0.2}, {2: 0.6}), 0)):
        matrix, source = linear_system(process, 3)
        close(hy.superoperator(process)[0], matrix + kept * np.eye(9))
        close(hy.superoperator(process)[1], source)


@pytest.mark.parametrize("sparse", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_sparse_hamiltonians(rng, sparse):
    h, g = hy.ring(5, flux=1), random_g(5, rng)
    close(hy.FreeEvolution(sparse(h), 0.7)(g), hy.FreeEvolution(h, 0.7)(g))


def test_processes_can_be_sent_to_workers(rng):
    g, (h, delta) = hy.Correlations(random_g(3, rng), np.zeros((3, 3))), hy.kitaev_chain(3)
    jump = hy.LinearJump([1, 0, 0], [0, 0.5j, 0])
    for process in (
        hy.Lindblad(h, {0: 0.1}, {1: 0.2}, {2: 0.3}, pairing=delta, terms=[jump]),
        hy.Cycle([hy.FreeEvolution(h, 1), hy.FreeEvolution(h, 2), hy.Inject(0)]),
    ):
        before = hy.evolve(process, g, 10).g
        close(hy.evolve(pickle.loads(pickle.dumps(process)), g, 10).g, before)


def test_lindblad_limit_rates():
    h, delta = hy.kitaev_chain(3)
    attempts = [(0.1, hy.Detect(1)), (0.2, hy.Inject(0, 0.5)), (0.3, hy.Extract(1, 0.2))]
    attempt = hy.Mix([(0.5, hy.Mix([*attempts, (0.4, hy.Identity())])), (0.5, hy.Identity())])
    free = [hy.FreeEvolution(h, 0.1, pairing=delta), hy.FreeEvolution(3 * h, 0.4)]
    limit = hy.lindblad_limit(hy.Cycle([attempt, *free]))
    assert dict(limit.gain) == pytest.approx({0: 0.15})
    assert dict(limit.loss) == pytest.approx({1: 0.108})
    assert dict(limit.dephasing) == pytest.approx({0: 0.05, 1: 0.212})
    close(limit.h, 2.6 * h)
    close(limit.pairing, 0.2 * delta)


def test_distribution_for_complex_modes_and_one_sided_drives(rng):
    h, a, b = random_hamiltonian(5, rng), random_mode(5, rng), random_mode(5, rng)
    p_a, p_b = (np.abs(mode.conj() @ np.linalg.eigh(h)[1]) ** 2 for mode in (a, b))
    close(hy.lindblad_distribution(h, a, b, gain=2, loss=3), 2 * p_a / (2 * p_a + 3 * p_b))
    close(hy.low_tunnelling_distribution(h, a, b, alpha=0.5, tau=1), p_a / (p_a + p_b))
    close(hy.energy_distribution(h, a, b, alpha=1, tau=1), 1)
    close(hy.energy_distribution(h, a, b, alpha=0, tau=1), 0)
    close(hy.energy_distribution(hy.chain(6), 0, 5, alpha=0.7, tau=0.1), 0.7)


def test_distribution_with_dark_modes():
    with pytest.raises(hy.NotUniqueError, match="4 dark modes"):
        hy.energy_distribution(hy.ring(10), 0, 0, alpha=0.5, tau=1)
    start = {"initial": 0.2 * np.eye(3)}
    close(hy.lindblad_distribution(hy.chain(3), 1, 0, gain=1, loss=0, **start), [1, 0.2, 1])
    close(
        hy.low_tunnelling_distribution(hy.chain(3), 1, 1, alpha=0.6, tau=1, **start),
        [0.6, 0.2, 0.6],
    )
