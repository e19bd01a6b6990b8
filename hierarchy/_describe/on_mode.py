"""The operations and baths that act on one mode."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Set
from dataclasses import dataclass

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.moments import Level
from hierarchy._core.stages import Stage, Sum
from hierarchy._describe.operations import Operation
from hierarchy._describe.outcomes import Outcome
from hierarchy._describe.process import LocalPart, Part, on_mode
from hierarchy._support import inputs
from hierarchy._support.types import Mode, ModeLike, Real
from hierarchy._support.wording import shown_mode

BATHS = {"gain": (-0.5, -1.0, 1.0), "loss": (-0.5, -1.0, 0.0), "dephasing": (-0.5, 0.0, 0.0)}
"""The `_changes` of each at unit rate."""


class ModePart(LocalPart):
    """An operation or a bath on one mode."""

    mode: Mode

    @property
    @abstractmethod
    def _changes(self) -> tuple[float, float, float]:
        """(A, D, S): on average a† changes by A·a†, and n by D·n + S."""

    def _modes(self) -> Iterable[Mode]:
        return (self.mode,)

    def _stage(self, level: Level) -> Stage:
        return on_mode(self.mode, level, *self._changes, self._clock)

    def _keeps_number(self, sites: Set[int], *, always: bool) -> bool:
        return not any(self._changes[1:]) and self._sites() <= sites

    def _links(self) -> Iterable[tuple[int, int]]:
        """What fills or empties a mode is a source, and moves nothing between its sites."""
        first, *others = sorted(self._sites())
        return () if any(self._changes[1:]) else [(first, other) for other in others]


@dataclass(frozen=True, init=False, repr=False)
class OnMode(ModePart, Operation):
    """An operation of strength ε on one mode. It declares its `_changes`, and two `_outcomes`."""

    mode: Mode
    eps: float = 1.0

    def __init__(self, mode: ModeLike, eps: Real = 1.0) -> None:
        self._set(mode=inputs.mode(mode), eps=inputs.fraction(eps, "eps"))

    def __repr__(self) -> str:
        eps = "" if self.eps == 1 else f", eps={self.eps:.12g}"
        return f"{self._name()}({shown_mode(self.mode)}{eps})"

    @property
    def _success(self) -> float:
        return self.eps * (2 - self.eps)

    @abstractmethod
    def _outcomes(self) -> tuple[Outcome, Outcome]: ...

    def _limit(self, rate: float) -> Iterable[Part]:
        amplitude, density, source = self._changes
        rates = source, -density - source, density - 2 * amplitude
        pairs = zip(BATHS, rates, strict=True)
        return [Bath(self.mode, kind, rate * share) for kind, share in pairs if share > 0]


@dataclass(frozen=True)
class Bath(ModePart):
    """One entry of the gain, loss or dephasing of a Lindblad equation."""

    mode: Mode
    kind: str
    rate: float

    _clock = CONTINUOUS

    @property
    def _changes(self) -> tuple[float, float, float]:
        return BATHS[self.kind]

    def _stage(self, level: Level) -> Stage:
        return Sum([(self.rate, super()._stage(level))])

    def _name(self) -> str:
        return f"{self.kind} on a mode vector"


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

    @property
    def _changes(self) -> tuple[float, float, float]:
        return -self.eps, 0, 0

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

    @property
    def _changes(self) -> tuple[float, float, float]:
        return -self.eps, -self._success, 0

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

    @property
    def _changes(self) -> tuple[float, float, float]:
        return -self.eps, -self._success, self._success

    def _outcomes(self) -> tuple[Outcome, Outcome]:
        return Outcome((1 - self.eps) ** 2, 1), Outcome(self._success, 0, moved=1)
