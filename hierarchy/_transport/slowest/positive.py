"""A map that keeps G positive and conserves nothing has a slowest mode that does not oscillate.

That is the theorem of Perron and Frobenius. The mode is then the nearest to 0, and the identity
matrix holds some of it, so inverse iteration from there cannot miss it.
"""

import numpy as np

from hierarchy._core.flow import Flow
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import with_constant
from hierarchy._core.stages import Stage, leaves
from hierarchy._core.table import TABLE_ROUNDING, two_sided
from hierarchy._steady.error_estimate import LOOSEST
from hierarchy._steady.plan import Inverse, Plan
from hierarchy._steady.relax import Settled
from hierarchy._support.inputs import Array, spectrum_within
from hierarchy._transport.slowest.arnoldi import GOAL, Solver, iterate
from hierarchy._transport.slowest.decay import UNKNOWN, Decay
from hierarchy._transport.slowest.quasi_free import from_creators

STEPS = 20
"""Enough for a mode that stands apart. Among close ones, moving the shift nearer is quicker."""

SHIFTS = 16
"""How many to try. Each at least halves the range in which the mode lies."""

NEAREST = 0.01
"""A new shift keeps this share of the distance to the mode, whose position is only estimated."""

MARGIN = 1e-6
"""Relative to a rate, a distance from it at which the shifted equation is still well solved."""


def slowest(settled: Settled) -> Decay | None:
    problem, process = settled.problem, settled.process
    if settled.conserves_more or process.level.paired or process.structure.conserves_number:
        return None
    if not _is_positive(process.stage):
        return None
    found = _among_bright(settled.inverse)
    if problem.energy.dark:  # a coherence with a dark mode decays as its other mode's a† does
        coherence = from_creators(problem, lambda rates: float(rates[0]))
        return Decay(min(found.rate, coherence.rate), max(found.error, coherence.error))
    return found


def _among_bright(inverse: Inverse) -> Decay:
    plan, found = inverse.plan, UNKNOWN
    bright = ~plan.equation.is_dark
    safe, shift = 0.0, _first_shift(plan, bright)
    for _ in range(SHIFTS):
        solve = Solver(Inverse(plan, -shift) if shift else inverse, np.diag(bright + 0j))
        # The solution for the identity is positive exactly if no mode is slower than the shift.
        if not (solve.error < LOOSEST and spectrum_within(solve.first[bright][:, bright], 0, None)):
            if not shift:
                break
            shift = (safe + shift) / 2
            continue
        safe, distance, error = shift, 0.0, 0.0
        for modes in iterate(solve, STEPS):
            distance, error = -modes.values[0].real - safe, modes.errors[0]
            found = modes.decay(0, plan.process.clock)
            if found.error <= GOAL or modes.final[0]:
                return found
        shift += distance * np.clip(1 - 2 * error / distance, 0.5, 1 - NEAREST)
    return found


def _first_shift(plan: Plan, bright: Array) -> float:
    """No mode decays more slowly than the identity does in its slowest direction.

    With loss on every site, the slowest modes crowd just above that rate.
    """
    lost = -plan.equation.change(with_constant(0, np.diag(bright + 0j)))[1][bright][:, bright]
    if not spectrum_within(lost, MARGIN * np.abs(lost).max(), None):
        return 0.0
    return float((1 - MARGIN) * np.linalg.eigvalsh(lost)[0])


def _is_positive(stage: Stage) -> bool:
    """Whether each leaf is a sum of congruences, which it is if its Choi matrix is positive."""
    for leaf in set(leaves(stage)):
        if isinstance(leaf, Flow) and not _is_positive(leaf.generator):
            return False
        if isinstance(leaf, OnSites | OnModes):
            table, size = leaf.table, len(leaf.table.amplitude) ** 2
            extra = table.extra - table.clock.cross_term * two_sided(table.amplitude)
            choi = extra.swapaxes(1, 2).reshape(size, size)
            if np.linalg.eigvalsh(choi)[0] < -size * TABLE_ROUNDING * table.rate:
                return False
    return True
