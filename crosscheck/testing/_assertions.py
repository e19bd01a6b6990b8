"""The assertions that rest on Fock space. None of them passes because it does not apply."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import Checkable, CheckOptions, check
from crosscheck._closure.result import Closure
from crosscheck._io.errors import InputError, UndecidedError
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.operations import parts
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.route.states import numbers
from crosscheck._reference.translate import to_exact
from crosscheck._types import Process
from crosscheck._verify.compare import compare, distance, require_order
from crosscheck.testing._mistakes import explanations, mistakes_in_map
from crosscheck.testing._mistakes_in_g2 import mistakes_in_g2
from crosscheck.testing._random import Seed, generator
from crosscheck.testing._recording import note, recorded
from crosscheck.testing._tolerance import mismatches, tolerance

TRIALS = 3


@recorded("That an operation closes", "its Heisenberg picture in Fock space")
def assert_closes(
    operation: Checkable | None = None,
    *,
    pairing: bool = False,
    order: int = 2,
    **arguments: Unpack[CheckOptions],
) -> Closure:
    """Assert that the image of every a_i† a_j lies in the span of 1 and the a_k† a_l.

    Args:
        operation: Kraus operators, or anything else that `crosscheck.check` takes.
        pairing: Whether it is enough to close on G together with F_ij = ⟨a_i a_j⟩.
        order: 4 also requires that it closes on four-point functions.
        **arguments: Passed on to `crosscheck.check`, such as `jumps` or `parameters`.

    Returns:
        The result of `crosscheck.check`.

    Raises:
        AssertionError: If it does not close. The message lists the correlators that leak in.
        InputError: If the operation is not physical, or if the question cannot be decided.

    Example:
        >>> testing.assert_closes(["n(0)", "1 - n(0)"], order=4).verdict
        'closed'
    """
    __tracebackhide__ = True
    require_order(order, pairing)
    result = check(operation, **arguments)
    note(sites=len(result.sites), error=result.leak_size or result.neglected)
    if result.verdict == "open" or (result.verdict == "closed-with-pairing" and not pairing):
        carried = "G and F" if pairing else "G"
        raise AssertionError(f"the operation does not close on {carried}\n{result}")
    if order == 4 and result.closes_on_four_point is None:
        raise UndecidedError(
            "it was not decided in time whether the operation closes on four-point functions; "
            "give values to some of the free parameters"
        )
    if order == 4 and not result.closes_on_four_point:
        raise AssertionError(f"the operation does not close on four-point functions\n{result}")
    return result


@recorded("A map on G", "its Kraus operators in Fock space")
def assert_induces(
    function: Callable[[Any], Any],
    kraus: ef.Operation | hy.Operation | Sequence[ef.Polynomial],
    *,
    sites: int | None = None,
    order: int = 2,
    seed: Seed = 0,
    atol: float = 1e-12,
) -> None:
    """Assert that function(G(ρ)) = G(Σ AρA†) on random non-Gaussian states.

    Args:
        function: Your map. It takes G and returns the new G. At order 4 it takes and returns
            Correlations with G and G2.
        kraus: The Kraus operators A as polynomials, or an operation of either engine.
        sites: The size of the system. By default it is the size of the operation, or two sites
            more than the Kraus operators reach. At order 4 it is three more.
        order: 2 checks G, and 4 checks G2 as well.
        seed: The seed of the random states.
        atol: The largest difference that is allowed in any element.

    Raises:
        AssertionError: If some element is further off. The message names the mistake that would
            explain it, if it is one of the usual ones.
        InputError: If the operators are no channel, or if nothing fixes the number of sites.

    Example:
        >>> def detect(g):
        ...     g[0, 1:] = g[1:, 0] = 0
        ...     return g
        >>> testing.assert_induces(detect, [ef.n(0), 1 - ef.n(0)])
    """
    __tracebackhide__ = True
    atol, rng = tolerance(atol), generator(seed)
    require_order(order, False)
    if not callable(function):
        raise InputError(f"expected a function of G; got {function!r:.60}")
    if isinstance(kraus, hy.Operation):
        sites, kraus = _size_for(kraus, order) if sites is None else sites, to_exact(kraus)
    channel = kraus if isinstance(kraus, ef.Operation) else ef.Kraus(kraus)
    if sites is None:
        sites = channel.size
    if sites is None and isinstance(channel, ef.Kraus):
        sites = (
            max((site for op in channel.operators for site in op.support), default=0)
            + 2
            + order // 2
        )
    if sites is None:
        raise InputError("the operation does not fix the number of sites; give `sites`")
    worst = 0.0
    for trial in range(TRIALS):
        # The last state has pairing, which exposes an operation that lets F into G.
        state = ef.State.random(sites, rng, conserve_number=trial < TRIALS - 1)
        actual = _mapped(function, correlations_of(state, order))
        expected = correlations_of(channel(state), order)
        with np.errstate(invalid="ignore"):
            worst = max(distance(actual, expected), worst)
        note(sites=state.sites, error=worst, tolerance=atol)
        if found := mismatches(actual, expected, atol):
            if np.abs(actual.g - expected.g).max() <= atol:
                mistakes = explanations(mistakes_in_g2(actual, expected, 10 * atol))
            else:
                mistakes = explanations(mistakes_in_map(actual.g, channel, state, atol))
            heading = "the function is not the map that the Kraus operators induce"
            raise AssertionError("\n".join([heading, *found, f"seed: {seed}", *mistakes]))


def _size_for(operation: hy.Operation, order: int) -> int:
    """Its own size, or the sites that it names and enough others to look on."""
    modes = (getattr(part, "sites", [getattr(part, "mode", 0)]) for part in parts(operation))
    return operation.size or int(max(map(max, modes))) + 2 + order // 2


def _mapped(function: Callable[[Any], Any], start: hy.Correlations) -> hy.Correlations:
    """What the user's function makes of G, or of the whole state if that holds G2."""
    __tracebackhide__ = True
    shape = start.g.shape
    if start.g2 is None:
        if (image := function(start.g)) is None:
            raise AssertionError("the function returned None; it must return the new G")
        image = hy.Correlations(numbers(image, "what the function returns"))
    elif not isinstance(image := function(start), hy.Correlations) or image.g2 is None:
        raise AssertionError(
            f"at order 4 the function must return Correlations with G2; got {image!r:.60}"
        )
    for array, right in ((image.g, shape), (image.g2, shape * 2)):
        if array is not None and array.shape != right:
            raise AssertionError(f"the function returned shape {array.shape} for {right}")
    return image


@recorded("The closed equations", "the density matrix in Fock space")
def assert_engines_agree(
    process: Process,
    duration: float = 10,
    *,
    sites: int | None = None,
    order: int = 2,
    seed: Seed = 0,
    atol: float = 1e-12,
) -> None:
    """Assert that ``compare(process, random state, duration).max_error ≤ atol``.

    Args:
        process: A `hierarchy` operation or Lindblad equation, small enough for Fock space.
        duration: The number of periods, or the time for a Lindblad equation.
        sites: The size of the system, if the process does not fix it.
        order: As in `crosscheck.compare`. F is compared too if the process has pairing.
        seed: The seed of the random state, which is not Gaussian.
        atol: The largest difference that is allowed in any element.

    Raises:
        AssertionError: If the engines differ by more at any of the times compared.
        InputError: If the duration is 0, or if nothing fixes the number of sites.

    Example:
        >>> testing.assert_engines_agree(hy.Inject(1, eps=0.3), sites=3, order=4)
    """
    __tracebackhide__ = True
    atol = tolerance(atol)
    if not isinstance(process, hy.Operation | hy.Lindblad):
        raise InputError(
            f"expected a hierarchy operation or Lindblad; got {type(process).__name__}"
        )
    sites = process.size if sites is None else sites
    if sites is None:
        raise InputError("the process does not fix the number of sites; give `sites`")
    state = ef.State.random(sites, seed, conserve_number=not creates_pairs(process))
    result = compare(process, state, duration, order=order)
    if duration == 0:
        raise InputError("the duration must be positive, or nothing would be checked")
    note(sites=state.sites, error=result.max_error, tolerance=atol)
    if result.max_error <= atol:
        return
    time = result.times[result.errors.argmax()]
    worst = result if time == duration else compare(process, state, time, order=order)
    details = mismatches(worst.hierarchy, worst.exact, atol)
    heading = f"the engines differ by {result.max_error:.3g} at time {time:g}"
    raise AssertionError("\n".join([heading, *details, f"seed: {seed}"]))
