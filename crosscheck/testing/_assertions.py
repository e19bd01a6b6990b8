"""The assertions. Each raises AssertionError, and none passes because it does not apply."""

from collections.abc import Callable
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._closure.result import Closure
from crosscheck._compare import Array, compare
from crosscheck._errors import InputError
from crosscheck._translate import Process
from crosscheck.testing._slips import explain

TRIALS = 3


def assert_closes(
    operation: Any = None, *, pairing: bool = False, order: int = 2, **arguments: Any
) -> Closure:
    """Assert that the operation closes on G, with F if `pairing`, and on G2 too at ``order=4``.

    The other arguments are those of `crosscheck.check`, whose result is returned.
    """
    __tracebackhide__ = True
    if order not in (2, 4):
        raise InputError(f"order must be 2 or 4; got {order!r}")
    result = check(operation, **arguments)
    if result.verdict == "open" or (result.verdict == "closed-with-pairing" and not pairing):
        raise AssertionError(f"the operation does not close on G{' and F' * pairing}\n{result}")
    if order == 4 and not result.closes_on_four_point:
        raise AssertionError(f"the operation does not close on four-point functions\n{result}")
    return result


def assert_induces(
    function: Callable[[Array], Any],
    kraus: Any,
    *,
    sites: int | None = None,
    seed: int = 0,
    atol: float = 1e-12,
) -> None:
    """Assert that function(G(ρ)) = G(Σ AρA†) on random non-Gaussian states.

    `kraus` is a list of polynomials or any `exactfock` operation. Unless `sites` is given, the
    system has the size of the operation, or two sites more than the Kraus operators reach.
    """
    __tracebackhide__ = True
    channel = kraus if isinstance(kraus, ef.Operation) else ef.Kraus(kraus)
    if sites is None:
        sites = channel.size
    if sites is None and isinstance(channel, ef.Kraus):
        sites = max((site for op in channel.operators for site in op.support), default=0) + 3
    if sites is None:
        raise InputError("the operation does not fix the number of sites; give `sites`")
    rng = np.random.default_rng(seed)
    for trial in range(TRIALS):
        # The last state has pairing, which exposes an operation that lets F into G.
        state = ef.State.random(sites, rng, conserve_number=trial < TRIALS - 1)
        actual, expected = np.asarray(function(state.two_point())), channel(state).two_point()
        if actual.shape != expected.shape:
            raise AssertionError(f"the function returned shape {actual.shape} for {expected.shape}")
        if mismatch := _mismatch("G", actual, expected, atol):
            slips = [
                f"It would match but for this: {s}."
                for s in explain(function, channel, state, atol)
            ]
            heading = "the function is not the map that the Kraus operators induce"
            raise AssertionError("\n".join([heading, mismatch, f"seed: {seed}", *slips]))


def assert_engines_agree(
    process: Process,
    duration: float = 10,
    *,
    sites: int | None = None,
    order: int = 2,
    seed: int = 0,
    atol: float = 1e-12,
) -> None:
    """Assert that ``compare(process, random state, duration).max_error ≤ atol``."""
    __tracebackhide__ = True
    if not isinstance(process, hy.Operation | hy.Lindblad):
        raise InputError(
            f"expected a hierarchy operation or Lindblad; got {type(process).__name__}"
        )
    sites = process.size if sites is None else sites
    if sites is None:
        raise InputError("the process does not fix the number of sites; give `sites`")
    if duration == 0:
        raise InputError("the duration must be positive, or nothing would be checked")
    state = ef.State.random(sites, seed, conserve_number=not process.needs_pairing)
    result = compare(process, state, duration, order=order)
    if result.max_error <= atol:
        return
    time = result.times[result.errors.argmax()]
    worst = result if time == duration else compare(process, state, time, order=order)
    details = [
        _mismatch(name.upper(), getattr(worst.hierarchy, name), getattr(worst.exact, name), atol)
        for name in ("g", "f", "g2")
        if getattr(worst.exact, name) is not None
    ]
    heading = f"the engines differ by {result.max_error:.3g} at time {time:g}"
    raise AssertionError("\n".join([heading, *filter(None, details), f"seed: {seed}"]))


def assert_valid_g(g: Any, *, atol: float = 1e-12) -> None:
    """Assert that G = G† and 0 ≤ G ≤ 1."""
    __tracebackhide__ = True
    dense = getattr(g, "toarray", None) or getattr(g, "full", None)
    g = np.asarray(dense() if dense else g, dtype=complex)
    if g.ndim != 2 or g.shape[0] != g.shape[1] or not g.size:
        raise AssertionError(f"G must be a square matrix; got shape {g.shape}")
    if mismatch := _mismatch("G", g, g.conj().T, atol, "its adjoint"):
        raise AssertionError(f"G is not a finite Hermitian matrix\n{mismatch}")
    values = np.linalg.eigvalsh(g)
    worst = values[np.abs(values - 0.5).argmax()]
    if abs(worst - 0.5) > 0.5 + atol:
        raise AssertionError(
            f"G has the eigenvalue {worst:.15g}, outside [0, 1]\ntolerance: {atol:g}"
        )


def _mismatch(
    name: str, actual: Array, expected: Array, atol: float, reference: str = "Fock space"
) -> str | None:
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(np.abs(actual - expected), nan=np.inf, posinf=np.inf)
    if errors.max() <= atol:
        return None
    where = np.unravel_index(errors.argmax(), errors.shape)
    return (
        f"worst element: {name}[{', '.join(map(str, where))}]\n"
        f"  got: {actual[where]:.15g}\n  {reference}: {expected[where]:.15g}\n"
        f"  difference: {errors[where]:.3g}\ntolerance: {atol:g}"
    )
