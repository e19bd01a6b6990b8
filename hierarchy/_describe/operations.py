"""The discrete operations that close on G."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np

from hierarchy._core.moments import Level
from hierarchy._core.stages import Chain, Stage
from hierarchy._core.unitary import Evolved, Unitary, doubled_hamiltonian
from hierarchy._describe.correlations import (
    Correlations,
    from_moments,
    in_form_of,
    stays_gaussian,
    to_moments,
)
from hierarchy._describe.process import Part, on_mode
from hierarchy._support import inputs
from hierarchy._support.types import Array, HeldState, Matrix, Mode, ModeLike, Real, StateLike
from hierarchy._support.wording import shown_matrix, shown_mode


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
class FreeEvolution(Operation):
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
            h = doubled_hamiltonian(self.h, self.pairing) if level.paired else self.h
            self._unitaries[level.paired] = Evolved(h, self.tau)
        return self._unitaries[level.paired]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Rotation(Operation):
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
        return Unitary((_doubled(self.u, 0 * self.u) if level.paired else self.u).conj())


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Bogoliubov(Operation):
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
        inputs.unitary(_doubled(self.u, self.v), "[[u, v], [conj v, conj u]]")

    def __repr__(self) -> str:
        return f"Bogoliubov({shown_matrix(self.u)}, {shown_matrix(self.v)})"

    def _own_size(self) -> int:
        return len(self.u)

    def _pairs_particles(self) -> bool:
        return True

    def _stage(self, level: Level) -> Stage:
        return Unitary(_doubled(self.u, self.v).conj())


def _doubled(u: Array, v: Array) -> Array:
    return np.block([[u, v], [v.conj(), u.conj()]])


class Outcome(NamedTuple):
    """The Kraus operator √empty (1 − n) + √full n, after which `moved` particles enter the mode."""

    empty: float
    full: float
    moved: int = 0


@dataclass(frozen=True, init=False, repr=False)
class OnMode(Operation):
    """An operation of strength ε on one mode, which has the outcomes 0 and 1."""

    mode: Mode
    eps: float = 1.0

    def __init__(self, mode: ModeLike, eps: Real = 1.0) -> None:
        self._set(mode=inputs.mode(mode), eps=inputs.fraction(eps, "eps"))

    def __repr__(self) -> str:
        eps = "" if self.eps == 1 else f", eps={self.eps:.12g}"
        return f"{self._name()}({shown_mode(self.mode)}{eps})"

    def _modes(self) -> Iterable[Mode]:
        return (self.mode,)

    @property
    def _success(self) -> float:
        return self.eps * (2 - self.eps)

    @abstractmethod
    def _outcomes(self) -> tuple[Outcome, Outcome]: ...


@dataclass(frozen=True, init=False, repr=False)
class Detect(OnMode):
    """G → G − ε[P, [P, G]]: the occupation of a mode is measured, and the result ignored.

    P is the projector on the mode. Its coherences with all other modes shrink by 1 − ε. The
    detector gives the right answer with probability (1 + √(ε(2 − ε)))/2.

    Attributes:
        mode: A site, or a unit vector v whose creator is Σ v_i a_i†.
        eps: The strength ε, from 0 to 1. At 1 the measurement is projective.

    Raises:
        InputError: If `mode` is neither, or ε is outside that range.

    Example:
        >>> hy.Detect(0, eps=0.8)(np.full((2, 2), 0.5)).real
        array([[0.5, 0.1],
               [0.1, 0.5]])
    """

    def _stage(self, level: Level) -> Stage:
        return on_mode(self.mode, level, amplitude=-self.eps, density=0, source=0)

    def _outcomes(self) -> tuple[Outcome, Outcome]:
        right = (1 + math.sqrt(self._success)) / 2
        wrong = (1 - self.eps) ** 2 / (4 * right)  # 1 − right, without its cancellation
        return Outcome(right, wrong), Outcome(wrong, right)


@dataclass(frozen=True, init=False, repr=False)
class Extract(OnMode):
    """G → (1 − εP) G (1 − εP): a particle in a mode is removed with probability ε(2 − ε).

    P is the projector on the mode.

    Attributes:
        mode: A site, or a unit vector v whose creator is Σ v_i a_i†.
        eps: The strength ε, from 0 to 1. At 1 the mode is left empty.

    Raises:
        InputError: If `mode` is neither, or ε is outside that range.

    Example:
        >>> hy.Extract(0, eps=0.5)(np.eye(2)).diagonal().real
        array([0.25, 1.  ])
    """

    def _stage(self, level: Level) -> Stage:
        return on_mode(self.mode, level, -self.eps, -self._success, 0)

    def _outcomes(self) -> tuple[Outcome, Outcome]:
        return Outcome(1, (1 - self.eps) ** 2), Outcome(0, self._success, moved=-1)


@dataclass(frozen=True, init=False, repr=False)
class Inject(OnMode):
    """G → (1 − εP) G (1 − εP) + ε(2 − ε)P: an empty mode is filled with probability ε(2 − ε).

    P is the projector on the mode.

    Attributes:
        mode: A site, or a unit vector v whose creator is Σ v_i a_i†.
        eps: The strength ε, from 0 to 1. At 1 the mode is left full.

    Raises:
        InputError: If `mode` is neither, or ε is outside that range.

    Example:
        >>> hy.Inject(0, eps=0.5)(hy.vacuum(2)).diagonal().real
        array([0.75, 0.  ])
    """

    def _stage(self, level: Level) -> Stage:
        return on_mode(self.mode, level, -self.eps, -self._success, self._success)

    def _outcomes(self) -> tuple[Outcome, Outcome]:
        return Outcome((1 - self.eps) ** 2, 1), Outcome(self._success, 0, moved=1)
