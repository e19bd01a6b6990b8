"""Free evolution: stages that rotate the modes into one another."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import scipy.linalg

from hierarchy._core.clock import Clock
from hierarchy._core.moments import Moments, dagger, largest, transform
from hierarchy._core.stages import Coupling, Dense, Patch, Stage, whole
from hierarchy._core.subsets import summed
from hierarchy._support.inputs import EPS, Array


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


def nambu_hamiltonian(h: Array, pairing: Array | None) -> Array:
    """The matrix of H = ½ Ψ† ℋ Ψ + constant, for Ψ = (a, a†)."""
    delta = np.zeros_like(h) if pairing is None else pairing
    return np.block([[h, delta], [dagger(delta), -h.T]])


class _Eigensystem:
    """The spectrum of one h, found when it is first needed and shared by all who have that h."""

    _known: ClassVar[WeakValueDictionary[object, _Eigensystem]] = WeakValueDictionary()

    def __init__(self, h: Array) -> None:
        self.h = h

    @classmethod
    def of(cls, h: Array) -> _Eigensystem:
        known = cls._known.setdefault((h.shape, zlib.crc32(np.ascontiguousarray(h).data)), cls(h))
        return known if known.h is h or np.array_equal(known.h, h) else cls(h)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum.of_hamiltonian(self.h)


class Unitary(Dense):
    """G → A G A† for a unitary A. This class holds A itself."""

    def __init__(self, matrix: Array, error: float = np.pi * EPS) -> None:
        self._matrix, self._error = matrix, error

    @property
    def matrix(self) -> Array:
        return self._matrix

    @property
    def error(self) -> float:
        """The size of the error in its phases."""
        return self._error

    @property
    def given(self) -> Array:
        """A matrix, free of rounding, that leaves the same sets of modes invariant."""
        return self._matrix

    @cached_property
    def delta(self) -> Array:
        return np.asarray(self.matrix - np.eye(len(self.matrix)))

    @cached_property
    def spectrum(self) -> Spectrum:
        # Unlike eigenvectors, Schur vectors stay orthonormal when the spectrum is degenerate.
        triangle, basis = scipy.linalg.schur(self.delta, output="complex")
        return Spectrum(basis, np.angle(1 + np.diag(triangle)), self.error)

    def commutes(self, other: Unitary) -> bool:
        """Whether both are known to come from one Hamiltonian."""
        return False

    def equals(self, other: Unitary) -> bool:
        return np.array_equal(self.matrix, other.matrix)

    def then(self, later: Unitary) -> Unitary:
        # Multiplying the matrices themselves would round short evolutions at the size of 1.
        delta = self.delta + later.delta + later.delta @ self.delta
        both = Unitary(delta + np.eye(len(delta)), self.error + later.error)
        both.delta = delta
        return both

    def apply(self, x: Moments) -> Moments:
        return transform(self.matrix, x)

    def patches(self, x: Moments) -> list[Patch]:
        if len(x) > 2:
            return whole([after - before for after, before in zip(self.apply(x), x, strict=True)])
        # For the diagonal D of G, ADA† − D = [Δ, D]A† holds only differences of densities. So a
        # uniform region has no rounding, which would drown what reaches it through a weak link.
        differences, coherences = _apart(x[1])
        left = self.delta * differences + self.delta @ coherences
        return [Patch(1, ..., left + (coherences + left) @ dagger(self.delta))]

    def rounding(self, rank: int) -> float:
        return max(rank, 2) * self.error

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.delta @ columns)

    def couplings(self, modes: int) -> Iterator[Coupling]:
        yield Coupling(1.0, 1.0, None, quasi_free=True)

    def magnitude(self, x: Moments) -> list[Patch]:
        if len(x) > 2:  # a difference of two states, which small phases do not make exact
            return [p._replace(values=p.values + 2 * largest(x)) for p in super().magnitude(x)]
        # Every element of Δ has the same error, which enters once in each factor of `patches`.
        differences, coherences = _apart(x[1])
        read = np.abs(differences) ** 2 + np.linalg.norm(coherences, axis=0) ** 2
        in_left = np.sqrt(read @ (np.abs(self.matrix.T) + self.error) ** 2)
        left = self.delta * differences + self.delta @ coherences
        in_right = np.linalg.norm(coherences + left, axis=1, keepdims=True)
        return [Patch(1, ..., self.rounding(1) / EPS * (in_left + in_right))]


def _apart(g: Array) -> tuple[Array, Array]:
    """The differences G_jj − G_ii, and G without its diagonal."""
    densities = g.diagonal()
    return densities - densities[:, None], g - np.diag(densities)


class Evolved(Unitary):
    """A = exp(iτhᵀ), held as its Hamiltonian. `span` is the sum of the |τ| that went into τ."""

    def __init__(self, h: Array, tau: float, span: float | None = None) -> None:
        self._system, self.tau = _Eigensystem.of(h), tau
        self._span = abs(tau) if span is None else span

    @cached_property
    def spectrum(self) -> Spectrum:
        basis, energies, rounding = self._system.spectrum
        return Spectrum(basis, self.tau * energies, self._span * rounding)

    @property
    def error(self) -> float:
        return self.spectrum.rounding

    @property
    def given(self) -> Array:
        return self._system.h.T * bool(self.tau)

    @cached_property
    def matrix(self) -> Array:
        return self._function(np.exp(1j * self.spectrum.phases))

    @cached_property
    def delta(self) -> Array:
        return self._function(np.expm1(1j * self.spectrum.phases))

    def _function(self, values: Array) -> Array:
        return np.asarray((self.spectrum.basis * values) @ dagger(self.spectrum.basis))

    def commutes(self, other: Unitary) -> bool:
        return isinstance(other, Evolved) and np.array_equal(self._system.h, other._system.h)

    def equals(self, other: Unitary) -> bool:
        if isinstance(other, Evolved) and self.commutes(other):
            return self.tau == other.tau
        return super().equals(other)

    def then(self, later: Unitary) -> Unitary:
        if isinstance(later, Evolved) and self.commutes(later):
            return Evolved(self._system.h, self.tau + later.tau, self._span + later._span)
        return super().then(later)


@dataclass(frozen=True, eq=False)
class Phases(Stage):
    """Free evolution in its own eigenbasis, where its change is free of cancellation."""

    phases: Array
    clock: Clock

    def factors(self, rank: int) -> Array:
        if rank not in self._factors:
            angles = summed(self.phases, rank)
            self._factors[rank] = self.clock.of_phase(np.subtract.outer(angles, angles))
        return self._factors[rank]

    @cached_property
    def _factors(self) -> dict[int, Array]:
        return {}

    def patches(self, x: Moments) -> list[Patch]:
        return [Patch(rank, ..., self.factors(rank) * x[rank]) for rank in range(1, len(x))]

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.clock.of_phase(self.phases)[:, None] * columns)
