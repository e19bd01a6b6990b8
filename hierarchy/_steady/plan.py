"""A basis and a method for each order: one way to solve (shift − change) x = b."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments
from hierarchy._steady import methods
from hierarchy._steady.equation import Equation
from hierarchy._steady.krylov import Iterative
from hierarchy._steady.task import Linear, Method, Problem, Task

STRONG_DEPHASING = 0.1
"""From so many scatterings in a crossing, the basis of sites is likely to keep more digits."""


class Plan(NamedTuple):
    problem: Problem
    equation: Equation
    methods: tuple[Method, ...]
    """For G, and at order 4 for G2."""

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
        return "; for G2, ".join(method.name for method in self.methods)


def plans(problem: Problem) -> list[Plan]:
    """The cheapest methods in the likelier basis, and then what else may keep more digits."""
    equations = [problem.energy, problem.sites]
    if problem.energy.dark:
        equations.pop()
    elif problem.process.structure.dephased_sites and problem.scattering > STRONG_DEPHASING:
        equations.reverse()
    ranks = range(1, problem.process.level.rank + 1)
    options = [methods.by_cost(Task(problem, equations[0], rank, 0)) for rank in ranks]
    choices = [
        tuple(found[min(place, len(found) - 1)] for found in options)
        for place in range(max(map(len, options)))
    ]
    return [Plan(problem, equation, choice) for choice in choices for equation in equations]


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

    def correction(self, x: Moments, b: Moments) -> Moments:
        """What one step of refinement adds to x, an approximate solution for the source b."""
        parts = zip(b, self.equation.change(x), x, strict=True)
        return self([given + change - self.shift * y for given, change, y in parts])

    def accurately(self, b: Moments) -> Moments:
        """With one step of refinement, for callers that cannot mend an error later."""
        x = self(b)
        return [y + step for y, step in zip(x, self.correction(x, b), strict=True)]
