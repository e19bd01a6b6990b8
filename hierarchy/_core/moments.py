"""Moment matrices X_n[I, J] = ⟨a†_I a_J⟩ over the ascending n-tuples of modes.

The creators ascend and the annihilators descend: X_0 = 1, X_1 = G, and
X_2[pq, rs] = ⟨a_p† a_q† a_s a_r⟩. Carrying X_0 makes every affine map linear: setting it to 0
switches the sources off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._core.subsets import compound, opened, sparse_generator, subsets, without
from hierarchy._support.inputs import Array

Moments = list[Array]

CHUNK = 2**13
"""So many elements stay in the processor's cache while their indices are transformed in turn."""


@dataclass(frozen=True)
class Level:
    """Which correlators are carried.

    With `paired`, the modes are Ψ = (a, a†) and X_1 = ⟨Ψ† Ψ⟩ = [[G, F†], [F, 1 − Gᵀ]]. `nambu.py`
    says what the higher X_n then mean.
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
        return tuple(comb(self.modes, rank) for rank in range(self.rank + 1))

    def zeros(self) -> Moments:
        return [np.zeros((size, size), dtype=complex) for size in self.sizes]


def with_constant(constant: float, *matrices: Array) -> Moments:
    return [np.full((1, 1), constant, dtype=complex), *matrices]


def nambu_matrix(g: Array, f: Array) -> Array:
    """X_1 with pairing."""
    return np.block([[g, dagger(f)], [f, np.eye(len(g)) - g.T]])


def by_wick(g: Array, rank: int) -> Moments:
    """The moments of the Gaussian state with X_1 = g."""
    return with_constant(1, *(compound(g, size) for size in range(1, rank + 1)))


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


def together(real: Moments, imaginary: Moments) -> Moments:
    """Two lists of Hermitian matrices in one, so that one pass of a linear map treats both."""
    return [one + 1j * other for one, other in zip(real, imaginary, strict=True)]


def separate(both: Moments) -> tuple[Moments, Moments]:
    return [(m + dagger(m)) / 2 for m in both], [(m - dagger(m)) / 2j for m in both]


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
    """Exchange particles with holes. A physical X_1 of the Nambu modes goes to 1 − X_1."""
    return np.roll(matrix.T, len(matrix) // 2, axis=(0, 1))


def transform(matrix: Array, x: Moments) -> Moments:
    """The moments after a†_i → Σ matrix_ij a†_j. X_n costs O(N^(2n + 1))."""
    higher = [
        dagger(_transform_rows(matrix, dagger(_transform_rows(matrix, x[rank], rank)), rank))
        for rank in range(2, len(x))
    ]
    return [x[0].copy(), matrix @ x[1] @ dagger(matrix), *higher]


def _transform_rows(matrix: Array, rows: Array, rank: int) -> Array:
    """compound(matrix, rank) @ rows, one index at a time."""
    modes, result = len(matrix), np.empty(rows.shape, dtype=complex)
    width = max(CHUNK // (modes * comb(modes, rank - 1) + 1), 16)
    for first in range(0, rows.shape[1], width):
        # The axes are: the indices that are done, those that still wait, and the column.
        tensor = rows[None, :, first : first + width]
        for done in range(1, rank + 1):
            moved = matrix @ opened(tensor, modes, rank - done + 1)
            tensor = moved[without(modes, done)[-1], subsets(modes, done)[:, -1]]
            tensor = tensor.reshape(len(tensor), comb(modes, rank - done), -1)
        result[:, first : first + width] = tensor[:, 0]
    return result


def drift(generator: Any, x: Moments) -> Moments:
    """The rate of change under d a†_i/dt = Σ generator_ij a†_j, for any linear operator."""
    modes = generator.shape[0]

    def on_rows(rows: Array, rank: int) -> Array:
        if rank == 1:
            return np.asarray(generator @ rows)
        moved = generator @ opened(rows[None], modes, rank)[0]
        moved = moved.reshape(modes, comb(modes, rank - 1), len(rows))
        members, others = subsets(modes, rank).T, without(modes, rank)
        total = moved[members[0], others[0]]
        for place in range(1, rank):
            if place % 2:
                total -= moved[members[place], others[place]]
            else:
                total += moved[members[place], others[place]]
        return np.asarray(total)

    both = (on_rows(x[n], n) + dagger(on_rows(dagger(x[n]), n)) for n in range(1, len(x)))
    return [0 * x[0], *both]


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
    sizes = [np.abs(generator), *(abs(sparse_generator(generator, n)) for n in range(2, len(x)))]
    halves = [size @ np.abs(matrix) for size, matrix in zip(sizes, x[1:], strict=True)]
    return [np.zeros((1, 1)), *(half + half.T for half in halves)]
