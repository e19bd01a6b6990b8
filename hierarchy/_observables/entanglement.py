"""The entanglement of one Gaussian state."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import scipy.special

from hierarchy._core.moments import nambu_matrix
from hierarchy._describe.correlations import Correlations, as_gaussian, held
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Integer, Real, StateLike
from hierarchy._support.wording import described

SLACK = 1e-4
"""How far an occupation may lie outside [0, 1]: the error that `steady_state` accepts."""


def entropy(state: StateLike, region: Iterable[Integer], renyi: Real = 1) -> float:
    """S_α = ln(Tr ρ_R^α)/(1 − α), in nats, where ρ_R is the state of a region R.

    At α = 1 this is −Tr ρ_R ln ρ_R. If the whole state is pure, it is the entanglement between R
    and the rest. Below α = 1, an occupation λ adds about λ^α, so even one of 1e-16 may count.

    Args:
        state: A state that is known to be Gaussian: a pure one, that of a trajectory, a
            `SteadyState` whose `gaussian` is true, or ``Correlations(g, gaussian=True)``.
        region: The sites of R. They need not be neighbours.
        renyi: The order α, above 0. It may be infinite.

    Returns:
        The entropy.

    Raises:
        InputError: If the state is not known to be Gaussian, or a site is outside the system.

    Warns:
        UserWarning: If rounding may move the entropy by over 1e-4 of itself, or of 1 if it is less.

    Example:
        >>> shared = hy.ground_state(hy.chain(2), 1)     # one particle on two sites
        >>> print(f"{hy.entropy(shared, [0]) / np.log(2):.6f}")
        1.000000
    """
    gaussian, order = _gaussian(state, "an entropy"), inputs.extended_real(renyi, "renyi")
    if not order > 0:
        raise InputError(f"renyi must be a number above 0; got {described(renyi)}")
    block = _block(gaussian, inputs.region(region, len(gaussian.g)))
    rarer, rounding = _rarer_chances(block)
    error = max(rounding, getattr(state, "error_estimate", 0))
    found, low, high = (
        _of_modes(chances, order) / _copies(gaussian)
        for chances in (rarer * (rarer > rounding), rarer - error, rarer + error)
    )
    if high - low > SLACK * max(found, 1):
        inputs.warn_user(
            f"rounding decides this entropy: occupations are known to {error:.0e}, so at the order "
            f"{order:g} it may lie anywhere in [{low:.6g}, {high:.6g}]"
        )
    return found


def _of_modes(rarer: Array, order: float) -> float:
    """The entropy of independent modes, each full or empty with the chance `rarer`."""
    rarer = rarer.clip(0, 0.5)
    if order == 1:
        each = scipy.special.entr(rarer) - scipy.special.xlog1py(1 - rarer, -rarer)
    elif math.isinf(order):
        each = -np.log1p(-rarer)
    else:
        # The likelier chance is taken out of the sum, so that no order underflows or cancels.
        rarer = rarer[rarer > 0]
        with np.errstate(over="ignore"):
            powers = np.expm1((order - 1) * (np.log(rarer) - np.log1p(-rarer)))
        each = np.log1p(rarer * powers) / (1 - order) - np.log1p(-rarer)
    return float(each.sum())


def negativity(state: StateLike, first: Iterable[Integer], second: Iterable[Integer]) -> float:
    """ln ‖ρ^T‖₁: the fermionic logarithmic negativity between two regions.

    Here ρ is the state of both regions together, and the partial transpose T multiplies each
    Majorana operator of the first region by i. Unlike the entropy, it measures entanglement in a
    mixed state too. If ρ is pure, it equals ``entropy(state, first, renyi=0.5)``.

    Args:
        state: A state that is known to be Gaussian, as for `entropy`.
        first: The sites of one region.
        second: The sites of the other.

    Returns:
        The negativity, in nats.

    Raises:
        InputError: If the state is not known to be Gaussian, a site is outside the system, or
            the regions overlap.

    Example:
        >>> warm = hy.Correlations(hy.thermal_state(hy.chain(8), beta=2), gaussian=True)
        >>> print(f"{hy.negativity(warm, range(4), range(4, 8)):.4f}")
        0.3384
    """
    gaussian = _gaussian(state, "a negativity")
    one, other = (inputs.region(sites, len(gaussian.g)) for sites in (first, second))
    if shared := set(one) & set(other):
        raise InputError(f"the regions must not overlap; both hold site {min(shared)}")
    block = _block(gaussian, one + other)
    _rarer_chances(block)
    factors = np.tile([1j] * len(one) + [1] * len(other), _copies(gaussian))
    identity = np.eye(len(block))
    transposed = np.outer(factors, factors) * (block - identity / 2) + identity / 2
    # ρ^T is Gaussian too, with this matrix for its G. Its trace norm needs the singular values of
    # G/(1 − G). Taking them as sines over cosines avoids any root of a number that is rounding.
    both, scale = np.linalg.qr(np.vstack([transposed, identity - transposed]))
    sines, cosines = (np.linalg.svd(half, compute_uv=False) for half in np.split(both, 2))
    total = np.log(sines + cosines[::-1]).sum() + np.log(np.abs(scale.diagonal())).sum()
    return max(0.0, float(total) / _copies(gaussian))


def _gaussian(state: StateLike, wanted: str) -> Correlations:
    given = held(state)
    if given.g.ndim != 2 or (gaussian := as_gaussian(given)) is None:
        inputs.square(given.g, "G")
        known = "g" if given.f is None else "g, f"
        raise InputError(
            f"{wanted} needs a state that is known to be Gaussian, and this mixed state is not. "
            "An average over outcomes is not Gaussian, and the formula can be several times too "
            "large for it; use `trajectories` there. If you know that it is Gaussian, as a "
            f"thermal state is, pass Correlations({known}, gaussian=True)"
        )
    if given.g.shape != (len(given.g),) * 2 or (
        given.f is not None and given.f.shape != given.g.shape
    ):
        raise InputError("sizes do not match: G must be a square matrix, and F must have its shape")
    return gaussian


def _copies(state: Correlations) -> int:
    """With F, each mode appears twice: as a particle and as a hole."""
    return 1 if state.f is None else 2


def _block(state: Correlations, sites: list[int]) -> Array:
    if not sites:
        return np.zeros((0, 0))
    within = np.ix_(sites, sites)
    g = inputs.hermitian(state.g[within], "the G of the region", of_state=True)
    if state.f is None:
        return g
    f = inputs.antisymmetric(state.f[within], "the F of the region", len(g), of_state=True)
    return nambu_matrix(g, f)


def _rarer_chances(block: Array) -> tuple[Array, float]:
    """For each eigenmode, the smaller of its chances to be full and empty, and their rounding."""
    values = np.linalg.eigvalsh(block)
    rarer = np.minimum(values, 1 - values)
    if rarer.min(initial=0) < -SLACK:
        raise InputError(f"occupations must lie in [0, 1]; got {values[rarer.argmin()]:.12g}")
    is_exact = np.count_nonzero(block) == np.count_nonzero(block.diagonal())
    rounding = 0.0 if is_exact else inputs.eigenvalue_rounding(np.append(values, 1))
    return rarer, max(rounding, -float(rarer.min(initial=0)))
