"""States as users give and receive them, and their translation to moments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Level, Moments, dagger, pairs, unpack_rows, with_constant
from hierarchy._describe.pair_statistics import density_covariance
from hierarchy._describe.purity import Occupations, physical
from hierarchy._support import inputs
from hierarchy._support.inputs import ROUNDED_STATE, STATE_TOLERANCE, InputError
from hierarchy._support.pickling import Stored
from hierarchy._support.types import Array, Flag, HeldState, Matrix, StateLike, Tensor
from hierarchy._support.wording import counted, described


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Correlations(Stored):
    """G_ij = ⟨a_i† a_j⟩, together with F_ij = ⟨a_i a_j⟩ or G2_pqrs = ⟨a_p† a_q† a_r a_s⟩.

    It goes wherever G does, and evolution carries along what it holds. F and G2 cannot both be
    evolved. Whether the arrays describe a state is checked when they are used.

    Attributes:
        g: The N × N matrix G.
        f: The antisymmetric N × N matrix F, or None. A process that creates pairs needs it.
        g2: The N × N × N × N array G2, or None. `wick` gives it for a Gaussian state.
        gaussian: True if you vouch that the state is Gaussian, so that Wick's theorem holds.
            Evolution clears it unless the process keeps Gaussian states Gaussian.

    Raises:
        InputError: If one of them is not an array of numbers.

    Example:
        >>> wall = hy.domain_wall(4)
        >>> hy.Extract(3)(hy.Correlations(wall, g2=hy.wick(wall)))
        <Correlations of 4 sites with G2: mean density 0.25, Gaussian>
    """

    g: Array
    f: Array | None = None
    g2: Array | None = None
    gaussian: bool = False

    def __init__(
        self, g: Matrix, f: Matrix | None = None, g2: Tensor | None = None, gaussian: Flag = False
    ) -> None:
        if isinstance(g, HeldState):
            raise InputError(f"g must be the matrix G; got {described(g)}. Pass its .g")
        vars(self).update(
            g=inputs.numeric(g, "G"),
            f=None if f is None else inputs.numeric(f, "F"),
            g2=None if g2 is None else inputs.numeric(g2, "G2"),
            gaussian=inputs.flag(gaussian, "gaussian"),
        )

    def __repr__(self) -> str:
        if self.g.ndim != 2 or not self.g.size:
            return f"<Correlations with a G of shape {self.g.shape}>"
        more = " and".join([" F"] * (self.f is not None) + [" G2"] * (self.g2 is not None))
        return (
            f"<Correlations of {counted(len(self.g), 'site')}{more and ' with'}{more}: "
            f"mean density {self.g.diagonal().real.mean():.6g}{', Gaussian' * self.gaussian}>"
        )


def held(state: StateLike) -> Correlations:
    """Any kind of state as Correlations, not yet checked."""
    gaussian = getattr(state, "gaussian", False) is True
    if isinstance(state, HeldState):
        return Correlations(state.g, state.f, state.g2, gaussian)
    g = inputs.numeric(state, "a state", "G, Correlations or a SteadyState")
    return Correlations(g, gaussian=gaussian)


class GaussianG(np.ndarray[Any, Any]):
    """The G of one trajectory, as a function gets it that expects a matrix."""

    gaussian = False
    """It is set on that very array, so that nothing computed from it inherits the flag."""

    @property
    def g(self) -> Array:
        return self.view(np.ndarray)


def nearly_pure(state: Correlations) -> Occupations | None:
    """Its occupations, if all are within 1e-6 of 0 or 1."""
    g = inputs.square(state.g, "G")
    f = None if state.f is None else inputs.square(state.f, "F", len(g))
    # Σ λ(1 − λ) rules out most states, and needs no eigenvalues.
    squares = sum(np.vdot(part, part).real for part in (g, f) if part is not None)
    if not abs(np.trace(g).real - squares) <= len(g) * ROUNDED_STATE:
        return None
    found = Occupations(to_moments(Correlations(g, f))[1][1])
    return found if found.distance <= ROUNDED_STATE else None


def known_gaussian(state: Correlations) -> bool:
    """Whether it is declared to be, or is pure: only one state has a G that is a projector."""
    if state.gaussian:
        return True
    found = nearly_pure(state)
    return found is not None and (found.distance <= STATE_TOLERANCE or found.pure)


def as_gaussian(state: Correlations) -> Correlations | None:
    """The state if it is declared Gaussian, or else the nearest pure one if that is within 1e-6."""
    if state.gaussian:
        return state
    if (found := nearly_pure(state)) is None:
        return None
    if (distance := found.distance) > STATE_TOLERANCE:
        inputs.warn_of_slip(
            f"the state is pure only to {distance:.1e}, as if it was saved with few digits. The "
            "nearest pure state is taken. If it is mixed, pass Correlations(g, gaussian=True)"
        )
    x = found.sharpened(len(found.x)) if distance > STATE_TOLERANCE else found.x
    level = Level(len(state.g), paired=state.f is not None)
    return from_moments(level, with_constant(1, x), gaussian=True)


def obeys_wick(state: Correlations) -> bool:
    """Whether its G2, if it holds one, is that of the Gaussian state with its G and F."""
    if state.g2 is None:
        return True
    by_wick = wick(state)
    same_shape = state.g2.shape == by_wick.shape
    return same_shape and bool(np.abs(state.g2 - by_wick).max() <= STATE_TOLERANCE)


def wick(g: StateLike, f: Matrix | None = None) -> Array:
    """G2_pqrs = G_ps G_qr − G_pr G_qs + conj(F_qp) F_rs, by Wick's theorem.

    This is the G2 of the Gaussian state with the given G and F. Thermal states are Gaussian.
    After detection or a random choice a state is not, and its own G2 differs from this one.

    Args:
        g: G, or a `Correlations` or `SteadyState`, whose G and F are used.
        f: F_ij = ⟨a_i a_j⟩, if `g` does not hold it. Without either, F = 0.

    Returns:
        The N × N × N × N array G2_pqrs = ⟨a_p† a_q† a_r a_s⟩.

    Raises:
        InputError: If G and F describe no state, F is given twice, or G2 would not fit in memory.

    Example:
        >>> print(hy.wick(np.diag([0.5, 0.2]))[0, 1, 1, 0].real)   # ⟨n_0 n_1⟩
        0.1
    """
    state = held(g)
    if f is not None and state.f is not None:
        raise InputError("F is given twice: the state holds one, and so does the argument f")
    level, x = to_moments(Correlations(state.g, state.f if f is None else f))
    require_room(Level(level.sites, order=4))
    state = from_moments(level, x)
    direct = np.einsum("ps,qr->pqrs", state.g, state.g)
    g2 = direct - direct.swapaxes(2, 3)
    if state.f is not None:
        g2 += np.multiply.outer(dagger(state.f), state.f)
    return np.asarray(g2 if g2.imag.any() else g2.real.copy())


def require_room(level: Level) -> None:
    elements = level.modes**2 if level.order == 2 else level.modes**4 / 2
    inputs.require_memory(
        inputs.WORKING_COPIES * 16 * elements, f"order {level.order} on {level.sites} sites"
    )


def to_moments(state: StateLike) -> tuple[Level, Moments]:
    state = held(state)
    g = inputs.hermitian(state.g, "G", of_state=True).astype(complex)
    if state.f is not None and state.g2 is not None:
        raise InputError("four-point functions are not carried together with pairing; give f or g2")
    if state.f is not None:
        f = inputs.antisymmetric(state.f, "F", len(g), of_state=True)
        doubled = np.block([[g, dagger(f)], [f, np.eye(len(g)) - g.T]])
        x = physical(doubled, "[[G, F†], [F, 1 − Gᵀ]]")
        return Level(len(g), paired=True), with_constant(1, x)
    g = physical(g, "G")
    if state.g2 is not None:
        level = Level(len(g), order=4)
        require_room(level)
        return level, with_constant(1, g, _packed(state.g2, g))
    return Level(len(g)), with_constant(1, g)


def _packed(value: Array, g: Array) -> Array:
    g2, sites = inputs.finite(value, "G2"), len(g)
    if g2.shape != (sites,) * 4:
        raise InputError(f"sizes do not match: G2 must have shape {(sites,) * 4}; got {g2.shape}")
    if max(np.abs(g2 + g2.swapaxes(axis, axis + 1)).max() for axis in (0, 2)) > STATE_TOLERANCE:
        raise InputError("G2 must be antisymmetric in its first two indices and in its last two")
    first, second = pairs(sites)
    packed = g2[first, second][:, second, first].astype(complex)
    if np.abs(packed - dagger(packed)).max(initial=0) > STATE_TOLERANCE:
        raise InputError("G2 must be Hermitian: G2_pqrs = conj(G2_srqp)")
    if not inputs.spectrum_within(packed, -STATE_TOLERANCE, None):
        raise InputError("G2 must be positive; check the order of its indices, ⟨a_p† a_q† a_r a_s⟩")
    density_covariance(g, g2)
    return np.asarray(packed)


def from_moments(level: Level, x: Moments, gaussian: bool = False) -> Correlations:
    sites, matrix = level.sites, (x[1] + dagger(x[1])) / 2
    if level.paired:
        f = matrix[sites:, :sites]
        return Correlations(matrix[:sites, :sites].copy(), (f - f.T) / 2, gaussian=gaussian)
    if level.order == 2:
        return Correlations(matrix, gaussian=gaussian)
    half = unpack_rows(x[2], sites).reshape(sites**2, -1)
    g2 = unpack_rows(half.T, sites).T.reshape((sites,) * 4)
    return Correlations(matrix, g2=g2, gaussian=gaussian)


def in_form_of(state: StateLike, result: Correlations) -> Array | Correlations:
    return result if isinstance(state, HeldState) else result.g


def stays_gaussian(state: StateLike, process: Compiled) -> bool:
    return process.structure.gaussian and known_gaussian(held(state))
