"""Operations with one Kraus operator: ρ → UρU†."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactfock import _blocks, _inputs, _memory
from exactfock._blocks import Blocks, Operator
from exactfock._errors import InputError
from exactfock._kraus import KrausMap
from exactfock._polynomial import a, adag, as_polynomial, quadratic
from exactfock._types import Array, Matrix


def _propagator(hamiltonian: Array, tau: float) -> Array:
    energies, vectors = np.linalg.eigh(hamiltonian)
    u = (vectors * np.exp(-1j * tau * energies)) @ vectors.conj().T
    # One Newton step towards unitarity. What it removes would add to the trace in every period.
    return np.asarray(u + u @ (np.eye(len(u)) - u.conj().T @ u) / 2)


class Rotation(KrausMap):
    """ρ → UρU†, where U† a_i U = Σ u_ij a_j.

    Args:
        u: A unitary N × N matrix.

    Raises:
        InputError: If `u` is not unitary.

    Example:
        >>> ef.Rotation([[0, 1], [1, 0]])(ef.State.occupation([1, 0])).expect(ef.n(1)).real
        1.0
    """

    def __init__(self, u: Matrix) -> None:
        self._u = _inputs.unitary(u, "u")
        self._sites = _inputs.site_count(len(self._u))

    def _build(self, sites: int) -> list[Operator]:
        return [_blocks.slater(self._u)]

    def __repr__(self) -> str:
        return f"Rotation({_shape(self._u)})"


class FreeEvolution(KrausMap):
    """ρ → UρU†, where U = exp(−iτH) and H = Σ h_ij a_i† a_j + ½ Σ (Δ_ij a_i† a_j† + h.c.).

    For an H with interactions, use ``LindbladEvolution(Lindblad(H), tau)``.

    Args:
        h: A Hermitian N × N matrix.
        tau: The time τ.
        pairing: An antisymmetric N × N matrix Δ, or None for no pairing.

    Raises:
        InputError: If a matrix lacks its symmetry, or the two differ in size.

    Example:
        >>> hop = ef.FreeEvolution([[0, 1], [1, 0]], np.pi / 4)
        >>> round(hop(ef.State.occupation([1, 0])).expect(ef.n(1)).real, 6)
        0.5
    """

    def __init__(self, h: Matrix, tau: float, *, pairing: Matrix | None = None) -> None:
        self._h, self._tau = _inputs.hermitian(h, "h"), _inputs.real(tau, "tau")
        self._sites = _inputs.site_count(len(self._h))
        self._paired = None if pairing is None else quadratic(h, pairing)

    def _weakest(self) -> float:
        return float(self._tau * np.abs(self._h).max()) ** 2 or 1.0

    def _build(self, sites: int) -> list[Operator]:
        if self._paired is None:
            return [_blocks.slater(_propagator(self._h, self._tau))]
        _memory.require(6 * 16 * 4**sites, f"pairing on {sites} sites")
        full = _propagator(self._paired.to_sparse(sites).toarray(), self._tau)
        return [_even_blocks(full, sites)]

    def __repr__(self) -> str:
        pairing = "" if self._paired is None else f", pairing={_shape(self._h)}"
        return f"FreeEvolution({_shape(self._h)}, tau={self._tau:g}{pairing})"


class Bogoliubov(KrausMap):
    """ρ → UρU†, where U† a_i U = b_i = Σ (u_ij a_j + v_ij a_j†).

    Args:
        u: An N × N matrix.
        v: Another, such that the b_i are fermions: [[u, v], [conj v, conj u]] is unitary.

    Raises:
        InputError: If the b_i are not fermions.

    Example:
        >>> particle_to_hole = ef.Bogoliubov([[0]], [[1]])
        >>> round(particle_to_hole(ef.State.vacuum(1)).expect(ef.n(0)).real, 6)
        1.0
    """

    def __init__(self, u: Matrix, v: Matrix) -> None:
        self._u, self._v = _inputs.square(u, "u"), _inputs.square(v, "v")
        if self._u.shape != self._v.shape:
            raise InputError(f"sizes do not match: u is {self._u.shape} and v {self._v.shape}")
        nambu = np.block([[self._u, self._v], [self._v.conj(), self._u.conj()]])
        _inputs.unitary(nambu, "[[u, v], [conj v, conj u]]")
        self._sites = _inputs.site_count(len(self._u))

    def _build(self, sites: int) -> list[Operator]:
        _memory.require(6 * 16 * 4**sites, f"a Bogoliubov rotation of {sites} sites")
        modes = [
            as_polynomial(sum(u[j] * a(j) + v[j] * adag(j) for j in range(sites))).to_sparse(sites)
            for u, v in zip(self._u, self._v, strict=True)
        ]
        # The columns of U† are the occupation states of the b_i, built on their common vacuum.
        number: Any = sum(b.conj().T @ b for b in modes)
        adjoint = np.linalg.eigh(number.toarray())[1][:, :1]
        for b in reversed(modes):
            adjoint = np.hstack([adjoint, b.conj().T @ adjoint])
        return [_blocks.split(adjoint.conj().T, sites)]

    def __repr__(self) -> str:
        return f"Bogoliubov({_shape(self._u)}, {_shape(self._v)})"


def _shape(matrix: Array) -> str:
    return f"<{len(matrix)}×{len(matrix)} matrix>"


def _even_blocks(matrix: Array, sites: int) -> Blocks:
    """Drop the rounding noise that diagonalisation leaves between the two parities."""
    return {(k, m): b for (k, m), b in _blocks.split(matrix, sites).items() if (k - m) % 2 == 0}
