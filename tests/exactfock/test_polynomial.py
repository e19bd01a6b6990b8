import itertools

import numpy as np
import pytest
import qutip

import exactfock as ef
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing
from tests.references import close

A = [qutip.fdestroy(4, site).full() for site in range(4)]


def dense(polynomial, sites=4):
    return polynomial.to_sparse(sites).toarray()


def random_pair(rng):
    """One random operator, as a polynomial and as a matrix from QuTiP's operators."""
    polynomial, matrix = 0, 0
    for length in (0, 1, 2, 3, 3, 4, 5):
        term = complex(*rng.normal(size=2))
        product = term * np.eye(16)
        for site, creates in rng.integers((4, 2), size=(length, 2)):
            term = term * (ef.adag(site) if creates else ef.a(site))
            product = product @ (A[site].T if creates else A[site])
        polynomial, matrix = polynomial + term, matrix + product
    return polynomial, matrix


def test_anticommutators():
    for i, j in itertools.product(range(3), repeat=2):
        assert ef.a(i) * ef.adag(j) + ef.adag(j) * ef.a(i) == int(i == j)
        assert ef.a(i) * ef.a(j) + ef.a(j) * ef.a(i) == 0
    assert ef.a(0) != ef.a(1)
    assert ef.a(0) != "a(0)"


@pytest.mark.parametrize("trial", range(4))
def test_algebra_matches_matrices(rng, trial):
    (p, x), (q, y) = random_pair(rng), random_pair(rng)
    close(dense(p * q), x @ y)
    close(dense(p.dag() - q / 2), x.conj().T - y / 2)
    close(dense(np.float64(2) * p**2 + (1 - q)), 2 * x @ x + np.eye(16) - y)
    close(dense(-(p**0)), -np.eye(16))


def test_from_matrix_inverts_to_sparse(rng):
    matrix = rng.normal(size=(16, 16)) + 1j * rng.normal(size=(16, 16))
    close(dense(ef.Polynomial.from_matrix(matrix)), matrix)
    assert ef.Polynomial.from_matrix(A[2]) == ef.a(2)
    assert ef.Polynomial.from_matrix(np.diag([1e-9, 1e-9 + 2]), floor=1e-8).support == (0,)
    assert list(ef.Polynomial.from_matrix(np.diag([1e-9, 2]), floor=1e-8).terms) == [((0,), (0,))]


def test_relabelling_keeps_the_order_of_factors():
    polynomial = ef.adag(0) * ef.adag(1) * ef.a(2) + 2 * ef.a(0) * ef.a(2)
    assert polynomial.relabel([7, 3, 1]) == ef.adag(7) * ef.adag(3) * ef.a(1) + 2 * ef.a(7) * ef.a(
        1
    )
    assert polynomial.support == (0, 1, 2)


def test_modes_and_quadratic_forms(rng):
    v, h, delta = random_mode(4, rng), random_hamiltonian(4, rng), random_pairing(4, rng)
    close(dense(ef.adag(v)), sum(v[i] * A[i].T for i in range(4)))
    pairs = sum(delta[i, j] * A[i].T @ A[j].T for i, j in np.ndindex(4, 4)) / 2
    hopping = sum(h[i, j] * A[i].T @ A[j] for i, j in np.ndindex(4, 4))
    close(dense(ef.quadratic(h, delta)), hopping + pairs + pairs.conj().T)


def test_repr_is_an_expression():
    assert repr(2 * ef.adag(1) * ef.a(3) * ef.a(0)) == "(2)*adag(1)*a(3)*a(0)"
    assert repr(ef.a(0) * ef.a(0)) == "0"
