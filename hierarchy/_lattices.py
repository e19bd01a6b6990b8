"""Single-particle Hamiltonians of common lattices, as dense matrices."""

from typing import Any

import numpy as np

from hierarchy import _inputs
from hierarchy._inputs import Array


def chain(sites: int, hopping: float = 1.0) -> Array:
    """H = J Σ (a_i† a_{i+1} + h.c.) with open ends."""
    forward = _inputs.number(hopping, "hopping") * np.eye(_inputs.system_size(sites), k=1)
    return forward + forward.T


def ring(sites: int, hopping: float = 1.0, flux: float = 0.0) -> Array:
    """H = J Σ (e^{iφ/N} a_i† a_{i+1} + h.c.) with site N = site 0 and total flux φ in radians."""
    forward = np.roll(np.eye(_inputs.system_size(sites)), 1, axis=1)
    phase = np.exp(1j * flux / sites) if _inputs.number(flux, "flux") else 1.0
    return np.asarray(
        _inputs.number(hopping, "hopping") * (phase * forward + np.conj(phase) * forward.T)
    )


def square_lattice(rows: int, columns: int, hopping: float = 1.0, periodic: bool = False) -> Array:
    """H = J Σ_⟨ij⟩ (a_i† a_j + h.c.), where (row, column) is site row·columns + column."""
    _inputs.system_size(_inputs.count(rows, "rows", 1) * _inputs.count(columns, "columns", 1))
    down, across = (
        (ring if periodic and length > 1 else chain)(length, hopping) for length in (rows, columns)
    )
    return np.kron(down, np.eye(columns)) + np.kron(np.eye(rows), across)


def kitaev_chain(
    sites: int, hopping: float = 1.0, delta: float = 1.0, mu: float = 0.0
) -> tuple[Array, Array]:
    """(h, pairing) of H = Σ (J a_i† a_{i+1} + Δ a_i† a_{i+1}† + h.c.) − μ Σ n_i."""
    h = chain(sites, hopping) - _inputs.number(mu, "mu") * np.eye(sites)
    forward = _inputs.number(delta, "delta") * np.eye(sites, k=1)
    return h, forward - forward.T


def bonds(h: Any) -> Array:
    """The pairs (i, j) with i < j and h_ij ≠ 0, one in a row, in the order of `bond_currents`."""
    return np.argwhere(np.triu(_inputs.hermitian(h, "h"), 1))
