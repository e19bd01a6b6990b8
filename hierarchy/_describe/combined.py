"""Operations that are made of others: a random choice, and a sequence."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hierarchy._core.moments import Level, dagger, with_constant
from hierarchy._core.stages import Chain, Mixture, Stage
from hierarchy._describe.operations import Operation
from hierarchy._describe.process import Part, listed
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Real

REPR_LENGTH = 100
"""Once so many characters are spent, the rest of a Cycle or Mix is only counted."""


class Combined(Operation):
    @abstractmethod
    def _tree(self, stage_of: Callable[[Operation], Stage]) -> Stage:
        """Its stage, from those of the operations directly within it."""

    def _stage(self, level: Level) -> Stage:
        return self._tree(lambda operation: operation._stage(level))


@dataclass(frozen=True, init=False, repr=False)
class Mix(Combined):
    """G → Σ p_k K_k(G): one operation K_k is chosen at random, with probability p_k.

    Attributes:
        branches: The pairs (p_k, K_k).

    Raises:
        InputError: If the probabilities do not sum to 1, or the operations differ in size.

    Example:
        >>> hy.Mix([(0.25, hy.Inject(0)), (0.75, hy.Inject(1))])(hy.vacuum(2)).diagonal().real
        array([0.25, 0.75])
    """

    branches: Sequence[tuple[float, Operation]]

    def __init__(self, branches: Iterable[tuple[Real, Operation] | list[Real | Operation]]) -> None:
        name = "pairs (probability, operation)"
        pairs = listed(inputs.items(branches, name, ordered=False), (tuple, list), name)
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("each branch must be a pair (probability, operation)")
        probabilities = [inputs.fraction(p, "a probability") for p, _ in pairs]
        operations = listed([op for _, op in pairs], Operation, "hierarchy operations")
        if abs((total := math.fsum(probabilities)) - 1) > inputs.SYMMETRY_TOLERANCE:
            raise InputError(f"probabilities must sum to 1; they sum to {total!r}")
        self._set(branches=tuple(zip(probabilities, operations, strict=True)))
        self._require_fit(self.size)

    def __repr__(self) -> str:
        return self._shown(REPR_LENGTH)

    def _shown(self, room: int) -> str:
        return _abbreviated("Mix", [(f"({p:g}, {{}})", op) for p, op in self.branches], room)

    def _children(self) -> Iterable[Part]:
        return (operation for _, operation in self.branches)

    def _tree(self, stage_of: Callable[[Operation], Stage]) -> Stage:
        return Mixture([(p, stage_of(operation)) for p, operation in self.branches if p > 0])


@dataclass(frozen=True, init=False, repr=False)
class Cycle(Combined):
    """G → … K_2(K_1(G)): operations that act one after another.

    Attributes:
        steps: The operations K_1, K_2, …, of which the first acts first.

    Raises:
        InputError: If they differ in size, or one names a site outside the system.

    Example:
        >>> hy.Cycle([hy.Inject(0), hy.Extract(0, eps=0.5)])(hy.vacuum(1)).real
        array([[0.25]])
        >>> hy.Cycle(hy.Detect(site) for site in range(1000))
        Cycle([Detect(0), Detect(1), ..., … 991 more])
    """

    steps: Sequence[Operation]

    def __init__(self, steps: Iterable[Operation]) -> None:
        name = "hierarchy operations"
        self._set(steps=listed(inputs.items(steps, name, ordered=False), Operation, name))
        self._require_fit(self.size)
        if isinstance(steps, set | frozenset):
            self._require_any_order()

    def _require_any_order(self) -> None:
        """Reversing the steps exchanges every two, which a generic matrix shows."""
        last_site = max(mode for mode in self._needs.modes if isinstance(mode, int))
        level = Level(self.size or inputs.system_size(last_site + 2), self.needs_pairing)
        generic = np.exp(1j * np.sqrt(np.arange(level.modes**2) + 2.0)).reshape(level.modes, -1)
        x = with_constant(1, generic + dagger(generic))
        forward, backward = (
            Chain([step._stage(level) for step in self.steps[::way]]).apply(x)[1] for way in (1, -1)
        )
        if np.abs(forward - backward).max() > inputs.NORM_TOLERANCE:
            raise InputError("the order of these steps matters; got a set, which has no order")
        inputs.warn_user("a Cycle should be a list; this set is taken since its steps commute")

    def __repr__(self) -> str:
        return self._shown(REPR_LENGTH)

    def _shown(self, room: int) -> str:
        return _abbreviated("Cycle", [("{}", step) for step in self.steps], room)

    def _children(self) -> Iterable[Part]:
        return self.steps

    def _tree(self, stage_of: Callable[[Operation], Stage]) -> Stage:
        return Chain([stage_of(step) for step in self.steps])


def _abbreviated(name: str, parts: list[tuple[str, Operation]], room: int) -> str:
    """Each part is put into its template, until the room is spent."""
    texts, room = list[str](), room - len(name)
    for template, part in parts:
        if room <= 0:
            texts.append(f"… {len(parts) - len(texts)} more")
            break
        texts.append(template.format(part._shown(room)))
        room -= len(texts[-1] + ", ")
    return f"{name}([{', '.join(texts)}])"
