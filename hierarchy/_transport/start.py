"""Where each function starts: from a given state, or from the process alone."""

import numpy as np

from hierarchy._core.moments import Level, Moments, by_wick, dagger, mirrored
from hierarchy._describe.correlations import to_moments
from hierarchy._describe.lindblad import Process, require_process
from hierarchy._steady.equation import random_matrix
from hierarchy._support.inputs import InputError
from hierarchy._support.types import StateLike

TOLERANCE = 1e-4
"""The largest error estimate that is accepted, as by default in `steady_state`."""


def two_point_moments(process: Process, state: StateLike) -> tuple[Level, Moments]:
    """G, with F only if the process needs it. Nothing else in a state can change the result."""
    require_process(process)
    level, x = to_moments(state)
    level = Level(level.sites, level.paired and process.needs_pairing)
    process._compile(level)  # refuses a state that does not fit
    return level, [x[0], x[1][: level.modes, : level.modes]]


def own_level(process: Process) -> Level:
    """The two-point level of a process that comes without a state."""
    if (sites := require_process(process).size) is None:
        raise InputError(
            "the process does not fix the number of sites. "
            "Put it in a Cycle with Rotation(numpy.eye(N)), which changes nothing else"
        )
    return Level(sites, process.needs_pairing)


def half_filled(level: Level) -> Moments:
    """The state of infinite temperature, to start from where several states are steady."""
    return by_wick(np.eye(level.modes, dtype=complex) / 2, level.rank)


def generic_state(level: Level) -> Moments:
    """A state that differs from `half_filled` in every quantity."""
    noise = random_matrix(level.modes, np.random.default_rng(0))
    noise += dagger(noise)
    if level.paired:
        noise -= mirrored(noise)
    return by_wick((np.eye(level.modes) + noise / (1 + np.abs(noise).sum(0).max())) / 2, level.rank)
