"""Antisymmetric tensors, stored by the ascending subsets of their indices.

The subsets of one size are numbered in lexicographic order, as `itertools.combinations` gives them.
"""

from functools import lru_cache
from itertools import combinations
from math import comb
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._core.clock import Clock
from hierarchy._support.inputs import Array


@lru_cache(maxsize=64)
def subsets(modes: int, size: int) -> Array:
    """One subset in each row."""
    members = np.array(list(combinations(range(modes), size)), dtype=int)
    return members.reshape(comb(modes, size), size)


def located(members: Array, modes: int) -> tuple[Array, Array]:
    """For each tuple along the last axis: the number of its subset, and the sign that sorts it.

    Both are 0 if it repeats a mode.
    """
    size, sign = members.shape[-1], np.ones(members.shape[:-1], dtype=int)
    for first, second in combinations(range(size), 2):
        sign *= np.sign(members[..., second] - members[..., first])
    position = np.full_like(sign, comb(modes, size) - 1)
    for place, member in enumerate(np.moveaxis(np.sort(members), -1, 0)):
        # So many subsets agree up to this place, and have a higher member there.
        later = [comb(modes - 1 - mode, size - place) for mode in range(modes)]
        position -= np.array(later, dtype=int)[member]
    return position * np.abs(sign), sign


def joined(first: Array, second: Array, modes: int) -> tuple[Array, Array]:
    """`located`, for each row of `first` followed by each row of `second`."""
    shape = len(first), len(second)
    left = np.broadcast_to(first[:, None], (*shape, first.shape[1]))
    right = np.broadcast_to(second, (*shape, second.shape[1]))
    return located(np.concatenate([left, right], axis=-1), modes)


def reading(position: Array, sign: Array, count: int) -> Any:
    """The sparse matrix that reads sign · v[position] from a vector v of `count` elements."""
    (rows,) = np.nonzero(sign := sign.ravel())
    entries = sign[rows].astype(float), (rows, position.ravel()[rows])
    return scipy.sparse.csr_array(entries, (len(sign), count))


@lru_cache(maxsize=64)
def without(modes: int, size: int) -> list[Array]:
    """For each place, the number of what is left of each subset without its member there."""
    return [located(np.delete(subsets(modes, size), k, axis=1), modes)[0] for k in range(size)]


@lru_cache(maxsize=64)
def with_first(modes: int, size: int) -> tuple[Array, Array]:
    """`located`, for each mode j followed by each subset L of size − 1."""
    return joined(subsets(modes, 1), subsets(modes, size - 1), modes)


def opened(tensor: Array, modes: int, size: int) -> Array:
    """From T[a, I, b] to T[a, j, (L, b)], where the first index j of I runs over all modes."""
    position, sign = with_first(modes, size)
    if not tensor.size:
        return np.zeros((len(tensor), modes, position.shape[1] * tensor.shape[2]), dtype=complex)
    full = np.take(tensor, position, axis=1).astype(complex, copy=False)
    parts = full.view(float)
    parts *= sign[..., None]
    return full.reshape(len(tensor), modes, -1)


def summed(values: Array, size: int) -> Array:
    """Σ_{i ∈ I} values_i for each subset I."""
    return np.asarray(values[subsets(len(values), size)].sum(axis=1))


def wedge(matrix: Array, rest: Array, size: int) -> Array:
    """Σ_k (−1)^k matrix[I_0, J_k] · rest[I without I_0, J without J_k], as Laplace expands."""
    members, others = subsets(len(matrix), size), without(len(matrix), size)
    total = np.zeros((len(members),) * 2, dtype=np.result_type(matrix, rest))
    for k, columns in enumerate(others):
        first = (-1) ** k * matrix[np.ix_(members[:, 0], members[:, k])]
        total += first * rest[np.ix_(others[0], columns)]
    return total


def compound(matrix: Array, size: int) -> Array:
    """The minors det matrix[I, J]: how products of modes transform, if the modes do by `matrix`."""
    return matrix if size == 1 else wedge(matrix, compound(matrix, size - 1), size)


def compound_change(delta: Array, size: int, clock: Clock) -> Array:
    """How products of modes change, if the modes change by `delta`. Nothing is subtracted."""
    change, one = np.zeros((1, 1), dtype=delta.dtype), np.eye(len(delta))
    for k in range(1, size + 1):
        rest = np.eye(len(change)) + clock.cross_term * change
        change = wedge(delta, rest, k) + wedge(one, change, k)
    return change


def sparse_generator(generator: Array, size: int) -> Any:
    """`compound_change` in continuous time, as a sparse matrix."""
    modes = len(generator)
    opening, others = reading(*with_first(modes, size), comb(modes, size)), comb(modes, size - 1)
    on_first = scipy.sparse.kron(scipy.sparse.csr_array(generator), scipy.sparse.eye_array(others))
    return (opening.T @ on_first @ opening).tocsr()
