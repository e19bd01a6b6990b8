"""How far rounding moves a steady state.

The computer solves change(x) + ε = 0, where ε are the rounding errors of `change`. So x is off by

    δx = (−change)⁻¹ ε.

Iterative refinement cannot see δx, since it converges on the solution of the equation as rounded.
Here ε is drawn at random, with the size and the shape that the basis gives it, and δx is solved
for. This is statistical condition estimation (Kenney and Laub, SIAM J. Sci. Comput. 15, 36, 1994).
"""

from collections.abc import Callable

import numpy as np

from hierarchy._core.moments import Moments, dagger, largest, separate, together
from hierarchy._steady.plan import Plan
from hierarchy._support.inputs import EPS

Solve = Callable[[Moments], Moments]

SAFETY = 4
"""The error estimate rests on random samples, so it is widened."""

SAMPLES, FEW_ROWS = 4, 32
"""A small system has few errors to average over, so one sample of them may be far too small."""

LOOSEST = 0.01
"""With a larger error, a conserved quantity could not be told from noise."""

STATIONARY = 1e3
"""A residual this many times the sampled rounding errors is more than rounding."""


def sensitivity(
    plan: Plan, solve: Solve, x: Moments, first: Moments, rng: np.random.Generator
) -> float:
    """How far rounding moves the solution x, which was reached from the guess `first`."""
    sizes = list[float]()
    plan.problem.announce("estimating the error")
    for _ in range(SAMPLES if len(x[-1]) <= FEW_ROWS else 1):
        errors = plan.equation.rounding_errors(x, rng)
        if plan.equation is plan.problem.sites and not sizes:
            # Rounding can make a conserved quantity decay to 0, where it has no errors on the
            # sites. Those of the first guess show that, and ride in the anti-Hermitian part.
            at_first = _hermitian(plan.equation.rounding_errors(first, rng))
            moved, slow = separate(solve(together(_hermitian(errors), at_first)))
            is_real = largest(slow) <= LOOSEST or _truly_decays(plan, solve, slow, at_first, rng)
            sizes.append(largest(moved) if is_real else np.inf)
        else:
            sizes.append(largest(solve(errors)))
    # The last term is the rounding of the changes of basis, there and back.
    return float(SAFETY * (np.max(sizes) + 2 * EPS * (4 + np.sqrt(len(x[1])))))


def _truly_decays(
    plan: Plan, solve: Solve, slow: Moments, source: Moments, rng: np.random.Generator
) -> bool:
    """Whether the very slow mode that `source` has fed owes its rate to more than rounding.

    Then neither a refinement nor the rounding errors of its own shape may change it much.
    """
    missed = [
        given + change for given, change in zip(source, plan.equation.change(slow), strict=True)
    ]
    errors = _hermitian(plan.equation.rounding_errors(slow, rng))
    return largest(solve(together(missed, errors))) <= LOOSEST * largest(slow) < np.inf


def is_stationary(plan: Plan, x: Moments, rng: np.random.Generator) -> bool:
    """A solver that misses some direction also stops correcting, so the residual is read too."""
    residual = plan.equation.change(x)
    for rank in range(1, len(x)):
        residual[rank][plan.equation.dark_block(rank)] = 0
    return largest(residual) <= STATIONARY * largest(plan.equation.rounding_errors(x, rng))


def _hermitian(errors: Moments) -> Moments:
    """Random matrices made Hermitian, with elements of the same size."""
    return [(m + dagger(m)) / np.sqrt(2) for m in errors]
