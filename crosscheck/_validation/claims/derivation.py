"""Each identity on the way to Φ_k, for hard operations as in the paper."""

import numpy as np

from crosscheck._types import Array
from crosscheck._validation.claims.cases import spaced_hamiltonian
from crosscheck._validation.claims.distribution import FIRST_ORDER, overlaps, steady_occupations
from crosscheck._validation.claims.registry import Evidence, Topic, max_diff
from crosscheck.testing import random_mode

topic = Topic("The derivation of Φ")


class _Case:
    """The paper's quantities for a random complex h, with Φ from its diagonal equation."""

    def __init__(self, evidence: Evidence) -> None:
        self.h, self.alpha = spaced_hamiltonian(6, evidence.rng), evidence.rng.uniform(0.2, 0.8)
        self.p_a, self.p_b = overlaps(self.h, 0, 5)
        self.mu = 2 * (self.alpha * self.p_a + (1 - self.alpha) * self.p_b)
        self.q_aa, self.q_bb, self.q_ab = (
            float(np.sum(p * q / self.mu))
            for p, q in ((self.p_a, self.p_a), (self.p_b, self.p_b), (self.p_a, self.p_b))
        )
        vectors = np.linalg.eigh(self.h)[1]
        self.on_a, self.on_b = (np.outer(vectors[site].conj(), vectors[site]) for site in (0, 5))
        matrix = np.array([self.kicked(unit) - unit for unit in np.eye(6)]).T
        self.phi = np.linalg.solve(matrix, -self.alpha * self.p_a)

    def cut(self, phi: Array, on: Array) -> Array:
        off = np.eye(6) - on
        return np.diag(off @ np.diag(phi) @ off).real

    def kicked(self, phi: Array) -> Array:
        return self.alpha * self.cut(phi, self.on_a) + (1 - self.alpha) * self.cut(phi, self.on_b)

    def from_sums(self, q_ab: float) -> Array:
        alpha, beta = self.alpha, 1 - self.alpha
        above = (1 - beta * self.q_bb) * self.p_a + beta * q_ab * self.p_b
        below = 1 - alpha * self.q_aa - beta * self.q_bb
        return alpha * above / self.mu / (below + alpha * beta * (self.q_aa * self.q_bb - q_ab**2))


@topic.claim(
    "The equation for the diagonal",
    r"\Phi_n = \alpha p_{a,n} + \alpha (P_a^\perp \Phi P_a^\perp)_{nn} + "
    r"(1 - \alpha)(P_b^\perp \Phi P_b^\perp)_{nn}",
    r"(P^\perp \Phi P^\perp)_{nn} = \Phi_n - 2 p_n \Phi_n + p_n \sum_l p_l \Phi_l",
)
def diagonal_equation(evidence: Evidence) -> None:
    """Its solution is compared with the steady state, and each rewriting with the one before."""
    case = _Case(evidence)
    steady = steady_occupations(case.h, 0, 5, alpha=case.alpha, tau=0.7)
    evidence.holds("Solution against the steady state", max_diff(case.phi, steady), FIRST_ORDER)
    alpha, phi, p_a, p_b = case.alpha, case.phi, case.p_a, case.p_b
    expanded = phi - 2 * p_a * phi + p_a * (p_a @ phi)
    evidence.holds("Expansion of the projected Φ", max_diff(case.cut(phi, case.on_a), expanded))
    evidence.holds("Products of projectors", max_diff(case.on_a * case.on_a.T, np.outer(p_a, p_a)))
    v = alpha * np.outer(p_a, p_a) + (1 - alpha) * np.outer(p_b, p_b)
    exchange = np.sum(v * (phi - phi[:, None]), axis=1)
    evidence.holds(
        "Form with differences of Φ", max_diff(alpha * p_a - phi * case.mu / 2 + exchange)
    )
    evidence.holds("Linear form with V", max_diff(case.mu * phi, alpha * p_a + v @ phi))
    root = np.sqrt(case.mu)
    f, g = p_a / root / np.sqrt(case.q_aa), p_b / root / np.sqrt(case.q_bb)
    inner = (
        np.eye(6) - alpha * case.q_aa * np.outer(f, f) - (1 - alpha) * case.q_bb * np.outer(g, g)
    )
    solved = alpha * np.sqrt(case.q_aa) * np.linalg.solve(inner, f) / root
    evidence.holds("Form with unit vectors", max_diff(solved, phi))


@topic.claim(
    "The rank-two inverse",
    r"(1 + a\, v v^\dagger + b\, u u^\dagger)^{-1} v = "
    r"\frac{(1 + b)\, v - b\, (u^\dagger v)\, u}{1 + a + b + a b\, (1 - |u^\dagger v|^2)}",
)
def rank_two_inverse(evidence: Evidence) -> None:
    """A linear solve with random complex unit vectors is the reference."""
    for sites in evidence.sizes():
        u, v = random_mode(sites, evidence.rng), random_mode(sites, evidence.rng)
        (a, b), overlap = evidence.rng.uniform(-0.45, 2, 2), np.vdot(u, v)
        matrix = np.eye(sites) + a * np.outer(v, v.conj()) + b * np.outer(u, u.conj())
        formula = ((1 + b) * v - b * overlap * u) / (1 + a + b + a * b * (1 - abs(overlap) ** 2))
        evidence.holds("Formula against the solve", max_diff(formula, np.linalg.solve(matrix, v)))


@topic.claim(
    "The cross sum",
    r"Q_{ba} = \sum_l p_{a,l}\, p_{b,l} / \mu_l",
    printed=r"Q_{ba} = \sum_l p_{a,l}\, p_{a,l} / \mu_l",
)
def cross_sum(evidence: Evidence) -> None:
    """Φ is written with the three sums Q, using each definition, and compared with the solution
    of the diagonal equation."""
    case = _Case(evidence)
    evidence.holds("Corrected form", max_diff(case.from_sums(case.q_ab), case.phi))
    evidence.printed("Printed form", max_diff(case.from_sums(case.q_aa), case.phi))


@topic.claim(
    "The second sum rule",
    r"2 \alpha Q_{aa} + 2 (1 - \alpha) Q_{ab} = 1",
    printed=r"2 \alpha Q_{ba} + 2 (1 - \alpha) Q_{bb} = 1 \text{, twice}",
)
def sum_rules(evidence: Evidence) -> None:
    """Two rules are needed to remove two of the three sums. The printed one is true but appears
    twice, so solving the printed pair leaves one sum undetermined."""
    case = _Case(evidence)
    alpha, beta, q_ab = case.alpha, 1 - case.alpha, case.q_ab
    evidence.holds("First rule", max_diff(2 * alpha * q_ab + 2 * beta * case.q_bb, 1))
    evidence.holds("Second rule, corrected", max_diff(2 * alpha * case.q_aa + 2 * beta * q_ab, 1))
    solved = np.linalg.lstsq([[0, 2 * beta]] * 2, [1 - 2 * alpha * q_ab] * 2)[0]
    evidence.printed("Sums solved from the printed pair", max_diff(solved, [case.q_aa, case.q_bb]))


@topic.claim(
    "The result for hard operations",
    r"\mathcal{A} = \frac{2 \alpha (1 - \alpha) Q_{ab}}{1 + 2 Q_{ab}}, \quad "
    r"\mathcal{B} = \frac{\alpha (1 + 2 \alpha Q_{ab})}{1 + 2 Q_{ab}}",
)
def phi_hard(evidence: Evidence) -> None:
    """The final form is compared with the solution of the diagonal equation."""
    case = _Case(evidence)
    alpha, q, ratio = case.alpha, case.q_ab, case.p_a / case.p_b
    above = 2 * alpha * (1 - alpha) * q + alpha * (1 + 2 * alpha * q) * ratio
    evidence.holds(
        "Final form", max_diff(above / (1 + 2 * q) / (1 - alpha + alpha * ratio), case.phi)
    )
