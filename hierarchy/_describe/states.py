"""Two-point functions of common initial states."""

from __future__ import annotations

import math
from typing import overload

import numpy as np
import scipy.special

from hierarchy._core.moments import Level, mirrored, with_constant
from hierarchy._core.unitary import nambu_hamiltonian
from hierarchy._describe.correlations import Correlations, from_moments
from hierarchy._support import inputs
from hierarchy._support.inputs import EPS, InputError
from hierarchy._support.types import Array, Integer, Matrix, Real
from hierarchy._support.wording import described

SMALLEST_FERMI_GAP = 1e4 * EPS
"""Across a smaller gap, relative to the largest energy, rounding mixes levels by over 1e-4."""


def vacuum(sites: Integer) -> Array:
    """G = 0: every site is empty.

    Args:
        sites: The number of sites N.

    Returns:
        The N × N matrix G.

    Raises:
        InputError: If `sites` is not a positive whole number, or too large for memory.

    Example:
        >>> hy.vacuum(2).real
        array([[0., 0.],
               [0., 0.]])
    """
    return np.zeros((inputs.system_size(sites),) * 2, dtype=complex)


def domain_wall(sites: Integer, wall: Integer | None = None) -> Array:
    """G_ij = δ_ij for i ≥ `wall`, and 0 below: empty sites, and then full ones.

    Args:
        sites: The number of sites N.
        wall: The first full site, from 0 to N. By default N // 2.

    Returns:
        The N × N matrix G.

    Raises:
        InputError: If `sites` is not a positive whole number, or `wall` is outside that range.

    Example:
        >>> hy.domain_wall(5).diagonal().real
        array([0., 0., 1., 1., 1.])
    """
    sites = inputs.system_size(sites)
    wall = sites // 2 if wall is None else inputs.count(wall, "wall")
    if wall > sites:
        raise InputError(f"wall must lie in [0, {sites}]; got {wall}")
    return np.diag(np.arange(sites) >= wall).astype(complex)


def ground_state(h: Matrix, particles: Integer) -> Array:
    """Gᵀ = Σ |k⟩⟨k| over the lowest levels k of h, with one particle in each.

    For a ground state with pairing, use `thermal_state` with ``beta=np.inf``.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        particles: How many levels are filled, from 0 to N.

    Returns:
        The N × N matrix G.

    Raises:
        InputError: If the last full level and the first empty one have the same energy, so that
            there are several ground states.

    Example:
        >>> hy.ground_state(hy.chain(3), 1).diagonal().real.round(6)
        array([0.25, 0.5 , 0.25])
    """
    energies, vectors = np.linalg.eigh(inputs.hermitian(h, "h"))
    particles = inputs.count(particles, "particles")
    if particles > len(energies):
        raise InputError(f"particles must lie in [0, {len(energies)}]; got {particles}")
    if 0 < particles < len(energies):
        resolution = SMALLEST_FERMI_GAP * np.abs(energies).max()
        level = np.flatnonzero(np.abs(energies - energies[particles]) <= resolution)
        if level[0] < particles:
            raise InputError(
                f"the ground state of {particles} particles is not unique: the Fermi level is "
                f"{len(level)}-fold degenerate. Take {level[0]} or {level[-1] + 1} particles, "
                "or a thermal state"
            )
    return _filled(vectors, np.arange(len(energies)) < particles)


@overload
def thermal_state(h: Matrix, beta: Real, mu: Real = ..., *, pairing: None = ...) -> Array: ...
@overload
def thermal_state(h: Matrix, beta: Real, mu: Real = ..., *, pairing: Matrix) -> Correlations: ...
def thermal_state(
    h: Matrix, beta: Real, mu: Real = 0.0, *, pairing: Matrix | None = None
) -> Array | Correlations:
    """The state ρ ∝ exp(−β(H − μ Σ n_i)). Without pairing, Gᵀ = 1/(exp(β(h − μ)) + 1).

    A level whose energy equals μ to within rounding is half filled at every β. So is a zero mode
    of a Hamiltonian with pairing. At β = ∞ this gives the equal mixture of all ground states.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        beta: The inverse temperature β. It may be negative or infinite.
        mu: The chemical potential μ.
        pairing: An antisymmetric matrix Δ, which adds ½ Σ (Δ_ij a_i† a_j† + h.c.) to H.

    Returns:
        The matrix G. If `pairing` is given, `Correlations` that hold G and F.

    Raises:
        InputError: If h is not Hermitian, Δ not antisymmetric, or β or μ not a real number.

    Example:
        >>> print(hy.thermal_state(hy.chain(5), np.inf).trace().real.round(6))
        2.5
        >>> h, delta = hy.kitaev_chain(20)
        >>> hy.thermal_state(h, np.inf, pairing=delta)
        <Correlations of 20 sites with F: mean density 0.5, Gaussian>
    """
    h, mu = inputs.hermitian(h, "h"), inputs.number(mu, "mu")
    if math.isnan(coldness := inputs.extended_real(beta, "beta")):
        raise InputError(f"beta must be a real number or ±inf; got {described(beta)}")
    if pairing is None:
        energies, vectors = np.linalg.eigh(h)
        rounding = inputs.eigenvalue_rounding(energies)
        return _filled(vectors, _fermi(energies - mu, coldness, rounding))

    sites, delta = len(h), inputs.antisymmetric(pairing, "pairing", len(h))
    energies, vectors = np.linalg.eigh(nambu_hamiltonian(h - mu * np.eye(sites), delta))
    # Levels come in pairs ±E, and rounding must not treat the two of a pair differently.
    rounding = inputs.eigenvalue_rounding(np.abs(energies) + abs(mu))
    nambu = _filled(vectors, _fermi((energies - energies[::-1]) / 2, coldness, rounding))
    nambu = (nambu + np.eye(2 * sites) - mirrored(nambu)) / 2
    return from_moments(Level(sites, paired=True), with_constant(1, nambu), gaussian=True)


def _fermi(energies: Array, beta: float, rounding: float) -> Array:
    occupations, resolved = np.full(len(energies), 0.5), np.abs(energies) > rounding
    with np.errstate(over="ignore"):
        occupations[resolved] = scipy.special.expit(-beta * energies[resolved])
    return occupations


def _filled(vectors: Array, occupations: Array) -> Array:
    return np.asarray((vectors.conj() * occupations) @ vectors.T, dtype=complex)
