"""Two-point functions of common initial states."""

from typing import Any

import numpy as np
import scipy.special

from hierarchy import _inputs
from hierarchy._inputs import EPS, Array, InputError


def vacuum(sites: int) -> Array:
    """G = 0."""
    return np.zeros((_inputs.system_size(sites),) * 2, dtype=complex)


def domain_wall(sites: int, wall: int | None = None) -> Array:
    """G_ij = δ_ij for i ≥ `wall`, else 0. The wall is at N // 2 unless given."""
    sites = _inputs.system_size(sites)
    wall = sites // 2 if wall is None else _inputs.count(wall, "wall")
    if wall > sites:
        raise InputError(f"wall must lie in [0, {sites}]; got {wall}")
    return np.diag(np.arange(sites) >= wall).astype(complex)


def ground_state(h: Any, particles: int) -> Array:
    """Gᵀ = Σ |k⟩⟨k| over the lowest levels of h. A degenerate Fermi level is refused."""
    energies, vectors = np.linalg.eigh(_inputs.hermitian(h, "h"))
    if _inputs.count(particles, "particles") > len(energies):
        raise InputError(f"particles must lie in [0, {len(energies)}]; got {particles}")
    if 0 < particles < len(energies):
        resolution = 1e4 * EPS * np.abs(energies).max()
        level = np.flatnonzero(np.abs(energies - energies[particles]) <= resolution)
        if level[0] < particles:
            raise InputError(
                f"the ground state of {particles} particles is not unique: the Fermi level is "
                f"{len(level)}-fold degenerate. Take {level[0]} or {level[-1] + 1} particles, "
                "or a thermal state"
            )
    return _filled(vectors, np.arange(len(energies)) < particles)


def thermal_state(h: Any, beta: float, mu: float = 0.0) -> Array:
    """Gᵀ = 1/(exp(β(h − μ)) + 1)."""
    energies, vectors = np.linalg.eigh(_inputs.hermitian(h, "h"))
    exponent = _inputs.number(beta, "beta") * (energies - _inputs.number(mu, "mu"))
    return _filled(vectors, scipy.special.expit(-exponent))


def _filled(vectors: Array, occupations: Array) -> Array:
    return np.asarray((vectors.conj() * occupations) @ vectors.T, dtype=complex)
