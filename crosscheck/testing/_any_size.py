"""The assertions that rest on the plain route, and so work at any size."""

from collections.abc import Iterator

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.plain.rounding import allowance
from crosscheck._reference.plain.route import Route
from crosscheck._reference.plain.states import centred, hermitian_part, read_state
from crosscheck._types import Process, State
from crosscheck._verify.certificate import certify
from crosscheck._verify.compare import distance
from crosscheck.testing._arguments import tolerance
from crosscheck.testing._messages import BOTH, REVERSED, TRANSPOSED, explanations, mismatches
from crosscheck.testing._route_slips import slipped_routes

CLOSER = 1e-3
"""A slip explains a result only if it leaves at most this share of the discrepancy."""

SEARCH_WORK = 4e11
"""Each slip costs a replay. Above this work, about ten seconds, they are not all tried."""


def assert_steady(process: Process, g: State, *, atol: float = 1e-7) -> None:
    """Assert that max |G_ij − G*_ij| ≤ `atol`, where G* is the true steady state.

    It passes only on a proof from `certify`, and fails only on a proof of the opposite.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        g: Your steady state: G, Correlations or a SteadyState. With pairing it must hold F.
        atol: The largest error that is allowed in any element.

    Raises:
        AssertionError: If some element is further off. The message names the slip that would
            explain it, if it is one of the usual ones.
        InputError: If neither can be proved, as when the steady state is not unique or `atol`
            is below the rounding of the proof. It is a ValueError.

    Example:
        >>> equation = hy.Lindblad(hy.chain(40), gain={0: 0.3}, loss={0: 0.1})
        >>> testing.assert_steady(equation, 0.75 * np.eye(40))
    """
    __tracebackhide__ = True
    atol, certificate = tolerance(atol), certify(process, g)
    if certificate.bound <= atol:
        return
    lower, bound = certificate.lower_bound, certificate.bound
    if lower <= atol:
        why = certificate.reason or f"its error is only known to lie in [{lower:.3g}, {bound:.3g}]"
        raise InputError(
            f"cannot decide whether G is within {atol:g} of the steady state: {why}. "
            f"Its residual is {certificate.residual:.3g}"
        )
    state = read_state(g)
    lines = [
        "G is not a steady state of the process",
        f"error of the worst element: at least {lower:.3g}",
        f"residual: {certificate.residual:.3g}",
        f"tolerance: {atol:g}",
    ]
    if np.isfinite(certificate.residual):
        lines += explanations(_steady_slips(Route.of(process, state), state, atol))
    else:
        lines[0] = "G is not finite, so it is not a steady state of the process"
    raise AssertionError("\n".join(lines))


def assert_evolves(
    process: Process, start: State, duration: float, g: State, *, atol: float = 1e-10
) -> None:
    """Assert that max |G_ij − ``replay(process, start, duration)``_ij| ≤ `atol`.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        start: The initial G, Correlations or a SteadyState. With pairing it must hold F.
        duration: The number of periods, or the time for a Lindblad equation.
        g: Your result. Its F is compared too, if it holds one.
        atol: The largest difference that is allowed in any element.

    Raises:
        AssertionError: If some element is further off. The message names the slip that would
            explain it, if it is one of the usual ones.
        InputError: If `replay` refuses the input, or if the rounding of `replay` could account
            for the excess over `atol`. It is a ValueError.

    Example:
        >>> equation = hy.Lindblad(hy.chain(40), loss=dict.fromkeys(range(40), 0.5))
        >>> testing.assert_evolves(equation, np.eye(40), 2.0, np.eye(40) / np.e)
    """
    __tracebackhide__ = True
    atol, initial, given = tolerance(atol), read_state(start), read_state(g)
    route = Route.of(process, initial)
    if given.g.shape != initial.g.shape:
        raise AssertionError(f"G has shape {given.g.shape}, and the start {initial.g.shape}")
    if given.f is not None and initial.f is None:
        raise InputError("the result holds F, so the start must too: pass Correlations(g, f)")
    expected = route.advance(initial, duration)
    with np.errstate(invalid="ignore"):
        error = distance(expected, given)
    if error <= atol:
        return
    if error <= atol + (rounding := route.rounding(duration)):
        raise InputError(
            f"cannot decide whether G is right to {atol:g}: it differs from the replay by "
            f"{error:.3g}, but rounding may move the replay itself by {rounding:.3g}"
        )
    compared = hy.Correlations(expected.g, None if given.f is None else expected.f)
    lines = [
        f"G is not what the process makes of the start in a duration of {float(duration):g}",
        *mismatches(given, compared, atol, "replay"),
    ]
    if np.isfinite(error):
        near = min(10 * atol + rounding, CLOSER * error)
        results = _slipped_results(route, initial, duration, expected)
        lines += explanations(name for name, wrong in results if distance(wrong, given) <= near)
    raise AssertionError("\n".join(lines))


def _transposed(state: hy.Correlations) -> hy.Correlations:
    return hy.Correlations(state.g.T, None if state.f is None else state.f.conj())


def _misread(state: hy.Correlations) -> Iterator[tuple[str, hy.Correlations]]:
    """The state in other conventions. Each change is its own inverse."""
    yield TRANSPOSED, _transposed(state)
    holes = "G holds the holes (the convention is G_ij = <a_i† a_j>, not <a_i a_j†>)"
    for g in (state.g, state.g.T):
        yield holes, hy.Correlations(np.eye(len(g)) - g, state.f)
    if state.f is not None:
        yield TRANSPOSED, hy.Correlations(state.g.T, state.f)
        pairs = "F has the wrong sign or is conjugated (the convention is F_ij = <a_i a_j>)"
        for f in (-state.f, state.f.conj(), -state.f.conj()):
            yield pairs, hy.Correlations(state.g, f)


def _steady_slips(route: Route, state: hy.Correlations, atol: float) -> Iterator[str]:
    def residual(route: Route, state: hy.Correlations) -> float:
        return float(np.abs(route.step.change(hermitian_part(centred(state)))).max())

    near = min(10 * atol * allowance(route.step).size, CLOSER * residual(route, state))
    yield from (name for name, other in _misread(state) if residual(route, other) < near)
    for name, slipped in slipped_routes(route):
        if residual(slipped, state) < near:
            yield name
        elif name == REVERSED and residual(slipped, _transposed(state)) < near:
            yield BOTH


def _slipped_results(
    route: Route, start: hy.Correlations, duration: float, right: hy.Correlations
) -> Iterator[tuple[str, hy.Correlations]]:
    yield from _misread(right)
    if route.work(duration) > SEARCH_WORK:
        return
    of_transpose = route.advance(_transposed(start), duration)
    yield from ((TRANSPOSED, of_transpose), (TRANSPOSED, _transposed(of_transpose)))
    for name, slipped in slipped_routes(route):
        yield name, slipped.advance(start, duration)
        if name == REVERSED:
            yield BOTH, _transposed(slipped.advance(_transposed(start), duration))
    if not route.continuous:
        yield "it ran for one period too many", route.advance(start, duration + 1)
        if duration:
            yield "it ran for one period too few", route.advance(start, duration - 1)
