"""The equation change(x) = 0, as a basis has to offer it, and its form in the basis of sites.

No one basis keeps every digit. In the eigenbasis of the free evolution the phases are exact, so a
weak kick is not lost beside them. On the sites a strong kick is exact, so weak hopping is not.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments, dagger, transform
from hierarchy._core.nambu import physical_part
from hierarchy._core.stages import add
from hierarchy._core.subsets import summed
from hierarchy._support.inputs import EPS, Array


def random_matrix(size: int, rng: np.random.Generator) -> Array:
    return rng.standard_normal((size, 2 * size)).view(complex)


def relative_errors(x: Moments, rng: np.random.Generator) -> Moments:
    """Random errors of the size of rounding. The diagonal leans one way, as its errors may."""
    return [0 * x[0], *(EPS * (np.eye(len(m)) + random_matrix(len(m), rng)) for m in x[1:])]


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    process: Compiled
    basis: Array | None
    """Its columns, written on the sites. None for the sites themselves."""
    dark: int
    """How many dark modes stand at the end of the basis."""

    @abstractmethod
    def change(self, x: Moments) -> Moments: ...

    @abstractmethod
    def rounding_errors(self, x: Moments, rng: np.random.Generator) -> Moments:
        """A random sample of the errors in `change(x)`, with their size and their shape."""

    def from_sites(self, x: Moments) -> Moments:
        return x if self.basis is None else transform(dagger(self.basis), x)

    def to_sites(self, x: Moments) -> Moments:
        return x if self.basis is None else transform(self.basis, x)

    def physical(self, x: Moments) -> Moments:
        """x without the part of its higher moments that, with pairing, no correlator reads."""
        if not self.process.level.paired or len(x) == 2:
            return x
        modes, higher = len(x[1]), list(enumerate(self.to_sites(x)))[2:]
        parts = [physical_part(matrix, modes, rank) for rank, matrix in higher]
        return x[:2] + self.from_sites(x[:2] + parts)[2:]

    @property
    def is_dark(self) -> Array:
        modes = self.process.level.modes
        return np.arange(modes) >= modes - self.dark

    def dark_rows(self, rank: int) -> Array:
        """Which rows of X_rank hold dark modes only."""
        return np.asarray(summed(self.is_dark.astype(int), rank) == rank)

    def dark_block(self, rank: int) -> tuple[Array, ...]:
        """The index of the block of X_rank that only turns its phases, and needs no solving."""
        rows = np.flatnonzero(self.dark_rows(rank))
        return np.ix_(rows, rows)

    def without_number(self, matrix: Array, rank: int) -> Array:
        """Remove the trace, if the process conserves it and so no correction may change it."""
        if not self.process.structure.conserves_number:
            return matrix
        rows, matrix = np.flatnonzero(~self.dark_rows(rank)), matrix.copy()
        for _ in range(2):  # a singular solve may add a huge trace, whose removal leaves rounding
            matrix[rows, rows] -= matrix[rows, rows].sum() / max(len(rows), 1)
        return matrix


class OnTheSites(Equation):
    def change(self, x: Moments) -> Moments:
        return self.process.stage_for(x).change(x)

    def rounding_errors(self, x: Moments, rng: np.random.Generator) -> Moments:
        sizes = add([np.zeros(m.shape) for m in x], self.process.stage_for(x).magnitude(x))
        return [size * error for size, error in zip(sizes, relative_errors(x, rng), strict=True)]
