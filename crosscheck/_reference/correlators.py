"""The correlators of a density matrix, up to any order."""

from itertools import combinations

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._types import Array


def correlations_of(state: ef.State, order: int = 2, pairing: bool = False) -> hy.Correlations:
    """All that `hierarchy` carries at this order."""
    f, g2 = state.pairing() if pairing else None, state.four_point() if order >= 4 else None
    shapes = [
        (p, q)
        for p in range(3, state.sites + 1)
        for q in (range(p % 2, p + 1, 2) if pairing else [p])
        if p + q <= order
    ]
    rho = state.to_array() if shapes else np.empty(0)
    higher = {shape: _products(rho, state.sites, *shape) for shape in shapes}
    return hy.Correlations(state.two_point(), f, g2, higher=higher)


def _products(rho: Array, sites: int, p: int, q: int) -> Array:
    """⟨a†_I a_J⟩ = Σ_t ⟨t|a_J ρ a†_I|t⟩, over the basis states t."""
    (left, left_signs), (right, right_signs) = _created(sites, p), _created(sites, q)
    rows = (
        (right_signs * rho[right, filled]) @ signs
        for filled, signs in zip(left, left_signs, strict=True)
    )
    return np.array(list(rows))


def _created(sites: int, count: int) -> tuple[Array, Array]:
    """[I, t]: the basis state a†_I|t⟩, and its sign, which is 0 if a site of I is already full."""
    groups = np.array(list(combinations(range(sites), count)), dtype=int)
    full = np.arange(2**sites) >> np.arange(sites)[::-1, None] & 1  # site 0 is the highest bit
    # The last creator acts first, so no string passes a site that another one has filled.
    signs = (1 - full) * (-1) ** (np.cumsum(full, axis=0) - full)
    bits = (1 << (sites - 1 - groups)).sum(axis=1, keepdims=True)
    return np.arange(2**sites) | bits, signs[groups].prod(axis=1)
