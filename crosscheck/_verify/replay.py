"""`replay`: an evolution at any size, by the reference route."""

from __future__ import annotations

from typing import overload

from numpy.typing import ArrayLike

import hierarchy as hy
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import read_state
from crosscheck._types import Array, Process, State


@overload
def replay(
    process: Process, g: hy.Correlations | hy.SteadyState, duration: float
) -> hy.Correlations: ...
@overload
def replay(process: Process, g: ArrayLike, duration: float) -> Array: ...
def replay(process: Process, g: State, duration: float) -> Array | hy.Correlations:
    """Kⁿ(G) for n = `duration` periods, or G(t) at t = `duration`, by the reference route.

    This is what `hierarchy.evolve` returns, at any size, from code that shares nothing with it.
    What each local operation does is measured in Fock space, and applied to the rows and columns
    of G. Free evolution is a matrix exponential and two products, so it costs O(N³) a period.
    With G2 it costs O(N⁶), on a matrix of N²/2 pairs.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        g: The initial G, or Correlations or a SteadyState. A process with pairing needs F too.
            G2 is carried if the state holds it.
        duration: The number of periods, or the time for a Lindblad equation.

    Returns:
        The final state, in the form that `hierarchy.evolve` gives it: G for a matrix, and
        Correlations otherwise.

    Raises:
        InputError: If the state is not physical or does not fit the process, if G2 meets pairing
            or an operation that does not close on it, or if the run would take over 10⁹ steps or
            about a day.

    Example:
        >>> process = hy.current_injection(hy.chain(50), 0, 49, r=0.5, alpha=0.7, tau=0.1)
        >>> plain = cc.replay(process, hy.vacuum(50), 100)
        >>> bool(abs(plain - hy.evolve(process, hy.vacuum(50), 100)).max() < 1e-12)
        True
    """
    start = read_state(g)
    final = Route.carrying(process, start).advance(start, duration)
    return final if isinstance(g, hy.Correlations | hy.SteadyState) else final.g
