"""A preconditioner for mixtures of free evolutions that share one eigenbasis."""

from collections.abc import Callable

import numpy as np

from hierarchy._core.moments import summed
from hierarchy._core.simplify import leaves
from hierarchy._core.stages import Chain, Mixture, Stage
from hierarchy._core.unitary import Phases, Turn
from hierarchy._inputs import Array
from hierarchy._steady.equation import Equation


def has_random_phases(kick: Stage) -> bool:
    kinds = {type(leaf) for leaf in leaves(kick)}
    return Phases in kinds and Turn not in kinds


def diagonal_solver(equation: Equation, rank: int, shift: float) -> Callable[[Array], Array]:
    """Divide each element by its own rate of change, from averaged phases and from damping."""
    ones = [np.ones_like(matrix) for matrix in equation.level.zeros()[: rank + 1]]
    phases = _only(equation.kick, phases=True).change(ones)[rank]
    kicks = _only(equation.kick, phases=False).amplitude(np.eye(equation.level.modes))
    damping = summed(np.diag(kicks), rank)
    divisors = shift - phases - (1 + phases) * np.expm1(np.add.outer(damping, damping.conj()))
    divisors[divisors == 0] = 1
    return lambda b: np.asarray(b / divisors)


def _only(stage: Stage, phases: bool) -> Stage:
    if isinstance(stage, Chain):
        return Chain([_only(step, phases) for step in stage.steps])
    if isinstance(stage, Mixture):
        return Mixture([(p, _only(branch, phases)) for p, branch in stage.terms])
    return stage if isinstance(stage, Phases) == phases else Chain()
