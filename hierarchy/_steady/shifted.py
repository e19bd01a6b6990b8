"""The matrices from which bounds on the gap are proved, by code that distrusts them."""

from functools import cached_property

import numpy as np

from hierarchy._core.moments import Level, with_constant
from hierarchy._describe.lindblad import Process
from hierarchy._steady.plan import Inverse, Plan, plans
from hierarchy._steady.resolvent import ACCURACY
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import Array

CLOSE_ENOUGH = 0.1
"""The proof needs only that the left side is positive, so it may miss 1 by this much."""

CHEAP, DEARER = 1e9, 10
"""After a miss, another plan is tried if it takes some 0.1 s, or so many times the first."""


class Shifted:
    """Solves X − Λ(X) − σX = 1, or −𝓛(X) − σX = 1, for any σ. Nothing is promised.

    If `paired`, X is a matrix on the doubled modes. The decompositions serve every σ.
    """

    def __init__(self, process: Process, sites: int, paired: bool) -> None:
        self._process, self._level = process, Level(sites, paired)

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._process._compile(self._level))

    @cached_property
    def _plans(self) -> list[Plan]:
        found = plans(problem := self._problem)
        if problem.process.structure.conserves_number or problem.energy.dark > self._level.paired:
            return found[:1]  # several states are steady, so no X can prove anything
        return [plan for plan in found if plan.cost <= max(CHEAP, DEARER * found[0].cost)]

    def decays(self) -> Array:
        """1 − |λ|², or −2 Re λ, for the eigenvalues λ of the average map of the a†, rising."""
        return np.sort(self._problem.factors.decay)

    def solve(self, decay: float) -> Array:
        """X on the sites, for σ = `decay`."""
        attempts = []
        for plan in self._plans:
            attempts.append(_attempt(Inverse(plan, -decay)))
            if attempts[-1][0] <= CLOSE_ENOUGH:
                break
        return min(attempts, key=lambda attempt: attempt[0])[1]


def _attempt(inverse: Inverse) -> tuple[float, Array]:
    """(a bound on the norm of the residual, X)."""
    equation, dark = inverse.equation, inverse.equation.is_dark
    x, _ = inverse.refined(with_constant(0, np.diag(~dark + 0j)), ACCURACY)
    # The methods leave out the dark modes, on which only the shift acts.
    x[1] += np.diag(np.where(dark, np.divide(1, inverse.shift), 0))
    residual = np.eye(len(dark)) + equation.change(x)[1] - inverse.shift * x[1]
    miss = np.linalg.norm(residual, 1)
    return float(np.nan_to_num(miss, nan=np.inf)), equation.to_sites(x)[1]
