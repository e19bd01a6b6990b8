"""The methods for the steady state. The cheapest one that applies is tried first."""

from hierarchy._steady.methods import (
    dense,
    dephasing,
    gmres,
    lyapunov,
    random_durations,
    sparse_higher,
    woodbury,
)
from hierarchy._steady.task import Method, Task

METHODS = (
    lyapunov.METHOD,
    woodbury.METHOD,
    dephasing.METHOD,
    random_durations.METHOD,
    sparse_higher.METHOD,
    gmres.METHOD,
    dense.METHOD,
)


def by_cost(task: Task) -> list[Method]:
    return sorted((m for m in METHODS if m.applies(task)), key=lambda method: method.cost(task))
