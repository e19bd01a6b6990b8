"""The X with X − Λ(X) = 1, and other solutions from which `crosscheck` proves its bounds.

That code distrusts them, so nothing is promised: without a unique steady state they are wrong, and
may not be finite.
"""

from functools import cached_property

import numpy as np

from hierarchy._core.moments import Level, dagger, with_constant
from hierarchy._describe.correlations import Correlations, from_moments
from hierarchy._describe.lindblad import Process
from hierarchy._describe.orders import level_for
from hierarchy._steady.choice import plans
from hierarchy._steady.plan import Inverse, Plan
from hierarchy._steady.resolvent import ACCURACY, Resolvent
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import Array

LARGE, WELL_RESOLVED = 300, 1e-8
"""From this size a refinement takes noticeable time, and below this error it is not needed."""

CLOSE_ENOUGH = 0.1
"""A bound on the gap needs only a positive left side, which may thus miss 1 by this much."""

CHEAP, DEARER = 1e9, 10
"""After a miss, another plan is tried if it takes some 0.1 s, or so many times the first."""


def steady_and_lyapunov(process: Process, sites: int, paired: bool) -> tuple[Array, Array]:
    """(G, X) with K(G) = G and X − Λ(X) = 1, or with dG/dt = 0 and −𝓛(X) = 1.

    If `paired`, both are matrices on the Nambu modes, G being [[G, F†], [F, 1 − Gᵀ]].
    """
    level = Level(sites, paired)
    resolvent = Resolvent(process._compile(level))
    with np.errstate(all="ignore"):
        g = resolvent.steady[1]
        # X only has to make X − Λ(X) positive, which one solve achieves in all but hard cases.
        is_easy = level.modes > LARGE and resolvent.settled.error < WELL_RESOLVED
        x = resolvent(with_constant(0, np.eye(level.modes, dtype=complex)), refined=not is_easy)[1]
        return (g + dagger(g)) / 2, (x + dagger(x)) / 2


def steady_with_g2(process: Process, sites: int) -> Correlations:
    """The steady G and G2."""
    level = level_for(sites, paired=False, order=4)
    with np.errstate(all="ignore"):
        return from_moments(level, Resolvent(process._compile(level)).steady)


def summed_over_time(process: Process, sites: int, paired: bool, matrix: Array) -> Array:
    """The W with W − Λ(W) = `matrix`, or with −𝓛(W) = `matrix`."""
    resolvent = Resolvent(process._compile(Level(sites, paired)))
    with np.errstate(all="ignore"):
        return resolvent(with_constant(0, matrix))[1]


class Shifted:
    """Solves X − Λ(X) − σX = 1, or −𝓛(X) − σX = 1, for any σ.

    If `paired`, X is a matrix on the Nambu modes. The decompositions serve every σ.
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
