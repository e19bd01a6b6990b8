"""A congruent process has a Lyapunov equation, or for periods a Stein equation: O(N³)."""

from hierarchy._steady.task import SOLVES, Method, Task


def _applies(task: Task) -> bool:
    if task.rank == 2:
        return task.structure.gaussian
    splits = task.process.split is not None
    return splits and all(coupling.congruent for coupling in task.problem.energy.couplings)


def _cost(task: Task) -> float:
    return task.cost_with_congruence(SOLVES)


METHOD = Method("Lyapunov equation", _applies, _cost, Task.congruence)
