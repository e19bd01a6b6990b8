"""In a quasi-free process G → AGA† + S, so the multipliers of G are the products λ_k·conj(λ_l).

The λ are the eigenvalues of A. So the gap is the sum of two rates of the a†.
"""

from collections.abc import Callable

import numpy as np

from hierarchy._steady.error_estimate import SAFETY
from hierarchy._steady.relax import Settled
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import Array
from hierarchy._transport.slowest.decay import UNDAMPED, Decay, disturbed, rates_of, rounding_of


def slowest(settled: Settled) -> Decay | None:
    problem, process, energy = settled.problem, settled.process, settled.problem.energy
    if not problem.quasi_free:
        return None
    hidden = 0
    if settled.conserves_more:  # dark modes that the eigenbasis of the free evolution did not show
        floor = UNDAMPED * rounding_of(problem.factors.triangle, process)
        hidden = int((problem.factors.decay <= floor).sum()) - energy.dark

    def slowest_pair(rates: Array) -> float:
        if energy.dark or hidden:
            return float(rates[hidden]) if hidden < len(rates) else 0.0
        # No state holds the product of a Majorana operator with itself, since that is a number.
        return float(rates[0] + rates[1 if process.level.paired else 0])

    return from_creators(problem, slowest_pair)


def from_creators(problem: Problem, choose: Callable[[Array], float]) -> Decay:
    """A rate that is chosen from those of the a† that are not dark, in rising order."""
    factors, clock = problem.factors, problem.process.clock
    bright = slice(len(factors.decay) - problem.energy.dark)
    values, decay = factors.eigenvalues[bright], factors.decay[bright]
    rough = rates_of(values, clock)
    # `decay` keeps the digits of a slow mode, and the eigenvalue those of a fast one.
    precise = np.where(decay < 0.5, -np.log1p(-decay) / 2, rough) if clock.discrete else decay / 2

    size = rounding_of(values, problem.process)
    if factors.triangle.ndim == 1:
        moved = values + size
    else:
        triangle = factors.triangle[bright, bright]
        moved = disturbed(triangle, size := rounding_of(triangle, problem.process))
    spread = abs(choose(np.sort(rates_of(moved, clock))) - choose(np.sort(rough)))
    uncertainty = 0 if spread <= UNDAMPED * size else SAFETY * spread
    if clock.discrete:
        # A multiplier that is itself rounding may keep its size under the one disturbance.
        uncertainty += choose(size * np.expm1(np.sort(precise)))
    return Decay.within(choose(np.sort(precise)), uncertainty)
