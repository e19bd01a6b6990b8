"""Running a process for a given time, or until nothing changes."""

from exactfock import _inputs, _steady_dense, _steady_iterative
from exactfock._errors import InputError, warn_user
from exactfock._lindblad import Lindblad, LindbladEvolution
from exactfock._operations import Operation
from exactfock._state import State, require_state
from exactfock._types import Array

ALWAYS_DENSE, DENSE_IF_NEEDED = 6, 7
"""Numbers of sites. At the next size, a dense solve that finds all steady states takes hours."""


def evolve(process: Operation | Lindblad, state: State, duration: float) -> State:
    """Lⁿ(ρ) after n periods of an operation L, or exp(t𝓛)ρ after a time t of a Lindblad equation.

    Args:
        process: An operation or a Lindblad equation.
        state: The state ρ at the start.
        duration: The whole number n, or the time t.

    Returns:
        The state at the end.

    Raises:
        InputError: If the sizes differ, the work would not fit in memory, or the time is so long
            that rounding would show.

    Example:
        >>> state = ef.evolve(ef.Lindblad(loss={0: 1.0}), ef.State.occupation([1]), np.log(2))
        >>> round(state.expect(ef.n(0)).real, 6)
        0.5
    """
    require_state(state)
    _require_process(process)
    if isinstance(process, Operation):
        periods = _inputs.real(duration, "the number of periods", 0)
        if not periods.is_integer():
            raise InputError(f"the number of periods must be a whole number; got {duration!r}")
        for _ in range(int(periods)):
            state = process(state)
        return state
    return LindbladEvolution(process, _inputs.real(duration, "the time", 0))(state)


def steady_state(process: Operation | Lindblad, initial: State | None = None) -> State:
    """The state with L(ρ) = ρ for an operation, or with dρ/dt = 0 for a Lindblad equation.

    Above 6 sites it iterates, which reaches 11 sites, or 9 with pairing, if the state is unique.

    Args:
        process: An operation or a Lindblad equation.
        initial: A state to start from. It is needed if the process has several steady states, or
            does not fix the number of sites.

    Returns:
        The steady state. If there are several, the long-time average of the run from `initial`.

    Raises:
        InputError: If `initial` is needed and missing, if some decay is too slow to be told from
            none in double precision, or if the work would not fit in memory. Above 7 sites, also
            if the steady state cannot be shown to be unique and there is no `initial`.

    Warns:
        UserWarning: Before a long-time average on over 7 sites, whose dense solve may take hours.

    Example:
        >>> state = ef.steady_state(ef.Lindblad(gain=1.0, loss=3.0, sites=1))
        >>> round(state.expect(ef.n(0)).real, 6)
        0.25
    """
    _require_process(process)
    sites = process._sites if initial is None else require_state(initial).sites
    if sites is None:
        raise InputError(
            "the process does not fix the number of sites; give an initial state, or give the "
            "equation `sites=`"
        )
    rho = _fixed_point(process, _inputs.site_count(sites), initial)
    return State((rho + rho.conj().T) / 2)


def _fixed_point(process: Operation | Lindblad, sites: int, initial: State | None) -> Array:
    if sites > ALWAYS_DENSE:
        try:
            return _steady_iterative.solve(process, sites, initial)
        except _steady_iterative.UnsettledError as error:
            if sites > DENSE_IF_NEEDED:
                if initial is None or not _steady_dense.fits(sites):
                    raise InputError(
                        f"{error}. A dense solve can tell why, or give the long-time average of an "
                        f"initial state, but is practical only up to {DENSE_IF_NEEDED} sites. "
                        "`evolve` still works"
                    ) from None
                warn_user(f"{error}. The dense solve that follows may take hours")
    return _steady_dense.solve(process, sites, initial)


def _require_process(process: object) -> None:
    if not isinstance(process, Operation | Lindblad):
        got = _inputs.described(process)
        raise InputError(f"expected an exactfock operation or Lindblad; got {got}")
