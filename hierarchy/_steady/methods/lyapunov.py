"""A congruent process has a Lyapunov equation, or for periods a Stein equation: O(N³)."""

from hierarchy._steady.task import SOLVES, Method, Task


def _applies(task: Task) -> bool:
    return task.structure.gaussian if task.rank > 1 else task.problem.congruent


def _cost(task: Task) -> float:
    return task.cost_with_congruence(SOLVES)


METHOD = Method("Lyapunov equation", _applies, _cost, Task.congruence)
