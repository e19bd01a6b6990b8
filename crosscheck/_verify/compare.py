"""Running one process in both engines."""

import numbers
from dataclasses import dataclass

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array, Process

CHECKPOINTS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """max |hierarchy − exactfock| over the elements of the correlators, at several times.

    Attributes:
        times: The times, or the numbers of periods, at which the engines were compared.
        errors: The largest difference of any element at each of those times.
        hierarchy: The final correlators of the closed equations.
        exact: The final correlators of the density matrix.

    Example:
        >>> cc.compare(hy.Detect(0), ef.State.random(3, seed=0), 20)
        <Comparison on 3 sites up to time 20: the engines differ by ...>
    """

    times: Array
    errors: Array
    hierarchy: hy.Correlations
    exact: hy.Correlations

    @property
    def max_error(self) -> float:
        """The largest of `errors`."""
        return float(self.errors.max())

    def __repr__(self) -> str:
        return (
            f"<Comparison on {len(self.exact.g)} sites up to time {self.times[-1]:g}: "
            f"the engines differ by {self.max_error:.2g}>"
        )


def compare(
    process: Process, state: ef.State, duration: float, *, order: int = 2, pairing: bool = False
) -> Comparison:
    """max |Kⁿ(G(ρ)) − G(Lⁿρ)|: the closed equations K against the map L in Fock space.

    The comparison is made at up to 20 times from the start to `duration`.

    Args:
        process: A `hierarchy` operation or Lindblad equation, small enough for Fock space.
        state: The initial density matrix ρ.
        duration: The number of periods, or the time for a Lindblad equation.
        order: 2 compares G, 4 compares G2 as well, and any higher even number compares all the
            correlators of up to so many operators.
        pairing: Whether to compare F as well. It always is if the process creates pairs.

    Returns:
        The differences along the way, and the final correlators of both engines.

    Raises:
        InputError: If an argument is of the wrong kind, or if the sizes do not match.

    Example:
        >>> process = hy.current_injection(hy.chain(4), 0, 3, r=0.5, alpha=0.7, tau=0.1)
        >>> cc.compare(process, ef.State.random(4, seed=0), 50).max_error < 1e-12
        True
    """
    require_order(order, pairing, most=np.inf)
    exact_process = to_exact(process)
    if not isinstance(state, ef.State):
        raise InputError(f"state must be an exactfock State; got {type(state).__name__}")
    start = correlations_of(state, order, pairing or creates_pairs(process))
    # One run to the end, as a user would make it, may take a faster path than the short ones.
    final = hy.evolve(process, start, duration)
    duration = float(duration)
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


def require_order(order: int, pairing: bool, most: float = 4) -> None:
    is_even = isinstance(order, numbers.Real) and order >= 2 and order % 2 == 0
    if not is_even or order > most:
        allowed = "2 or 4" if most == 4 else "2 or 4, or a higher even number"
        raise InputError(f"order must be {allowed}; got {order!r:.60}")
    if not isinstance(pairing, numbers.Real | np.bool_ | None):
        raise InputError(f"pairing must be True or False; got {pairing!r:.60}")


def distance(one: hy.Correlations | hy.SteadyState, other: hy.Correlations) -> float:
    """The largest difference in any correlator that `other` holds. NaN propagates."""
    names = [name for name in ("g", "f", "g2") if getattr(other, name) is not None]
    gaps = [getattr(one, name) - getattr(other, name) for name in names]
    gaps += [(one.higher or {})[key] - matrix for key, matrix in (other.higher or {}).items()]
    return float(np.max([np.abs(gap).max() for gap in gaps]))
