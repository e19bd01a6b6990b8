"""`bracket_gap`: proved bounds on the gap.

Let Λ keep positive matrices positive, and let a Hermitian X have M(X) = e⁻ˢX − Λ(X) > 0. For a
Lindblad equation, read M(X) = −𝓛(X) − sX.

- If X is positive, Λⁿ(X) falls faster than e⁻ⁿˢ, and so does every mode.
- If every mode fell faster than that, the inverse of M would be a sum of powers of Λ, and X would
  be positive. So a negative eigenvalue of X shows a mode whose rate is s at most. That bounds the
  gap only if no rate is 0, so the steady state must be proved unique too.

With pairing, Λ also acts on matrices that no state has, and its slowest mode is one of those. The
lower bound still holds. An upper bound needs Λ(X) = AXA†, where the gap is the sum of the two
slowest rates of A. By the inertia theorem of Stein and Lyapunov, X then has one negative
eigenvalue for each rate of A below s/2, so each of the two can be bracketed.

The solver of `hierarchy` proposes each X. It is not trusted: the reference route checks all that
the proof uses, so a wrong proposal can only widen the bracket.
"""

import math
import numbers
from dataclasses import dataclass

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.route.lindblad import Generator
from crosscheck._reference.route.measure import EPS
from crosscheck._reference.route.rounding import FEW_OPERATIONS, product_error, rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import hermitian_part
from crosscheck._reference.route.steps import Local, Mixture, Part
from crosscheck._types import Process
from crosscheck._verify.certificate import LYAPUNOV_SAFETY, NO_DECAY, NoProofError, require_positive
from hierarchy._steady.proposals import Shifted

TOLERANCE = 1e-4
"""The relative error that `hierarchy.gap` promises."""

WIDTHS = (1e-6, 5e-5, 2e-4, 3e-3, 5e-2, 0.5)
"""The relative distances from the claimed gap at which a side is tried, until it has a bound."""

PAIRED = (
    "with pairing, an upper bound needs a process without detection, dephasing or random choice. "
    "Otherwise the slowest mode may oscillate, and positivity does not locate it"
)
NO_SLOWER_MODE = (
    "no mode could be shown to decay as slowly as claimed. Either the gap is larger, or what a "
    "period leaves of the slowest mode is lost in rounding"
)


@dataclass(frozen=True)
class Bracket:
    """`low` ≤ the true gap ≤ `high`. A side without a proof is 0 or `inf`, and has a `reason`."""

    low: float
    high: float
    reason: str | None = None

    def confirms(self, gap: float) -> bool:
        """Whether the true gap is proved to be within TOLERANCE of this one."""
        return gap * (1 - TOLERANCE) <= self.low and self.high <= gap * (1 + TOLERANCE) < math.inf

    def refutes(self, gap: float) -> bool:
        """Whether it is proved not to be. A wide bracket neither confirms nor refutes."""
        return not (gap * (1 - TOLERANCE) <= self.high and self.low <= gap * (1 + TOLERANCE))


def bracket_gap(process: Process, claimed: float) -> Bracket:
    """Bounds on the slowest non-zero rate at which G, and F with pairing, relax.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation. As for
            `hierarchy.gap`, it must fix the number of sites.
        claimed: The supposed gap. It only says where to look: the bounds hold whatever it is.

    Example:
        >>> process = hy.Lindblad(hy.chain(4), loss=1.0, dephasing=0.5)
        >>> bracket_gap(process, 1.0).confirms(1.0), bracket_gap(process, 1.01).refutes(1.01)
        (True, True)
    """
    if not isinstance(claimed, numbers.Real):
        raise InputError(f"the claimed gap must be a real number; got {claimed!r:.60}")
    if type(process) is hy.Cycle and len(process.steps) == 1:
        return bracket_gap(process.steps[0], claimed)
    if type(process) is hy.LindbladEvolution and (tau := process.tau) > 0:
        # The equation shows the rate even if the period leaves less than rounding of each mode.
        found = bracket_gap(process.equation, claimed / tau)
        return _outwards(tau * found.low, tau * found.high, found.reason)
    prover = _Prover(process)
    try:
        with np.errstate(all="ignore"):  # a wild X may overflow, and then proves nothing
            return prover.bracket(float(claimed))
    except NoProofError as no_proof:
        return Bracket(0.0, math.inf, str(no_proof))


class _Prover:
    """A decay σ is the share 1 − e⁻ˢ that a period takes from a mode, or else its rate s."""

    def __init__(self, process: Process) -> None:
        if not isinstance(process, hy.Operation | hy.Lindblad) or process.size is None:
            raise InputError(f"expected a process that fixes its size; got {process!r:.60}")
        empty = np.zeros((process.size, process.size))
        state = hy.Correlations(empty, empty if creates_pairs(process) else None)
        self.route = route = Route.of(process, state)
        route.require_affordable(0 if route.continuous else 1)
        self.allowed = rounding_bound(route.step)
        self.solver = Shifted(process, route.builder.sites, route.builder.paired)

    def bracket(self, claimed: float) -> Bracket:
        require_positive(self.route.step)
        # A positive X that loses so large a share of itself bounds every decay from below.
        negative, share = self._examine(0.0) or (0, 0.0)
        floor = 0.0 if negative else self._rate(share)
        paired = self.route.builder.paired
        if paired and _is_congruence(self.route.step):
            low, high = self._pair_of_majoranas(floor)
        elif floor > 0:
            # No faster rate exists, or in a period shows above rounding.
            guess = min(claimed, self.allowed.size if self.route.continuous else -math.log(EPS))
            low, high = self._narrowed(0, floor, guess, guess)
            if paired:
                return _outwards(low, math.inf, PAIRED)
        else:
            raise NoProofError(NO_DECAY)
        if not low > 0:
            raise NoProofError(NO_DECAY)
        return _outwards(low, high, NO_SLOWER_MODE if high == math.inf else None)

    def _pair_of_majoranas(self, floor: float) -> tuple[float, float]:
        """One rate may be 0, and the steady state is still unique. None is negative."""
        try:
            first, second = map(self._rate, self.solver.decays()[:2])
        except Exception as error:  # it promises nothing
            raise NoProofError(f"{NO_DECAY} (the solver raised {type(error).__name__})") from error
        gap = (first + second) / 2
        slowest, next_ = self._narrowed(0, floor, first, gap), self._narrowed(1, floor, second, gap)
        return (slowest[0] + next_[0]) / 2, (slowest[1] + next_[1]) / 2

    def _narrowed(self, index: int, low: float, guess: float, scale: float) -> tuple[float, float]:
        """Bounds on the rate s beyond which X has more than `index` negative eigenvalues."""
        high = math.inf
        for trial in (guess + side * width * scale for width in WIDTHS for side in (-1, 1)):
            if not low < trial < high:
                continue
            decay = trial if self.route.continuous else -math.expm1(-trial)
            if (found := self._examine(decay)) is not None:
                low, high = (low, trial) if found[0] > index else (trial, high)
        return low, high

    def _examine(self, decay: float) -> tuple[int, float] | None:
        """(the negative eigenvalues of X, c), if the solver's X has M(X) ≥ c‖X‖ with c > 0."""
        modes, allowed = self.route.modes, self.allowed
        try:
            x = np.asarray(self.solver.solve(decay), dtype=complex).reshape(modes, modes)
        except Exception:  # it promises nothing, least of all beside a singular equation
            return None
        x = hermitian_part(x / np.abs(x).max())
        if not np.isfinite(x).all():
            return None
        values = np.linalg.eigvalsh(x)
        lost = -hermitian_part(self.route.step.change(x, source=0)) - decay * x
        share = np.linalg.eigvalsh(lost)[0] / np.abs(values).max()
        # Each set of eigenvalues is exact for a nearby matrix, and the inequality must hold for it.
        share -= LYAPUNOV_SAFETY * allowed.error + 3 * product_error(modes) * (allowed.size + decay)
        return (int((values < 0).sum()), float(share)) if share > 0 else None

    def _rate(self, decay: float) -> float:
        return float(decay if self.route.continuous else -np.log1p(-min(decay, 1)))


def _is_congruence(part: Part) -> bool:
    """Whether the linear part is Y → AYA†, or DY + YD† for a generator."""
    match part:
        case Generator():
            return not any(term.map.rest.any() for term in part.children)
        case Local():
            amplitude = part.map.amplitude
            two_sided = np.einsum("ik,jl->ijkl", amplitude, amplitude.conj())
            return bool(np.abs(part.map.rest - two_sided).max() <= FEW_OPERATIONS)
        case Mixture() if len(part.children) > 1:
            return False
    return all(map(_is_congruence, part.children))


def _outwards(low: float, high: float, reason: str | None) -> Bracket:
    return Bracket(low * (1 - FEW_OPERATIONS), high * (1 + FEW_OPERATIONS), reason)
