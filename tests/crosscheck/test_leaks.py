"""An operation that passes as closed may still leak a little. The rounding bound must cover it."""

import mpmath
import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck.testing import random_hamiltonian
from tests.references import DIGITS, precise

SITES = 3


def _matrix(polynomial):
    return precise(polynomial.to_sparse(SITES).toarray())


def _steady_in_fock_space(phase, eps):
    """The G of the cycle below, to 50 digits."""
    a, one = [_matrix(ef.a(site)) for site in range(SITES)], precise(np.eye(2**SITES))
    hop = [[a[i].T @ a[j] for j in range(SITES)] for i in range(SITES)]
    even, odd = ((a[0] + a[2] * sign) / mpmath.sqrt(2) for sign in (1, -1))
    eps = mpmath.mpf(eps)
    root = mpmath.sqrt(eps * (2 - eps))
    channels = [
        [one + hop[0][0] @ hop[1][1] * (mpmath.expj(-phase) - 1)],
        [a[1].T * root, one - a[1] @ a[1].T * eps],
        [even.T * root, one - even @ even.T * eps],
        [odd * root, one - odd.T @ odd * eps],
    ]
    particles = np.array([state.bit_count() for state in range(2**SITES)])
    rows, columns = np.nonzero(np.equal.outer(particles, particles))
    period = unit = precise(np.eye(len(rows)))
    for channel in channels:
        on_rho = sum(k[np.ix_(rows, rows)] * k[np.ix_(columns, columns)].conj() for k in channel)
        period = on_rho @ period
    equations = period - unit
    equations[0] = one[rows, columns]
    rho = mpmath.lu_solve(mpmath.matrix(equations.tolist()), mpmath.matrix(unit[0].tolist()))
    return np.array([[x[columns, rows] @ list(rho) for x in row] for row in hop], dtype=complex)


@pytest.mark.parametrize("phase", [1e-13, 2e-14])
def test_a_slight_interaction_against_fifty_digits(phase):
    """A full site 1 turns the coherence of the sites 0 and 2, by `phase` in each period."""
    gate, eps = cc.check([f"exp(-{phase}j*n(0)*n(1))"]).operation, 2.0**-22
    even, odd = np.array([[1, 0, 1], [1, 0, -1]]) / np.sqrt(2)
    process = hy.Cycle([gate, hy.Inject(1, eps), hy.Inject(even, eps), hy.Extract(odd, eps)])
    with mpmath.workdps(DIGITS):
        true = _steady_in_fock_space(phase, eps)
    g = hy.steady_state(process).g
    error = np.abs(g - true).max()
    assert error == pytest.approx(phase / (4 * eps), rel=0.1)
    assert error <= cc.certify(process, g).bound < 1e-6


LEAKY = {
    "interaction": {"operation": ["exp(-1e-12j*n(0)*n(1))"]},
    "assisted hopping": {"operation": ["exp(1e-12*n(2)*(adag(0)*a(1) - adag(1)*a(0)))"]},
    "pairs": {"operation": ["exp(1e-12*(adag(0)*adag(1) - a(1)*a(0)))"]},
    "term": {"hamiltonian": "n(0) + 5e-14*n(0)*n(1)"},
}


@pytest.mark.parametrize("name", LEAKY)
def test_the_rounding_bound_covers_the_state_that_leaks_most(name, rng):
    """Each trial takes the worst of all states for one direction of Y, beside two spectators."""
    part = cc.check(**LEAKY[name]).operation
    sites, continuous = len(part.sites) + 2, isinstance(part, hy.DerivedTerm)
    process = hy.Lindblad(np.zeros((sites, sites)), terms=[part]) if continuous else part
    step = Route.of(process, hy.Correlations(np.eye(sites))).step
    exact, largest = cc.to_exact(process), 0
    for _ in range(20):
        h = random_hamiltonian(sites, rng)
        v = np.linalg.eigh(h)[1][:, 0]
        observable = ef.n(v.conj()).to_sparse(sites).toarray()
        if continuous:
            image = (observable.ravel() @ exact.liouvillian(sites)).reshape(observable.shape)
        else:
            (u,) = (k.to_sparse(sites).toarray() for k in exact.operators)
            image = u.conj().T @ observable @ u - observable
        image -= v.conj() @ step.change(-np.eye(sites) / 2 + 0j) @ v * np.eye(2**sites)
        # These probes are an orthonormal basis of the Hermitian matrices.
        for i, j in np.ndindex(sites, sites):
            probe = np.zeros((sites, sites), dtype=complex)
            probe[i, j] += (1 + 1j) / 2
            probe[j, i] += (1 - 1j) / 2
            reader = ef.quadratic(probe.conj()).to_sparse(sites).toarray()
            image -= v.conj() @ step.change(probe, source=0) @ v * reader
        largest = max(largest, np.linalg.norm(image, 2))
    assert rounding_bound(step).error / 50 < largest < rounding_bound(step).error / 2
