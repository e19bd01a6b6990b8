"""A steady current that is too small to be read from G.

`current` is the difference between what a reservoir brings in and what it takes out, so it has an
error of 1e-16 of those. In a steady state the tails of the modes give it without that difference.
They are found again from the process, so the state need only show that it is the steady one.
"""

import numpy as np

from hierarchy._core.moments import Level, with_constant
from hierarchy._core.stages import Stage
from hierarchy._describe.lindblad import Process
from hierarchy._observables.moments import is_uniform, warn_if_lost
from hierarchy._steady.localised.solution import CANCELLED, Solution, solve
from hierarchy._steady.result import SteadyState
from hierarchy._support.inputs import Array
from hierarchy._transport.reservoir import Reservoir, contacts, particles
from hierarchy._transport.through import Listed


def sharpened(
    from_g: float, process: Process, state: object, tree: Stage, number: Array, energy: float = 0
) -> float:
    """The current `from_g`, to relative accuracy if `state` is the SteadyState of a wire.

    It is one of particles, unless `energy` gives the most energy that a particle can carry.
    """
    if not isinstance(state, SteadyState) or process.needs_pairing or state.caveat:
        return from_g
    if abs(from_g) >= CANCELLED * (rate := _rate(tree, number) * (energy or 1)):
        return from_g
    if is_uniform(state.g, state.error_estimate) and state.relaxation_time is None:
        return from_g
    level = Level(len(number))
    if (found := solve(process._compile(level))) is not None:
        if not _describes(found, state):
            return from_g
        # Dephasing or hopping may join the reservoir's sites to others, and brings in nothing.
        sites = found.wire.around(number != 0)
        whole = Reservoir(level, Listed(frozenset(np.flatnonzero(sites).tolist()), {}))
        flow = found.current(sites, of_energy=bool(energy))
        if flow is not None and _exchanges(whole.within(process)) == _exchanges(tree):
            refined = found.duration * flow
            if found.confirms(refined, from_g, rate * sites.sum(), state.error_estimate):
                return refined
    warn_if_lost(state, from_g, rate)
    return from_g


def _rate(tree: Stage, number: Array) -> float:
    """How many more particles the reservoir brings to an empty system than to a full one."""
    return abs(particles(tree, number, with_constant(0, np.eye(len(number), dtype=complex))))


def _describes(found: Solution, state: SteadyState) -> bool:
    """Whether the state is steady under this process, and not under another."""
    bright = np.eye(len(state.g)) - found.dark
    difference = bright @ state.g @ bright - found.g if found.dark_modes else state.g - found.g
    return bool(np.abs(difference).max() <= 2 * (state.error_estimate + found.error))


def _exchanges(tree: Stage) -> int:
    """How many of its operations and terms change the number of particles.

    If the sites have more of them than the reservoir, they are shared with another.
    """
    parts = (part for contact in contacts(tree) for part in contact.members)
    return sum(not part._keeps_number(part._sites(), always=False) for part in parts)
