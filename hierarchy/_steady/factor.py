"""A − 1 = S T S⁻¹ for the average map A of the a†, with T triangular or diagonal.

For a Lindblad equation the generator of the a† takes the place of A − 1.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.linalg

from hierarchy._core.clock import Clock
from hierarchy._core.condense import MAX_LOCAL_MODES
from hierarchy._core.local import Elementwise, OnModes
from hierarchy._core.moments import dagger
from hierarchy._core.stages import Rotated, Stage
from hierarchy._core.subsets import compound, compound_change, subsets
from hierarchy._steady.energy_basis import InEnergyBasis
from hierarchy._steady.secular import secular_modes
from hierarchy._support.inputs import EPS, Array

SMALL_SYSTEM = 48
"""Below this, a Schur decomposition is as quick as any shortcut."""

MAX_CONDITION = 100
"""A solve with eigenvectors loses the square of this, which refinement easily restores."""

SCHUR_NOISE = 16 * EPS
"""Relative to the largest element, what rounding leaves above the diagonal of a normal matrix."""


class Factors(NamedTuple):
    basis: Array
    inverse: Array
    triangle: Array
    """T, or only its diagonal if it has nothing else."""
    decay: Array
    """1 − |λ|² of each eigenvalue of A, to full relative accuracy however small it is."""
    clock: Clock

    @property
    def eigenvalues(self) -> Array:
        return self.triangle if self.triangle.ndim == 1 else np.diag(self.triangle)

    def seen_from(self, columns: Array) -> "Factors":
        """The same map in the coordinates in which the present basis has these `columns`."""
        return self._replace(basis=columns @ self.basis, inverse=self.inverse @ dagger(columns))

    def on_subsets(self, rank: int) -> "Factors":
        """The factors for X_rank. Subsets in lexicographic order keep T triangular."""
        members, t, clock = subsets(len(self.decay), rank).T, self.triangle, self.clock
        if t.ndim == 1:
            triangle = reduce(clock.of_product, t[members])
        else:
            triangle = t if rank == 1 else compound_change(t, rank, clock)
        decay = -reduce(clock.of_product, -self.decay[members])
        basis, inverse = compound(self.basis, rank), compound(self.inverse, rank)
        return Factors(basis, inverse, triangle, decay, clock)


def factorise(equation: InEnergyBasis) -> Factors:
    clock, bright = equation.process.clock, equation.process.level.modes - equation.dark
    free = clock.of_phase(equation.spectrum.phases)
    basis, inverse, triangle = _bright_factors(equation, free, bright)
    if equation.dark:
        ones = np.ones(equation.dark)
        basis, inverse = _padded(basis, ones), _padded(inverse, ones)
        triangle = _padded(triangle, free[bright:])

    # An eigenvalue near the unit circle cannot show its distance from it. Its vector can.
    kicked = equation.kick.amplitude(basis)
    decay = -2 * np.einsum("ik,ik->k", basis.conj(), kicked).real
    if clock.discrete:
        decay -= np.linalg.norm(kicked, axis=0) ** 2
        if triangle.ndim == 2:
            decay += np.linalg.norm(np.triu(triangle, 1), axis=0) ** 2
    return Factors(basis, inverse, triangle, decay.clip(0), clock)


def _uniform_and_local(kick: Stage) -> tuple[Array, Array, Array] | None:
    """(d, V, Δ), if the amplitude of the kick is d·1 + VΔV† with few columns V."""
    if isinstance(kick, OnModes):
        return np.zeros(1), kick.columns, kick.table.amplitude
    if not (isinstance(kick, Rotated) and isinstance(kick.stage, Elementwise)):
        return None
    damping = kick.stage.damping.ravel()
    values, counts = np.unique(damping, return_counts=True)
    uniform = values[[counts.argmax()]]
    sites = np.flatnonzero(damping != uniform)
    if not 0 < len(sites) <= MAX_LOCAL_MODES:
        return None
    return uniform, dagger(kick.unitary[sites]), np.diag(damping[sites] - uniform)


def _bright_factors(
    equation: InEnergyBasis, free: Array, bright: int
) -> tuple[Array, Array, Array]:
    """Eigenvectors make each solve a division. Near a defective A only Schur vectors will do."""
    kick = equation.kick
    if bright >= SMALL_SYSTEM and (parts := _uniform_and_local(kick)) is not None:
        uniform, columns, local = parts
        levels = equation.process.clock.of_product(free[:bright], uniform)
        left = equation.after_phases(columns @ local)[:bright]
        found = secular_modes(levels, left, columns[:bright].conj())
        if found is not None and (inverse := _safe_inverse(found[1])) is not None:
            return found[1], inverse, found[0]

    matrix = np.diag(free) + equation.after_phases(kick.amplitude(np.eye(len(free))))
    block = matrix[:bright, :bright]  # SciPy 1.13 cannot factor an empty one
    triangle, basis = scipy.linalg.schur(block, output="complex") if bright else (block, block)
    if bright and equation.process.level.sizes[-1] >= SMALL_SYSTEM:
        # Between equal eigenvalues, rounding noise would pass for a Jordan block.
        noise = np.triu(np.abs(triangle) < SCHUR_NOISE * np.abs(triangle).max(), 1)
        values, vectors = np.linalg.eig(np.where(noise, 0, triangle))
        if (inverse := _safe_inverse(vectors)) is not None:
            return basis @ vectors, inverse @ dagger(basis), values
    return basis, dagger(basis), triangle


def _safe_inverse(vectors: Array) -> Array | None:
    try:
        inverse = np.linalg.inv(vectors)
    except np.linalg.LinAlgError:
        return None
    return inverse if np.abs(inverse).max() < MAX_CONDITION else None


def _padded(matrix: Array, diagonal: Array) -> Array:
    if matrix.ndim == 1:
        return np.concatenate([matrix, diagonal])
    return np.asarray(scipy.linalg.block_diag(matrix, np.diag(diagonal)))
