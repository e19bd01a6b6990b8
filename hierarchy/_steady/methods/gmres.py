"""GMRES on any process at any order.

The preconditioner inverts X → X − AXA†, where A is the average map of the a†. That leaves out only
what detection, dephasing and random choices put back.
"""

import numpy as np

from hierarchy._core.condense import MAX_LOCAL_MODES
from hierarchy._steady.krylov import iterated
from hierarchy._steady.methods.woodbury import corrected_on
from hierarchy._steady.task import SOLVES, Linear, Method, Task
from hierarchy._support.inputs import Array


def _iterations(task: Task) -> float:
    """Diffusion takes as many iterations as a particle has scatterings on its way across."""
    if task.process.split is None:
        return 20 + 2 * task.rows
    crossing = min(4 * task.problem.scattering, 2 * task.level.modes)
    return 10 + task.rank**2 * crossing


def _scatterers(task: Task) -> list[Array]:
    """The modes on which the kick is not quasi-free, if solving for their occupations pays."""
    couplings = task.problem.energy.couplings
    columns = [c.modes for c in couplings if not c.quasi_free and c.modes is not None]
    worth = max(2 * MAX_LOCAL_MODES, 2 * SOLVES * (_iterations(task) - 10))
    return columns if task.rank == 1 and len(columns) <= worth else []


def _cost(task: Task) -> float:
    if scatterers := _scatterers(task):
        return task.cost_with_congruence(len(scatterers) / 2 + 20 * SOLVES)
    return task.cost_with_congruence(_iterations(task) * SOLVES)


def _build(task: Task) -> Linear:
    if not (scatterers := _scatterers(task)):
        return iterated(task, task.congruence())
    columns = np.unique(np.hstack(scatterers), axis=1)
    return iterated(task, corrected_on(task, columns, coherent=False))


METHOD = Method("GMRES on the Lyapunov equation", lambda task: True, _cost, _build)
