"""A steady current that is too small to be read from G.

`current` is the difference between what a reservoir brings in and what it takes out, so it has an
error of 1e-16 of those. In a steady state the tails of the modes give it without that difference.
They are found again from the process, so the state need only show that it is the steady one.
"""

import numpy as np

from hierarchy._core.moments import Level, with_constant
from hierarchy._describe.lindblad import Process
from hierarchy._observables.moments import warn_if_lost
from hierarchy._steady.localised.solution import CANCELLED, Solution, solve
from hierarchy._steady.result import SteadyState
from hierarchy._support.inputs import Array
from hierarchy._transport.reservoir import Node, contacts, particles

SAME_RATE = 1e-12
"""Two sums of the same rates, taken in different orders, agree to this."""


def sharpened(
    plain: float, process: Process, state: object, node: Node, number: Array, energy: float = 0
) -> float:
    """The current `plain`, to relative accuracy if `state` is the SteadyState of a wire.

    It is one of particles, unless `energy` gives the most energy that a particle can carry.
    """
    if not isinstance(state, SteadyState) or process.needs_pairing or state.caveat:
        return plain
    if abs(plain) >= CANCELLED * (rate := _rate(node, number) * (energy or 1)):
        return plain
    is_uniform = np.abs(state.g - state.g[0, 0] * np.eye(len(number))).max() <= state.error_estimate
    if is_uniform and state.relaxation_time is None:  # an equilibrium, where 0 is no surprise
        return plain
    found = solve(process._compile(Level(len(number))))
    if found is None or not _describes(found, state):
        return plain
    flow = found.current(number != 0, of_energy=bool(energy))
    if flow is not None and _is_alone(found, node, number):
        return found.duration * flow
    warn_if_lost(state, plain, rate, stacklevel=4)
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
