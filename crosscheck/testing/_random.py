"""Random cases without the symmetries that hide mistakes."""

import numbers

import numpy as np

import exactfock as ef
from crosscheck._io.errors import InputError
from crosscheck._types import Array

Seed = int | np.random.Generator

MOST_SITES = 20_000
"""A complex matrix of this size takes 6 GB."""


def _site_count(sites: int) -> int:
    whole = isinstance(sites, numbers.Integral) and not isinstance(sites, bool)
    if not whole or not 1 <= sites <= MOST_SITES:
        raise InputError(
            f"the number of sites must be a whole number from 1 to {MOST_SITES}; got {sites!r:.60}"
        )
    return int(sites)


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number, 0 or more, or a NumPy Generator; got {seed!r:.60}"
        ) from None


def _complex_normal(seed: Seed, *shape: int) -> Array:
    real, imaginary = generator(seed).normal(size=(2, *map(_site_count, shape)))
    return np.asarray(real + 1j * imaginary)


def random_hamiltonian(sites: int, seed: Seed) -> Array:
    """h = (A + A†)/(2√N), where the real and imaginary parts of A are standard normal.

    Args:
        sites: The number of sites N.
        seed: A whole number or a NumPy Generator. The same number gives the same result.

    Returns:
        A complex Hermitian N × N matrix, whose energies fill about [−2, 2].

    Raises:
        InputError: If `sites` or `seed` is not a whole number in its range.

    Example:
        >>> h = testing.random_hamiltonian(4, seed=0)
        >>> np.allclose(h, h.conj().T), np.allclose(h, h.T)
        (True, False)
    """
    matrix = _complex_normal(seed, sites, sites)
    return np.asarray((matrix + matrix.conj().T) / (2 * np.sqrt(sites)))


def random_pairing(sites: int, seed: Seed) -> Array:
    """Δ = (A − Aᵀ)/(2√N), where the real and imaginary parts of A are standard normal.

    Args:
        sites: The number of sites N.
        seed: A whole number or a NumPy Generator. The same number gives the same result.

    Returns:
        A complex antisymmetric N × N matrix, of the same scale as `random_hamiltonian`.

    Raises:
        InputError: If `sites` or `seed` is not a whole number in its range.

    Example:
        >>> delta = testing.random_pairing(4, seed=0)
        >>> np.allclose(delta, -delta.T)
        True
    """
    matrix = _complex_normal(seed, sites, sites)
    return np.asarray((matrix - matrix.T) / (2 * np.sqrt(sites)))


def random_unitary(sites: int, seed: Seed) -> Array:
    """A u with uu† = 1, drawn uniformly (from the Haar measure).

    Args:
        sites: The number of sites N.
        seed: A whole number or a NumPy Generator. The same number gives the same result.

    Returns:
        A complex N × N matrix.

    Raises:
        InputError: If `sites` or `seed` is not a whole number in its range.

    Example:
        >>> u = testing.random_unitary(4, seed=0)
        >>> np.allclose(u @ u.conj().T, np.eye(4))
        True
    """
    q, r = np.linalg.qr(_complex_normal(seed, sites, sites))
    return np.asarray(q * np.exp(1j * np.angle(np.diag(r))))


def random_mode(sites: int, seed: Seed) -> Array:
    """A v with Σ |v_i|² = 1, drawn uniformly. It stands for the mode with creator Σ v_i a_i†.

    Args:
        sites: The number of sites N.
        seed: A whole number or a NumPy Generator. The same number gives the same result.

    Returns:
        A complex vector of length N.

    Raises:
        InputError: If `sites` or `seed` is not a whole number in its range.

    Example:
        >>> hy.Detect(testing.random_mode(4, seed=0)).size
        4
    """
    vector = _complex_normal(seed, sites)
    return np.asarray(vector / np.linalg.norm(vector))


def random_g(sites: int, seed: Seed) -> Array:
    """G = V diag(λ) V†, with V from `random_unitary` and each λ uniform in [0, 1].

    Args:
        sites: The number of sites N.
        seed: A whole number or a NumPy Generator. The same number gives the same result.

    Returns:
        A valid complex two-point function, N × N.

    Raises:
        InputError: If `sites` or `seed` is not a whole number in its range.

    Example:
        >>> testing.random_g(4, seed=0).shape
        (4, 4)
    """
    rng = generator(seed)
    vectors = random_unitary(sites, rng)
    return np.asarray((vectors * rng.uniform(size=sites)) @ vectors.conj().T)


def random_state(sites: int, seed: Seed, *, conserve_number: bool = True) -> ef.State:
    """ρ = Σ |ψ⟩⟨ψ| over random kets, normalised. It is ``exactfock.State.random``.

    Args:
        sites: The number of sites N.
        seed: A whole number or a NumPy Generator. The same number gives the same result.
        conserve_number: If False, the kets mix particle numbers, so that ⟨a_i a_j⟩ ≠ 0.

    Returns:
        A complex density matrix that is not Gaussian.

    Raises:
        InputError: If `sites` or `seed` is not a whole number in its range.

    Example:
        >>> testing.random_state(4, seed=0).sites
        4
    """
    return ef.State.random(sites, seed, conserve_number=conserve_number)
