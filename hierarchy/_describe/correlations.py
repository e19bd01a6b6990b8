"""States as users give and receive them, and their translation to moments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Level, Moments, by_wick, dagger, nambu_matrix, with_constant
from hierarchy._core.nambu import Products, from_products, to_products
from hierarchy._describe import orders
from hierarchy._describe.purity import Occupations, physical
from hierarchy._support import inputs
from hierarchy._support.inputs import ROUNDED_STATE, STATE_TOLERANCE, InputError
from hierarchy._support.pickling import Stored
from hierarchy._support.types import Array, Flag, HeldState, Matrix, StateLike, Tensor
from hierarchy._support.wording import counted, described


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Correlations(Stored):
    """G_ij = ⟨a_i† a_j⟩, with F_ij = ⟨a_i a_j⟩, G2_pqrs = ⟨a_p† a_q† a_r a_s⟩ and higher orders.

    It goes wherever G does, and evolution carries along what it holds. Whether the arrays describe
    a state is checked when they are used.

    Attributes:
        g: The N × N matrix G.
        f: The antisymmetric N × N matrix F, or None. A process that creates pairs needs it.
        g2: The N × N × N × N array G2, or None. `wick` gives it for a Gaussian state.
        gaussian: True if you vouch that the state is Gaussian, so that Wick's theorem holds.
            Evolution clears it unless the process keeps Gaussian states Gaussian.
        higher: All the other correlators up to its order, or None. `correlator` reads them.
            ``higher[p, q][I, J]`` is ⟨a†_I1 … a†_Ip a_Jq … a_J1⟩, where I and J number the
            ascending tuples of sites as ``itertools.combinations`` lists them. Order 6 adds (3, 3),
            order 8 adds (4, 4), and so on. With F it holds every p ≥ q with an even sum and p ≤ N,
            from (3, 1) and (4, 0) on.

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
    higher: Products | None = field(default=None, kw_only=True)

    def __init__(
        self,
        g: Matrix,
        f: Matrix | None = None,
        g2: Tensor | None = None,
        gaussian: Flag = False,
        *,
        higher: Mapping[tuple[int, int], Matrix] | None = None,
    ) -> None:
        if isinstance(g, HeldState):
            raise InputError(f"g must be the matrix G; got {described(g)}. Pass its .g")
        vars(self).update(
            g=inputs.numeric(g, "G"),
            f=None if f is None else inputs.numeric(f, "F"),
            g2=None if g2 is None else inputs.numeric(g2, "G2"),
            gaussian=inputs.flag(gaussian, "gaussian"),
            higher=None if higher is None else orders.as_products(higher) or None,
        )

    def __repr__(self) -> str:
        if self.g.ndim != 2 or not self.g.size:
            return f"<Correlations with a G of shape {self.g.shape}>"
        kind = ", Gaussian" if self.gaussian else ""
        return (
            f"<Correlations of {counted(len(self.g), 'site')}{orders.contents(self)}: "
            f"mean density {self.g.diagonal().real.mean():.6g}{kind}>"
        )


def held(state: StateLike) -> Correlations:
    """Any kind of state as Correlations, not yet checked."""
    gaussian = getattr(state, "gaussian", False) is True
    if isinstance(state, HeldState):
        higher = getattr(state, "higher", None)
        return Correlations(state.g, state.f, state.g2, gaussian, higher=higher)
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
        inputs.warn_user(
            f"the state is pure only to {distance:.1e}, as if it was saved with few digits. The "
            "nearest pure state is taken. If it is mixed, pass Correlations(g, gaussian=True)"
        )
    x = found.sharpened(len(found.x)) if distance > STATE_TOLERANCE else found.x
    level = Level(len(state.g), paired=state.f is not None)
    return from_moments(level, with_constant(1, x), gaussian=True)


def obeys_wick(state: Correlations) -> bool:
    """Whether all that it holds is as in the Gaussian state with its G and F."""
    if state.g2 is None:
        return True
    twin = Correlations(state.g, state.f, gaussian=True)
    pairs = [(state.g2, wick(twin))]
    if state.higher:
        expected = from_moments(*to_moments(twin, orders.order_of(state))).higher or {}
        pairs += [(matrix, expected.get(key, np.empty(0))) for key, matrix in state.higher.items()]
    return all(a.shape == b.shape and np.abs(a - b).max() <= STATE_TOLERANCE for a, b in pairs)


def require_wick(state: Correlations) -> None:
    if not obeys_wick(state):
        raise InputError(
            "the state is pure or declared Gaussian, but what it holds breaks Wick's theorem"
        )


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
    orders.level_for(level.sites, paired=False, order=4)  # refuses a G2 that is too large
    state = from_moments(level, x)
    direct = np.einsum("ps,qr->pqrs", state.g, state.g)
    g2 = direct - direct.swapaxes(2, 3)
    if state.f is not None:
        g2 += np.multiply.outer(dagger(state.f), state.f)
    return np.asarray(g2 if g2.imag.any() else g2.real.copy())


def to_moments(state: StateLike, order: int = 2) -> tuple[Level, Moments]:
    """All that the state holds. If that is less than `order`, Wick's theorem must hold."""
    state = held(state)
    g = inputs.hermitian(state.g, "G", of_state=True).astype(complex)
    if state.f is None:
        first = physical(g, "G")
    else:
        f = inputs.antisymmetric(state.f, "F", len(g), of_state=True)
        first = physical(nambu_matrix(g, f), "[[G, F†], [F, 1 − Gᵀ]]")
    if (order := max(order, orders.order_of(state))) == 2:
        return Level(len(g), state.f is not None), with_constant(1, first)
    level = orders.level_for(len(g), state.f is not None, order)
    products = orders.checked(state, level, first[: len(g), : len(g)])
    if missing := [shape for shape in orders.shapes(level) if shape not in products]:
        if (known := as_gaussian(state)) is None:
            raise orders.lacking(level, missing)
        require_wick(state)
        return level, by_wick(to_moments(Correlations(known.g, known.f))[1][1], level.rank)
    if not level.paired:
        return level, with_constant(1, first, *map(products.__getitem__, orders.shapes(level)))
    creators, both = first[: len(g), len(g) :], first[: len(g), : len(g)]
    lowest = {(1, 1): both, (2, 0): creators[np.triu_indices(len(g), 1)][:, None]}
    return level, with_constant(1, first, *from_products(level, lowest | products))


def from_moments(level: Level, x: Moments, gaussian: bool = False) -> Correlations:
    sites, g, f = level.sites, (x[1] + dagger(x[1])) / 2, None
    if level.paired:
        g, f = g[:sites, :sites].copy(), (g[sites:, :sites] - g[sites:, :sites].T) / 2
    if level.order == 2:
        return Correlations(g, f, gaussian=gaussian)
    shapes = orders.shapes(level)
    matrices = to_products(level, x, shapes) if level.paired else x[2:]
    higher = dict(zip(shapes, matrices, strict=True))
    return Correlations(g, f, orders.unpacked(higher.pop((2, 2)), sites), gaussian, higher=higher)


def in_form_of(state: StateLike, result: Correlations) -> Array | Correlations:
    return result if isinstance(state, HeldState) or result.g2 is not None else result.g


def stays_gaussian(state: StateLike, process: Compiled) -> bool:
    return process.structure.gaussian and known_gaussian(held(state))
