"""A random choice between free evolutions that share one Hamiltonian.

Averaged over the durations τ, element kl of the energy basis is multiplied by ⟨exp(iτ(E_k − E_l))⟩
in a period, and by about exp(Δ_kk + conj(Δ_ll)) in the kick. Dividing by 1 minus their product is
the preconditioner for GMRES.
"""

import numpy as np

from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.stages import Chain, Mixture, Stage, leaves
from hierarchy._core.subsets import summed
from hierarchy._core.unitary import Phases, Unitary
from hierarchy._steady.krylov import iterated
from hierarchy._steady.task import SOLVES, Linear, Method, Task


def _only(stage: Stage, phases: bool) -> Stage:
    if isinstance(stage, Chain):
        return Chain([_only(step, phases) for step in stage.steps])
    if isinstance(stage, Mixture):
        return Mixture([(p, _only(branch, phases)) for p, branch in stage.terms])
    return stage if isinstance(stage, Phases) == phases else Chain()


def by_own_rate(task: Task) -> Linear:
    energy, level, rank = task.problem.energy, task.level, task.rank
    ones = [np.ones_like(matrix) for matrix in level.zeros()[: rank + 1]]
    phases = _only(energy.kick, phases=True).change(ones)[rank]
    kicks = _only(energy.kick, phases=False).amplitude(np.eye(level.modes))
    damping = summed(np.diag(kicks), rank)
    divisors = task.shift - phases - (1 + phases) * np.expm1(np.add.outer(damping, damping.conj()))
    divisors[divisors == 0] = 1
    return task.adapted(lambda b: np.asarray(b / divisors), energy)


def _applies(task: Task) -> bool:
    kinds = {type(leaf) for leaf in leaves(task.problem.energy.kick)}
    return Phases in kinds and Unitary not in kinds


def _cost(task: Task) -> float:
    """The preconditioner leaves out how the kick mixes the elements, which short phases expose."""
    energy = task.problem.energy
    ones = [np.ones_like(matrix) for matrix in task.level.zeros()[:2]]
    turned = np.abs(_only(energy.kick, phases=True).change(ones)[1]).max()
    iterations = 10 + 600 * (energy.rate / max(turned, energy.rate / 10)) ** 2
    orthogonalising = iterations / 4 * ELEMENT * task.rows**2
    return float(SOLVES * iterations * (2 * task.product + 20 * CALL + orthogonalising))


METHOD = Method(
    "GMRES on the averaged phases", _applies, _cost, lambda task: iterated(task, by_own_rate(task))
)
