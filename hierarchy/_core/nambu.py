"""Pairing at any order: what the moments of the Nambu modes Ψ = (a, a†) say about the fermions.

Write Φ = Ψ† = (a†, a), and w_S for the product of the Φ in a subset S, made antisymmetric. Then

    ⟨w_S⟩ = 2⁻ⁿ Σ ±X_n[I, J],

summed over the ways to split S into the Ψ†_I and the Ψ_J. Only this antisymmetric part of X_n is
physical. The rest rides along and never feeds it, which lets every solver treat the Nambu modes as
ordinary ones. A Gaussian operation acts on them as it does on G; any other needs `nambu_table`.

A *list of products* holds one number for each subset S up to some size, the smaller ones first. In
ascending order, the product Φ_S is a†…a†a…a, and it differs from w_S by a†a = w + ½ on each site.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import product
from math import comb
from typing import Any

import numpy as np

from hierarchy._core.clock import Clock
from hierarchy._core.moments import Level, Moments
from hierarchy._core.subsets import compound_change, joined, reading, subsets
from hierarchy._core.table import ChangeTable, Monomial, block_shapes
from hierarchy._support.inputs import Array

Products = Mapping[tuple[int, int], Array]
"""products[p, q][I, J] = ⟨a†_I a_J⟩, for p creators that ascend and q annihilators that descend."""


def _of_size(modes: int, size: int) -> slice:
    """Where the subsets of one size stand in a list of products."""
    start = sum(comb(modes, smaller) for smaller in range(size))
    return slice(start, start + comb(modes, size))


def _as_subsets(rows: Array, columns: Array, modes: int) -> tuple[Array, Array]:
    """S and the sign in Ψ†_I Ψ_J = ±Φ_S, for all the given I and J, without contractions."""
    return joined(rows, (columns[:, ::-1] + modes // 2) % modes, modes)


def _in_list(sites: int, p: int, q: int) -> tuple[Array, Array]:
    """The place and the sign of each a†_I a_J in a list of products."""
    position, sign = _as_subsets(subsets(sites, p), subsets(sites, q), 2 * sites)
    return position + _of_size(2 * sites, p + q).start, sign


@lru_cache(maxsize=32)
def _splitting(modes: int, p: int, q: int) -> Any:
    """The signs of the sum over splittings: a sparse matrix with a row for each (I, J)."""
    return reading(*_as_subsets(subsets(modes, p), subsets(modes, q), modes), comb(modes, p + q))


def _contracted(products: Array, sites: int, order: int, value: float) -> Array:
    """The products with each choice of pairs a†_i a_i replaced by `value`, summed over choices."""
    modes, result = 2 * sites, np.array(products, dtype=complex)
    for site in range(sites):
        for size in range(order, 1, -1):
            position, sign = joined(
                np.array([[site, site + sites]]), subsets(modes, size - 2), modes
            )
            lower = result[_of_size(modes, size - 2)]
            spread = reading(position, sign, comb(modes, size)).T
            result[_of_size(modes, size)] += value * (spread @ lower)
    return result


def physical_part(matrix: Array, modes: int, rank: int) -> Array:
    """The part of X_rank that is antisymmetric in all its indices."""
    splitting = _splitting(modes, rank, rank)
    part = splitting @ (splitting.T @ matrix.ravel()) / comb(2 * rank, rank)
    return np.asarray(part.reshape(matrix.shape))


def to_products(level: Level, x: Moments, shapes: list[tuple[int, int]]) -> list[Array]:
    """The correlators with these numbers of creators and annihilators."""
    modes = level.modes
    means = np.zeros(_of_size(modes, level.order).stop, dtype=complex)
    for rank, matrix in enumerate(x):
        splitting = _splitting(modes, rank, rank)
        means[_of_size(modes, 2 * rank)] = splitting.T @ matrix.ravel() / 2**rank
    means = _contracted(means, level.sites, level.order, 0.5)
    places = (_in_list(level.sites, *shape) for shape in shapes)
    return [sign * means[position] for position, sign in places]


def from_products(level: Level, products: Products) -> Moments:
    """X_2 and above, from all the correlators with at least as many creators as annihilators."""
    modes = level.modes
    means = np.eye(1, _of_size(modes, level.order).stop, dtype=complex)[0]
    for (p, q), matrix in products.items():
        for shape, values in {(q, p): matrix.conj().T, (p, q): matrix}.items():
            position, sign = _in_list(level.sites, *shape)
            means[position] = sign * values
    means = _contracted(means, level.sites, level.order, -0.5)
    higher = []
    for rank, rows in list(enumerate(level.sizes))[2:]:
        shares = 2**rank / comb(2 * rank, rank) * means[_of_size(modes, 2 * rank)]
        higher.append((_splitting(modes, rank, rank) @ shares).reshape(rows, rows))
    return higher


def nambu_table(
    change: Callable[[Monomial], Mapping[Monomial, complex]], sites: int, rank: int, clock: Clock
) -> ChangeTable:
    """The table on the 2k Nambu modes of k sites, from the `change` of each product of a† and a.

    Its physical part is fixed by that. The rest follows the average map of the Ψ†, so that it
    decays and keeps the solvers stable.
    """
    modes, changes = 2 * sites, _antisymmetric_changes(change, sites, 2 * rank)
    amplitude = changes[_of_size(modes, 1), _of_size(modes, 1)]
    of_products = [compound_change(amplitude, size, clock) for size in range(rank + 1)]
    blocks: dict[tuple[int, int, int], Array] = {}
    for (p, q, m), shape in block_shapes(modes, rank).items():
        block = np.zeros((shape[0] * shape[1], shape[2] * shape[3]), dtype=complex)
        if m == 0:
            left, right = of_products[p], of_products[q].conj()
            block += np.kron(left, np.eye(len(right)) + clock.cross_term * right)
            block += np.kron(np.eye(len(left)), right)
        elif (p, q) == (1, 1):  # X_1 = ½ has no physical part, and must stay
            block -= np.trace(blocks[1, 1, 0], axis1=2, axis2=3).reshape(-1, 1) / 2
        own, lower = _splitting(modes, p, q), _splitting(modes, p - m, q - m)
        wanted = 2**m * changes[_of_size(modes, p + q), _of_size(modes, p + q - 2 * m)] @ lower.T
        blocks[p, q, m] = (block + own @ (wanted - own.T @ block) / comb(p + q, p)).reshape(shape)
    return ChangeTable(blocks, clock)


def _antisymmetric_changes(
    change: Callable[[Monomial], Mapping[Monomial, complex]], sites: int, order: int
) -> Array:
    """Element [S, T] is the coefficient of w_T in the change of w_S."""
    places: dict[Monomial, list[int]] = {}
    for p, q in product(range(sites + 1), repeat=2):
        if p + q <= order:
            created, annihilated = (map(tuple, subsets(sites, n).tolist()) for n in (p, q))
            numbers = np.stack(_in_list(sites, p, q), axis=-1).reshape(-1, 2).tolist()
            places |= zip(product(created, annihilated), numbers, strict=True)
    matrix = np.zeros((len(places),) * 2, dtype=complex)
    for monomial, (row, sign) in list(places.items())[1:]:
        for term, value in change(monomial).items():
            column, other_sign = places[term]
            matrix[row, column] = sign * other_sign * value
    in_normal_order = _contracted(np.eye(len(places)), sites, order, 0.5)
    return _contracted(matrix @ in_normal_order, sites, order, -0.5)
