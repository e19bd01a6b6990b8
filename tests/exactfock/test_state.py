import itertools

import numpy as np
import pytest
import qutip
import scipy.linalg

import exactfock as ef
from crosscheck.testing import random_g, random_hamiltonian, random_unitary
from tests.references import close

A = np.array([qutip.fdestroy(4, site).full() for site in range(4)])
ADAG = A.transpose(0, 2, 1)


@pytest.mark.parametrize("conserve_number", [True, False])
def test_correlators_follow_their_definitions(rng, conserve_number):
    state = ef.State.random(4, rng, conserve_number=conserve_number)
    rho = ef.State(state.to_qobj()).to_array()
    close(state.two_point(), np.einsum("xy,iyz,jzx->ij", rho, ADAG, A))
    close(state.pairing(), np.einsum("xy,iyz,jzx->ij", rho, A, A))
    g2 = np.einsum("vw,pwx,qxy,ryz,szv->pqrs", rho, ADAG, ADAG, A, A, optimize=True)
    close(state.four_point(), g2)
    close(state.expect(2j * ef.n(0) * ef.n(1) * ef.n(3) + 1), 2j * (rho[13, 13] + rho[15, 15]) + 1)
    assert (np.abs(state.pairing()).max() > 0.01) != conserve_number
    close(rho[0, 1], 0)


def test_random_states_are_seeded_complex_and_not_gaussian():
    state = ef.State.random(4, 1)
    close(state.to_array(), ef.State.random(4, 1).to_array(), 0)
    assert np.abs(state.two_point().imag).max() > 0.01
    assert (
        np.abs(state.four_point() - ef.State.gaussian(state.two_point()).four_point()).max() > 0.01
    )


def test_basis_states():
    close(ef.State.occupation([1, 0, 1, 1]).to_array(), np.diag(np.arange(16) == 0b1011))
    close(ef.State.vacuum(2).to_array(), np.diag([1, 0, 0, 0]))
    close(ef.State(qutip.basis([2, 2], [1, 0])).two_point(), np.diag([1, 0]))
    close(ef.State(np.array([0, 1j, 1, 0]) / np.sqrt(2)).two_point()[0, 1], 0.5j)
    assert ef.State.vacuum(3).to_qobj().dims == qutip.fdestroy(3, 0).dims


def test_gaussian_state_obeys_wick(rng):
    g = random_g(4, rng)
    state = ef.State.gaussian(g)
    close(state.two_point(), g)
    close(state.four_point(), np.einsum("ps,qr->pqrs", g, g) - np.einsum("pr,qs->pqrs", g, g))


def test_gaussian_state_with_empty_full_and_degenerate_modes(rng):
    v = random_unitary(4, rng)
    g = (v * [1, 0.5, 0.5, 0]) @ v.conj().T
    close(ef.State.gaussian(g).two_point(), g)


def test_thermal_state(rng):
    h = random_hamiltonian(4, rng)
    weights = scipy.linalg.expm(-1.3 * np.einsum("ij,ixy,jyz->xz", h - 0.4 * np.eye(4), ADAG, A))
    close(ef.State.thermal(h, 1.3, 0.4).to_array(), weights / np.trace(weights))
    close(ef.State.thermal(np.diag([-1, 1]), 1e4).two_point(), np.diag([1, 0]))


@pytest.mark.parametrize("keep", [*itertools.permutations(range(4), 2), (3, 0, 2), (2, 3, 1, 0)])
def test_partial_trace_keeps_every_correlator(rng, keep):
    state = ef.State.random(4, rng, conserve_number=False)
    reduced = state.partial_trace(keep)
    close(reduced.two_point(), state.two_point()[np.ix_(keep, keep)])
    close(reduced.pairing(), state.pairing()[np.ix_(keep, keep)])
    close(reduced.four_point(), state.four_point()[np.ix_(*[keep] * 4)])


def test_state_does_not_share_its_input():
    rho = np.eye(2, dtype=complex) / 2
    state = ef.State(rho)
    rho[:] = 0
    state.to_array()[:] = 0
    close(state.two_point(), [[0.5]])


@pytest.mark.parametrize("beta", [1e3, 1e16, 1e20, 1e308, np.inf, -1e20, -np.inf])
@pytest.mark.parametrize(("scale", "mu"), [(1, 0), (1e6, 0), (1, 100)])
def test_modes_at_the_chemical_potential_are_half_filled(rng, beta, scale, mu):
    v, levels = random_unitary(6, rng), np.array([-2, -1, 0, 0, 0, 3])
    h = (v * (scale * levels + mu)) @ v.conj().T
    filling = (1 - np.sign(beta) * np.sign(levels)) / 2
    close(ef.State.thermal(h, beta, mu).two_point(), (v.conj() * filling) @ v.T)


def test_a_small_gap_is_no_degeneracy():
    close(ef.State.thermal(np.diag([-1e-12, 1]), np.inf).two_point(), np.diag([1, 0]))
    close(ef.State.thermal(np.diag([-1e-30, 1e-30]), np.inf).two_point(), np.diag([1, 0]))
    close(ef.State.thermal(np.zeros((2, 2)), np.inf).two_point(), np.eye(2) / 2)
    close(ef.State.thermal(np.eye(2), 0).two_point(), np.eye(2) / 2)


@pytest.mark.parametrize("filling", [[1.1], [0.2, 0.5, 1.1], [-0.1, 0.5, 0.7]])
def test_a_gaussian_state_needs_every_filling_in_range(filling):
    with pytest.raises(ef.InputError, match="must lie in"):
        ef.State.gaussian(np.diag(filling))


@pytest.mark.parametrize("renyi", [0.5, 1, 1 + 1e-12, 2, 1e4, np.inf])
def test_the_entropy_of_a_state_that_is_not_gaussian(renyi):
    """√0.7|0000⟩ + i√0.3|1111⟩ is pure, and each part of it has the weights 0.7 and 0.3."""
    ket = np.zeros(16, dtype=complex)
    ket[[0, 15]] = 0.7**0.5, 1j * 0.3**0.5
    if renyi > 1000:
        expected = -np.log(0.7) / (1 - 1 / renyi)
    elif abs(renyi - 1) < 1e-9:
        expected = -0.7 * np.log(0.7) - 0.3 * np.log(0.3)
    else:
        expected = np.log(0.7**renyi + 0.3**renyi) / (1 - renyi)
    close(ef.State(ket).entropy([3, 1], renyi), expected)
    close(ef.State(ket).entropy(renyi=renyi), 0)
