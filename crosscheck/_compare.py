"""Running one process in both engines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import exactfock as ef
import hierarchy as hy
from crosscheck._errors import InputError
from crosscheck._translate import Process, to_exact

Array = NDArray[Any]

CHECKPOINTS = 20


@dataclass(frozen=True, eq=False)
class Comparison:
    """max |hierarchy − exactfock| over the elements of the correlators, along the way."""

    times: Array
    errors: Array
    hierarchy: hy.Correlations
    """The final correlators of the closed equations."""
    exact: hy.Correlations
    """The final correlators of the density matrix."""

    @property
    def max_error(self) -> float:
        return float(self.errors.max())


def compare(
    process: Process, state: ef.State, duration: float, *, order: int = 2, pairing: bool = False
) -> Comparison:
    """Evolve `state` in Fock space and its correlators in the hierarchy, and compare them.

    G is always compared. F is too if `pairing` is set or the process needs it, and G2 at
    ``order=4``. The comparison is made at up to 20 times from the start to `duration`.
    """
    exact_process = to_exact(process)
    if not isinstance(state, ef.State):
        raise InputError(f"state must be an exactfock State; got {type(state).__name__}")
    start = correlations_of(state, order, pairing or (process.needs_pairing and order == 2))
    # One run to the end, as a user would make it, may take a faster path than the short ones.
    final = hy.evolve(process, start, duration)
    if isinstance(process, hy.Lindblad):
        times = np.linspace(0, duration, 5)[1:]
    else:
        times = np.unique(np.linspace(0, duration, CHECKPOINTS + 1)[1:].round())
    current, errors = start, []
    for step in np.diff(times, prepend=0):
        state = ef.evolve(exact_process, state, step)
        current = hy.evolve(process, current, step)
        exact = correlations_of(state, order, start.f is not None)
        errors.append(distance(current, exact))
    errors[-1] = np.maximum(errors[-1], distance(final, exact))
    return Comparison(times, np.array(errors), final, exact)


def correlations_of(state: ef.State, order: int = 2, pairing: bool = False) -> hy.Correlations:
    if order not in (2, 4):
        raise InputError(f"order must be 2 or 4; got {order!r}")
    f, g2 = state.pairing() if pairing else None, state.four_point() if order == 4 else None
    return hy.Correlations(state.two_point(), f, g2)


def distance(one: hy.Correlations | hy.SteadyState, other: hy.Correlations) -> float:
    """The largest difference in any correlator that `other` holds. NaN propagates."""
    names = [name for name in ("g", "f", "g2") if getattr(other, name) is not None]
    return float(np.max([np.abs(getattr(one, n) - getattr(other, n)).max() for n in names]))
