"""What happens to a stack between events, and the repair of its rounding."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from hierarchy._core.moments import Level
from hierarchy._core.unitary import Unitary, nambu_hamiltonian
from hierarchy._describe.lindblad import Lindblad
from hierarchy._describe.operations import Operation
from hierarchy._support.types import Array
from hierarchy._trajectories.probes import Probe, derived_terms, jump_on, jumps_of

REACH = 2.0
"""The largest (time × rate) of one piece of a wait. A longer one would lose its small numbers."""

WELL_CONDITIONED = 100
"""Eigenvectors cost this factor in rounding at most. Otherwise `expm` runs, which is slower."""


def adjoint(stack: Array) -> Array:
    return stack.conj().mT


def turned(x: Array, unitary: Array) -> Array:
    """U X U†, for a Hermitian X."""
    if unitary.dtype.kind == "c":
        return np.asarray(unitary @ x @ adjoint(unitary))
    # A real matrix acts on real and imaginary parts alike, at half the cost.
    for _ in range(2):
        x = (unitary @ np.ascontiguousarray(adjoint(x)).view(float)).view(complex)
    return x


def unitary_of(operation: Operation, level: Level) -> Unitary:
    """It is taken from a copy, or each operation of a long history would keep its matrix."""
    stage = copy.copy(operation)._stage(level)
    assert isinstance(stage, Unitary)
    return stage


@dataclass(frozen=True, eq=False)
class Wait:
    """A time t with no jump: X → B X M⁻¹ B†, where B = exp(t·drift) and M = 1 + (B†B − 1)X.

    Its probability is det M · exp(−t·rate), with the root of det M if each mode appears twice.
    """

    drift: Array
    rate: float
    """Of jumps out of the state X = 0."""
    damping: float
    """A bound on the rates within `drift`. At 0, it is free evolution."""

    @staticmethod
    def of(equation: Lindblad, level: Level) -> "Wait":
        h = nambu_hamiltonian(equation.h, equation.pairing) if level.paired else equation.h
        h, decay, rate = h.astype(complex), np.zeros(h.shape, dtype=complex), 0.0
        # For the jump n of dephasing, L†L is the same as for a.
        dephasing = (jump_on(m, r, level.sites, False) for m, r in equation.dephasing.items())
        for jump in (*jumps_of(equation), *dephasing):
            vectors, (_, (empty, full, _)) = Probe.of(jump, level)
            touched = np.flatnonzero(vectors.any(axis=0))
            for sign, w in zip((1, -1), vectors[:, touched], strict=False):
                decay[np.ix_(touched, touched)] += sign * (full - empty) * np.outer(w, w.conj())
            rate += (empty + full) / 2 if level.paired else empty
        for term in derived_terms(equation):
            modes = [*term.sites, *(site + level.sites for site in term.sites if level.paired)]
            (energy, _), (jumps, mean) = term._between_jumps()
            own, where = np.s_[: len(modes), : len(modes)], np.ix_(modes, modes)
            h[where] += term.rate * energy[own]
            decay[where] += term.rate * jumps[own].conj()
            rate += term.rate * (mean if level.paired else mean - jumps[own].trace().real / 2)
        return Wait(1j * h.conj() - decay / 2, rate, float(np.linalg.norm(decay, np.inf)))

    @staticmethod
    def of_exponential(k: Array, level: Level) -> "Wait":
        """exp(Σ k_ij a_i† a_j), for t = 1. With pairing it is exp(½ Ψ†(k ⊕ −kᵀ)Ψ + ½ Tr k)."""
        drift = (scipy.linalg.block_diag(k, -k.T) if level.paired else k).conj().astype(complex)
        rate = -k.trace().real if level.paired else 0.0
        return Wait(drift, rate, float(np.linalg.norm(drift + adjoint(drift), np.inf)))

    def pieces(self, time: Array | float) -> Array:
        return np.maximum(1, np.ceil(np.multiply(time, self.damping / REACH)))

    @cached_property
    def _eigensystem(self) -> tuple[Array, Array, Array] | None:
        if not self.damping:
            energies, vectors = np.linalg.eigh(self.drift / 1j)
            return 1j * energies, vectors, adjoint(vectors)
        values, vectors = np.linalg.eig(self.drift)
        if not np.linalg.cond(vectors) < WELL_CONDITIONED:
            return None
        return values, vectors, np.linalg.inv(vectors)

    def matrices(self, times: Array) -> Array:
        """The B for each of these times, none of which may be longer than a piece."""
        if self._eigensystem is None:
            return np.asarray(scipy.linalg.expm(times[:, None, None] * self.drift))
        values, vectors, inverse = self._eigensystem
        return np.asarray(vectors * np.exp(times[:, None, None] * values) @ inverse)

    def apply(self, x: Array, b: Array) -> Array:
        return turned(np.linalg.solve(_denominator(x, b), x) if self.damping else x, b)

    def log_probability(self, x: Array, b: Array, time: float, level: Level) -> Array:
        log_det = np.linalg.slogdet(_denominator(x, b))[1] if self.damping else np.zeros(len(x))
        return np.asarray(log_det / (1 + level.paired) - time * self.rate)


def _denominator(x: Array, b: Array) -> Array:
    """M†, which is what X M⁻¹ = (M†)⁻¹ X needs."""
    return np.asarray(np.eye(x.shape[-1]) - x + x @ (adjoint(b) @ b))


def mirror_matrix(basis: Array) -> Array:
    """The C for which every paired state has X = 1 − C conj(X) C†, in this basis."""
    return np.asarray(adjoint(basis) @ np.roll(basis.conj(), len(basis) // 2, axis=0))


def repaired(x: Array, pure: bool, mirror: Array | None) -> Array:
    """X with the symmetries, and the purity, that it would have but for rounding.

    An unlikely outcome magnifies whatever rounding has put outside them.
    """
    if mirror is not None:
        x = (x + np.eye(len(mirror)) - turned(x.conj(), mirror)) / 2
    if pure:
        square = x @ x
        x = 3 * square - 2 * square @ x
    return np.asarray((x + adjoint(x)) / 2)
