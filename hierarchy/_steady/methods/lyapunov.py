"""A quasi-free process has G = AGA† + S, or MG + GM† + S = 0 in continuous time: O(N³)."""

from hierarchy._steady.task import SOLVES, Method, Task


def _applies(task: Task) -> bool:
    return task.structure.gaussian if task.rank > 1 else task.problem.quasi_free


def _cost(task: Task) -> float:
    return task.cost_with_congruence(SOLVES)


METHOD = Method("Lyapunov equation", _applies, _cost, Task.congruence)
