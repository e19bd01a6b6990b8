"""A basis and a method for each order: one way to solve (shift − change) x = b."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments, largest
from hierarchy._steady.equation import Equation
from hierarchy._steady.krylov import Iterative
from hierarchy._steady.task import Linear, Method, Problem, Task

MAX_REFINEMENTS = 40
"""Enough for corrections that only halve each time to shrink by 1e-12."""


class Plan(NamedTuple):
    problem: Problem
    equation: Equation
    methods: tuple[Method, ...]
    """For G, for G2, and so on."""

    @property
    def process(self) -> Compiled:
        return self.problem.process

    def tasks(self, shift: float) -> Iterator[tuple[Method, Task]]:
        for rank, method in enumerate(self.methods, start=1):
            yield method, Task(self.problem, self.equation, rank, shift)

    @property
    def cost(self) -> float:
        return sum(method.cost(task) for method, task in self.tasks(0))

    @property
    def name(self) -> str:
        first, *others = (method.name for method in self.methods)
        return first + "".join(f"; for G{rank}, {name}" for rank, name in enumerate(others, 2))


def refine(
    correction: Callable[[Moments], Moments],
    x: Moments,
    *,
    atol: float = 0.0,
    rtol: float = 0.0,
    patience: int = 1,
) -> tuple[Moments, list[float]]:
    """Add `correction(x)` to x until that is within the tolerance, or no longer halves.

    It need not halve before pass number `patience`. Returns x and the sizes of the corrections.
    """
    sizes = [np.inf]
    for passes in range(1, MAX_REFINEMENTS + 1):
        step = correction(x)
        x = [matrix + change for matrix, change in zip(x, step, strict=True)]
        sizes.append(largest(step))
        stalled = passes >= patience and not sizes[-1] < sizes[-2] / 2
        if stalled or not sizes[-1] > atol + rtol * largest(x):
            break
    return x, sizes[1:]


@dataclass(frozen=True, eq=False)
class Inverse:
    """An approximate inverse of shift − change, in the basis of the plan."""

    plan: Plan
    shift: float = 0.0

    @property
    def equation(self) -> Equation:
        return self.plan.equation

    @cached_property
    def _by_rank(self) -> list[Linear]:
        return [method.build(task) for method, task in self.plan.tasks(self.shift)]

    def __call__(self, b: Moments, rough: bool = False) -> Moments:
        # Lower orders feed higher ones and never the reverse, so they are solved in turn.
        equation, x = self.equation, [np.zeros_like(b[0])]
        for rank, solve in enumerate(self._by_rank[: len(b) - 1], start=1):
            source = b[rank]
            if rank > 1:
                source = source + equation.change([*x, np.zeros_like(source)])[rank]
            source = equation.without_number(source, rank)
            found = solve(source, rough) if isinstance(solve, Iterative) else solve(source)
            x.append(equation.without_number(found, rank))
        return x

    def refined(self, b: Moments, rtol: float) -> tuple[Moments, list[float]]:
        """The solution for the source b, and the sizes of the corrections that it took."""
        return refine(partial(self._correction, b), self(b), rtol=rtol)

    def refined_once(self, b: Moments) -> Moments:
        """For callers that cannot mend an error later."""
        return self.refined(b, rtol=np.inf)[0]

    def _correction(self, b: Moments, x: Moments) -> Moments:
        parts = zip(b, self.equation.change(x), x, strict=True)
        return self([given + change - self.shift * y for given, change, y in parts])
