"""Processes built from the basic operations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg

from hierarchy._core.moments import dagger, untangling
from hierarchy._describe.combined import Cycle, Mix
from hierarchy._describe.correlations import Correlations, held, obeys_wick, to_moments
from hierarchy._describe.lindblad import Lindblad
from hierarchy._describe.on_mode import BATHS, Bath, Extract, Inject
from hierarchy._describe.operations import (
    Bogoliubov,
    FreeEvolution,
    Identity,
    Operation,
    Rotation,
)
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Matrix, Mode, ModeLike, Real, StateLike


def current_injection(
    h: Matrix,
    a: ModeLike,
    b: ModeLike,
    *,
    r: Real,
    alpha: Real,
    tau: Real,
    eps_a: Real = 1.0,
    eps_b: Real = 1.0,
) -> Cycle:
    """G → K_u[(1 − r)G + rα K_in,a(G) + r(1 − α) K_out,b(G)]: the process of the paper.

    In each period there may be one attempt, to inject a particle at a (K_in) or to extract one at
    b (K_out). Free evolution (K_u) follows.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        a: Where particles enter: a site or a unit vector.
        b: Where they leave.
        r: The probability of an attempt in one period.
        alpha: The share α of the attempts that are injections.
        tau: The time τ of free evolution in one period.
        eps_a: The strength ε of an injection, as in `Inject`.
        eps_b: The strength of an extraction, as in `Extract`.

    Returns:
        One period.

    Raises:
        InputError: If r, α or an ε is outside [0, 1], or a or b is outside the system.

    Example:
        >>> hy.current_injection(hy.chain(6), 0, 5, r=0.1, alpha=0.7, tau=0.5)
        Cycle([Mix([(0.9, Identity()), (0.07, Inject(0)), (0.03, Extract(5))]),
               FreeEvolution(<6×6>, tau=0.5)])
    """
    r, alpha = inputs.fraction(r, "r"), inputs.fraction(alpha, "alpha")
    inject = Inject(a, inputs.fraction(eps_a, "eps_a"))
    extract = Extract(b, inputs.fraction(eps_b, "eps_b"))
    attempt = Mix([(1 - r, Identity()), (r * alpha, inject), (r * (1 - alpha), extract)])
    return Cycle([attempt, FreeEvolution(h, tau)])


def prepare(g: StateLike) -> Cycle:
    """An operation that takes any state to the Gaussian state with G = V diag(λ) V†.

    It empties every site, injects at site k with ε = 1 − √(1 − λ_k), and rotates by conj(V).
    For a target with F, the last step is a `Bogoliubov` transformation.

    Args:
        g: The target: G, or a `Correlations` or `SteadyState`.

    Returns:
        The operation. If the target has F, apply it to `Correlations` that hold F.

    Raises:
        InputError: If the target is not a state, or holds a G2 that is not Gaussian.

    Example:
        >>> hy.prepare(np.diag([0.25, 0.5]))(hy.domain_wall(2)).diagonal().real.round(6)
        array([0.25, 0.5 ])
    """
    target = held(g)
    level, x = to_moments(Correlations(target.g, target.f))
    if not obeys_wick(target):
        raise InputError(
            "prepare makes Gaussian states, and this target does not obey Wick's theorem. To "
            "prepare its two-point functions alone, pass Correlations(state.g, state.f)"
        )
    if target.f is not None and target.f.any():
        fillings, last = _quasiparticles(x[1])
    else:
        fillings, vectors = np.linalg.eigh(inputs.finite(x[1][: level.sites, : level.sites], "G"))
        rounding = inputs.eigenvalue_rounding(np.append(fillings, 1))
        last = Rotation((vectors @ untangling(fillings, vectors, rounding)).conj())
    strengths = 1 - np.sqrt(1 - fillings.clip(0, 1))
    empty = [Extract(site) for site in range(len(fillings))]
    fill = [Inject(site, eps) for site, eps in enumerate(strengths)]
    return Cycle([*empty, *fill, last])


def _quasiparticles(nambu: Array) -> tuple[Array, Operation]:
    """Occupations of the sites, and the unitary that takes them to [[G, F†], [F, 1 − Gᵀ]]."""
    # Between Majorana operators that matrix is ½ + i·(real antisymmetric). Its real Schur form
    # pairs them into modes even where occupations coincide, which eigenvectors would not.
    sites = len(nambu) // 2
    majoranas = np.kron([[1, 1j], [1, -1j]], np.eye(sites)) / np.sqrt(2)
    blocks, basis = scipy.linalg.schur((majoranas.T @ nambu @ majoranas.conj()).imag)
    starts = np.flatnonzero(blocks.diagonal(-1))
    single = np.setdiff1d(np.arange(2 * sites), [starts, starts + 1])
    basis = basis[:, np.concatenate([starts, single[::2], starts + 1, single[1::2]])]
    unitary = majoranas @ basis @ dagger(majoranas)
    fillings = np.diag(unitary.T @ nambu @ unitary.conj()).real[:sites]
    return fillings, Bogoliubov(unitary[:sites, :sites], unitary[:sites, sites:])


def lindblad_limit(process: Operation) -> Lindblad:
    """The Lindblad equation that a period of length τ follows, up to errors of order τ.

    This holds when the probability p of each event in a period is itself of order τ. Injection or
    extraction gives gain or loss at the rate pε(2 − ε)/τ, and dephasing pε²/τ on the same mode.
    Detection gives dephasing 2pε/τ. A derived operation gives a term whose jumps are its Kraus
    operators, at the rate p/τ. The Hamiltonian is the average over the period.

    Args:
        process: One period, built with `Cycle` and `Mix` from `FreeEvolution`, `Identity` and
            local operations.

    Returns:
        The equation.

    Raises:
        InputError: If the period holds another operation, takes no time, or has several events
            in one branch of a `Mix`.

    Example:
        >>> hy.lindblad_limit(hy.current_injection(hy.chain(4), 0, 3, r=0.01, alpha=0.7, tau=0.1))
        <Lindblad on 4 sites: gain {0: 0.07}, loss {3: 0.03}, dephasing {0: 0.07, 3: 0.03}>
    """
    parts = list(_weighted_parts(process, 1.0))
    free = [(p * part.tau, part) for p, part in parts if isinstance(part, FreeEvolution)]
    period = sum(tau for tau, _ in free)
    if period <= 0:
        raise InputError("a Lindblad limit needs free evolution for a positive time in each period")
    rates, terms = {kind: defaultdict[Mode, float](float) for kind in BATHS}, list[Any]()
    events = ((p, part) for p, part in parts if not isinstance(part, Identity | FreeEvolution))
    for piece in (piece for p, event in events for piece in event._limit(p / period)):
        if isinstance(piece, Bath):
            rates[piece.kind][piece.mode] += piece.rate
        else:
            terms.append(piece)
    h = np.asarray(sum(tau / period * part.h for tau, part in free))
    pairings = [tau / period * part.pairing for tau, part in free if part.pairing is not None]
    pairing = np.asarray(sum(pairings)) if pairings else None
    return Lindblad(h, *rates.values(), pairing=pairing, terms=terms)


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
    elif isinstance(operation, Operation):
        yield weight, operation
    else:
        raise InputError(f"no Lindblad limit is known for {type(operation).__name__}")


def _events(operation: Operation) -> int:
    if isinstance(operation, Mix):
        return max(_events(branch) for _, branch in operation.branches)
    if isinstance(operation, Cycle):
        return sum(map(_events, operation.steps))
    return int(not isinstance(operation, Identity | FreeEvolution))
