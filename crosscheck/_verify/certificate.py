"""`certify`: a proof of how close a matrix is to the true steady state.

Write a period as K(G) = Λ(G) + g, and suppose that Λ keeps positive matrices positive. Suppose
also that a positive matrix X, the Lyapunov matrix, loses at least c·1 in a period:
X − Λ(X) ≥ c·1 with c > 0. Then Σ Λⁿ(1) ≤ X/c, so the steady state G* is unique. The error
G* − G = Σ Λⁿ(R) of a G with the residual R = K(G) − G then lies between ±‖R‖X/c, and none of its
elements exceeds ‖R‖ max X_ii/c. For a Lindblad equation, read dG/dt for R and an integral for Σ.

The solver of `hierarchy` proposes X and a good G. Neither is trusted: the plain route checks all
that the proof uses, so a wrong proposal can only make the bound larger.
"""

import math
from dataclasses import dataclass

import numpy as np

from crosscheck._reference.plain.rounding import FEW_OPERATIONS, Allowance, allowance, product_error
from crosscheck._reference.plain.route import Route
from crosscheck._reference.plain.states import (
    centred,
    eigenvalues_within,
    hermitian_part,
    is_positive_definite,
    read_state,
)
from crosscheck._reference.plain.steps import Local, Part
from crosscheck._types import Array, Process, State
from hierarchy._steady.proposals import steady_and_lyapunov

PHYSICAL_NORM = 0.51
"""A physical Y has a norm of ½ at most. The margin admits one with a little noise."""

LYAPUNOV_SAFETY = 4
"""The allowance for X also covers a map that is positive only to within its rounding."""

NO_DECAY = (
    "it could not be shown that every mode relaxes. Most likely the steady state is not unique, "
    "or some mode is so slow that rounding hides its decay"
)
DERIVED_WITH_PAIRING = ". For a derived operation with F carried, the proof may also just be missed"


@dataclass(frozen=True, repr=False)
class Certificate:
    """max |G_ij − G*_ij| ≤ `bound`, where G* is the true steady state. With pairing, F is covered.

    Attributes:
        bound: No element of the true steady state is further than this from the given one.
            It is `inf` if there is no proof.
        reason: Why there is no proof, or None if there is one.
        residual: The largest element of K(G) − G, or of dG/dt, by the plain route. It is known
            with or without a proof, and is `inf` for a G that is not finite.
        lower_bound: Some element is at least this far from the true steady state, and from
            each of them if there are several. Above 0, the given G is proved not to be exact.
        rounding: The allowance for the rounding of `residual`.
    """

    bound: float
    reason: str | None
    residual: float
    lower_bound: float
    rounding: float

    def __repr__(self) -> str:
        found = f"no bound, since {self.reason}" if self.reason else f"error ≤ {self.bound:.2g}"
        return f"<Certificate: {found}; residual {self.residual:.2g}>"


class _NoProof(Exception):
    pass


def certify(process: Process, g: State) -> Certificate:
    """A bound on max |G_ij − G*_ij|, where G* is the true steady state of the process.

    It holds for any G, whichever code made it. It rests on the plain route of `replay` alone,
    and includes an allowance for the rounding of that route. It costs about two steady states.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        g: The supposed steady state: G, Correlations or a SteadyState. It need not be Hermitian,
            physical or finite. A process with pairing needs F too.

    Returns:
        A certificate. No element is further from the true steady state than its `bound`. Where
        there is no proof, the bound is `inf` and `reason` says why; otherwise `reason` is None.
        `residual` is the largest element of K(G) − G, or of dG/dt, and `rounding` the allowance
        for its rounding. The error of the worst element is at least `lower_bound`.

    Raises:
        InputError: If `g` is not a square matrix, holds G2 or does not fit the process.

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
    route.require_affordable(0 if route.continuous else 1)
    with np.errstate(all="ignore"):  # a wild G or X may overflow, and then proves nothing
        return _certify(process, route, centred(state))


def _certify(process: Process, route: Route, given: Array) -> Certificate:
    step, allowed = route.step, allowance(route.step)
    y = hermitian_part(given)
    change = step.change(y)
    residual, scale = _largest(change), _scale(y)
    if (skew := (given - y) / 1j).any():
        residual = _largest(change + 1j * step.change(skew, source=0))
        scale += _norm_bound(skew)
    if not math.isfinite(residual + scale):
        reason = "the given state is not finite, or so large that it overflows"
        return Certificate(math.inf, reason, math.inf, math.inf, 0.0)
    rounding = float(allowed.error + FEW_OPERATIONS * allowed.size) * scale
    # An error E leaves a residual of at most size × ‖E‖, and ‖E‖ ≤ N max |E_ij|.
    norm = _norm(change)
    surely = max(residual, norm * (1 - 2 * product_error(len(y)))) - rounding
    lower = surely / (allowed.size * len(y)) if surely > 0 else 0.0

    try:
        _require_positive(step)
        solution, x = _proposals(process, route)
        amplification = _amplification(step, allowed, x)
    except _NoProof as no_proof:
        derived = route.builder.paired and any(local.derived for local in _local_parts(step))
        reason = str(no_proof) + DERIVED_WITH_PAIRING * derived
        return Certificate(math.inf, reason, residual, float(lower), rounding)

    slack, unavoidable = FEW_OPERATIONS * scale, amplification * allowed.error * PHYSICAL_NORM
    bound = amplification * (norm + allowed.error * scale) + _largest(skew)
    if bound > 2 * unavoidable:
        # Noise has a large residual for its size. So certify the solver's G, and add the distance.
        ours = amplification * (_norm(step.change(solution)) + allowed.error * _scale(solution))
        distance = _largest(given - solution)
        if math.isfinite(ours + distance):
            bound, lower = min(bound, ours + distance), max(lower, distance - ours - slack)
    return Certificate(float(bound + slack), None, residual, float(lower), rounding)


def _require_positive(step: Part) -> None:
    """Unitaries are positive, and so are mixtures, products and flows of what is positive."""
    for local in _local_parts(step):
        if not local.map.positive:
            raise _NoProof(
                f"the map of {local.name} on G could not be shown to be positive, "
                "that is, to keep positive matrices positive"
            )


def _local_parts(step: Part) -> list[Local]:
    return [part for part in step.walk() if isinstance(part, Local)]


def _proposals(process: Process, route: Route) -> tuple[Array, Array]:
    """The solver's Y and X, as Hermitian matrices of the right size."""
    try:
        matrices = steady_and_lyapunov(process, route.builder.sites, route.builder.paired)
        g, x = (np.asarray(m, dtype=complex).reshape(route.modes, route.modes) for m in matrices)
    except Exception as error:  # it promises nothing, least of all without a unique solution
        raise _NoProof(f"{NO_DECAY} (the solver raised {type(error).__name__})") from error
    return hermitian_part(g) - np.eye(route.modes) / 2, hermitian_part(x)


def _amplification(step: Part, allowed: Allowance, x: Array) -> float:
    """max X_ii/c, by which the error may exceed the residual, after checking X and finding c."""
    one, size = np.eye(len(x)), _norm_bound(x)
    if not math.isfinite(size) or not is_positive_definite(x - product_error(len(x)) * size * one):
        raise _NoProof(NO_DECAY)
    lost = -hermitian_part(step.change(x, source=0))
    # The solver aims at c = 1. Where it came close, that is seen without eigenvalues.
    c = 1 - _norm_bound(lost - one)
    if c < 0.99 and np.isfinite(lost).all():
        c = np.linalg.eigvalsh(lost)[0] - product_error(len(x)) * _norm_bound(lost)
    c -= LYAPUNOV_SAFETY * allowed.error * size + FEW_OPERATIONS
    if not c > 0:
        raise _NoProof(NO_DECAY)
    return float(x.diagonal().real.max() / c)


def _or_inf(value: float) -> float:
    return math.inf if math.isnan(value) else float(value)


def _largest(matrix: Array) -> float:
    return _or_inf(np.abs(matrix).max())


def _norm_bound(hermitian: Array) -> float:
    """A bound on the spectral norm that costs O(N²)."""
    return _or_inf(np.abs(hermitian).sum(axis=1).max())


def _norm(matrix: Array) -> float:
    """The spectral norm of the Hermitian part. The true change has no other."""
    if not np.isfinite(matrix := hermitian_part(matrix)).all():
        return math.inf
    return _largest(np.linalg.eigvalsh(matrix)) * (1 + product_error(len(matrix)))


def _scale(y: Array) -> float:
    """What the errors of `allowance` are relative to."""
    return PHYSICAL_NORM if eigenvalues_within(y, PHYSICAL_NORM) else _norm_bound(y)
