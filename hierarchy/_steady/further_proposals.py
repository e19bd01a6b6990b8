"""Solutions from which bounds on G2 and on the noise are proved, by code that distrusts them.

Nothing is promised: without a unique steady state they are wrong, and may not be finite.
"""

import numpy as np

from hierarchy._core.moments import Level, with_constant
from hierarchy._describe.correlations import Correlations, from_moments, require_room
from hierarchy._describe.lindblad import Process
from hierarchy._steady.resolvent import Resolvent
from hierarchy._support.inputs import Array


def steady_with_g2(process: Process, sites: int) -> Correlations:
    """The steady G and G2."""
    level = Level(sites, order=4)
    require_room(level)
    with np.errstate(all="ignore"):
        return from_moments(level, Resolvent(process._compile(level)).steady)


def summed_over_time(process: Process, sites: int, paired: bool, matrix: Array) -> Array:
    """The W with W − Λ(W) = `matrix`, or with −𝓛(W) = `matrix`."""
    resolvent = Resolvent(process._compile(Level(sites, paired)))
    with np.errstate(all="ignore"):
        return resolvent(with_constant(0, matrix))[1]
