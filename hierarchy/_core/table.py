"""What a local operation does to the monomials of its own k modes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from math import comb

import numpy as np

from hierarchy._core.clock import Clock
from hierarchy._core.moments import dagger
from hierarchy._support.inputs import EPS, Array, require_memory

Monomial = tuple[tuple[int, ...], tuple[int, ...]]
"""(I, J), both ascending, stands for a†_I1 … a†_Ip a_Jq … a_J1."""

TABLE_ROUNDING = 8 * EPS
"""Relative to its rate, the error that a few sums and products leave in an entry of a table."""


@dataclass(frozen=True, eq=False)
class ChangeTable:
    """Heisenberg changes: image minus original, or the rate of change in continuous time.

    ``blocks[p, q, m][I, J, K, L]`` is the coefficient of a†_K a_L in the change of a†_I a_J,
    where I, J, K, L number the subsets of sizes p, q, p − m, q − m. Storing the change, not
    the image, keeps weak driving accurate.
    """

    blocks: dict[tuple[int, int, int], Array]
    clock: Clock

    @staticmethod
    def of_g(amplitude: Array, bilinear: Array, source: Array, clock: Clock) -> "ChangeTable":
        """The part that acts on G: the changes of a†_i, and of a†_i a_j and its constant."""
        blocks = {
            (1, 0, 0): amplitude[:, None, :, None],
            (0, 1, 0): amplitude.conj()[None, :, None, :],
            (1, 1, 0): bilinear,
            (1, 1, 1): source[:, :, None, None],
        }
        return ChangeTable(blocks, clock)

    @staticmethod
    @lru_cache(maxsize=256)
    def of_mode(amplitude: float, density: float, source: float, clock: Clock) -> "ChangeTable":
        """a† changes by `amplitude`·a†, and n by `density`·n + `source`."""
        one = np.ones((1, 1), dtype=complex)
        return ChangeTable.of_g(amplitude * one, density * one[None, None], source * one, clock)

    @property
    def amplitude(self) -> Array:
        return self.blocks[1, 0, 0][:, 0, :, 0]

    @property
    def source(self) -> Array:
        return self.blocks[1, 1, 1][:, :, 0, 0]

    @cached_property
    def extra(self) -> Array:
        """What the k×k block X of G gains beyond ΔX + XΔ†, with Δ the amplitude."""
        return np.asarray(self.blocks[1, 1, 0] - one_sided(self.amplitude))

    @cached_property
    def rate(self) -> float:
        """A bound on how fast the operation changes anything."""
        matrices = (b.reshape(b.shape[0] * b.shape[1], -1) for b in self.blocks.values() if b.size)
        return max(float(np.linalg.norm(matrix, 2)) for matrix in matrices)

    @cached_property
    def slowest_rate(self) -> float:
        """How fast it changes the mode that it drives least."""
        norms = np.hypot.reduce(np.abs(self.amplitude), axis=0)
        return float(norms[norms > 0].min(initial=self.rate))

    @cached_property
    def quasi_free(self) -> bool:
        return self._negligible(self.extra - self.clock.cross_term * two_sided(self.amplitude))

    @cached_property
    def conserves_number(self) -> bool:
        """Whether it keeps the trace of each X_n, and leaves a multiple of 1 alone."""
        diagonal = [(m, block) for (p, q, m), block in self.blocks.items() if p == q]
        traces = [np.trace(block) for _, block in diagonal]
        traces += [np.trace(block, axis1=2, axis2=3) if m == 0 else block for m, block in diagonal]
        return all(map(self._negligible, traces))

    def _negligible(self, entries: Array) -> bool:
        return bool(np.abs(entries).max(initial=0) <= TABLE_ROUNDING * self.rate)

    @cached_property
    def scalars(self) -> tuple[complex, complex, complex]:
        """The three numbers of `of_mode`, if it acts on one mode."""
        return self.amplitude.item(), self.blocks[1, 1, 0].item(), self.source.item()

    @cached_property
    def absolute(self) -> "ChangeTable":
        return ChangeTable({key: np.abs(block) for key, block in self.blocks.items()}, self.clock)

    @cached_property
    def touched(self) -> Array:
        """Orthonormal columns that span the modes on which the operation acts at all."""
        size = len(self.amplitude)
        # Scaled column by column, so that a weak coupling counts beside a strong one.
        couplings = np.hstack([self.amplitude, dagger(self.amplitude), self.source])
        norms = np.hypot.reduce(np.abs(couplings), axis=0)  # a sum of squares could underflow
        extra = self.extra / self.rate
        factors = [couplings[:, norms > 0] / norms[norms > 0], extra.reshape(size, -1)]
        factors.append(extra.transpose(2, 0, 1, 3).reshape(size, -1).conj())
        vectors, values, _ = np.linalg.svd(np.hstack(factors), full_matrices=False)
        acting = values > 8 * TABLE_ROUNDING * values[0]
        return np.eye(size) if acting.all() else vectors[:, acting]

    def block_change(self, block: Array, constant: complex) -> Array:
        return self._affine(self.blocks[1, 1, 0], block, constant)

    def block_extra(self, block: Array, constant: complex) -> Array:
        return self._affine(self.extra, block, constant)

    def _affine(self, tensor: Array, block: Array, constant: complex) -> Array:
        linear = tensor.reshape(block.size, -1) @ block.ravel()
        return np.asarray(linear.reshape(block.shape) + constant * self.source)


def block_shapes(modes: int, rank: int) -> dict[tuple[int, int, int], list[int]]:
    """The blocks that a table on so many modes needs, to act on the moments up to X_rank."""
    shapes = {
        (p, q, m): [comb(modes, size) for size in (p, q, p - m, q - m)]
        for p, q in product(range(min(rank, modes) + 1), repeat=2)
        for m in range(min(p, q) + 1)
        if p + q
    }
    elements = sum(np.prod(shape, dtype=float) for shape in shapes.values())
    require_memory(4 * 16 * elements, f"an operation on {modes} modes at order {2 * rank}")
    return shapes


def one_sided(amplitude: Array) -> Array:
    """X → ΔX + XΔ† as a tensor."""
    identity = np.eye(len(amplitude))
    left = np.einsum("ik,jl->ijkl", amplitude, identity)
    return np.asarray(left + np.einsum("ik,jl->ijkl", identity, amplitude.conj()))


def two_sided(amplitude: Array) -> Array:
    """X → ΔXΔ† as a tensor."""
    return np.asarray(np.einsum("ik,jl->ijkl", amplitude, amplitude.conj()))
