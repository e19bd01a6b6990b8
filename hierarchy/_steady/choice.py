"""The rule that chooses how change(x) = 0 is solved.

1. If the kick hardly touches some mode, `steady_state` first tries `localised`. It keeps that
   result if the error estimate is below GOOD_ENOUGH. Otherwise the steps below run, and the smaller
   estimate wins.
2. A plan is a basis and a method for each order. The basis of energies comes first, unless
   dephasing is strong; dark modes allow no other. Within a basis, the methods go by their estimated
   cost.
3. The first plan is solved `directly`. If its error is above LOOSEST, something may be conserved,
   and it is solved `gradually`, in implicit time steps.
4. A later plan is tried if the error so far justifies its cost, by WORTH_A_RETRY. It replaces the
   result if it halves the error estimate.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from hierarchy._core.moments import Moments
from hierarchy._steady import methods, relax
from hierarchy._steady.error_estimate import LOOSEST
from hierarchy._steady.plan import Plan
from hierarchy._steady.relax import Settled
from hierarchy._steady.result import UnresolvedError
from hierarchy._steady.task import Problem, Task

GOOD_ENOUGH = 1e-8
"""If localised modes give the state with a smaller error estimate, no other method is tried."""

STRONG_DEPHASING = 0.1
"""From so many scatterings in a crossing, the basis of sites is likely to keep more digits."""

WORTH_A_RETRY = ((1e-4, 1e11), (1e-8, 1e10), (1e-11, 1e9))
"""Above each error estimate, another plan may cost this much: some 10 s, 1 s and 0.1 s."""

STEPPING_COST = 20
"""The implicit time steps take about so many times the solves of a direct attempt."""

LOST_SHARE = 1e-12
"""A part of the process this much slower than the rest could pass for a conservation law."""

FIRST_ORDER_LEAK = 1e-6
"""A quantity that the kick changes by less than this decays at under 1e-12 of the kick's rate."""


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


def settle(problem: Problem, start: Moments | None) -> Settled:
    """The long-time average from `start`, which is on the sites, by the plan that does best."""
    first, *others = plans(problem)
    directly, gradually = (
        partial(relax.directly, start=start),
        partial(relax.gradually, start=start),
    )
    with np.errstate(all="ignore"):  # a singular equation overflows, and its error shows that
        direct, stepped = directly(first), None
        # No plan can solve an equation that is truly singular, so that is looked into first.
        if direct.error > LOOSEST and _slowest_share(problem) >= LOST_SHARE:
            stepped = gradually(first)
        if stepped is None or stepped.error > LOOSEST or stepped.doubtful:
            direct = _improved(direct, others, directly, 1)
            if direct.error <= LOOSEST:
                return direct
        if stepped is None:
            raise UnresolvedError(
                "the steady state cannot be resolved: one part of the process is "
                f"{_slowest_share(problem):.1e} times as strong as another, and is lost in its "
                "rounding"
            )
        stepped = _improved(stepped, others, gradually, STEPPING_COST)
        if stepped.error <= LOOSEST:
            _require_conserved(stepped)
        return stepped


def _improved(
    best: Settled, others: list[Plan], attempt: Callable[[Plan], Settled], effort: float
) -> Settled:
    """The best of this result and those of the other plans that its error makes worth trying."""
    first_methods = best.plan.methods
    for plan in others:
        allowed = max((cost for error, cost in WORTH_A_RETRY if best.error > error), default=0)
        # A large system that has failed still gets the other basis.
        is_rescue = plan.methods == first_methods and best.error > WORTH_A_RETRY[0][0]
        if is_rescue or (allowed and effort * plan.cost <= allowed):
            other = attempt(plan)
            # Estimates are samples, so a small gain is luck and no reason to change.
            best = other if other.error < best.error / 2 else best
    return best


def _slowest_share(problem: Problem) -> float:
    energy = problem.energy
    return min((c.slowest_rate for c in energy.couplings), default=1.0) / energy.rate


def _require_conserved(settled: Settled) -> None:
    """Tell a conserved quantity from one whose decay is too slow to see.

    A decay at rate x² comes from a coupling x, and the kick alone shows that at first order.
    """
    plan = settled.plan
    energy, remainder = plan.problem.energy, settled.probe[:2]
    if plan.equation is not energy:
        remainder = energy.from_sites(remainder)
    bright = slice(len(remainder[1]) - energy.dark)
    stirred = np.abs(energy.kick.change(remainder)[1][bright, bright]).max(initial=0) / energy.rate
    if 10 * settled.error < stirred < FIRST_ORDER_LEAK:
        raise UnresolvedError(
            "the steady state cannot be resolved: a quantity is almost conserved, and decays at "
            f"about {stirred**2:.0e} of the fastest rate"
        )
