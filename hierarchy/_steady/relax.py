"""Solving change(x) = 0 by one plan.

A plan gives an approximate inverse S ≈ (σ − change)⁻¹, and the step x → x + S·change(x) is
repeated. At σ = 0 that is iterative refinement. At σ > 0 it is an implicit time step of length 1/σ,
which keeps every conserved quantity.

The equation maps Hermitian matrices to Hermitian ones. So x = state + i·probe carries two solutions
at once. The probe is random and has no source, so it must relax to zero. What remains of it is
either error or a conserved quantity.
"""

from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments, dagger, largest, mirrored, separate, together
from hierarchy._steady.darkness import may_leak
from hierarchy._steady.equation import random_matrix
from hierarchy._steady.error_estimate import LOOSEST, SAFETY, Solve, is_stationary, sensitivity
from hierarchy._steady.plan import Inverse, Plan, refine
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import EPS

CONVERGED = 1e-10
"""What is left after a correction this small is smaller still."""

RELAXED = 1e-6
"""An iterative solve to 1e-8 leaves less of the probe than this, unless it is ill conditioned."""

PATIENCE = 3
"""Rounding in the first corrections can throw the slowest modes off before they converge."""

SMALLEST_REMAINDER = 1e-8
"""A conserved quantity keeps about 0.1/N of the probe, which is far above this."""

SHIFTS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
"""The fastest rate times these are the inverse lengths of the implicit time steps."""


class Settled(NamedTuple):
    inverse: Inverse
    """The solver that found it. Both `state` and `probe` are in the basis of its plan."""
    state: Moments
    probe: Moments
    error: float
    doubtful: bool = False
    """Whether something was taken as conserved that decays in exact arithmetic."""

    @property
    def plan(self) -> Plan:
        return self.inverse.plan

    @property
    def problem(self) -> Problem:
        return self.plan.problem

    @property
    def process(self) -> Compiled:
        return self.plan.process

    @property
    def conserves_more(self) -> bool:
        """Whether more is conserved than dark modes and the particle number.

        The state was then reached in implicit time steps, and `inverse` is that of the last step.
        """
        return self.inverse.shift > 0


def directly(plan: Plan, start: Moments | None) -> Settled:
    """Iterative refinement, which is all that an equation without conserved quantities needs."""
    rng, inverse = np.random.default_rng(0), Inverse(plan)
    first = _with_probe(plan, start, rng)
    both, _ = _relax(plan, inverse, first, np.inf)
    # If one solve has relaxed the probe, it misses no slow mode, and the next may be rougher.
    solve = partial(
        inverse, rough=largest(_unexplained(plan, _state_and_probe(plan, both)[1])) < RELAXED
    )
    both, (*_, last) = _relax(plan, solve, both, CONVERGED)
    if plan.process.structure.conserves_number:
        # Early corrections can overshoot by far, and their rounding would stay in the trace.
        for rank in range(1, len(both)):
            both[rank] = first[rank] + plan.equation.without_number(both[rank] - first[rank], rank)
    state, probe = _state_and_probe(plan, both)
    remainder, error = largest(_unexplained(plan, probe)), np.inf
    if last + remainder <= LOOSEST:
        noise = last + sensitivity(plan, solve, state, first, rng)
        # More of the probe than noise explains is a conserved quantity, however little it is.
        if remainder <= max(SMALLEST_REMAINDER, SAFETY * noise):
            error = noise + remainder
    return Settled(inverse, state, probe, error)


def gradually(plan: Plan, start: Moments | None) -> Settled:
    """Implicit time steps of growing length 1/σ, which keep every conserved quantity."""
    rng, error = np.random.default_rng(0), 0.0
    both = _with_probe(plan, start, rng)
    for shift in SHIFTS:
        inverse = Inverse(plan, shift * plan.problem.energy.rate)
        both, steps = _relax(plan, inverse.refined_once, both, 0.0)
        last, noise = steps[-1], sensitivity(plan, inverse, both, both, rng)
        # Nothing pulls a conserved quantity back, so the rounding of every step adds up. So does
        # what the solver misses, which its one refinement has squared.
        error += len(steps) * noise + (SAFETY * EPS / shift) ** 2
        if not error <= LOOSEST:
            break
        if last <= noise and is_stationary(plan, both, rng):
            state, probe = _state_and_probe(plan, both)
            conserved = plan.equation.to_sites(probe[:2])[1]
            doubtful = may_leak(plan.process, conserved, error + last)
            return Settled(inverse, state, probe, error + last, doubtful)
    return Settled(inverse, *separate(both), np.inf)


def _relax(plan: Plan, solve: Solve, x: Moments, goal: float) -> tuple[Moments, list[float]]:
    """x refined towards change(x) = 0, and the sizes of the corrections."""
    passes = count(1)

    def correction(x: Moments) -> Moments:
        plan.problem.announce("refining the solution", f"pass {next(passes)}")
        return solve(plan.equation.change(x))

    return refine(correction, x, atol=goal, patience=PATIENCE)


def _with_probe(plan: Plan, start: Moments | None, rng: np.random.Generator) -> Moments:
    level, equation = plan.process.level, plan.equation
    both = level.zeros() if start is None else [m.copy() for m in equation.from_sites(start)]
    if start is None:
        both[0] += 1
        np.fill_diagonal(both[1], 0.5)
    probe = [0 * both[0]]
    for rank, size in enumerate(level.sizes[1:], start=1):
        random = random_matrix(size, rng)
        random += dagger(random)
        if not level.paired:
            # Positive definite, so that what remains of it has the rank of the dark space.
            probe.append(np.eye(size) + random / (8 * np.sqrt(size + 1)))
        elif rank == 1:
            probe.append(0.25 * equation.from_sites([both[0], random - mirrored(random)])[1])
        else:
            probe.append(0.25 * random)
    return plan.problem.energy.average_dark(together(both, equation.physical(probe)))


def _state_and_probe(plan: Plan, both: Moments) -> tuple[Moments, Moments]:
    state, probe = separate(both)
    return state, plan.equation.physical(probe)


def _unexplained(plan: Plan, probe: Moments) -> Moments:
    """The probe without what dark modes and a conserved particle number are known to keep."""
    rest = [probe[0]]
    for rank in range(1, len(probe)):
        rest.append(plan.equation.without_number(probe[rank], rank).copy())
        rest[rank][plan.equation.dark_block(rank)] = 0
    return rest
