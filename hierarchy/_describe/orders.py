"""The correlators above G and F: which ones an order has, and the checks on those of a state."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from hierarchy._core.moments import Level, dagger
from hierarchy._core.nambu import Products
from hierarchy._core.subsets import located, opened, subsets
from hierarchy._describe.pair_statistics import SLACK, density_covariance
from hierarchy._support import inputs
from hierarchy._support.inputs import STATE_TOLERANCE, InputError
from hierarchy._support.types import Array, HeldState
from hierarchy._support.wording import described

Shape = tuple[int, int]
"""The numbers of creators and of annihilators."""


def read_order(value: object) -> int:
    if (order := inputs.count(value, "order")) < 2 or order % 2:
        raise InputError(f"order must be 2 or 4, or a higher even number; got {order!r}")
    return order


def level_for(sites: int, paired: bool, order: int) -> Level:
    """The level that holds this order, if it fits in memory. N sites have none above 2N."""
    level = Level(sites, paired, min(order, max(2 * sites, 4)))
    elements = level.modes**2 if order == 2 else 2 * sum(rows**2 for rows in level.sizes[2:])
    needed = inputs.WORKING_COPIES * 16 * min(elements, 10**100)
    inputs.require_memory(
        needed, f"order {order}{' with pairing' if paired and order > 2 else ''} on {sites} sites"
    )
    return level


def shapes(level: Level) -> list[Shape]:
    """What a level holds besides G and F. The rest are adjoints of these, or vanish."""
    found = []
    for rank in range(2, level.rank + 1):
        most = min(2 * rank, level.sites) if level.paired else rank
        found += [(p, 2 * rank - p) for p in range(rank, max(most, rank) + 1)]
    return found


def order_of(state: HeldState) -> int:
    """The most operators in any correlator that it holds."""
    higher: Products = getattr(state, "higher", None) or {}
    return max(map(sum, higher), default=2 if state.g2 is None else 4)


def contents(state: HeldState) -> str:
    """What it holds besides G, for a repr."""
    names = [] if state.f is None else ["F"]
    if (order := order_of(state)) > 2:
        names.append("G2" if order == 4 else f"all orders up to {order}")
    return " with " + " and ".join(names) if names else ""


def as_products(value: object) -> dict[Shape, Array]:
    if not isinstance(value, Mapping):
        raise InputError(f"higher must map pairs (p, q) to matrices; got {described(value)}")
    products = {}
    for key, matrix in value.items():
        counts = [inputs.count(n, "a number of operators") for n in inputs.items(key, "numbers")]
        if len(counts) != 2 or not counts[1] <= counts[0] > 2 or sum(counts) % 2:
            raise InputError(
                f"a key of higher must be (p, q) with p ≥ q, p ≥ 3 and an even sum; got {key!r}"
            )
        products[counts[0], counts[1]] = inputs.numeric(matrix, f"higher[{key}]")
    return products


def checked(state: HeldState, level: Level, g: Array) -> dict[Shape, Array]:
    """The correlators that it holds above G and F, after the tests that are cheap."""
    products = {} if state.g2 is None else {(2, 2): _packed(state.g2, g)}
    for (p, q), value in (getattr(state, "higher", None) or {}).items():
        if (p, q) not in shapes(level):
            cause = f"{level.sites} sites" if p > level.sites else "no F"
            raise InputError(f"a state with {cause} cannot hold higher[{p}, {q}]")
        matrix = inputs.finite(value, name := f"higher[{p}, {q}]").astype(complex)
        if matrix.shape != (shape := tuple(len(subsets(level.sites, n)) for n in (p, q))):
            raise InputError(
                f"sizes do not match: {name} must have shape {shape}; got {matrix.shape}"
            )
        if p == q:
            _require_positive(matrix, name, "", "⟨a†_I a_J⟩ with I ascending and J descending")
        products[p, q] = matrix
    if products.keys() >= set(shapes(level)):
        _require_possible({(0, 0): np.ones((1, 1)), (1, 1): g} | products, level)
    return products


def _require_possible(products: dict[Shape, Array], level: Level) -> None:
    """Every pattern of full and empty sites has a probability, and |⟨A†B⟩|² ≤ ⟨A†A⟩⟨B†B⟩."""

    def all_full(members: Array) -> Array:
        rank = members.shape[1]
        return np.asarray(products[rank, rank].diagonal().real[located(members, level.sites)[0]])

    for (p, q), matrix in products.items():
        rows, columns = subsets(level.sites, p), subsets(level.sites, q)
        if p == q > 2:
            chosen = product([False, True], repeat=p)
            chances = np.array([all_full(rows[:, list(mask)]) for mask in chosen])
            chances = chances.reshape(*[2] * p, -1)
            for axis in range(p):  # from "full or not" to "empty"
                either, full = np.moveaxis(chances, axis, 0)
                either -= full
            if (least := chances.min()) < -(2**p) * SLACK:
                raise InputError(
                    f"higher[{p}, {p}] gives a probability of {least:.3g} to a pattern on {p} "
                    "sites. Check that it has no factor such as p!, and belongs to this G and G2"
                )
        elif p > 2:
            most = np.outer(all_full(rows[:, : level.rank]), all_full(columns))
            if (np.abs(matrix) ** 2 > most + SLACK).any():
                raise InputError(f"higher[{p}, {q}] is larger than the joint densities allow")


def lacking(level: Level, missing: list[Shape]) -> InputError:
    p, q = missing[0]
    name = "G2" if (p, q) == (2, 2) else f"the correlators ⟨{' '.join(['a†'] * p + ['a'] * q)}⟩"
    name += "" if (p, q) == (2, 2) else f" as higher[{p}, {q}]"
    known = "g, f" if level.paired else "g"
    return InputError(
        f"at order {level.order} the initial state must hold {name}, or be known to be Gaussian. "
        f"If you know that it is, pass Correlations({known}, gaussian=True)"
    )


def _packed(value: Array, g: Array) -> Array:
    g2, sites = inputs.finite(value, "G2"), len(g)
    if g2.shape != (sites,) * 4:
        raise InputError(f"sizes do not match: G2 must have shape {(sites,) * 4}; got {g2.shape}")
    if max(np.abs(g2 + g2.swapaxes(axis, axis + 1)).max() for axis in (0, 2)) > STATE_TOLERANCE:
        raise InputError("G2 must be antisymmetric in its first two indices and in its last two")
    first, second = subsets(sites, 2).T
    packed = np.asarray(g2[first, second][:, second, first], dtype=complex)
    _require_positive(packed, "G2", ": G2_pqrs = conj(G2_srqp)", "⟨a_p† a_q† a_r a_s⟩")
    density_covariance(g, g2)
    return packed


def _require_positive(matrix: Array, name: str, symmetry: str, definition: str) -> None:
    if np.abs(matrix - dagger(matrix)).max(initial=0) > STATE_TOLERANCE:
        raise InputError(f"{name} must be Hermitian{symmetry}")
    if not inputs.spectrum_within(matrix, -STATE_TOLERANCE, None):
        raise InputError(f"{name} must be positive; check the order of its indices, {definition}")


def unpacked(pairs: Array, sites: int) -> Array:
    """G2 from X_2."""
    half = opened(pairs[None], sites, 2).reshape(sites**2, len(pairs), 1)
    return opened(half, sites, 2).reshape((sites,) * 4).swapaxes(2, 3) + 0.0  # and no −0
