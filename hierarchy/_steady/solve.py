"""Finding the steady state, and finding out how far it can be trusted.

The equation maps Hermitian matrices to Hermitian ones. So the state rides in the Hermitian part
of a complex matrix, and a random probe, which has no source, rides in the anti-Hermitian part.
The probe must relax to zero. What remains of it is either error or a conserved quantity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hierarchy import _inputs
from hierarchy._core.moments import Level, Moments, dagger, largest, mirrored, transform
from hierarchy._correlations import Correlations, from_moments, require_room, to_moments
from hierarchy._inputs import STATE_TOLERANCE, Array, InputError
from hierarchy._lindblad import Process, require_process
from hierarchy._steady.equation import Equation
from hierarchy._steady.linear import Solvers
from hierarchy._steady.result import NotUniqueError, SteadyState, UnresolvedError
from hierarchy._steady.rounding import SAFETY, random_matrix, sensitivity

LOOSEST = 0.01
"""With a larger error, a conserved quantity could not be told from noise."""

CONVERGED = 1e-10
MAX_REFINEMENTS = 20
PATIENCE = 3
"""Rounding in the first corrections can throw the slowest modes off before they converge."""

SHIFTS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
WEAKEST_SHARE = 1e-9
"""A part of the process this much weaker than the rest could pass for a conservation law."""


class _Settled(NamedTuple):
    state: Moments
    probe: Moments
    error: float


def steady_state(
    process: Process, initial: Any = None, *, order: int = 2, tolerance: float = 1e-4
) -> SteadyState:
    """The G with K(G) = G, or dG/dt = 0. With ``order=4``, G2 as well.

    If it is not unique, the result is the long-time average from `initial` (G or Correlations),
    and without `initial` NotUniqueError is raised. UnresolvedError is raised if the error
    estimate exceeds `tolerance` or G leaves [0, 1] by more than that estimate.

    A mode whose overlap with everything driven is below 1e-16 counts as dark, although in exact
    arithmetic it would relax after 1e16 or more of the usual times.
    """
    tolerance = _inputs.number(tolerance, "tolerance", 0, LOOSEST)
    level, start = _starting_point(require_process(process), initial, order)
    equation = Equation.of(process, level)
    if initial is not None:
        start = equation.average_frozen(transform(dagger(equation.spectrum.basis), start))
    settled = _settle(equation, start, tolerance)

    conserved = max(1e-8, SAFETY * settled.error)
    dark_modes = _rank(settled.probe[1], conserved) // (2 if level.paired else 1)
    unique = largest(settled.probe) <= conserved
    if initial is None and not unique:
        raise NotUniqueError.of(dark_modes)
    error = settled.error + (0 if unique else SAFETY * equation.frozen_error())
    if error > tolerance:
        raise _unresolved(error, tolerance)

    x = transform(equation.spectrum.basis, settled.state)
    x[1] = _physical(x[1], error)
    result = from_moments(level, x)
    residual = largest(equation.change(settled.state))
    return SteadyState(result.g, residual, error, dark_modes, result.f, result.g2)


def _starting_point(process: Process, initial: Any, order: int) -> tuple[Level, Moments]:
    if _inputs.count(order, "order") not in (2, 4):
        raise InputError(f"order must be 2 or 4; got {order!r}")
    if initial is not None:
        if order == 4 and (not isinstance(initial, Correlations) or initial.g2 is None):
            raise InputError(
                "at order 4 the initial state must hold G2; "
                "for a Gaussian state pass Correlations(g, g2=wick(g))"
            )
        return to_moments(initial)
    if process.size is None:
        raise InputError("the process does not fix the number of sites; pass `initial`")
    level = Level(process.size, process.needs_pairing and order == 2, order)
    require_room(level)
    start = level.zeros()
    start[0] += 1
    np.fill_diagonal(start[1], 0.5)
    return level, start


def _settle(equation: Equation, start: Moments, tolerance: float) -> _Settled:
    rng = np.random.default_rng(0)
    probe = equation.average_frozen(_probe(equation, rng))
    blocks = [equation.frozen(rank) for rank in range(1, len(start))]
    frozen = [matrix[block] for matrix, block in zip(probe[1:], blocks, strict=True)]
    for matrix, block in zip(probe[1:], blocks, strict=True):
        matrix[block] = 0
    both = [state + 1j * random for state, random in zip(start, probe, strict=True)]

    solvers = Solvers(equation)
    with np.errstate(all="ignore"):  # a singular equation overflows here, and is caught below
        settled = _directly(equation, solvers, both, rng)
    if not settled.error <= tolerance:
        settled = _gradually(equation, solvers, both, rng, tolerance, settled.error)
    for matrix, block, values in zip(settled.probe[1:], blocks, frozen, strict=True):
        matrix[block] = values
    return settled


def _directly(
    equation: Equation, solvers: Solvers, both: Moments, rng: np.random.Generator
) -> _Settled:
    """Iterative refinement, which is all that an equation without conserved quantities needs."""
    solve = solvers.with_shift(0.0)
    both, last, _ = _refine(equation, solve, both, CONVERGED)
    state, probe = _separate(both)
    error = last + largest(probe)
    if error <= LOOSEST:
        error += sensitivity(equation, solve, state, rng)
    return _Settled(state, probe, error)


def _gradually(
    equation: Equation,
    solvers: Solvers,
    both: Moments,
    rng: np.random.Generator,
    tolerance: float,
    direct_error: float,
) -> _Settled:
    """Implicit time steps of growing length 1/σ, which keep every conserved quantity."""
    weakest = min((c.rate * c.weakest for c in equation.couplings), default=equation.rate)
    if weakest < WEAKEST_SHARE * equation.rate:
        raise UnresolvedError(
            f"the steady state cannot be resolved: one part of the process is "
            f"{weakest / equation.rate:.1e} times as strong as another, and is lost in its rounding"
        )
    error = 0.0
    for shift in SHIFTS:
        solve = solvers.with_shift(shift * equation.rate)
        both, last, steps = _refine(equation, solve.accurately, both, 0.0)
        state, probe = _separate(both)
        noise = sensitivity(equation, solve, both, rng)
        # Nothing pulls a conserved quantity back, so the rounding of every step adds up.
        error += steps * noise
        if not error <= tolerance:
            break
        if last <= noise:
            _require_conserved(equation, probe, noise)
            return _Settled(state, probe, error + last)
    raise _unresolved(max(direct_error, error), tolerance)


def _require_conserved(equation: Equation, remainder: Moments, noise: float) -> None:
    """Tell a conserved quantity from one whose decay is too slow to see.

    A decay at rate x² comes from a coupling x, and the kick alone shows that at first order.
    """
    bright = slice(equation.level.modes - equation.dark)
    stirred = np.abs(equation.kick.change(remainder[:2])[1][bright, bright]).max(initial=0)
    if 100 * noise < stirred / equation.rate < 1e-6:
        raise UnresolvedError(
            "the steady state cannot be resolved: a quantity is almost conserved, and decays at "
            f"about {(stirred / equation.rate) ** 2:.0e} of the fastest rate"
        )


def _refine(
    equation: Equation, solve: Callable[[Moments], Moments], x: Moments, goal: float
) -> tuple[Moments, float, int]:
    """Correct x until the corrections reach `goal` or stop shrinking.

    Returns x, the size of the last correction, and the number of corrections.
    """
    sizes = [np.inf]
    while len(sizes) <= MAX_REFINEMENTS:
        correction = solve(equation.change(x))
        x = [matrix + step for matrix, step in zip(x, correction, strict=True)]
        sizes.append(largest(correction))
        stalled = len(sizes) > PATIENCE and not sizes[-1] < sizes[-2] / 2
        if stalled or not sizes[-1] > goal:
            break
    return x, sizes[-1], len(sizes) - 1


def _probe(equation: Equation, rng: np.random.Generator) -> Moments:
    probe = equation.level.zeros()
    for rank in range(1, len(probe)):
        size = len(probe[rank])
        random = random_matrix(size, rng)
        random += dagger(random)
        if equation.level.paired:
            basis = equation.spectrum.basis
            probe[rank] = dagger(basis) @ (random - mirrored(random)) @ basis / 4
        else:
            # Positive definite, so that what remains of it has the rank of the dark space.
            probe[rank] = np.eye(size) + random / (8 * np.sqrt(size + 1))
    return probe


def _separate(both: Moments) -> tuple[Moments, Moments]:
    return [(m + dagger(m)) / 2 for m in both], [(m - dagger(m)) / 2j for m in both]


def _rank(matrix: Array, threshold: float) -> int:
    if np.abs(matrix).max() <= threshold:
        return 0
    return int((np.abs(np.linalg.eigvalsh(matrix)) > threshold).sum())


def _physical(g: Array, error: float) -> Array:
    """Check 0 ≤ G ≤ 1, and remove an excess that the error explains."""
    if _inputs.spectrum_within(g, -STATE_TOLERANCE / 2, 1 + STATE_TOLERANCE / 2):
        return g
    values, vectors = np.linalg.eigh(g)
    if max(-values[0], values[-1] - 1) > error + STATE_TOLERANCE:
        raise UnresolvedError(
            f"the steady state is not physical: the eigenvalues of G span "
            f"[{values[0]:.6g}, {values[-1]:.6g}], with an error estimate of {error:.1e}"
        )
    return np.asarray((vectors * values.clip(0, 1)) @ dagger(vectors))


def _unresolved(error: float, tolerance: float) -> UnresolvedError:
    return UnresolvedError(
        f"the steady state cannot be resolved: its error estimate is {error:.1e} and the tolerance "
        f"{tolerance:.1e}. Some modes relax so slowly that rounding decides their occupation"
    )
