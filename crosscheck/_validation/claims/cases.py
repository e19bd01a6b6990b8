"""Test cases and reference arithmetic that several topics share. None of it uses `hierarchy`."""

from typing import Any

import numpy as np
import scipy.linalg

import exactfock as ef
from crosscheck._types import Array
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


def many_body(h: Array, pairing: Array | None = None) -> Array:
    """H = Σ h_ij a_i† a_j + ½ Σ (Δ_ij a_i† a_j† + h.c.), from QuTiP's operators."""
    a = np.array(ladders(len(h)))
    adag = a.conj().swapaxes(1, 2)
    hops = np.einsum("ij,ixy,jyz->xz", h, adag, a, optimize=True)
    if pairing is None:
        return np.asarray(hops)
    pairs = np.einsum("ij,ixy,jyz->xz", pairing, adag, adag, optimize=True) / 2
    return np.asarray(hops + pairs + pairs.conj().T)


def correlators(rho: Array) -> tuple[Array, Array]:
    """(G, F) of a matrix on Fock space, from QuTiP's operators."""
    a = np.array(ladders(len(rho).bit_length() - 1))
    return np.einsum("iyx,jyx->ij", a.conj(), a @ rho), np.einsum("ixy,jyx->ij", a, a @ rho)


def gibbs(hamiltonian: Array, beta: float) -> Array:
    weights = scipy.linalg.expm(-beta * hamiltonian)
    return np.asarray(weights / np.trace(weights))


def lindblad_generator(hamiltonian: Array, terms: list[tuple[complex, Array, Array]]) -> Array:
    """−i[H, ρ] + Σ γ(AρB − ½{BA, ρ}) for the terms (γ, A, B), as a matrix on ρ.ravel()."""
    one = np.eye(len(hamiltonian))
    total = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian.T))
    for rate, left, right in terms:
        both = right @ left / 2
        total += rate * (np.kron(left, right.T) - np.kron(both, one) - np.kron(one, both.T))
    return np.asarray(total)


def flowed(generator: Array, rho: Array, time: float) -> Array:
    return np.asarray(scipy.linalg.expm(time * generator) @ rho.ravel()).reshape(rho.shape)


def bogoliubov(h: Array, pairing: Array, tau: float) -> tuple[Array, Array]:
    """The (u, v) of free evolution with pairing, from i da/dt = ha + Δa†."""
    rows = propagator(np.block([[h, pairing], [pairing.conj().T, -h.T]]), tau)[: len(h)]
    return rows[:, : len(h)], rows[:, len(h) :]
