"""A steady current that is too small to be read from G.

`current` is the difference between what a reservoir brings in and what it takes out, so it has an
error of 1e-16 of those. In a steady state the tails of the modes give it without that difference.
They are found again from the process, so the state need only show that it is the steady one.
"""

import warnings

import numpy as np

from hierarchy._core.moments import Level, Moments, with_constant
from hierarchy._describe.lindblad import Process
from hierarchy._steady.localised.solution import CANCELLED, Solution, solve
from hierarchy._steady.result import SteadyState
from hierarchy._support.inputs import EPS, Array
from hierarchy._transport.reservoir import Node, contacts, particles

NOISE = 100 * EPS
"""Relative to the reservoir's rate, the rounding of a current that is read from a steady G."""

SAME_RATE = 1e-12
"""Two sums of the same rates, taken in different orders, agree to this."""


def net_particles(process: Process, state: object, node: Node, number: Array, x: Moments) -> float:
    """`particles`, to relative accuracy if `state` is the SteadyState of a wire."""
    plain = particles(node, number, x)
    if not isinstance(state, SteadyState) or process.needs_pairing or state.caveat:
        return plain
    if abs(plain) >= CANCELLED * (rate := _rate(node, number)):
        return plain
    is_uniform = np.abs(x[1] - x[1][0, 0] * np.eye(len(number))).max() <= state.error_estimate
    if is_uniform and state.relaxation_time is None:  # an equilibrium, where 0 is no surprise
        return plain
    found = solve(process._compile(Level(len(number))))
    if found is None or not _describes(found, state):
        return plain
    if _is_alone(found, node, number) and (flow := found.current(number != 0)) is not None:
        return found.duration * flow
    if abs(plain) <= NOISE * rate and state.relaxation_time is not None:
        message = f"this current is lost in rounding, and is only known to ±{NOISE * rate:.0e}"
        warnings.warn(message, stacklevel=3)
    return plain


def _rate(node: Node, number: Array) -> float:
    """How many more particles the reservoir brings to an empty system than to a full one."""
    return abs(particles(node, number, with_constant(0, np.eye(len(number), dtype=complex))))


def _describes(found: Solution, state: SteadyState) -> bool:
    """Whether the state is steady under this process, and not under another."""
    bright = np.eye(len(state.g)) - found.dark
    difference = bright @ state.g @ bright - found.g if found.dark_modes else state.g - found.g
    return bool(np.abs(difference).max() <= 2 * (state.error_estimate + found.error))


def _is_alone(found: Solution, node: Node, number: Array) -> bool:
    """Two reservoirs on the same sites would each damp them less than the whole kick does."""
    wire = found.wire
    whole = wire.damping.diagonal().real @ (number @ np.abs(wire.columns) ** 2)
    own = _rate(node if wire.clock.discrete else next(contacts(node)), number)
    return bool(abs(own - whole) <= SAME_RATE * whole)
