"""Free evolution: stages that rotate the modes into one another."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg

from hierarchy._core.moments import Moments, dagger, summed, transform
from hierarchy._core.stages import Coupling, Dense, Patch, Stage
from hierarchy._inputs import EPS, Array


class Spectrum(NamedTuple):
    """A = basis · diag(exp(i·phases)) · basis†. A generator has i·phases on that diagonal."""

    basis: Array
    phases: Array
    rounding: float
    """The size of the error in the phases."""

    @staticmethod
    def of_hamiltonian(h: Array, tau: float = 1.0) -> Spectrum:
        # a† evolves with conj(u), so its eigenvectors are the conjugates of those of h.
        energies, vectors = np.linalg.eigh(h)
        return Spectrum(vectors.conj(), tau * energies, EPS * abs(tau) * np.abs(energies).max())


def doubled_hamiltonian(h: Array, pairing: Array | None) -> Array:
    """The matrix of H = ½ Ψ† ℋ Ψ + constant, for Ψ = (a, a†)."""
    delta = np.zeros_like(h) if pairing is None else pairing
    return np.block([[h, delta], [dagger(delta), -h.T]])


class Turn(Dense):
    """G → A G A† for a unitary A, given by its matrix or by a function that diagonalises it."""

    def __init__(self, source: Array | Callable[[], Spectrum], rounding: float = np.pi * EPS):
        self._source, self._rounding = source, rounding

    @property
    def rounding(self) -> float:
        return self.spectrum.rounding if callable(self._source) else self._rounding

    @cached_property
    def matrix(self) -> Array:
        if not callable(self._source):
            return self._source
        basis, phases, _ = self.spectrum
        return np.asarray((basis * np.exp(1j * phases)) @ dagger(basis))

    @cached_property
    def spectrum(self) -> Spectrum:
        if callable(self._source):
            return self._source()
        # Unlike eigenvectors, Schur vectors stay orthonormal when the spectrum is degenerate.
        triangle, basis = scipy.linalg.schur(self._source, output="complex")
        return Spectrum(basis, np.angle(np.diag(triangle)), self._rounding)

    def diagonal_in(self, basis: Array) -> bool:
        return callable(self._source) and np.array_equal(self.spectrum.basis, basis)

    def _commutes(self, other: Turn) -> bool:
        return callable(other._source) and self.diagonal_in(other.spectrum.basis)

    def equals(self, other: Turn) -> bool:
        if self._commutes(other):
            return np.array_equal(self.spectrum.phases, other.spectrum.phases)
        return np.array_equal(self.matrix, other.matrix)

    def then(self, later: Turn) -> Turn:
        if not self._commutes(later):
            return Turn(later.matrix @ self.matrix, self.rounding + later.rounding)
        one, two = self.spectrum, later.spectrum
        both = Spectrum(one.basis, one.phases + two.phases, one.rounding + two.rounding)
        return Turn(lambda: both)

    def apply(self, x: Moments) -> Moments:
        return transform(self.matrix, x)

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.matrix @ columns - columns)

    def couplings(self, modes: int) -> Iterator[Coupling]:
        yield Coupling(1.0, None, corrected=False)


@dataclass(frozen=True, eq=False)
class Phases(Stage):
    """A Turn or a Hamiltonian in its own eigenbasis, where its change is free of cancellation."""

    phases: Array
    continuous: bool = False

    def change_of(self, angles: Array) -> Array:
        return np.asarray(1j * angles if self.continuous else np.expm1(1j * angles))

    def factors(self, rank: int) -> Array:
        if rank not in self._factors:
            angles = summed(self.phases, rank)
            self._factors[rank] = self.change_of(np.subtract.outer(angles, angles))
        return self._factors[rank]

    @cached_property
    def _factors(self) -> dict[int, Array]:
        return {}

    def patches(self, x: Moments) -> list[Patch]:
        return [Patch(rank, ..., self.factors(rank) * x[rank]) for rank in range(1, len(x))]

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.change_of(self.phases)[:, None] * columns)
