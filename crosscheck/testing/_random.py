"""Random cases without the symmetries that hide mistakes. A seed is an int or a Generator."""

from typing import Any

import numpy as np

import exactfock as ef
from crosscheck._compare import Array


def _complex_normal(seed: Any, *shape: int) -> Array:
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *shape))
    return np.asarray(real + 1j * imaginary)


def random_hamiltonian(sites: int, seed: Any) -> Array:
    """A complex Hermitian h, with energies that fill about [−2, 2]."""
    matrix = _complex_normal(seed, sites, sites)
    return np.asarray((matrix + matrix.conj().T) / (2 * np.sqrt(sites)))


def random_pairing(sites: int, seed: Any) -> Array:
    """A complex antisymmetric Δ of the same scale."""
    matrix = _complex_normal(seed, sites, sites)
    return np.asarray((matrix - matrix.T) / (2 * np.sqrt(sites)))


def random_unitary(sites: int, seed: Any) -> Array:
    """A unitary drawn from the Haar measure."""
    q, r = np.linalg.qr(_complex_normal(seed, sites, sites))
    return np.asarray(q * np.exp(1j * np.angle(np.diag(r))))


def random_mode(sites: int, seed: Any) -> Array:
    """A complex unit vector."""
    vector = _complex_normal(seed, sites)
    return np.asarray(vector / np.linalg.norm(vector))


def random_g(sites: int, seed: Any) -> Array:
    """G = V diag(λ) V†, with V from the Haar measure and λ uniform in [0, 1]."""
    rng = np.random.default_rng(seed)
    vectors = random_unitary(sites, rng)
    return np.asarray((vectors * rng.uniform(size=sites)) @ vectors.conj().T)


def random_state(sites: int, seed: Any, *, conserve_number: bool = True) -> ef.State:
    """A non-Gaussian density matrix: ``exactfock.State.random``."""
    return ef.State.random(sites, seed, conserve_number=conserve_number)
