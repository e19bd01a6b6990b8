"""General statements: valid channels, the hierarchy, limits and universality."""

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array
from crosscheck._validation.claims.cases import entangled, propagator
from crosscheck._validation.claims.registry import COUNT, STEADY, Evidence, Topic, max_diff
from crosscheck.testing import random_g, random_hamiltonian, random_state, random_unitary

topic = Topic("The framework")


@topic.claim(
    "The operations are channels",
    r"\mathrm{Tr}\, \mathcal{L}(\rho) = \mathrm{Tr}\, \rho, "
    r"\quad (\mathcal{L} \otimes 1)(\rho) \ge 0",
)
def channels(evidence: Evidence) -> None:
    """Each operation acts on half of a maximally entangled state of six sites. The result is its
    Choi matrix, which must be positive and must leave the other half fully mixed."""
    h = np.pad(random_hamiltonian(3, evidence.rng), (0, 3))
    for operation in (
        ef.FreeEvolution(h, 0.7),
        ef.Detect(1),
        *(kind(1, eps) for kind in (ef.Extract, ef.Inject) for eps in (0.3, 1)),
        ef.current_injection(h, 0, 2, r=0.6, alpha=0.3, tau=0.7, eps_a=0.4, eps_b=0.8),
    ):
        choi = operation(entangled(3)).to_array()
        evidence.holds("Most negative eigenvalue", max(0, -np.linalg.eigvalsh(choi)[0]))
        other_half = np.einsum("ijik->jk", choi.reshape(8, 8, 8, 8))
        evidence.holds("Trace preservation, on all inputs", max_diff(other_half, np.eye(8) / 8))


@topic.claim(
    "The order bound of the hierarchy",
    r"\deg \sum_\nu A_\nu^\dagger O A_\nu \le \deg O + "
    r"2 \max_\nu \deg m_\nu, \quad A_\nu = m_\nu U_\nu",
)
def order_bound(evidence: Evidence) -> None:
    """On six sites, random correlators of order 1 to 3 pass through channels of degree 1, 2 and 4
    with a different random free evolution in each Kraus operator. The image is expanded in
    normal order."""

    def dense(polynomial: ef.Polynomial) -> Array:
        return np.asarray(polynomial.to_sparse(6).toarray())

    modes = random_unitary(6, evidence.rng)
    both = ef.n(modes[0]) * ef.n(modes[1])
    families = {1: [ef.a(modes[0]), ef.adag(modes[0])], 2: [ef.n(modes[0]), 1 - ef.n(modes[0])]}
    for degree, operators in (families | {4: [both, 1 - both]}).items():
        kraus = [
            dense(m) @ propagator(dense(ef.quadratic(random_hamiltonian(6, evidence.rng))), 1)
            for m in operators
        ]
        correlator = ef.Polynomial({}) + 1
        for order, ladder in enumerate((ef.adag, ef.a, ef.adag), start=1):
            correlator *= ladder(random_unitary(6, evidence.rng)[0])
            image = ef.Polynomial.from_matrix(
                np.sum([a.conj().T @ dense(correlator) @ a for a in kraus], axis=0)
            )
            sizes = [(len(left + right), abs(c)) for (left, right), c in image.terms.items()]
            beyond = max((c for n, c in sizes if n > order + 2 * degree), default=0)
            evidence.holds("Largest coefficient beyond the bound", beyond)
            raised = max((c for n, c in sizes if n > order), default=0)
            evidence.exceeds("Largest coefficient above the original order", raised)


@topic.claim(
    "Detection and extraction are projections",
    r"\dim \mathrm{im}\, \mathcal{K}_D = 1 + (N - 1)^2, \quad \dim \ker \mathcal{K}_D = 2(N - 1)",
)
def detection_spectrum(evidence: Evidence) -> None:
    """The eigenvalues of the superoperators are compared with those counts. Extraction keeps
    (N − 1)² dimensions."""
    for sites in evidence.sizes():
        for operation, kept in (
            (hy.Detect(1), 1 + (sites - 1) ** 2),
            (hy.Extract(1), (sites - 1) ** 2),
        ):
            spectrum = np.sort_complex(np.linalg.eigvals(hy.superoperator(operation, sites)[0]))
            expected = np.arange(sites**2) >= sites**2 - kept
            evidence.holds(
                f"Eigenvalues of {type(operation).__name__}", max_diff(spectrum, expected)
            )


@topic.claim(
    "Evolution and detection conserve particles", r"\mathrm{Tr}\, \mathcal{K}(G) = \mathrm{Tr}\, G"
)
def number_conservation(evidence: Evidence) -> None:
    """Thirty periods of detection and free evolution with a complex h, in both engines."""
    for sites in evidence.sizes():
        h, state = random_hamiltonian(sites, evidence.rng), random_state(sites, evidence.rng)
        process, g = hy.Cycle([hy.Detect(1), hy.FreeEvolution(h, 0.7)]), state.two_point()
        evidence.holds("hierarchy", max_diff(np.trace(hy.evolve(process, g, 30)), np.trace(g)))
        exact = ef.evolve(to_exact(process), state, 30).two_point()
        evidence.holds("Fock space", max_diff(np.trace(exact), np.trace(g)))


def _drive_to_limit(evidence: Evidence, operation: hy.Operation, filling: int) -> None:
    process = hy.Cycle([operation, hy.FreeEvolution(hy.ring(4, flux=1.3), 0.7)])
    state, limit = random_state(4, evidence.rng), filling * np.eye(4)
    evidence.holds(
        "hierarchy, 2,000 periods", max_diff(hy.evolve(process, state.two_point(), 2000), limit)
    )
    rho = ef.steady_state(to_exact(process)).to_array()
    evidence.holds(
        "Fock space, fixed point", max_diff(rho, ef.State.occupation([filling] * 4).to_array())
    )


@topic.claim(
    "Repeated extraction empties the system", r"(\mathcal{K}_u \mathcal{K}_{out})^n (G) \to 0"
)
def emptying(evidence: Evidence) -> None:
    """A ring of four sites with flux, which is generic, as the paper requires."""
    _drive_to_limit(evidence, hy.Extract(0), filling=0)


@topic.claim("Repeated injection fills the system", r"(\mathcal{K}_u \mathcal{K}_{in})^n (G) \to 1")
def filling(evidence: Evidence) -> None:
    """It does if no eigenvector of u vanishes at the site, as on a ring with flux. On a ring of
    six sites without flux, two standing waves have a node there and stay empty."""
    _drive_to_limit(evidence, hy.Inject(0), filling=1)
    process = hy.Cycle([hy.Inject(0), hy.FreeEvolution(hy.ring(6), 0.7)])
    holes = 6 - np.trace(hy.steady_state(process, hy.vacuum(6)).g).real
    evidence.counterexample("Holes left on a ring of six sites", holes)
    exact = ef.evolve(to_exact(process), ef.State.vacuum(6), 300).two_point()
    evidence.holds("The same count in Fock space", max_diff(6 - np.trace(exact), holes), STEADY)


@topic.claim(
    "Universality: any G₁ can be taken to any G₂",
    r"\epsilon_k = 1 - \sqrt{1 - \lambda_k}",
    printed=r"\epsilon_k = 1 - \sqrt{\lambda_k}",
)
def universality(evidence: Evidence) -> None:
    """Empty every site, inject softly to reach each eigenvalue λ of the target, and rotate. Both
    engines start from a non-Gaussian state. One target has the eigenvalues 1, ½, ½ and 0."""
    vectors = random_unitary(4, evidence.rng)
    edge_case = (vectors * [1, 0.5, 0.5, 0]) @ vectors.conj().T
    for target in (edge_case, *(random_g(sites, evidence.rng) for sites in evidence.sizes())):
        sites = len(target)
        state, operation = random_state(sites, evidence.rng), hy.prepare(target)
        evidence.holds("hierarchy", max_diff(operation(state.two_point()), target))
        evidence.holds("Fock space", max_diff(to_exact(operation)(state).two_point(), target))
        evidence.holds(
            "Gaussian state of the target", max_diff(ef.State.gaussian(target).two_point(), target)
        )
        kinds = {type(step) for step in operation.steps} - {hy.Extract, hy.Inject, hy.Rotation}
        evidence.holds("Other kinds of operation used", len(kinds), COUNT)

        fillings, modes = np.linalg.eigh(target)
        fill = [ef.Inject(k, 1 - np.sqrt(value)) for k, value in enumerate(fillings.clip(0, 1))]
        built = ef.Cycle([*fill, ef.Rotation(modes.conj())])(ef.State.vacuum(sites)).two_point()
        evidence.printed("Printed ε against the target", max_diff(built, target))
        evidence.holds("Printed ε against 1 − target", max_diff(built, np.eye(sites) - target))
