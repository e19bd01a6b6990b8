"""`steady_state`: K(G) = G or dG/dt = 0, solved as `choice` says, and then judged."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace

import numpy as np

from hierarchy._core.moments import (
    Level,
    Moments,
    by_wick,
    dagger,
    largest,
    mirrored,
    nambu_matrix,
    with_constant,
)
from hierarchy._describe.correlations import from_moments, to_moments
from hierarchy._describe.lindblad import Process, require_process
from hierarchy._describe.orders import level_for, read_order
from hierarchy._steady import darkness
from hierarchy._steady.choice import GOOD_ENOUGH, settle
from hierarchy._steady.error_estimate import LOOSEST, SAFETY
from hierarchy._steady.localised import solution as localised
from hierarchy._steady.relax import SMALLEST_REMAINDER, Settled
from hierarchy._steady.result import (
    DARK_TO_ROUNDING,
    EQUAL_TO_ROUNDING,
    NotUniqueError,
    SteadyState,
    UnresolvedError,
)
from hierarchy._steady.task import Problem
from hierarchy._support import inputs
from hierarchy._support.inputs import STATE_TOLERANCE, Array, InputError
from hierarchy._support.progress import status_line
from hierarchy._support.types import Flag, Integer, Real, StateLike


def steady_state(
    process: Process,
    initial: StateLike | None = None,
    *,
    order: Integer = 2,
    tolerance: Real = 1e-4,
    progress: Flag = False,
) -> SteadyState:
    """The G with K(G) = G for a period K, or with dG/dt = 0 for a Lindblad equation.

    In a disordered wire, a mode far from the baths may take longer to fill than any experiment
    lasts. The result is the state after that, whatever `initial` is, and holds the time as
    `relaxation_time`. For the state at an earlier time, use `evolve`.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        initial: The state to start from. It matters only if there are several steady states; the
            result is then its long-time average. Whatever it holds is carried along, so with G2
            the result has order 4 even at ``order=2``, and with F the result has F.
        order: 2 for G, 4 for G and G2, or any higher even number, for all the correlators of up to
            so many operators. If `initial` holds fewer, it must be known to be Gaussian.
        tolerance: The largest error estimate that is accepted, at most 0.01.
        progress: Whether to show on stderr what is being done.

    Returns:
        The state, with an estimate of its error and the name of the method that found it.

    Raises:
        NotUniqueError: If there are several steady states and no `initial`.
        UnresolvedError: If the error estimate exceeds `tolerance`.

    Warns:
        UserWarning: If modes that keep their initial occupation may be coupled after all, to the
            rest or to each other, by less than rounding can show. The result then holds the same
            text as `caveat`.

    Example:
        >>> equation = hy.Lindblad(hy.chain(3), gain={0: 1.0}, loss={2: 1.0})
        >>> hy.steady_state(equation).g.diagonal().real.round(6)
        array([0.6, 0.5, 0.4])
    """
    tolerance = inputs.number(tolerance, "tolerance", 0, LOOSEST)
    level, start = _starting_point(require_process(process), initial, order)
    with status_line(progress, "steady state") as announce:
        problem = Problem(process._compile(level), announce)
        of_g = problem
        if level != Level(level.sites) and not process.needs_pairing:
            of_g = Problem(process._compile(Level(level.sites)), announce)
        result = _from_localised_modes(of_g, level, start)
        if result is None or result.error_estimate > min(tolerance, GOOD_ENOUGH):
            result = _or_settled(result, problem, start, tolerance)
        if result.tail_currents is None and not result.caveat:
            hops = localised.lost_hops(of_g.process, result.g, result.error_estimate)
            vars(result).update(tail_currents=hops)
    if result.caveat:
        warnings.warn(result.caveat, stacklevel=2)
    return result


def _from_localised_modes(of_g: Problem, level: Level, start: Moments | None) -> SteadyState | None:
    """The state at this `level`, if the process has localised modes and G decides the rest."""
    gaussian = of_g.process.structure.gaussian
    if (level.order > 2 and not gaussian) or (found := localised.if_localised(of_g)) is None:
        return None
    g, error, caveat = found.g, found.error, None
    if found.dark_modes:
        if start is None:
            raise NotUniqueError.of(found.dark_modes)
        if level != of_g.process.level:
            return None
        energy = of_g.energy
        averaged = energy.to_sites(energy.average_dark(energy.from_sites(start)))[1]
        kept = found.dark @ averaged @ found.dark
        g, error = g + kept, error + SAFETY * energy.dark_error()
        if darkness.rests_on_equal_levels(of_g.process, kept, error):
            caveat = EQUAL_TO_ROUNDING
    g, (rate, rate_error) = _physical(g, error), found.gap
    first = nambu_matrix(g, np.zeros_like(g)) if level.paired else g
    state = from_moments(level, by_wick(first, level.rank))
    result = SteadyState(
        g,
        largest(of_g.sites.change(with_constant(1, g))),
        error,
        found.dark_modes,
        state.f,
        state.g2,
        higher=state.higher,
        method=localised.NAME,
        gaussian=gaussian and not found.dark_modes,
        caveat=caveat,
        relaxation_time=None if rate_error > LOOSEST else 1 / rate if rate else math.inf,
    )
    vars(result).update(tail_currents=found.faint_hops())
    return result


def _or_settled(
    rival: SteadyState | None, problem: Problem, start: Moments | None, tolerance: float
) -> SteadyState:
    """The state by the general methods, unless its `rival` is better."""
    try:
        settled = settle(problem, start)
        result = judged(settled, start, tolerance)
    except (NotUniqueError, UnresolvedError):
        if rival is None:
            raise
        if rival.error_estimate > tolerance:
            raise _unresolved(rival.error_estimate, tolerance) from None
        return rival
    if result.dark_modes and not result.caveat:
        g = settled.plan.equation.to_sites(settled.state[:2])[1]
        if darkness.rests_on_equal_levels(settled.process, g, result.error_estimate):
            result = replace(result, caveat=EQUAL_TO_ROUNDING)
    if rival is None:
        return result
    if rival.error_estimate <= (tolerance if result.caveat else result.error_estimate):
        return rival
    return result if result.caveat else replace(result, relaxation_time=rival.relaxation_time)


def judged(settled: Settled, start: Moments | None, tolerance: float) -> SteadyState:
    """The result as users get it, or the reason why there is none."""
    plan, error = settled.plan, settled.error
    process, energy = settled.process, settled.problem.energy
    if error > LOOSEST:
        raise _unresolved(error, tolerance, process.level.order)
    conserved = max(SMALLEST_REMAINDER, SAFETY * error)
    dark_modes = _rank(settled.probe[1], conserved) // (2 if process.level.paired else 1)
    unique = largest(settled.probe) <= conserved
    in_doubt = not unique and _may_leak(settled)
    if start is None and not unique:
        refusal = NotUniqueError.of(dark_modes, in_doubt)
        if process.structure.conserves_number:
            raise NotUniqueError(f"the particle number is conserved, so {refusal}")
        raise refusal
    error += 0 if unique else SAFETY * energy.dark_error()
    if error > tolerance:
        raise _unresolved(error, tolerance, process.level.order)

    x = list(plan.equation.to_sites(settled.state))
    if process.level.paired:
        # G is read from the particles alone, so a slow mode's error must be shared with the holes.
        x[1] = (x[1] + np.eye(len(x[1])) - mirrored(x[1])) / 2
    x[1] = _physical(x[1], error)
    state, residual = from_moments(process.level, x), largest(plan.equation.change(settled.state))
    return SteadyState(
        state.g,
        residual,
        error,
        dark_modes,
        state.f,
        state.g2,
        higher=state.higher,
        method=plan.name + (", in implicit time steps" if settled.conserves_more else ""),
        gaussian=unique and process.structure.gaussian,
        caveat=DARK_TO_ROUNDING if in_doubt else None,
    )


def _may_leak(settled: Settled) -> bool:
    settled.problem.announce("checking what is conserved")
    return settled.doubtful or settled.problem.has_false_dark_modes


def _starting_point(
    process: Process, initial: StateLike | None, order: Integer
) -> tuple[Level, Moments | None]:
    order = read_order(order)
    if initial is not None:
        return to_moments(initial, order)
    if process.size is None:
        raise InputError("the process does not fix the number of sites; pass `initial`")
    return level_for(process.size, process.needs_pairing, order), None


def _rank(matrix: Array, threshold: float) -> int:
    if np.abs(matrix).max() <= threshold:
        return 0
    return int((np.abs(np.linalg.eigvalsh(matrix)) > threshold).sum())


def _physical(g: Array, error: float) -> Array:
    """Check 0 ≤ G ≤ 1, and remove an excess that the error explains."""
    if inputs.spectrum_within(g, -STATE_TOLERANCE / 2, 1 + STATE_TOLERANCE / 2):
        return g
    values, vectors = np.linalg.eigh(g)
    if max(-values[0], values[-1] - 1) > error + STATE_TOLERANCE:
        raise UnresolvedError(
            f"the steady state is not physical: the eigenvalues of G span "
            f"[{values[0]:.6g}, {values[-1]:.6g}], with an error estimate of {error:.1e}"
        )
    return np.asarray((vectors * values.clip(0, 1)) @ dagger(vectors))


def _unresolved(error: float, tolerance: float, order: int = 2) -> UnresolvedError:
    lower = f", at least at order {order}. Order 2 may still be resolved" if order > 2 else ""
    size = f"{error:.1e}" if error <= LOOSEST else f"above {LOOSEST}"
    return UnresolvedError(
        f"the steady state cannot be resolved: its error estimate is {size} and the tolerance "
        f"{tolerance:.1e}. Some modes relax so slowly that rounding decides their occupation"
        + lower
    )
