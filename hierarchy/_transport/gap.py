"""`gap`: min −Re λ over the eigenvalues λ of a generator, or min −ln|λ| over those of a period.

Modes that never decay are left out. The methods are in `slowest`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.stages import Dense, leaves
from hierarchy._describe.combined import Cycle
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, Process
from hierarchy._describe.operations import Identity
from hierarchy._steady.choice import settle
from hierarchy._steady.localised.solution import UNDERFLOW, if_localised
from hierarchy._steady.relax import Settled
from hierarchy._steady.result import UnresolvedError
from hierarchy._steady.solve import judged
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import EPS, InputError, Mode
from hierarchy._transport.slowest import METHODS, dense
from hierarchy._transport.slowest.decay import NO_DECAY, Decay
from hierarchy._transport.start import TOLERANCE, half_filled, own_level

GOOD_ENOUGH = 1e-6
"""With a smaller error estimate, no further method is tried."""


def gap(process: Process) -> float:
    """The slowest non-zero rate at which G, and F with pairing, approach the steady state.

    It is the least −Re λ over the eigenvalues λ of the equation for dG/dt, or the least −ln|λ|
    over those of a period. Modes that never decay are left out, such as a conserved particle
    number or the occupation of a dark mode. A coherence between a dark mode and another does
    decay, and counts.

    The cost is that of a few steady states, at any size, in each of these cases:

    - There is no detection, dephasing or random choice.
    - There is no pairing, and nothing but dark modes is conserved. Derived operations must also
      take a positive G to a positive one.
    - Every site is dephased, strongly enough that the slowest modes diffuse.

    Otherwise the slowest mode may oscillate at any frequency. Only the whole spectrum can then
    show it, and that is computed for up to 50 sites, or 35 with pairing.

    For a disordered wire the rate is read from the tails of its localised modes, down to 1e-290.
    It is then the inverse of `SteadyState.relaxation_time`.

    A period that runs one equation for the time τ has τ times its gap, however long τ is. Other
    periods that shrink every difference to near rounding are multiplied out with rescaling: at any
    size in the first case above, and otherwise for up to 26 sites, or 13 with pairing.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.

    Returns:
        The rate per period, or per unit time, with an estimated relative error below 1e-4. It is
        infinite only if a few periods erase all memory of G, in exact arithmetic.

    Raises:
        UnresolvedError: If a slower mode cannot be ruled out, or rounding decides the rate.
        InputError: If nothing decays.

    Example:
        >>> round(hy.gap(hy.Lindblad([[1.0]], gain={0: 0.2}, loss={0: 0.3})), 6)
        0.5
    """
    level = own_level(process)
    if (merged := _merged(process)) is not None:
        return merged.tau * gap(merged.equation)
    compiled = process._compile(level)
    problem = Problem(compiled)
    if (wire := if_localised(problem)) is not None and wire.gap.error <= TOLERANCE:
        if not wire.gap.rate:
            raise UnresolvedError(f"the gap cannot be resolved: it is below {UNDERFLOW:.0e}")
        return wire.gap.rate
    if problem.energy.dark == level.modes:
        raise _nothing_decays()
    settled = settle(problem, start := half_filled(level))
    if judged(settled, start, TOLERANCE).caveat:
        raise UnresolvedError(
            "the gap cannot be resolved: some modes may be dark only to rounding. If they are "
            "coupled at all, they decay too slowly for double precision, and that rate is the gap"
        )
    found = _best(settled)
    if found is None:
        raise UnresolvedError(
            "the gap cannot be found with certainty: the slowest mode of this process may "
            f"oscillate, and the whole spectrum has {dense.unknowns(level)} eigenvalues, "
            f"where the limit is {dense.MAX_UNKNOWNS}. See help(gap) for what works at any size"
        )
    if found is NO_DECAY:
        raise _nothing_decays()
    if found.error <= TOLERANCE and _hidden_rate(compiled) <= TOLERANCE * found.rate:
        return found.rate
    raise UnresolvedError(
        f"the gap cannot be resolved: errors of the size of rounding change it by over "
        f"{TOLERANCE:.0e} of itself"
    )


def _merged(process: Process) -> LindbladEvolution | None:
    """One step with the multipliers of the period, if that holds only equations that commute."""
    steps = list(_steps(process))
    timed = [step for step in steps if isinstance(step, LindbladEvolution) and step.tau]
    if not steps or len(timed) < len(steps):
        return None
    first, tau = timed[0].equation, sum(step.tau for step in timed)
    if not all(_commute(first, step.equation) for step in timed):
        return None
    mean = defaultdict[Mode, float](float)
    for step in timed:
        for mode, rate in _damping(step.equation).items():
            mean[mode] += step.tau / tau * rate
    return LindbladEvolution(replace(first, gain={}, loss=mean), tau)


def _steps(process: Process) -> Iterator[Process]:
    if isinstance(process, Cycle):
        for step in process.steps:
            yield from _steps(step)
    elif not isinstance(process, Identity):
        yield process


def _damping(equation: Lindblad) -> dict[Mode, float]:
    """Gain and loss damp in the same way, so only their sum matters to the gap."""
    gain, loss = equation.gain, equation.loss
    return {mode: gain.get(mode, 0) + loss.get(mode, 0) for mode in (*gain, *loss)}


def _commute(one: Lindblad, other: Lindblad) -> bool:
    """Whether they differ only in their sources, and in a damping that all sites share."""
    first, second = _damping(one), _damping(other)
    shared = second.get(0, 0) - first.get(0, 0)

    def agrees(mode: Mode) -> bool:
        expected = first.get(mode, 0) + (shared if isinstance(mode, int) else 0)
        return math.isclose(second.get(mode, 0), expected, rel_tol=4 * EPS)

    return (
        all(map(agrees, (*range(len(one.h)), *first, *second)))
        and (one.dephasing, one.terms) == (other.dephasing, other.terms)
        and np.array_equal(one.h, other.h)
        and np.array_equal(np.asarray(one.pairing), np.asarray(other.pairing))
    )


def _best(settled: Settled) -> Decay | None:
    best = None
    with np.errstate(all="ignore"):  # a mode that vanishes at once has an infinite rate
        for method in METHODS:
            if (found := method(settled)) is not None:
                best = min(best or found, found, key=lambda decay: decay.error)
            if best is not None and best.error <= GOOD_ENOUGH:
                break
    return best


def _hidden_rate(process: Compiled) -> float:
    """Rounding acts like a decay of this size where a step's phases and damping are not apart."""
    steps = leaves(process.split.kick if process.split else process.stage)
    return sum(step.rounding(1) for step in steps if isinstance(step, Dense))


def _nothing_decays() -> InputError:
    return InputError("the process has no gap, since nothing in it decays")
