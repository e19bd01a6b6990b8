"""The energy distribution Φ_k of the weakly driven steady state."""

from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._types import Array
from crosscheck._validation.claims.cases import occupations, spaced_hamiltonian
from crosscheck._validation.claims.registry import STEADY, Evidence, Tolerance, Topic, max_diff
from crosscheck.testing import random_g

topic = Topic("The energy distribution")

WEAK = 1e-7
FIRST_ORDER = Tolerance(1e-5, "The error is O(r), at r = 1e-7, with a factor of 100 to spare.")
DRIVE: dict[str, Any] = {"alpha": 0.35, "tau": 0.7, "eps_a": 0.45, "eps_b": 0.8}


def overlaps(h: Array, a: int, b: int) -> tuple[Array, Array]:
    weights = np.abs(np.linalg.eigh(h)[1]) ** 2
    return weights[a], weights[b]


def paper_formula(
    p_a: Array, p_b: Array, alpha: float, eps_a: float, eps_b: float, **_: Any
) -> Array:
    """Φ_k from the paper's 𝒜 and ℬ, with numerator and denominator multiplied by p_b."""
    rates = alpha * eps_a * p_a + (1 - alpha) * eps_b * p_b
    q = np.sum(p_a * p_b / (2 * rates))
    mixed = alpha * (2 - eps_a) + (1 - alpha) * (2 - eps_b)
    below = (2 - eps_a) * (2 - eps_b) + 2 * q * eps_a * eps_b * mixed
    script_a = 2 * alpha * (2 - eps_a) * (1 - alpha) * eps_b**2 * eps_a * q / below
    script_b = alpha * (2 - eps_a) * eps_a * (2 - eps_b + 2 * alpha * q * eps_a * eps_b) / below
    return np.asarray((script_a * p_b + script_b * p_a) / rates)


def steady_occupations(h: Array, a: int, b: int, r: float = WEAK, **drive: float) -> Array:
    return occupations(h, hy.steady_state(hy.current_injection(h, a, b, r=r, **drive)).g)


@topic.claim(
    "Φ for any ε",
    r"\Phi_k = \frac{\mathcal{A}\, p_{b,k} + \mathcal{B}\, p_{a,k}}"
    r"{(1 - \alpha) \epsilon_b\, p_{b,k} + \alpha \epsilon_a\, p_{a,k}} + O(r)",
    r"\mathcal{A} = 2 \alpha (1 - \alpha)(2 - \epsilon_a) "
    r"\epsilon_a \epsilon_b^2 Q_{ab} / D, \quad "
    r"\mathcal{B} = \alpha \epsilon_a (2 - \epsilon_a)(2 - \epsilon_b + "
    r"2 \alpha \epsilon_a \epsilon_b Q_{ab}) / D",
    r"D = (2 - \epsilon_a)(2 - \epsilon_b) + 2 \epsilon_a \epsilon_b Q_{ab} "
    r"[\alpha (2 - \epsilon_a) + (1 - \alpha)(2 - \epsilon_b)]",
)
def phi(evidence: Evidence) -> None:
    """The steady state of a complex h on four sites is solved as r falls to 1e-8. At r = 1e-2 it
    is confirmed in Fock space. Random α and ε test the formula at other points."""
    h = spaced_hamiltonian(4, evidence.rng)
    formula = paper_formula(*overlaps(h, 0, 3), **DRIVE)
    rates = [1e-5, 1e-6, 1e-7, 1e-8]
    errors = [max_diff(steady_occupations(h, 0, 3, r, **DRIVE), formula) for r in rates]
    evidence.converges("phi-convergence", "r", rates, errors, order=1)
    exact = ef.steady_state(ef.current_injection(h, 0, 3, r=1e-2, **DRIVE)).two_point()
    error = max_diff(occupations(h, exact), steady_occupations(h, 0, 3, 1e-2, **DRIVE))
    evidence.holds("Solver against Fock space", error, STEADY)
    for sites in evidence.sizes():
        h = spaced_hamiltonian(sites, evidence.rng)
        drive: dict[str, Any] = {
            k: evidence.rng.uniform(0.1, 1) for k in ("alpha", "eps_a", "eps_b")
        }
        formula = paper_formula(*overlaps(h, 0, 2), **drive)
        steady = steady_occupations(h, 0, 2, tau=0.7, **drive)
        evidence.holds("Formula against the steady state", max_diff(formula, steady), FIRST_ORDER)
        library = hy.energy_distribution(h, 0, 2, tau=0.7, **drive)
        evidence.holds("hierarchy against the formula", max_diff(library, formula))


@topic.claim(
    "The overlap with the extraction site",
    r"p_{b,k} = |\langle b | k \rangle|^2",
    printed=r"p_{b,k} = |\langle a | k \rangle|^2",
)
def phi_overlap(evidence: Evidence) -> None:
    """Φ is evaluated with each definition and compared with the steady state."""
    h = spaced_hamiltonian(5, evidence.rng)
    (p_a, p_b), steady = overlaps(h, 0, 4), steady_occupations(h, 0, 4, **DRIVE)
    evidence.holds(
        "Corrected form", max_diff(paper_formula(p_a, p_b, **DRIVE), steady), FIRST_ORDER
    )
    evidence.printed(
        "Printed form", max_diff(paper_formula(p_a, p_a, **DRIVE), steady), FIRST_ORDER
    )


@topic.claim(
    "The low-tunnelling limit",
    r"\Phi_k = \frac{\alpha \epsilon_a\, p_{a,k}}"
    r"{\alpha \epsilon_a\, p_{a,k} + (1 - \alpha) \epsilon_b\, p_{b,k}} + O(\epsilon)",
)
def low_tunnelling(evidence: Evidence) -> None:
    """Both ε shrink in a fixed ratio, and the steady state at r = 1e-7 is the reference."""
    h = spaced_hamiltonian(5, evidence.rng)
    p_a, p_b = overlaps(h, 0, 4)
    formula, scales, errors = (
        0.35 * p_a / (0.35 * p_a + 0.65 * 2 * p_b),
        [1e-2, 1e-3, 1e-4, 1e-5],
        [],
    )
    for eps in scales:
        drive: dict[str, Any] = DRIVE | {"eps_a": eps, "eps_b": 2 * eps}
        errors.append(max_diff(steady_occupations(h, 0, 4, **drive), formula))
        library = hy.low_tunnelling_distribution(h, 0, 4, **drive)
        evidence.holds("hierarchy against the formula", max_diff(library, formula))
    evidence.converges("low-tunnelling", "ε", scales, errors, order=1)


def _node_of_chain(evidence: Evidence, a: int, b: int) -> float:
    """The middle level of a chain of five sites has nodes on sites 1 and 3."""
    h = hy.chain(5)
    steady = steady_occupations(h, a, b, **DRIVE)
    evidence.holds("Overlap of the mode with that site", overlaps(h, 1, 1)[0][2])
    formula = paper_formula(*overlaps(h, a, b), **DRIVE)
    evidence.holds("Formula against the steady state", max_diff(formula, steady), FIRST_ORDER)
    evidence.holds(
        "hierarchy against the formula", max_diff(hy.energy_distribution(h, a, b, **DRIVE), formula)
    )
    return float(steady[2])


@topic.claim(
    "A mode that misses the injection site still fills",
    r"p_{a,k} = 0: \quad \Phi_k = \frac{\mathcal{A}}{(1 - \alpha) \epsilon_b} > 0",
)
def phi_unfed(evidence: Evidence) -> None:
    """A chain of five sites is fed at a node of its middle level."""
    evidence.exceeds("Occupation of the mode", _node_of_chain(evidence, 1, 4), FIRST_ORDER)


@topic.claim(
    "A mode that misses the extraction site still drains",
    r"p_{b,k} = 0: \quad \Phi_k = \frac{\mathcal{B}}{\alpha \epsilon_a} < 1",
)
def phi_undrained(evidence: Evidence) -> None:
    """The same chain is drained at the node. The printed ratio of overlaps is infinite there, and
    its limit is the right value."""
    evidence.exceeds("Vacancy of the mode", 1 - _node_of_chain(evidence, 4, 1), FIRST_ORDER)


@topic.claim(
    "Φ holds for any system",
    r"\Pi\, [\alpha \mathcal{K}_{in}(G) + (1 - \alpha) \mathcal{K}_{out}(G) - G] = "
    r"0, \quad G = \Pi G",
)
def phi_degenerate(evidence: Evidence) -> None:
    """The closed form needs distinct exp(−iτE), and r far below their spacing. Otherwise the
    equation above takes over, where Π keeps the elements between equal phases. hierarchy solves
    it, and is compared with the steady state."""
    resonant = spaced_hamiltonian(5, evidence.rng)
    for name, h, b, tau in (
        ("a ring of seven sites", hy.ring(7), 2, 0.7),
        ("a 3 × 3 lattice", hy.square_lattice(3, 3), 1, 0.7),
        ("τΔE = 2π", resonant, 4, 2 * np.pi / np.ptp(np.linalg.eigvalsh(resonant))),
    ):
        drive, g = DRIVE | {"tau": tau}, random_g(len(h), evidence.rng)
        steady = occupations(
            h, hy.steady_state(hy.current_injection(h, 0, b, r=WEAK, **drive), g).g
        )
        library = hy.energy_distribution(h, 0, b, initial=g, **drive)
        evidence.holds(
            "Degenerate form against the steady state", max_diff(library, steady), FIRST_ORDER
        )
        # A level's total does not depend on the basis chosen within it.
        same_level = np.abs(np.subtract.outer(*[np.linalg.eigvalsh(h)] * 2)) < 1e-9
        p_a, p_b = (same_level @ p / same_level.sum(axis=1) for p in overlaps(h, 0, b))
        error = max_diff(
            same_level @ (paper_formula(p_a, p_b, **drive) - steady) / same_level.sum(axis=1)
        )
        evidence.counterexample(f"Error of the closed form for {name}", error, FIRST_ORDER)


@topic.claim(
    "Overlaps on a chain, and Φ after the drive stops",
    r"\frac{p_{a,k}}{p_{b,k}} = \frac{\sin^2 (\pi (a + 1) k / (N + "
    r"1))}{\sin^2 (\pi (b + 1) k / (N + 1))}, "
    r"\quad \Phi_k (\mathcal{K}_u G) = \Phi_k (G)",
)
def chain_overlaps(evidence: Evidence) -> None:
    """The eigenvectors of a chain of twelve sites are compared with sines. Free evolution with a
    complex h must leave every Φ as it is."""
    (p_a, p_b), k = overlaps(hy.chain(12), 0, 10), np.pi * np.arange(12, 0, -1) / 13
    evidence.holds("Ratio of overlaps", max_diff(p_a * np.sin(11 * k) ** 2, p_b * np.sin(k) ** 2))
    h, g = spaced_hamiltonian(6, evidence.rng), random_g(6, evidence.rng)
    after = hy.mode_occupations(h, hy.FreeEvolution(h, 3.0)(g))
    evidence.holds("Φ before and after", max_diff(after, occupations(h, g)))
