"""`bound_noise`: the noise of a current by the reference route, with a bound on its error.

The count Q of one period has a variance of its own, and a covariance δ with the Y at the end of
the period. As δ decays it changes the later current, so the noise is Var(Q) + 2 j′(W), where
W = δ + Λ(δ) + Λ²(δ) + … and j′ is the linear part of the current. For a Lindblad equation, read
rates of change for Var(Q) and δ.

The solver of `hierarchy` proposes W, and is not trusted. With the X and c of `certificate`, a
solution whose residual has the norm r is off by a matrix between ±rX/c. That holds for the state
and for W, and so the error of the noise follows from X on the counted modes.

How the error of the state enters δ and Var(Q) follows from the terms in `counting`. Let counted
operation k have the activity a = α + β and the probability p, and meet a state that is off by e.
Write u = Σ p·a·e, and m for the largest sum of a in one period. All norms are spectral, ‖Y‖ ≤ 0.51,
|mixed| ≤ a/2, and no later step enlarges anything. In units of a·e:

- ⟨q⟩ = mixed − aσ and ⟨q²⟩ = a/2 − 2·mixed·σ are each off by 1, and |⟨q⟩| ≤ 1.01a.
- With G2, e bounds the whole of Z. Outside the mode, `weighted` gains mixed·Y − a(P − Y/2 − n/2),
  which is off by ½ + 1 + ½ + ½. Later sources add ⟨q⟩ times a Y, which is off by ½. So `weighted`
  is off by 3. Subtracting ⟨Q⟩Y adds 0.51 + 1.01, and δ is off by 4.52u.
- In a Gaussian state, the terms ⟨q⟩Y cancel outside the mode. What is left reads only the columns
  Yv of the mode, and e need only bound those. Wick's term a(Yv)(Yv)† is off by 1.02, and ⟨q²⟩/2 on
  the mode by ½. ⟨q⟩ times the mode's row and column of Y is off by 1.02 + 2.02. So δ is off by
  4.56u.
- For a Lindblad equation, Var(Q) = Σ⟨q²⟩ is off by u. In a period with G2, each operation adds
  2(mixed·⟨Q⟩ − a·weighted) of the earlier ones, which is off by 2m(½ + 3)u in all, and −⟨Q⟩² is off
  by 2.02mu. That makes (1 + 9.02m)u. In a Gaussian period, Var(Q) = Σ(⟨q²⟩ − ⟨q⟩² − 2a·δ_vv) with
  the δ of the earlier operations, which is off by (1 + 2.02m + 9.12m)u.

The constants 6, 3 and 12 round these up. For a Gaussian state, the Cauchy-Schwarz inequality gives
e² ≤ extent²·X_vv·‖X‖, and then u² ≤ extent²·‖X‖·(Σ p·a)(Σ p·a·X_vv).
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.route.counting import Counter, Tally, slope
from crosscheck._reference.route.flows import Choice, Event, counted_through, events
from crosscheck._reference.route.lindblad import Flow
from crosscheck._reference.route.rounding import product_error, rounding_bound
from crosscheck._reference.route.route import FourPointRoute, Route
from crosscheck._reference.route.states import hermitian_part, read_state
from crosscheck._reference.route.steps import Local, Mixture, Part
from crosscheck._reference.through import Through
from crosscheck._types import Array, Process, State
from crosscheck._verify.certificate import (
    NoProofError,
    prove_decay,
    residual_norm,
    spectral_norm,
)
from hierarchy._steady.proposals import steady_with_g2, summed_over_time

LARGEST_STATE_ERROR = 0.01
"""The slopes below hold for a Y whose norm is ½, or this much more."""

COVARIANCE_SLOPE, VARIANCE_SLOPE, CROSS_SLOPE = 6, 3, 12
"""δ is off by 6u at most, and Var(Q) by (3 + 12m)u. The top of this file derives both."""

UNCOUNTABLE = "the reference route counts only operations on one mode that do not mix a with a†"

SERIES_GROWTH = 8
"""A Taylor series may enlarge the rounding of its terms by e²."""


@dataclass(frozen=True)
class NoiseBound:
    """|S − `value`| ≤ `bound`, where S is the true noise.

    Attributes:
        value: The noise by the reference route, or NaN if there is a `reason`.
        bound: The largest error that it may have, or `inf` if there is a `reason`.
        reason: Why there is no result, or None.
    """

    value: float
    bound: float
    reason: str | None = None


def bound_noise(process: Process, steady: State, through: Through) -> NoiseBound:
    """S = lim Var(Q)/t for the particles Q that the reservoir `through` brings in.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        steady: The supposed steady state, with F if the process has pairing. It is not trusted:
            its error is part of the bound. If the process is not Gaussian and the state holds no
            G2, the solver proposes one.
        through: The reservoir: a list of its sites, or of the operations and terms that form it.

    Raises:
        InputError: If the state does not fit the process, or `through` cuts an operation in two.
    """
    state = read_state(steady)
    route = Route.of(process, state)
    if state.f is not None and not creates_pairs(process):
        # F has then died out, and without it G2 can be carried.
        state = hy.Correlations(state.g, g2=state.g2)
        route = Route.of(process, state)
    route.require_affordable(0 if route.continuous else 1)
    counts = counted_through(route, through)
    try:
        with np.errstate(all="ignore"):  # a wild proposal may overflow, and then proves nothing
            return _bound_noise(process, route, state, counts)
    except NoProofError as no_proof:
        return NoiseBound(math.nan, math.inf, str(no_proof))


def _bound_noise(
    process: Process, route: Route, state: hy.Correlations, counts: Choice
) -> NoiseBound:
    counted = [local for local in route.locals if counts(local)]
    if not counted:
        return NoiseBound(0.0, 0.0)
    if not all(_countable(local, route.builder.paired) for local in counted):
        raise NoProofError(UNCOUNTABLE)
    gaussian, sites, periods = is_gaussian(route), route.builder.sites, not route.continuous
    carried = route if gaussian else _with_g2(route)
    decay = prove_decay(process, carried)
    if not gaussian and state.g2 is None:
        with _asking_the_solver():
            state = read_state(steady_with_g2(process, sites))
    z = hermitian_part(carried.matrix(state))
    # The error of z lies between ±extent·X.
    extent, width = residual_norm(carried.step, z) / decay.loss, spectral_norm(decay.x)
    if not extent * width <= LARGEST_STATE_ERROR:
        raise NoProofError(
            f"the state is not proved to be within {LARGEST_STATE_ERROR} of the truth"
        )

    top = np.s_[: route.modes, : route.modes]
    tally = Counter(route, counts, not gaussian).change(route.step, Tally(z, 0 * z[top]))
    variance = tally.square - periods * tally.mean**2
    delta = hermitian_part(tally.weighted - tally.mean * (z + periods * tally.state)[top])
    with _asking_the_solver():
        w = summed_over_time(process, sites, route.builder.paired, delta.copy())
        w = hermitian_part(w.reshape(delta.shape))
    later = sum(
        weight * slope(local) * local.block(moved)[0, 0].real
        for weight, local, moved, _ in _counted_events(route, counts, w)
    )

    seen, size = _Exposure.of(route, counts, decay.x[top]), spectral_norm(w)
    # In a Gaussian state, only the columns of the counted modes enter, and X is small on those.
    reach = math.sqrt(seen.activity * seen.dwell * width) if gaussian else seen.activity * width
    rounding = seen.rounding + periods * seen.activity * rounding_bound(carried.step).error
    u = extent * reach + rounding * max(1, spectral_norm(z))
    of_variance = (VARIANCE_SLOPE + periods * CROSS_SLOPE * _most_activity(route.step, counts)) * u
    missed = spectral_norm(delta + route.step.change(w, source=0))
    missed += rounding_bound(route.step).error * size + COVARIANCE_SLOPE * u
    bound = of_variance + 2 * (seen.dwell * missed / decay.loss + rounding * size)
    if not math.isfinite(variance + later + bound):
        raise NoProofError("the solver proposed no solution to check: its result is not finite")
    return NoiseBound(float(variance + 2 * later), float(bound))


def _countable(local: Local, paired: bool) -> bool:
    """Whether it acts on one mode, and each of its jumps changes the number by one amount."""
    definite = all(len({len(i) - len(j) for i, j in jump.terms}) <= 1 for jump in local.jumps)
    return definite and local.size == 1 + paired and local.map.positive


def is_gaussian(route: Route) -> bool:
    """Whether the process keeps Gaussian states Gaussian, so that its only steady state is one."""
    at_random = any(isinstance(p, Mixture) and len(p.branches) > 1 for p in route.step.walk())
    return not at_random and all(local.gaussian for local in route.locals)


def _with_g2(route: Route) -> FourPointRoute:
    try:
        return FourPointRoute(route)
    except InputError as error:
        raise NoProofError(f"the state is not known to be Gaussian, and {error}") from None


@contextmanager
def _asking_the_solver() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the solver promises nothing
        raise NoProofError(f"the solver proposed no solution to check: {error}") from error


def _counted_events(route: Route, counts: Choice, matrix: Array) -> Iterable[Event]:
    """Each counted operation, with what the linear part of the process has made of `matrix`."""
    return (event for event in events(route.step, matrix, source=0) if counts(event.local))


class _Exposure(NamedTuple):
    """Sums over the counted operations, each weighted by its probability or rate."""

    activity: float
    """Of α + β."""
    dwell: float
    """Of α + β times X on the mode. It bounds j′ of any matrix between ±X."""
    rounding: float
    """Of the rounding bound for what is counted, in a state of norm 1."""

    @staticmethod
    def of(route: Route, counts: Choice, x: Array) -> "_Exposure":
        total = np.zeros(3)
        # X itself rounds on its way through a period.
        blur = (not route.continuous) * rounding_bound(route.step).error * spectral_norm(x)
        for weight, local, moved, _ in _counted_events(route, counts, x):
            activity, dwell = abs(slope(local)), abs(np.trace(local.block(moved))) + 2 * blur
            rounding = rounding_bound(local).error + activity * product_error(route.modes)
            total += weight * np.array([activity, activity * dwell, rounding])
        growth = 1 if route.continuous else SERIES_GROWTH
        return _Exposure(total[0], total[1], growth * total[2])


def _most_activity(part: Part, counts: Choice) -> float:
    """The largest sum of α + β that one period can hold, whichever random choices it makes."""
    match part:
        case Local():
            return counts(part) * abs(slope(part))
        case Flow():
            rates = (rate * _most_activity(term, counts) for rate, term in part.generator.terms)
            return part.tau * sum(rates)
    within = [_most_activity(child, counts) for child in part.children]
    return max(within) if isinstance(part, Mixture) else sum(within)
