"""Quantities that are read from G and G2."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hierarchy import _inputs
from hierarchy._inputs import Array, InputError
from hierarchy._lattices import bonds


def mode_occupations(h: Any, g: Any) -> Array:
    """Φ_k = ⟨k|Gᵀ|k⟩ for the eigenvectors of ``numpy.linalg.eigh(h)``, by rising energy."""
    vectors = np.linalg.eigh(_inputs.hermitian(h, "h"))[1]
    return diagonal_in(vectors.conj(), _inputs.square(g, "G", len(vectors)))


def diagonal_in(columns: Array, g: Array) -> Array:
    return np.asarray(np.einsum("ik,ik->k", columns.conj(), g @ columns).real)


def bond_currents(h: Any, g: Any) -> Array:
    """The current −2 Im(h_ij G_ij) from i to j, for each (i, j) of ``bonds(h)``."""
    h = _inputs.hermitian(h, "h")
    where = tuple(bonds(h).T)
    return np.asarray(-2 * (h[where] * _inputs.square(g, "G", len(h))[where]).imag)


def density_correlations(state: Any) -> Array:
    """⟨n_i n_j⟩ − ⟨n_i⟩⟨n_j⟩, from Correlations or a SteadyState that holds G2."""
    if getattr(state, "g2", None) is None:
        raise InputError(
            "density correlations need G2, since Wick's theorem fails for these states. "
            "Use Correlations(g, g2=...) or steady_state(process, order=4)"
        )
    density = np.diag(state.g).real
    both = np.einsum("ijji->ij", state.g2).real + np.diag(density)
    return np.asarray(both - np.outer(density, density))


def number_variance(state: Any, region: Iterable[int] | None = None) -> float:
    """⟨N_R²⟩ − ⟨N_R⟩² for N_R = Σ_{i ∈ R} n_i. The region R is the whole system unless given."""
    correlations = density_correlations(state)
    chosen = range(len(correlations)) if region is None else region
    sites = sorted({_inputs.count(site, "a site") for site in chosen})
    _inputs.require_inside(max(sites, default=0), len(correlations))
    return float(correlations[np.ix_(sites, sites)].sum())
