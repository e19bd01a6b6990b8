"""Processes built from the basic operations."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from hierarchy import _inputs
from hierarchy._inputs import InputError
from hierarchy._lindblad import Lindblad
from hierarchy._operations import (
    Cycle,
    Detect,
    Extract,
    FreeEvolution,
    Identity,
    Inject,
    Mix,
    Operation,
    Rotation,
)


def current_injection(
    h: Any,
    a: Any,
    b: Any,
    *,
    r: float,
    alpha: float,
    tau: float,
    eps_a: float = 1.0,
    eps_b: float = 1.0,
) -> Cycle:
    """G → K_u[(1 − r)G + rα K_in,a(G) + r(1 − α) K_out,b(G)], with u = exp(−iτh)."""
    r, alpha = _inputs.fraction(r, "r"), _inputs.fraction(alpha, "alpha")
    inject = Inject(a, _inputs.fraction(eps_a, "eps_a"))
    extract = Extract(b, _inputs.fraction(eps_b, "eps_b"))
    attempt = Mix([(1 - r, Identity()), (r * alpha, inject), (r * (1 - alpha), extract)])
    return Cycle([attempt, FreeEvolution(h, tau)])


def prepare(g: Any) -> Cycle:
    """An operation that takes any state to G = V diag(λ) V†.

    It empties every site, injects at site k with ε = 1 − √(1 − λ_k), and rotates by conj(V).
    """
    fillings, vectors = np.linalg.eigh(_inputs.two_point(g))
    strengths = 1 - np.sqrt(1 - fillings.clip(0, 1))
    empty = [Extract(site) for site in range(len(fillings))]
    fill = [Inject(site, eps) for site, eps in enumerate(strengths)]
    return Cycle([*empty, *fill, Rotation(vectors.conj())])


def lindblad_limit(process: Operation) -> Lindblad:
    """The equation that a period of length τ follows to O(τ), when its attempts are O(τ) rare.

    Injection or extraction with probability p gives gain or loss pε(2 − ε)/τ, and dephasing
    pε²/τ on the same mode. Detection gives dephasing 2p/τ. h is the average over the period.
    """
    parts = list(_weighted_parts(process, 1.0))
    free = [(p * part.tau, part) for p, part in parts if isinstance(part, FreeEvolution)]
    period = sum(tau for tau, _ in free)
    if period <= 0:
        raise InputError("a Lindblad limit needs free evolution for a positive time in each period")
    gain, loss, dephasing = (defaultdict[Any, float](float) for _ in range(3))
    for probability, part in parts:
        if isinstance(part, Detect):
            dephasing[part.mode] += 2 * probability / period
        elif isinstance(part, Inject | Extract):
            rates = gain if isinstance(part, Inject) else loss
            rates[part.mode] += probability * part.eps * (2 - part.eps) / period
            dephasing[part.mode] += probability * part.eps**2 / period
    h = sum(tau / period * part.h for tau, part in free)
    pairings = [tau / period * part.pairing for tau, part in free if part.pairing is not None]
    return Lindblad(h, gain, loss, dephasing, pairing=sum(pairings) if pairings else None)


def _weighted_parts(operation: Operation, weight: float) -> Iterator[tuple[float, Operation]]:
    if isinstance(operation, Mix):
        for probability, branch in operation.branches:
            if _events(branch) > 1:
                # Events that come together do so at first order in τ, so their rates do not add.
                raise InputError("a Lindblad limit needs at most one event in a branch of a Mix")
            yield from _weighted_parts(branch, weight * probability)
    elif isinstance(operation, Cycle):
        for step in operation.steps:
            yield from _weighted_parts(step, weight)
    elif isinstance(operation, Identity | FreeEvolution | Detect | Inject | Extract):
        yield weight, operation
    else:
        raise InputError(f"no Lindblad limit is known for {type(operation).__name__}")


def _events(operation: Operation) -> int:
    if isinstance(operation, Mix):
        return max(_events(branch) for _, branch in operation.branches)
    if isinstance(operation, Cycle):
        return sum(map(_events, operation.steps))
    return int(not isinstance(operation, Identity | FreeEvolution))
