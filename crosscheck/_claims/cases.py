"""Test cases and reference arithmetic that several topics share. None of it uses `hierarchy`."""

from typing import Any

import numpy as np
import scipy.linalg

import exactfock as ef
from crosscheck._compare import Array
from crosscheck.testing import random_unitary


def spaced_hamiltonian(sites: int, rng: np.random.Generator) -> Array:
    """A complex h whose levels lie well apart, so that limits set in early for any seed."""
    vectors = random_unitary(sites, rng)
    energies = np.linspace(-2, 2, sites) + rng.uniform(-0.4, 0.4, sites) / sites
    return np.asarray((vectors * energies) @ vectors.conj().T)


def propagator(h: Array, tau: float) -> Array:
    return np.asarray(scipy.linalg.expm(-1j * tau * h))


def projector(mode: Any, sites: int) -> Array:
    """The P that acts on G. For a vector v that is the projector on conj(v)."""
    vector = np.eye(sites)[mode] if np.ndim(mode) == 0 else np.conj(mode)
    return np.outer(vector, vector.conj())


def occupations(h: Array, g: Array) -> Array:
    vectors = np.linalg.eigh(h)[1]
    return np.diag(vectors.conj().T @ g.T @ vectors).real


def injection_periods(h: Array, a: int, b: int, g: Array, periods: int, **drive: float) -> Array:
    """Current injection in dense products."""
    r, alpha, eps_a, eps_b = (drive[name] for name in ("r", "alpha", "eps_a", "eps_b"))
    u, p_a, p_b = propagator(h, drive["tau"]), projector(a, len(h)), projector(b, len(h))
    past_a, past_b = np.eye(len(h)) - eps_a * p_a, np.eye(len(h)) - eps_b * p_b
    for _ in range(periods):
        injected = past_a @ g @ past_a + eps_a * (2 - eps_a) * p_a
        attempted = alpha * injected + (1 - alpha) * past_b @ g @ past_b
        g = u.conj() @ ((1 - r) * g + r * attempted) @ u.T
    return g


def ladders(sites: int) -> list[Array]:
    """The annihilators as QuTiP defines them."""
    import qutip

    return [qutip.fdestroy(sites, site).full() for site in range(sites)]


def kraus_sum(operators: list[Array], rho: Array) -> Array:
    return np.asarray(sum(a @ rho @ a.conj().T for a in operators))


def entangled(sites: int) -> ef.State:
    """Σ|k⟩|k⟩ on twice the sites. A channel on the first half turns it into its Choi matrix."""
    return ef.State(np.eye(2**sites).ravel() / 2 ** (sites / 2))


def dephased_chain(sites: int, gamma: float, kappa: float) -> tuple[float, Array, Array]:
    """Current, densities and connected density correlations of Žnidarič's chain, at hopping 1."""
    denominator = 4 + gamma**2 + (sites - 1) * gamma * kappa
    edge = np.array([0, *[0.5] * (sites - 2), 1])
    x = (2 + edge * gamma**2 + np.arange(sites) * gamma * kappa) / denominator
    upper = gamma * kappa * np.outer(x, x[::-1]) + np.eye(sites, k=1) * gamma**2 / denominator
    upper = -np.triu(upper, 1) / (denominator - gamma * kappa)
    return 2 * gamma / denominator, 1 - x, upper + upper.T + np.diag(x * (1 - x))
