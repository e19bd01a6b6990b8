"""`current_noise`: S = Var(Q) + 2 j′((1 − Λ)⁻¹δ), or with (−𝓛)⁻¹ in continuous time.

Q is the count of one period or of unit time, δ is its covariance with G at the end, and j′ is the
linear part of the current. See Landi, Kewming, Mitchison and Potts, PRX Quantum 5, 020201 (2024).
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Level, Moments, dagger, with_constant
from hierarchy._core.stages import Stage
from hierarchy._describe.lindblad import Process
from hierarchy._describe.orders import level_for
from hierarchy._steady.error_estimate import SAFETY
from hierarchy._steady.resolvent import Resolvent
from hierarchy._steady.result import NotUniqueError, SteadyState
from hierarchy._steady.solve import judged
from hierarchy._support.inputs import InputError
from hierarchy._transport.counting import ByWick, Counter, FromFourPoint, Tally
from hierarchy._transport.reservoir import Contact, Reservoir, contacts, particles
from hierarchy._transport.start import TOLERANCE, generic_state, half_filled, own_level
from hierarchy._transport.through import Through, read_through

AGREEMENT = 1e-8
"""Results that differ by less than this share of the reservoir's rate count as equal."""

MAX_STRETCHES = 40
"""Correlations that outlast so many long stretches of time are taken never to decay."""


class _Noise(NamedTuple):
    mean: float
    variance: float
    """NaN if the correlations of the current never decay."""
    steady: SteadyState
    may_depend_on_start: bool


def current_noise(process: Process, through: Through) -> float:
    """S = lim Var(Q)/t in the steady state, for the particles Q that one reservoir brings in.

    Q is what entered during the time t less what left, so its mean is t times `current`. The Fano
    factor is S/|j|. Some authors call 2S the noise.

    If the steady state is Gaussian, the cost is that of a few steady states. Detection, dephasing
    and random choices make it non-Gaussian. It then needs G2, and costs as much as
    ``steady_state(process, order=4)``. Both hold with or without pairing.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        through: The reservoir: a list of its sites, or of the operations and terms that form it.

    Returns:
        The variance per period, or per unit time.

    Raises:
        InputError: If `through` is refused as in `current`, if a jump of the reservoir brings in no
            definite number of particles, or if G2 is needed and cannot be had.
        NotUniqueError: If the result depends on the initial state. Dark modes do no harm.
        UnresolvedError: If rounding decides the steady state.

    Warns:
        UserWarning: If modes may be dark only to rounding, as in `steady_state`.

    Example:
        >>> wire = hy.Lindblad(hy.chain(3), gain={0: 1.0}, loss={2: 1.0})
        >>> round(hy.current_noise(wire, [0]), 6)
        0.104
    """
    level = own_level(process)
    reservoir = Reservoir(level, read_through(through, process, level.sites), counts_jumps=True)
    compiled, tree = process._compile(level), reservoir.within(process)
    if not contacts(tree):
        return 0.0
    _require_definite_jumps(tree)
    if not (gaussian := compiled.structure.gaussian):
        compiled = _at_order_four(process, level)
        tree = replace(reservoir, level=compiled.level).within(process)
    counter = Counter(ByWick if gaussian else FromFourPoint, reservoir.number, level.paired)

    noise = _from(half_filled(compiled.level), compiled, tree, counter)
    if noise.steady.caveat:
        own = "current_noise solves for a state of its own, and does not follow localised modes"
        warnings.warn(f"{noise.steady.caveat}. {own}", stacklevel=2)
    if noise.may_depend_on_start:
        other = _from(generic_state(compiled.level), compiled, tree, counter)
        errors = AGREEMENT + noise.steady.error_estimate + other.steady.error_estimate
        spread = abs(noise.mean - other.mean) + abs(noise.variance - other.variance)
        if not spread <= SAFETY * errors * _rate(tree, level):
            raise NotUniqueError(
                "the noise is not unique: the process conserves a quantity, and the current or "
                "its variance depends on the value that it starts with"
            )
    return max(noise.variance, 0.0)


def _rate(tree: Stage, level: Level) -> float:
    stages = (contact.own for contact in contacts(tree))
    return max((c.rate for stage in stages for c in stage.couplings(level.modes)), default=0.0)


def _require_definite_jumps(tree: Stage) -> None:
    for part in (part for contact in contacts(tree) for part in contact.members):
        if part.needs_pairing:
            raise InputError(
                f"{part._name()} mixes a with a†, so its jumps bring in no definite number of "
                "particles and cannot be counted. Its mean current is still defined"
            )


def _at_order_four(process: Process, level: Level) -> Compiled:
    try:
        return process._compile(level_for(level.sites, level.paired, order=4))
    except InputError as error:
        raise InputError(
            f"the steady state is not known to be Gaussian, so the noise needs G2; but {error}"
        ) from None


def _from(start: Moments, process: Compiled, tree: Stage, counter: Counter) -> _Noise:
    """One period, or unit time, has a variance of its own, and its count leaves a trace δ in G.

    As δ decays it changes the later current, which adds the covariance with all that follows.
    """
    resolvent = Resolvent(process, start)
    steady = judged(resolvent.settled, start, TOLERANCE)
    x = [(matrix + dagger(matrix)) / 2 for matrix in resolvent.steady]
    tally = Tally(x, with_constant(0, 0 * x[1]), 0 * x[0])
    if process.clock.discrete:
        _, (mean, counted), square = counter.after(tree, tally)
        square = square - mean**2
    else:
        assert isinstance(tree, Contact)
        (mean, counted), square = counter.jumps(tree, tally, process.clock)
    variance = square.real.item()

    # Beside a conserved quantity, a solve sums over a long but finite time, and is repeated.
    delta, conserves_more = counted - mean * x[1], resolvent.settled.conserves_more
    for _ in range(MAX_STRETCHES):
        summed = resolvent(with_constant(0, delta))
        variance += 2 * (covariance := particles(tree, counter.number, summed))
        if not conserves_more or abs(covariance) <= AGREEMENT * _rate(tree, process.level):
            break
        delta = resolvent.shift * summed[1]
    else:
        variance = np.nan
    return _Noise(particles(tree, counter.number, x[:2]), variance, steady, conserves_more)
