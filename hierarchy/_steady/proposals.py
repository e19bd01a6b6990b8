"""The two matrices from which a bound on a steady state is proved, by code that distrusts them."""

import numpy as np

from hierarchy._core.moments import Level, dagger, with_constant
from hierarchy._describe.lindblad import Process
from hierarchy._steady.resolvent import Resolvent
from hierarchy._support.inputs import Array

LARGE, WELL_RESOLVED = 300, 1e-8
"""From this size a refinement takes noticeable time, and below this error it is not needed."""


def steady_and_lyapunov(process: Process, sites: int, paired: bool) -> tuple[Array, Array]:
    """(G, X) with K(G) = G and X − Λ(X) = 1, or with dG/dt = 0 and −𝓛(X) = 1.

    If `paired`, both are matrices on the doubled modes, G being [[G, F†], [F, 1 − Gᵀ]]. Nothing
    is promised: without a unique steady state they are wrong, and may not be finite.
    """
    level = Level(sites, paired)
    resolvent = Resolvent(process._compile(level))
    with np.errstate(all="ignore"):
        g = resolvent.steady[1]
        # X only has to make X − Λ(X) positive, which one solve achieves in all but hard cases.
        is_easy = level.modes > LARGE and resolvent.settled.error < WELL_RESOLVED
        x = resolvent(with_constant(0, np.eye(level.modes, dtype=complex)), refined=not is_easy)[1]
        return (g + dagger(g)) / 2, (x + dagger(x)) / 2
