"""What one outcome of an operation does to a Gaussian state, on the operation's own modes.

Ψ = (a, a†) are the 2k ladder operators of k sites, and S = 2⟨Ψ†Ψ⟩ − 1.
"""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from hierarchy._core.moments import dagger
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array

STRAY = 1e-12
"""This share of an operator is put down to rounding."""


class Outcome(NamedTuple):
    """The Kraus operator √empty (1 − n) + √full n, after which `moved` particles enter the mode."""

    empty: float
    full: float
    moved: int = 0


class GaussianOutcome(NamedTuple):
    """A Gaussian Kraus operator K, as four moments. Each trace is divided by Tr K†K."""

    weight: float
    """The mean of K†K in the fully mixed state."""
    largest: float
    """Its largest mean in any state."""
    after: Array
    """The S of KK†."""
    bridge: Array
    """±2 Tr K†Ψ_i†KΨ_j, with the minus sign if K changes the parity."""
    before: Array
    """The S of K†K."""
    moved: int | None
    """The particles that it brings in. None if they have no definite number."""

    @staticmethod
    def of(kraus: Array, name: str) -> "GaussianOutcome":
        """From its matrix in Fock space. `name` is for the error if it is not Gaussian."""
        psi = ladders(len(kraus).bit_length() - 1)
        if not (size := float(np.linalg.norm(kraus))):
            zero = np.zeros((len(psi), len(psi)))
            return GaussianOutcome(0.0, 0.0, zero, zero, zero, 0)
        unit, changes = kraus / size, _changes_of_number(kraus)
        if len({change % 2 for change in changes}) > 1:
            raise InputError(f"{name} mixes even and odd products of a and a†")
        # K is Gaussian exactly if half of the 4k combinations of ΨK and KΨ vanish.
        left, right = (each.reshape(len(psi), -1) for each in (psi @ unit, unit @ psi))
        singular = np.linalg.svd(np.vstack([left, right]), compute_uv=False)
        if singular[len(psi)] > STRAY:
            raise InputError(f"{name} is not Gaussian")
        one, sign = np.eye(len(psi)), (-1) ** (min(changes) % 2)
        return GaussianOutcome(
            size**2 / len(kraus),
            float(np.linalg.norm(kraus, 2)) ** 2,
            2 * left.conj() @ left.T - one,
            2 * sign * left.conj() @ right.T,
            one - 2 * right.conj() @ right.T,
            min(changes) if len(changes) == 1 else None,
        )


class Quadratic(NamedTuple):
    """The operator ½ Ψ†·matrix·Ψ + mean."""

    matrix: Array
    mean: float

    @staticmethod
    def of(operator: Array, name: str) -> "Quadratic":
        """From its matrix in Fock space. `name` is for the error if it is not quadratic."""
        psi = ladders(len(operator).bit_length() - 1)
        # [Ψ_i, Q] = Σ matrix_ij Ψ_j.
        moved = psi @ operator - operator @ psi
        matrix = 2 * np.tensordot(moved, psi.conj(), ((1, 2), (1, 2))) / len(operator)
        if np.abs(moved - np.tensordot(matrix, psi, 1)).max() > STRAY * np.abs(operator).max():
            raise InputError(f"{name} is not quadratic, as the time between jumps needs")
        return Quadratic((matrix + dagger(matrix)) / 2, np.trace(operator).real / len(operator))

    @property
    def creates_pairs(self) -> bool:
        half = len(self.matrix) // 2
        return bool(np.abs(self.matrix[half:, :half]).max() > STRAY * np.abs(self.matrix).max())


@cache
def ladders(sites: int) -> Array:
    """The matrices of Ψ. Site 0 is the most significant bit, and has no string."""
    lower, string, one = np.eye(2, k=1), np.diag([1.0, -1.0]), np.eye(2)
    factors = ([string] * j + [lower] + [one] * (sites - j - 1) for j in range(sites))
    annihilators = np.array([reduce(np.kron, each) for each in factors])
    return np.concatenate([annihilators, annihilators.mT])


def _changes_of_number(operator: Array) -> set[int]:
    particles = np.array([state.bit_count() for state in range(len(operator))])
    acts = np.abs(operator) > STRAY * np.abs(operator).max()
    return set(np.subtract.outer(particles, particles)[acts].tolist())
