"""`certify`: a proof of how close a matrix is to the true steady state.

Write a period as K(G) = Λ(G) + g, and suppose that Λ keeps positive matrices positive. Suppose
also that a positive matrix X, the Lyapunov matrix, loses at least c·1 in a period:
X − Λ(X) ≥ c·1 with c > 0. Then Σ Λⁿ(1) ≤ X/c, so the steady state G* is unique. The error
G* − G = Σ Λⁿ(R) of a G with the residual R = K(G) − G then lies between ±‖R‖X/c, and none of its
elements exceeds ‖R‖ max X_ii/c. For a Lindblad equation, read dG/dt for R and an integral for Σ.

G and G2 together form one matrix G ⊕ G2, with G2 on pairs of sites. Built-in operations are
positive on that too, since a particle that they add pairs up with G, and for an operation on
several sites this is checked. The same proof then holds with
X ⊕ (X ⊗ 1 + 1 ⊗ X) for X, which loses 2c on pairs even with what G feeds into them.

The solver of `hierarchy` proposes X and a good G. Neither is trusted: the reference route checks
all that the proof uses, so a wrong proposal can only make the bound larger.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.four_point import joined, on_either
from crosscheck._reference.route.rounding import FEW_OPERATIONS, product_error, rounding_bound
from crosscheck._reference.route.route import FourPointRoute, Route
from crosscheck._reference.route.states import (
    eigenvalues_within,
    hermitian_part,
    is_positive_definite,
    read_state,
)
from crosscheck._reference.route.steps import Local, Part
from crosscheck._types import Array, Process, State
from crosscheck._verify.compare import distance
from hierarchy._steady.proposals import steady_and_lyapunov, steady_with_g2

PHYSICAL_NORM = 0.51
"""A physical Y has a norm of ½ at most. The margin admits one with a little noise."""

LYAPUNOV_SAFETY = 4
"""The rounding bound for X also covers a map that is positive only to within its rounding."""

NO_DECAY = (
    "it could not be shown that every mode relaxes. Most likely the steady state is not unique, "
    "or some mode is so slow that rounding hides its decay"
)
SEVERAL_WITH_PAIRING = ". For an operation on several sites with F, the proof may just be missed"


@dataclass(frozen=True, repr=False)
class Certificate:
    """`max |G_ij − G*_ij| ≤ bound`, where `G*` is the true steady state. F and G2 are covered too.

    Attributes:
        bound: No element of the true steady state is further than this from the given one.
            It is `inf` if there is no proof.
        reason: Why there is no proof, or None if there is one.
        residual: The largest element of K(G) − G, or of dG/dt, by the reference route. It is known
            with or without a proof, and is `inf` for a G that is not finite.
        lower_bound: Some element is at least this far from the true steady state, and from
            each of them if there are several. Above 0, the given G is proved not to be exact.
        rounding: The bound on the rounding of `residual`.
    """

    bound: float
    reason: str | None
    residual: float
    lower_bound: float
    rounding: float

    def __repr__(self) -> str:
        found = f"no bound, since {self.reason}" if self.reason else f"error ≤ {self.bound:.2g}"
        return f"<Certificate: {found}; residual {self.residual:.2g}>"


class Decay(NamedTuple):
    """X − Λ(X) ≥ `loss`·1 and X > 0, as the reference route has checked."""

    x: Array
    loss: float
    steady: Array
    """The solver's Y, which came with X and is not checked."""


class NoProofError(Exception):
    pass


def certify(process: Process, g: State) -> Certificate:
    """A bound on `max |G_ij − G*_ij|`, where `G*` is the true steady state of the process.

    It holds for any G, whichever code made it. It rests on the reference route of `replay` alone,
    and includes a rounding bound for the rounding of that route. It costs about two steady states.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        g: The supposed steady state: G, Correlations or a SteadyState. It need not be Hermitian,
            physical or finite. A process with pairing needs F too. If it holds G2, every figure
            covers G2 as well. If an operation does not close on G2, there is then no bound, and
            the other figures are those of G.

    Returns:
        A certificate. No element is further from the true steady state than its `bound`. Where
        there is no proof, the bound is `inf` and `reason` says why; otherwise `reason` is None.
        `residual` is the largest element of K(G) − G, or of dG/dt, and `rounding` the rounding
        bound for its rounding. The error of the worst element is at least `lower_bound`.

    Raises:
        InputError: If `g` is not a square matrix or does not fit the process, or if G2 meets
            pairing.

    Example:
        >>> process = hy.current_injection(hy.chain(50), 0, 48, r=0.01, alpha=0.7, tau=0.1)
        >>> g = hy.steady_state(process).g
        >>> cc.certify(process, g).bound < 1e-9
        True
        >>> print(f"{cc.certify(process, g + 1e-4 * np.eye(50)).bound:.1e}")
        1.0e-04
    """
    state = read_state(g)
    route = Route.of(process, state)
    with np.errstate(all="ignore"):  # a wild G or X may overflow, and then proves nothing
        if state.g2 is None:
            return _certify(process, route, state)
        try:
            with_g2 = FourPointRoute(route)
        except InputError as refusal:
            if route.builder.paired:
                raise
            of_g = _certify(process, route, hy.Correlations(state.g))
            return replace(of_g, bound=math.inf, reason=str(refusal))
        return _certify(process, with_g2, state)


def _certify(process: Process, route: Route, state: hy.Correlations) -> Certificate:
    route.require_affordable(0 if route.continuous else 1)
    step, allowed, given = route.step, rounding_bound(route.step), route.matrix(state)
    y = hermitian_part(given)
    change = step.change(y)
    residual, scale = _largest(change), _scale(y)
    if (skew := (given - y) / 1j).any():
        residual = _largest(change + 1j * step.change(skew, source=0))
        scale += _norm_bound(skew)
    # No state has the part that `y` leaves out, such as a G2 that is not antisymmetric.
    misshapen = _or_inf(distance(route.state(y), state))
    if not math.isfinite(residual + scale + misshapen):
        reason = "the given state is not finite, or so large that it overflows"
        return Certificate(math.inf, reason, math.inf, math.inf, 0.0)
    rounding = float(allowed.error + FEW_OPERATIONS * allowed.size) * scale
    # An error E leaves a residual of at most size × ‖E‖, and ‖E‖ ≤ N max |E_ij|.
    norm, slack = spectral_norm(change), FEW_OPERATIONS * scale
    surely = max(residual, norm * (1 - 2 * product_error(len(y)))) - rounding
    lower = max(surely / (allowed.size * len(y)) if surely > 0 else 0.0, misshapen / 2 - slack)

    try:
        decay = prove_decay(process, route)
    except NoProofError as no_proof:
        reason = str(no_proof)
        if route.builder.paired and any(x.size > 2 and not x.map.quasi_free for x in route.locals):
            reason += SEVERAL_WITH_PAIRING
        return Certificate(math.inf, reason, residual, float(lower), rounding)

    amplification = decay.x.diagonal().real.max() / decay.loss
    bound = amplification * (norm + allowed.error * scale) + misshapen
    if bound > 2 * amplification * allowed.error * min(scale, route.largest_norm):
        # Noise has a large residual for its size. So certify the solver's G, and add the distance.
        solution = decay.steady if state.g2 is None else _proposed_with_g2(process, route)
        ours = amplification * residual_norm(step, solution)
        apart = distance(route.state(solution), state)
        if math.isfinite(ours + apart):
            bound, lower = min(bound, ours + apart), max(lower, apart - ours - slack)
    return Certificate(float(bound + slack), None, residual, float(lower), rounding)


def prove_decay(process: Process, route: Route) -> Decay:
    """Check the solver's X on the reference route, and find its c."""
    require_positive(route.step)
    single = route
    if isinstance(route, FourPointRoute):
        single = route.single
        for name in (name for name, measured in route.pair_maps if not measured.positive):
            raise NoProofError(f"the map of {name} on G2 could not be shown to be positive")
    steady, x = _proposals(process, single)
    if route is not single:
        x = joined(x, on_either(x))
    return Decay(x, _least_loss(route.step, x), steady)


def residual_norm(step: Part, y: Array) -> float:
    """A bound on the true ‖K(Y) − Y‖ of a Hermitian Y."""
    return spectral_norm(step.change(y)) + rounding_bound(step).error * _scale(y)


def require_positive(step: Part) -> None:
    """Unitaries are positive, and so are mixtures, products and flows of what is positive."""
    for part in step.walk():
        if isinstance(part, Local) and not part.map.positive:
            raise NoProofError(
                f"the map of {part.name} on G could not be shown to be positive, "
                "that is, to keep positive matrices positive"
            )


def _proposals(process: Process, route: Route) -> tuple[Array, Array]:
    """The solver's Y and X, as Hermitian matrices of the right size."""
    try:
        matrices = steady_and_lyapunov(process, route.builder.sites, route.builder.paired)
        g, x = (np.asarray(m, dtype=complex).reshape(route.modes, route.modes) for m in matrices)
    except Exception as error:  # it promises nothing, least of all without a unique solution
        raise NoProofError(f"{NO_DECAY} (the solver raised {type(error).__name__})") from error
    return hermitian_part(g) - np.eye(route.modes) / 2, hermitian_part(x)


def _proposed_with_g2(process: Process, route: Route) -> Array:
    """The solver's Z. If it has none, the bound must do without."""
    try:
        proposed = route.matrix(steady_with_g2(process, route.builder.sites))
        return hermitian_part(proposed.reshape(route.modes, route.modes))
    except Exception:
        return np.full((route.modes, route.modes), complex(np.nan))


def _least_loss(step: Part, x: Array) -> float:
    """The c of X, after checking that X is positive."""
    one, size = np.eye(len(x)), _norm_bound(x)
    if not math.isfinite(size) or not is_positive_definite(x - product_error(len(x)) * size * one):
        raise NoProofError(NO_DECAY)
    lost = -hermitian_part(step.change(x, source=0))
    # The solver aims at c = 1. Where it came close, that is seen without eigenvalues.
    c = 1 - _norm_bound(lost - one)
    if c < 0.99 and np.isfinite(lost).all():
        c = np.linalg.eigvalsh(lost)[0] - product_error(len(x)) * _norm_bound(lost)
    c -= LYAPUNOV_SAFETY * rounding_bound(step).error * size + FEW_OPERATIONS
    if not c > 0:
        raise NoProofError(NO_DECAY)
    return float(c)


def _or_inf(value: float) -> float:
    return math.inf if math.isnan(value) else float(value)


def _largest(matrix: Array) -> float:
    return _or_inf(np.abs(matrix).max())


def _norm_bound(hermitian: Array) -> float:
    """A bound on the spectral norm that costs O(N²)."""
    return _or_inf(np.abs(hermitian).sum(axis=1).max())


def spectral_norm(matrix: Array) -> float:
    """The spectral norm of the Hermitian part. The true change has no other."""
    if not np.isfinite(matrix := hermitian_part(matrix)).all():
        return math.inf
    return _largest(np.linalg.eigvalsh(matrix)) * (1 + product_error(len(matrix)))


def _scale(y: Array) -> float:
    """What the errors of `rounding_bound` are relative to."""
    return PHYSICAL_NORM if eigenvalues_within(y, PHYSICAL_NORM) else spectral_norm(y)
