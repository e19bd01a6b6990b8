"""`steady_state`."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from hierarchy._core.moments import Level, Moments, dagger, largest, mirrored
from hierarchy._describe.correlations import from_moments, require_room, to_moments
from hierarchy._describe.lindblad import Process, require_process
from hierarchy._steady import darkness
from hierarchy._steady.result import (
    DARK_TO_ROUNDING,
    EQUAL_TO_ROUNDING,
    NotUniqueError,
    SteadyState,
    UnresolvedError,
)
from hierarchy._steady.settle import LOOSEST, SAFETY, SMALLEST_REMAINDER, Settled, settle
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

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        initial: The state to start from. It matters only if there are several steady states; the
            result is then its long-time average. Whatever it holds is carried along, so with G2
            the result has order 4 even at ``order=2``, and with F the result has F.
        order: 2 for G, or 4 for G and G2.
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
        settled = settle(Problem(process._compile(level), announce), start)
        result = judged(settled, start, tolerance)
        if result.dark_modes and not result.caveat:
            g = settled.plan.equation.to_sites(settled.state[:2])[1]
            if darkness.rests_on_equal_levels(settled.process, g, result.error_estimate):
                result = replace(result, caveat=EQUAL_TO_ROUNDING)
    if result.caveat:
        warnings.warn(result.caveat, stacklevel=2)
    return result


def judged(settled: Settled, start: Moments | None, tolerance: float) -> SteadyState:
    """The result as users get it, or the reason why there is none."""
    plan, error = settled.plan, settled.error
    process, energy = settled.process, settled.problem.energy
    if error > LOOSEST:
        raise _unresolved(error, tolerance)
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
        raise _unresolved(error, tolerance)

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
        method=plan.name + ", in implicit time steps" * settled.conserves_more,
        gaussian=unique and process.structure.gaussian,
        caveat=DARK_TO_ROUNDING if in_doubt else None,
    )


def _may_leak(settled: Settled) -> bool:
    process, dark = settled.process, settled.problem.energy.dark
    settled.problem.announce("checking what is conserved")
    bright = process.level.modes - dark
    return settled.doubtful or (dark > 0 and darkness.reaches_more_than(process, bright))


def _starting_point(
    process: Process, initial: StateLike | None, order: Integer
) -> tuple[Level, Moments | None]:
    if (order := inputs.count(order, "order")) not in (2, 4):
        raise InputError(f"order must be 2 or 4; got {order!r}")
    if initial is not None:
        level, start = to_moments(initial)
        if level.order < order:
            raise InputError(
                "at order 4 the initial state must hold G2; "
                "for a Gaussian state pass Correlations(g, g2=wick(g))"
            )
        return level, start
    if process.size is None:
        raise InputError("the process does not fix the number of sites; pass `initial`")
    level = Level(process.size, process.needs_pairing and order == 2, order)
    require_room(level)
    return level, None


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


def _unresolved(error: float, tolerance: float) -> UnresolvedError:
    size = f"{error:.1e}" if error <= LOOSEST else f"above {LOOSEST}"
    return UnresolvedError(
        f"the steady state cannot be resolved: its error estimate is {size} and the tolerance "
        f"{tolerance:.1e}. Some modes relax so slowly that rounding decides their occupation"
    )
