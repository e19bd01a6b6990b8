"""Moment matrices X_n[I, J] = ⟨a†_I a_J⟩ over the ascending n-tuples of modes.

X_0 = 1, X_1 = G, and X_2[pq, rs] = ⟨a_p† a_q† a_s a_r⟩ for p < q and r < s. Carrying X_0 makes
every affine map linear: setting it to 0 switches the sources off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._support.inputs import Array

Moments = list[Array]


@dataclass(frozen=True)
class Level:
    """Which correlators are carried.

    With `paired`, the modes are Ψ = (a, a†) and X_1 = ⟨Ψ† Ψ⟩ = [[G, F†], [F, 1 − Gᵀ]].
    """

    sites: int
    paired: bool = False
    order: int = 2

    @property
    def modes(self) -> int:
        return 2 * self.sites if self.paired else self.sites

    @property
    def rank(self) -> int:
        """The highest n whose X_n is carried."""
        return self.order // 2

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of rows of each X_n."""
        return (1, self.modes, self.modes * (self.modes - 1) // 2)[: self.rank + 1]

    def zeros(self) -> Moments:
        return [np.zeros((size, size), dtype=complex) for size in self.sizes]


def with_constant(constant: float, *matrices: Array) -> Moments:
    return [np.full((1, 1), constant, dtype=complex), *matrices]


def flattened(x: Moments) -> Array:
    return np.concatenate([matrix.ravel() for matrix in x], dtype=complex)


def shaped_like(x: Moments, vector: Array) -> Moments:
    parts = np.split(vector, np.cumsum([matrix.size for matrix in x])[:-1])
    return [part.reshape(matrix.shape) for part, matrix in zip(parts, x, strict=True)]


def matrix_of(linear: Callable[[Moments], Moments], x: Moments) -> Array:
    """A linear map on moments such as x, as a matrix that acts on them `flattened`."""
    units = np.eye(sum(matrix.size for matrix in x), dtype=complex)
    return np.array([flattened(linear(shaped_like(x, unit))) for unit in units]).T


def dagger(matrix: Array) -> Array:
    return matrix.conj().T


def untangling(values: Array, vectors: Array, resolution: float) -> Array:
    """The unitary W for which `vectors` @ W is the same basis on every machine, up to phases.

    Within a degenerate level `eigh` returns whatever basis rounding leads it to. W turns that into
    the eigenbasis of a fixed potential that has no symmetry. It leaves other eigenvectors alone.
    """
    turn, potential = np.eye(len(values), dtype=vectors.dtype), np.sqrt(np.arange(len(vectors)) + 2)
    starts = np.flatnonzero(np.diff(values) > resolution) + 1
    for level in np.split(np.arange(len(values)), starts):
        if len(level) > 1:
            within = dagger(vectors[:, level]) * potential @ vectors[:, level]
            turn[np.ix_(level, level)] = np.linalg.eigh(within)[1]
    return turn


def as_real(hermitian: Array) -> Array:
    """Re X + Im X, which holds all of a Hermitian X in half the numbers, and has its norm."""
    return np.asarray(hermitian.real + hermitian.imag)


def as_hermitian(real: Array) -> Array:
    """The inverse of `as_real`: Re X is the symmetric part, and Im X the antisymmetric one."""
    return np.asarray((real + real.T) / 2 + 0.5j * (real - real.T))


def largest(x: Moments) -> float:
    """The largest element above X_0. NaN propagates."""
    return float(np.max([np.abs(matrix).max(initial=0) for matrix in x[1:]]))


def mirrored(matrix: Array) -> Array:
    """Exchange particles with holes. A physical X_1 of the doubled modes goes to 1 − X_1."""
    return np.roll(matrix.T, len(matrix) // 2, axis=(0, 1))


@cache
def pairs(modes: int) -> tuple[Array, Array]:
    first, second = np.triu_indices(modes, 1)
    return first, second


def pair_position(first: Array, second: Array, modes: int) -> Array:
    low, high = np.minimum(first, second), np.maximum(first, second)
    return np.asarray(low * (2 * modes - low - 1) // 2 + high - low - 1)


def unpack_rows(matrix: Array, modes: int) -> Array:
    """Unpack the row index (p < q) into two antisymmetric indices."""
    first, second = pairs(modes)
    tensor = np.zeros((modes, modes, matrix.shape[1]), dtype=complex)
    tensor[first, second] = matrix
    tensor[second, first] = -matrix
    return tensor


def compound(matrix: Array, other: Array) -> Array:
    """matrix ⊗ other on antisymmetric pairs. With equal factors this is the action on X_2."""
    p, q = pairs(len(matrix))
    direct = matrix[np.ix_(p, p)] * other[np.ix_(q, q)]
    return np.asarray(direct - matrix[np.ix_(p, q)] * other[np.ix_(q, p)])


def transform(matrix: Array, x: Moments) -> Moments:
    """The moments after a†_i → Σ matrix_ij a†_j. X_2 costs O(N⁵): one index at a time."""

    def on_pairs(rows: Array) -> Array:
        tensor = matrix @ unpack_rows(rows, len(matrix))
        tensor = (matrix @ tensor.reshape(len(matrix), -1)).reshape(tensor.shape)
        return np.asarray(tensor[pairs(len(matrix))])

    higher = [dagger(on_pairs(dagger(on_pairs(x2)))) for x2 in x[2:]]
    return [x[0].copy(), matrix @ x[1] @ dagger(matrix), *higher]


def drift(generator: Any, x: Moments) -> Moments:
    """The rate of change under d a†_i/dt = Σ generator_ij a†_j, for any linear operator."""
    modes = generator.shape[0]

    def on_pairs(rows: Array) -> Array:
        first, second = pairs(modes)
        tensor = (generator @ unpack_rows(rows, modes).reshape(modes, -1)).reshape(modes, modes, -1)
        return np.asarray(tensor[first, second] - tensor[second, first])

    higher = [on_pairs(x2) + dagger(on_pairs(dagger(x2))) for x2 in x[2:]]
    return [0 * x[0], generator @ x[1] + dagger(generator @ dagger(x[1])), *higher]


def pair_generator(generator: Array) -> Any:
    """The sparse matrix by which the rows of X_2 change, if those of G change by `generator`."""
    modes = len(generator)
    first, second = pairs(modes)
    one, other = scipy.sparse.csr_array(generator), scipy.sparse.eye_array(modes)
    both = (scipy.sparse.kron(one, other) + scipy.sparse.kron(other, one)).tocsr()
    rows = both[first * modes + second]
    return rows[:, first * modes + second] - rows[:, second * modes + first]


def sparse_change(generator: Any, mask: Array) -> Any:
    """X → generator·X + X·generator† + mask∘X, as a sparse matrix that acts on X.ravel()."""
    entries, size = scipy.sparse.coo_array(generator), len(mask)
    to, origin, every = entries.row[:, None], entries.col[:, None], np.arange(size)
    rows = np.concatenate([to * size + every, every * size + to, np.arange(size**2)], axis=None)
    columns = [origin * size + every, every * size + origin, np.arange(size**2)]
    values = [entries.data.repeat(size), entries.data.conj().repeat(size), mask]
    where = rows, np.concatenate(columns, axis=None)
    return scipy.sparse.csr_array((np.concatenate(values, axis=None), where), (size**2,) * 2)


def spread(generator: Array, x: Moments) -> Moments:
    """`drift` with every term taken by its size, so that nothing cancels."""
    sizes = [np.abs(generator), *(abs(pair_generator(generator)) for _ in x[2:])]
    halves = [size @ np.abs(matrix) for size, matrix in zip(sizes, x[1:], strict=True)]
    return [np.zeros((1, 1)), *(half + half.T for half in halves)]


def summed(values: Array, rank: int) -> Array:
    """Σ_{i ∈ I} values_i for each row I of X_rank."""
    first, second = pairs(len(values)) if rank == 2 else (None, None)
    return values if rank == 1 else np.asarray(values[first] + values[second])
