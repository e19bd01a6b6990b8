"""What a G2 says about pairs of sites, and whether any state can say that."""

import math

import numpy as np

from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array

SLACK = 1e-4
"""In each ⟨n_i n_j⟩. It is the error that `steady_state` accepts by default."""

CONVENTIONS = {
    2.0: "Twice this G2 would pass. Other libraries put a factor ½ into it, and ours has none",
    0.5: "Half this G2 would pass, so its exchange term may have been added twice",
    -1.0: "Its negative would pass, so its last two indices may be in the other order",
    -2.0: "−2 times this G2 would pass: it may have a factor ½, and its last two indices exchanged",
}


def density_covariance(g: Array, g2: Array) -> Array:
    """⟨n_i n_j⟩ − ⟨n_i⟩⟨n_j⟩, after the tests of G2 that cost no more than O(N³)."""
    if g2.shape != g.shape * 2:
        raise InputError(f"sizes do not match: G2 must have shape {g.shape * 2}; got {g2.shape}")
    density = g.diagonal().real
    both, exchanged = (
        inputs.finite(np.einsum(f"{i}->ij", g2), "G2").real for i in ("ijji", "ijij")
    )
    if np.abs(both + exchanged).max() > SLACK:
        flaw, hints = "is not antisymmetric in its last two indices", []
    elif flaw := _flaw(density, both):
        hints = [hint for factor, hint in CONVENTIONS.items() if not _flaw(density, factor * both)]
    else:
        return _covariance(density, both)
    hint = hints[0] if hints else "Check the order of its indices, and that it belongs to this G"
    raise InputError(f"G2 {flaw}. {hint}. The convention is G2_pqrs = ⟨a_p† a_q† a_r a_s⟩")


def _covariance(density: Array, both: Array) -> Array:
    return np.asarray(both + np.diag(density) - np.outer(density, density))


def _flaw(density: Array, both: Array) -> str:
    apart = ~np.eye(len(density), dtype=bool)
    chances = {
        "both are full": both,
        "only the first is full": density[:, None] - both,
        "both are empty": 1 - np.add.outer(density, density) + both,
    }
    for event, chance in chances.items():
        if (least := chance[apart].min(initial=0)) < -4 * SLACK:
            return f"gives a probability of {least:.3g} that, of two sites, {event}"
    covariance = _covariance(density, both)
    # A whole number varies least if it takes only the two values beside its mean.
    excess = density.sum() - math.floor(density.sum())
    if (variance := covariance.sum()) < excess * (1 - excess) - SLACK * covariance.size:
        return f"gives the particle number a variance of {variance:.3g}, which is too small"
    if not inputs.spectrum_within(covariance, -4 * SLACK * len(density), None):
        return "gives a weighted sum of densities a negative variance"
    return ""
