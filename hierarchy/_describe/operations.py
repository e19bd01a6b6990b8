"""What all discrete operations share, and the unitary ones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import overload

import numpy as np

from hierarchy._core.moments import Level
from hierarchy._core.stages import Chain, Stage
from hierarchy._core.unitary import Evolved, Unitary, nambu_hamiltonian
from hierarchy._describe.correlations import (
    Correlations,
    from_moments,
    in_form_of,
    stays_gaussian,
    to_moments,
)
from hierarchy._describe.process import Part
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, HeldState, Matrix, Real, StateLike
from hierarchy._support.wording import shown_matrix


class Operation(Part):
    """A map G → ΛG + g, with a linear part Λ and a constant g. It cannot be changed once built.

    This is the base class of all discrete operations. `evolve` and `steady_state` take any of them
    as one period.

    Example:
        >>> isinstance(hy.Detect(0), hy.Operation)
        True
    """

    @overload
    def __call__(self, g: HeldState) -> Correlations: ...
    @overload
    def __call__(self, g: Matrix) -> Array: ...
    def __call__(self, g: StateLike) -> Array | Correlations:
        """The state after this operation has acted once.

        Args:
            g: G, or a `Correlations` or `SteadyState`.

        Returns:
            The new G if a matrix was given, and otherwise `Correlations` with all that `g` held.

        Raises:
            InputError: If `g` is not a state of the right size, or the operation creates pairs
                and `g` holds no F.

        Example:
            >>> hy.Inject(1)(hy.vacuum(3)).diagonal().real
            array([0., 1., 0.])
        """
        level, x = to_moments(g)
        compiled = self._compile(level)
        gaussian = isinstance(g, HeldState) and stays_gaussian(g, compiled)
        return in_form_of(g, from_moments(level, compiled.stage.apply(x), gaussian))

    def _shown(self, room: int) -> str:
        """Its repr, which an operation with many parts cuts short after `room` characters."""
        return repr(self)

    def _limit(self, rate: float) -> Iterable[Part]:
        """The baths and terms of a Lindblad equation in which it acts at this rate."""
        raise InputError(f"no Lindblad limit is known for {self._name()}")


class UnitaryOperation(Operation):
    """A rotation of all the modes. It has no outcomes, and belongs to no reservoir."""


@dataclass(frozen=True)
class Identity(Operation):
    """G → G. In a `Mix`, this is the case that nothing happens.

    Example:
        >>> hy.Identity()(hy.domain_wall(2)).diagonal().real
        array([0., 1.])
    """

    def _stage(self, level: Level) -> Stage:
        return Chain()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class FreeEvolution(UnitaryOperation):
    """G → conj(u) G uᵀ with u = exp(−iτh): evolution under H = Σ h_ij a_i† a_j for a time τ.

    Attributes:
        h: The Hermitian N × N matrix, which may be given dense or sparse.
        tau: The time τ.
        pairing: An antisymmetric matrix Δ, which adds ½ Σ (Δ_ij a_i† a_j† + h.c.) to H, or None.

    Raises:
        InputError: If h is not Hermitian, Δ not antisymmetric, or τ not a finite real number.

    Example:
        >>> hy.FreeEvolution(hy.chain(2), np.pi / 6)(np.diag([1, 0])).diagonal().real.round(6)
        array([0.75, 0.25])
    """

    h: Array
    tau: float
    pairing: Array | None = field(default=None, kw_only=True)

    def __init__(self, h: Matrix, tau: Real, *, pairing: Matrix | None = None) -> None:
        self._set(h=inputs.hermitian(h, "h"), tau=inputs.number(tau, "tau"))
        if pairing is not None:
            self._set(pairing=inputs.antisymmetric(pairing, "pairing", len(self.h)))

    def __repr__(self) -> str:
        pairing = "" if self.pairing is None else f", pairing={shown_matrix(self.pairing)}"
        return f"FreeEvolution({shown_matrix(self.h)}, tau={self.tau:g}{pairing})"

    def _own_size(self) -> int:
        return len(self.h)

    def _pairs_particles(self) -> bool:
        return self.pairing is not None and bool(self.pairing.any())

    @cached_property
    def _unitaries(self) -> dict[bool, Unitary]:
        return {}

    def _stage(self, level: Level) -> Stage:
        if level.paired not in self._unitaries:
            h = nambu_hamiltonian(self.h, self.pairing) if level.paired else self.h
            self._unitaries[level.paired] = Evolved(h, self.tau)
        return self._unitaries[level.paired]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Rotation(UnitaryOperation):
    """G → conj(u) G uᵀ: the unitary U with U† a_i U = Σ u_ij a_j.

    Attributes:
        u: The unitary N × N matrix. A particle on site j moves to the mode in column j.

    Raises:
        InputError: If u is not unitary.

    Example:
        >>> hy.Rotation([[0, 1], [1, 0]])(np.diag([1, 0])).diagonal().real
        array([0., 1.])
    """

    u: Array

    def __init__(self, u: Matrix) -> None:
        self._set(u=inputs.unitary(u, "u"))

    def __repr__(self) -> str:
        return f"Rotation({shown_matrix(self.u)})"

    def _own_size(self) -> int:
        return len(self.u)

    def _stage(self, level: Level) -> Stage:
        return Unitary((_nambu(self.u, 0 * self.u) if level.paired else self.u).conj())


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Bogoliubov(UnitaryOperation):
    """The unitary U with U† a_i U = Σ (u_ij a_j + v_ij a_j†). It acts on G and F together.

    Attributes:
        u: The N × N matrix that takes particles to particles.
        v: The N × N matrix that takes them to holes.

    Raises:
        InputError: If [[u, v], [conj v, conj u]] is not unitary.

    Example:
        >>> pair_up = hy.Bogoliubov(0.6 * np.eye(2), [[0, 0.8], [-0.8, 0]])
        >>> pair_up(hy.Correlations(hy.vacuum(2), f=np.zeros((2, 2))))
        <Correlations of 2 sites with F: mean density 0.64, Gaussian>
    """

    u: Array
    v: Array

    def __init__(self, u: Matrix, v: Matrix) -> None:
        u = inputs.square(u, "u")
        self._set(u=u, v=inputs.square(v, "v", len(u)))
        inputs.unitary(_nambu(self.u, self.v), "[[u, v], [conj v, conj u]]")

    def __repr__(self) -> str:
        return f"Bogoliubov({shown_matrix(self.u)}, {shown_matrix(self.v)})"

    def _own_size(self) -> int:
        return len(self.u)

    def _pairs_particles(self) -> bool:
        return True

    def _stage(self, level: Level) -> Stage:
        return Unitary(_nambu(self.u, self.v).conj())


def _nambu(u: Array, v: Array) -> Array:
    return np.block([[u, v], [v.conj(), u.conj()]])
