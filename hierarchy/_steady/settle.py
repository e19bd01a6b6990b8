"""Finding the steady state, and finding out how far it can be trusted.

The equation maps Hermitian matrices to Hermitian ones. So the state rides in the Hermitian part
of a complex matrix, and a random probe, which has no source, rides in the anti-Hermitian part.
The probe must relax to zero. What remains of it is either error or a conserved quantity.
"""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments, dagger, largest, mirrored
from hierarchy._steady.darkness import may_leak
from hierarchy._steady.equation import random_matrix
from hierarchy._steady.plan import Inverse, Plan, plans, refine
from hierarchy._steady.result import UnresolvedError
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import EPS

Solve = Callable[[Moments], Moments]

SAFETY = 4
"""The error estimate rests on random samples, so it is widened."""

SAMPLES, FEW_ROWS = 4, 32
"""A small system has few errors to average over, so one sample of them may be far too small."""

LOOSEST = 0.01
"""With a larger error, a conserved quantity could not be told from noise."""

CONVERGED = 1e-10
"""What is left after a correction this small is smaller still."""

RELAXED = 1e-6
"""An iterative solve to 1e-8 leaves less of the probe than this, unless it is ill conditioned."""

PATIENCE = 3
"""Rounding in the first corrections can throw the slowest modes off before they converge."""

WORTH_A_RETRY = ((1e-4, 1e11), (1e-8, 1e10), (1e-11, 1e9))
"""Above each error estimate, another plan may cost this much: some 10 s, 1 s and 0.1 s."""

STEPPING_COST = 20
"""The implicit time steps take about so many times the solves of a direct attempt."""

SMALLEST_REMAINDER = 1e-8
"""A conserved quantity keeps about 0.1/N of the probe, which is far above this."""

STATIONARY = 1e3
"""A residual this many times the sampled rounding errors is more than rounding."""

SHIFTS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
"""The fastest rate times these are the inverse lengths of the implicit time steps."""

LOST_SHARE = 1e-12
"""A part of the process this much slower than the rest could pass for a conservation law."""

FIRST_ORDER_LEAK = 1e-6
"""A quantity that the kick changes by less than this decays at under 1e-12 of the kick's rate."""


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


def settle(problem: Problem, start: Moments | None) -> Settled:
    """The long-time average from `start`, which is on the sites, by the plan that does best."""
    first, *others = plans(problem)
    directly, gradually = partial(_directly, start=start), partial(_gradually, start=start)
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
    methods = best.plan.methods
    for plan in others:
        allowed = max((cost for error, cost in WORTH_A_RETRY if best.error > error), default=0)
        # A large system that has failed still gets the other basis.
        is_rescue = plan.methods == methods and best.error > WORTH_A_RETRY[0][0]
        if is_rescue or (allowed and effort * plan.cost <= allowed):
            other = attempt(plan)
            # Estimates are samples, so a small gain is luck and no reason to change.
            best = other if other.error < best.error / 2 else best
    return best


def _directly(plan: Plan, start: Moments | None) -> Settled:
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
        noise = last + _sensitivity(plan, solve, state, first, rng)
        # More of the probe than noise explains is a conserved quantity, however little it is.
        if remainder <= max(SMALLEST_REMAINDER, SAFETY * noise):
            error = noise + remainder
    return Settled(inverse, state, probe, error)


def _gradually(plan: Plan, start: Moments | None) -> Settled:
    """Implicit time steps of growing length 1/σ, which keep every conserved quantity."""
    rng, error = np.random.default_rng(0), 0.0
    both = _with_probe(plan, start, rng)
    for shift in SHIFTS:
        inverse = Inverse(plan, shift * plan.problem.energy.rate)
        both, steps = _relax(plan, inverse.refined_once, both, 0.0)
        last, noise = steps[-1], _sensitivity(plan, inverse, both, both, rng)
        # Nothing pulls a conserved quantity back, so the rounding of every step adds up. So does
        # what the solver misses, which its one refinement has squared.
        error += len(steps) * noise + (SAFETY * EPS / shift) ** 2
        if not error <= LOOSEST:
            break
        if last <= noise and _is_stationary(plan, both, rng):
            state, probe = _state_and_probe(plan, both)
            conserved = plan.equation.to_sites(probe[:2])[1]
            doubtful = may_leak(plan.process, conserved, error + last)
            return Settled(inverse, state, probe, error + last, doubtful)
    return Settled(inverse, *_separate(both), np.inf)


def _is_stationary(plan: Plan, x: Moments, rng: np.random.Generator) -> bool:
    """A solver that misses some direction also stops correcting, so the residual is read too."""
    residual = plan.equation.change(x)
    for rank in range(1, len(x)):
        residual[rank][plan.equation.dark_block(rank)] = 0
    return largest(residual) <= STATIONARY * largest(plan.equation.rounding_errors(x, rng))


def _sensitivity(
    plan: Plan, solve: Solve, x: Moments, first: Moments, rng: np.random.Generator
) -> float:
    """How far rounding moves the solution x, which was reached from the guess `first`.

    Refinement is blind to that: it converges on the solution of the equation as rounded. So the
    equation is solved again, with random samples of the rounding errors as its source.
    """
    sizes = list[float]()
    plan.problem.announce("estimating the error")
    for _ in range(SAMPLES if len(x[-1]) <= FEW_ROWS else 1):
        errors = plan.equation.rounding_errors(x, rng)
        if plan.equation is plan.problem.sites and not sizes:
            # Rounding can make a conserved quantity decay to 0, where it has no errors on the
            # sites. Those of the first guess show that, and ride in the anti-Hermitian part.
            at_first = _hermitian(plan.equation.rounding_errors(first, rng))
            moved, slow = _separate(solve(_together(_hermitian(errors), at_first)))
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
    return largest(solve(_together(missed, errors))) <= LOOSEST * largest(slow) < np.inf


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


def _relax(plan: Plan, solve: Solve, x: Moments, goal: float) -> tuple[Moments, list[float]]:
    """x refined towards change(x) = 0, and the sizes of the corrections."""
    passes = count(1)

    def correction(x: Moments) -> Moments:
        plan.problem.announce(f"refining the solution, pass {next(passes)}")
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
    return plan.problem.energy.average_dark(_together(both, equation.physical(probe)))


def _state_and_probe(plan: Plan, both: Moments) -> tuple[Moments, Moments]:
    state, probe = _separate(both)
    return state, plan.equation.physical(probe)


def _unexplained(plan: Plan, probe: Moments) -> Moments:
    """The probe without what dark modes and a conserved particle number are known to keep."""
    rest = [probe[0]]
    for rank in range(1, len(probe)):
        rest.append(plan.equation.without_number(probe[rank], rank).copy())
        rest[rank][plan.equation.dark_block(rank)] = 0
    return rest


def _hermitian(errors: Moments) -> Moments:
    """Random matrices made Hermitian, with elements of the same size."""
    return [(m + dagger(m)) / np.sqrt(2) for m in errors]


def _together(state: Moments, probe: Moments) -> Moments:
    return [one + 1j * other for one, other in zip(state, probe, strict=True)]


def _separate(both: Moments) -> tuple[Moments, Moments]:
    return [(m + dagger(m)) / 2 for m in both], [(m - dagger(m)) / 2j for m in both]
