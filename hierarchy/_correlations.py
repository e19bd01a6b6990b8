"""States as users give and receive them, and their translation to moments."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hierarchy import _inputs
from hierarchy._core.moments import Level, Moments, dagger, pairs, unpack_rows, with_constant
from hierarchy._inputs import STATE_TOLERANCE, Array, InputError


@dataclass(frozen=True, eq=False)
class Correlations:
    """G_ij = ⟨a_i† a_j⟩ with F_ij = ⟨a_i a_j⟩, or with G2_pqrs = ⟨a_p† a_q† a_r a_s⟩.

    It goes wherever G does, and what it holds is carried along.
    """

    g: Array
    f: Array | None = None
    g2: Array | None = None


def wick(g: Any) -> Array:
    """G2_pqrs = G_ps G_qr − G_pr G_qs: true of Gaussian states without pairing, and only those."""
    g = _inputs.two_point(g)
    require_room(Level(len(g), order=4))
    direct = np.einsum("ps,qr->pqrs", g, g)
    return np.asarray(direct - direct.swapaxes(2, 3))


def require_room(level: Level) -> None:
    elements = level.modes**2 if level.order == 2 else level.modes**4 / 2
    _inputs.require_memory(
        _inputs.WORKING_COPIES * 16 * elements, f"order {level.order} on {level.sites} sites"
    )


def to_moments(state: Any) -> tuple[Level, Moments]:
    state = state if isinstance(state, Correlations) else Correlations(state)
    g = _inputs.two_point(state.g).astype(complex)
    if state.f is not None and state.g2 is not None:
        raise InputError("four-point functions are not carried together with pairing; give f or g2")
    if state.f is not None:
        f = _inputs.antisymmetric(state.f, "F", len(g), STATE_TOLERANCE)
        doubled = np.block([[g, dagger(f)], [f, np.eye(len(g)) - g.T]])
        _inputs.require_occupations(doubled, "[[G, F†], [F, 1 − Gᵀ]]")
        return Level(len(g), paired=True), with_constant(1, doubled)
    if state.g2 is not None:
        level = Level(len(g), order=4)
        require_room(level)
        return level, with_constant(1, g, _packed(state.g2, len(g)))
    return Level(len(g)), with_constant(1, g)


def _packed(value: Any, sites: int) -> Array:
    g2 = _inputs.finite(value, "G2")
    if g2.shape != (sites,) * 4:
        raise InputError(f"sizes do not match: G2 must have shape {(sites,) * 4}; got {g2.shape}")
    if max(np.abs(g2 + g2.swapaxes(axis, axis + 1)).max() for axis in (0, 2)) > STATE_TOLERANCE:
        raise InputError("G2 must be antisymmetric in its first two indices and in its last two")
    first, second = pairs(sites)
    packed = g2[first, second][:, second, first].astype(complex)
    if np.abs(packed - dagger(packed)).max(initial=0) > STATE_TOLERANCE:
        raise InputError("G2 must be Hermitian: G2_pqrs = conj(G2_srqp)")
    if not _inputs.spectrum_within(packed, -STATE_TOLERANCE, None):
        raise InputError("G2 must be positive; check the order of its indices, ⟨a_p† a_q† a_r a_s⟩")
    return np.asarray(packed)


def from_moments(level: Level, x: Moments) -> Correlations:
    sites, matrix = level.sites, (x[1] + dagger(x[1])) / 2
    if level.paired:
        f = matrix[sites:, :sites]
        return Correlations(matrix[:sites, :sites].copy(), f=(f - f.T) / 2)
    if level.order == 2:
        return Correlations(matrix)
    half = unpack_rows(x[2], sites).reshape(sites**2, -1)
    return Correlations(matrix, g2=unpack_rows(half.T, sites).T.reshape((sites,) * 4))


def in_form_of(state: Any, result: Correlations) -> Any:
    return result if isinstance(state, Correlations) else result.g
