"""The assertions that rest on the reference route, and so work at any size."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError, UndecidedError
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import mending, read_state
from crosscheck._types import Process, State
from crosscheck._verify.average import long_time_average
from crosscheck._verify.certificate import certify
from crosscheck._verify.compare import distance
from crosscheck.testing._mistakes import (
    CLOSER,
    explanations,
    mistaken_runs,
    mistakes_in_steady_state,
)
from crosscheck.testing._mistakes_in_g2 import mistakes_in_g2, mistakes_in_steady_g2
from crosscheck.testing._recording import note, recorded
from crosscheck.testing._tolerance import (
    loosened,
    mismatches,
    require_size,
    rounding_hint,
    size_hint,
    tolerance,
)


@recorded("A steady state", "a bound that is proved by the reference route")
def assert_steady(
    process: Process, g: State, initial: State | None = None, *, atol: float = 1e-7
) -> None:
    """Assert that `max |G_ij − G*_ij| ≤ atol`, where `G*` is the true steady state.

    It passes only on a proof from `certify`, and fails only on a proof of the opposite.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        g: Your steady state: G, Correlations or a SteadyState. With pairing it must hold F.
            Its G2 is checked too, if it holds one.
        initial: The state that your solver began with. If there are several steady states, as
            with dark modes, the true one is the long-time average from this start.
        atol: The largest error that is allowed in any element.

    Raises:
        AssertionError: If some element is further off. The message names the mistake that would
            explain it, if it is one of the usual ones.
        UndecidedError: If neither can be proved, as when the steady state is not unique and there
            is no `initial`, or `atol` is below the rounding of the proof.
        InputError: If the state does not fit the process.

    Example:
        >>> equation = hy.Lindblad(hy.chain(40), gain={0: 0.3}, loss={0: 0.1})
        >>> testing.assert_steady(equation, 0.75 * np.eye(40))
    """
    __tracebackhide__ = True
    atol, state = tolerance(atol), read_state(g)
    require_size(process, len(state.g))
    start = None if initial is None else _start_for(state, initial, atol)
    certificate = certify(process, state)
    note(checked=f"A steady {_correlators(state)}", sites=len(state.g), tolerance=atol)
    if certificate.reason is None:
        note(error=certificate.bound)
    if certificate.bound <= atol:
        return
    if start is not None and certificate.reason and certificate.lower_bound <= atol:
        _assert_average(process, start, state, atol)
        return
    if state.g2 is not None and certificate.lower_bound > atol:
        # A wrong G is reported first, since it is the likely cause.
        with suppress(InputError):
            assert_steady(process, hy.Correlations(state.g), atol=atol)
    what = "G" if state.g2 is None else "G with G2"
    lower, bound = certificate.lower_bound, certificate.bound
    if lower <= atol:
        why = certificate.reason or f"its error is only known to lie in [{lower:.3g}, {bound:.3g}]"
        advice = ". For dark modes, pass `initial`" if certificate.reason else ""
        raise UndecidedError(
            f"cannot decide whether {what} is within {atol:g} of the steady state: {why}. "
            f"Its residual is {certificate.residual:.3g}{advice}"
        )
    lines = [
        f"{what} is not a steady state of the process",
        f"error of the worst element: at least {lower:.3g}",
        f"residual: {certificate.residual:.3g}",
        f"tolerance: {atol:g}{rounding_hint(lower if certificate.reason else bound)}",
    ]
    if not np.isfinite(certificate.residual):
        lines[0] = f"{what} is not finite, so it is not a steady state of the process"
    elif state.g2 is None:
        lines += explanations(mistakes_in_steady_state(Route.of(process, state), state, atol))
    else:
        with suppress(InputError):  # an operation may close on G and not on G2
            lines += explanations(
                mistakes_in_steady_g2(Route.carrying(process, state), state, atol)
            )
    raise AssertionError("\n".join(lines))


def _correlators(state: hy.Correlations) -> str:
    return "G and G2" if state.g2 is not None else "G" if state.f is None else "G and F"


def _start_for(state: hy.Correlations, initial: State, atol: float) -> hy.Correlations:
    """A start without F has F = 0."""
    start = loosened(read_state(initial), atol)
    if start.g.shape != state.g.shape:
        shapes = f"G has shape {state.g.shape}, and `initial` {start.g.shape}"
        raise InputError(f"sizes do not match: {shapes}")
    f = np.zeros_like(start.g) if start.f is None else start.f
    return hy.Correlations(start.g, None if state.f is None else f)


def _assert_average(
    process: Process, start: hy.Correlations, state: hy.Correlations, atol: float
) -> None:
    __tracebackhide__ = True
    if state.g2 is not None:
        raise UndecidedError("cannot decide on the G2 of a steady state that is not unique")
    expected, rounding = long_time_average(process, start)
    note(reference="the long-time average from the start, by the reference route")
    note(error=(error := distance(expected, state)) + rounding)
    if error + rounding <= atol:
        return
    if error <= atol + rounding:
        raise UndecidedError(
            f"cannot decide whether G is right to {atol:g}: it differs from the long-time average "
            f"by {error:.3g}, but that is itself only known to {rounding:.3g}"
        )
    lines = ["G is steady, but what the process conserves differs from that of the start"]
    raise AssertionError("\n".join(lines + mismatches(state, expected, atol, "long-time average")))


@recorded("An evolution", "a replay by the reference route")
def assert_evolves(
    process: Process, start: State, duration: float, g: State, *, atol: float = 1e-10
) -> None:
    """Assert that max |G_ij − ``replay(process, start, duration)``_ij| ≤ `atol`.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        start: The initial G, Correlations or a SteadyState. With pairing it must hold F.
        duration: The number of periods, or the time for a Lindblad equation.
        g: Your result. Its F or G2 is compared too, if it holds one.
        atol: The largest difference that is allowed in any element. `start` may be as far from
            a valid state.

    Raises:
        AssertionError: If some element is further off. The message names the mistake that would
            explain it, if it is one of the usual ones.
        UndecidedError: If the rounding of `replay` could account for the excess over `atol`.
        InputError: If `replay` refuses the input.

    Example:
        >>> equation = hy.Lindblad(hy.chain(40), loss=dict.fromkeys(range(40), 0.5))
        >>> testing.assert_evolves(equation, np.eye(40), 2.0, np.eye(40) / np.e)
    """
    __tracebackhide__ = True
    atol, given = tolerance(atol), read_state(g)
    initial = loosened(read_state(start), atol)
    require_size(process, len(initial.g))
    note(checked=f"The evolution of {_correlators(given)}", sites=len(initial.g), tolerance=atol)
    if given.g2 is None:
        initial = hy.Correlations(initial.g, initial.f)
    route = Route.carrying(process, initial)
    if given.g.shape != initial.g.shape:
        hint = size_hint(len(given.g), len(initial.g))
        raise AssertionError(f"G has shape {given.g.shape}, and the start {initial.g.shape}{hint}")
    if given.f is not None and initial.f is None:
        raise InputError("the result holds F, so the start must too: pass Correlations(g, f)")
    if given.g2 is not None and initial.g2 is None:
        raise InputError(
            "the result holds G2, so the start must too: "
            "for a Gaussian state pass Correlations(g, g2=wick(g))"
        )
    expected = route.advance(initial, duration)
    with np.errstate(invalid="ignore"):
        note(error=(error := distance(expected, given)))
    if error <= atol:
        return
    if error <= atol + (rounding := route.rounding(duration) + mending(initial)):
        raise UndecidedError(
            f"cannot decide whether G is right to {atol:g}: it differs from the replay by "
            f"{error:.3g}, but rounding may move the replay itself by {rounding:.3g}"
        )
    compared = hy.Correlations(expected.g, None if given.f is None else expected.f, expected.g2)
    in_g2 = given.g2 is not None and np.abs(given.g - expected.g).max() <= atol
    what = "G2" if in_g2 else "G"
    lines = [
        f"{what} is not what the process makes of the start in a duration of {float(duration):g}",
        *mismatches(given, compared, atol, "replay"),
    ]
    if np.isfinite(error):
        near = min(10 * atol + rounding, CLOSER * error)
        if in_g2:
            lines += explanations(mistakes_in_g2(given, expected, near))
        else:
            initial, expected, given = (
                hy.Correlations(s.g, s.f) for s in (initial, expected, given)
            )
            results = mistaken_runs(Route.of(process, initial), initial, duration, expected)
            lines += explanations(name for name, wrong in results if distance(wrong, given) <= near)
    raise AssertionError("\n".join(lines))
