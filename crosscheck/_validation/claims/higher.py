"""Further levels of the hierarchy: higher orders and pairing."""

from itertools import combinations

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._io.documents.document import HeatMap
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.translate import to_exact
from crosscheck._types import Process
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.lindblad import dephased
from crosscheck._validation.claims.registry import STEADY, Evidence, Topic, max_diff
from crosscheck._verify.compare import compare, distance
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing, random_state

topic = Topic("Higher orders and pairing")


def _site_operations(evidence: Evidence, sites: int) -> list[hy.Operation]:
    modes = 1, random_mode(sites, evidence.rng)
    return [op for m in modes for op in (hy.Detect(m), hy.Extract(m, 0.4), hy.Inject(m, 0.7))]


def _in_both_engines(
    evidence: Evidence, label: str, process: Process, state: ef.State, order: int, pairing: bool
) -> None:
    result = compare(
        process, state, 9 if isinstance(process, hy.Operation) else 2, order=order, pairing=pairing
    )
    evidence.holds(f"{label}, evolution", result.max_error)
    exact = correlations_of(ef.steady_state(to_exact(process)), order, pairing)
    evidence.holds(
        f"{label}, steady state", distance(hy.steady_state(process, order=order), exact), STEADY
    )


@topic.claim(
    "The operations close on four-point functions",
    r"G^{(2)}_{pqrs} = \langle a_p^\dagger a_q^\dagger a_r a_s \rangle, "
    r"\quad (G, G^{(2)}) \to (G', G'^{(2)})",
)
def four_point(evidence: Evidence) -> None:
    """Every operation, a cycle of them all, and a Lindblad equation act on non-Gaussian states in
    both engines, with a complex h."""
    for sites in (4,) if evidence.quick else (4, 5):
        h, state = random_hamiltonian(sites, evidence.rng), random_state(sites, evidence.rng)
        operations = [*_site_operations(evidence, sites), hy.FreeEvolution(h, 0.7)]
        for operation in operations:
            evidence.holds("Single operations", compare(operation, state, 1, order=4).max_error)
        cycle = hy.Cycle([hy.Mix([(1 / 6, op) for op in operations[:6]]), operations[6]])
        _in_both_engines(evidence, "Cycle", cycle, state, 4, pairing=False)
        equation = hy.Lindblad(h, {0: 0.3}, {3: 0.5}, {1: 0.4})
        _in_both_engines(evidence, "Lindblad", equation, state, 4, pairing=False)


@topic.claim(
    "With pairing they close on G and F",
    r"F_{ij} = \langle a_i a_j \rangle, \quad (G, F) \to (G', F')",
)
def pairing(evidence: Evidence) -> None:
    """Non-Gaussian states with pairing meet a complex pairing Hamiltonian, a Bogoliubov rotation,
    the site operations, and a jump that mixes a with a†."""
    for sites in (4,) if evidence.quick else (3, 4):
        h, delta = random_hamiltonian(sites, evidence.rng), random_pairing(sites, evidence.rng)
        state = random_state(sites, evidence.rng, conserve_number=False)
        u, v = cases.bogoliubov(h, delta, 2)
        kicks = _site_operations(evidence, sites)
        for operation in (*kicks, hy.Bogoliubov(u, v)):
            evidence.holds(
                "Single operations", compare(operation, state, 1, pairing=True).max_error
            )
        cycle = hy.Cycle(
            [hy.Mix([(1 / 6, op) for op in kicks]), hy.FreeEvolution(h, 0.7, pairing=delta)]
        )
        _in_both_engines(evidence, "Cycle", cycle, state, 2, pairing=True)
        jump = hy.LinearJump(
            0.6 * random_mode(sites, evidence.rng), 0.4 * random_mode(sites, evidence.rng)
        )
        equation = hy.Lindblad(h, {0: 0.3}, dephasing={1: 0.4}, pairing=delta, terms=[jump])
        _in_both_engines(evidence, "Lindblad", equation, state, 2, pairing=True)


@topic.claim(
    "The hierarchy closes at the orders 6 and 8",
    r"\langle a_{i_1}^\dagger \cdots a_{i_n}^\dagger a_{j_n} \cdots a_{j_1} \rangle, "
    r"\quad n \le 4",
)
def any_order(evidence: Evidence) -> None:
    """A cycle of all the operations and a Lindblad equation act on non-Gaussian states in both
    engines, with a complex h. Correlators and cumulants are then held against their definitions."""
    for sites, order in ((4, 6),) if evidence.quick else ((5, 6), (5, 8)):
        h, state = random_hamiltonian(sites, evidence.rng), random_state(sites, evidence.rng)
        mixed = hy.Mix([(1 / 6, op) for op in _site_operations(evidence, sites)])
        cycle = hy.Cycle([mixed, hy.FreeEvolution(h, 0.7)])
        evidence.holds("One period", compare(cycle, state, 1, order=order).max_error)
        _in_both_engines(evidence, f"Cycle, order {order}", cycle, state, order, pairing=False)
        equation = hy.Lindblad(h, {0: 0.3}, {3: 0.5}, {1: 0.4})
        _in_both_engines(evidence, f"Lindblad, order {order}", equation, state, order, False)
        final, rho = hy.evolve(cycle, correlations_of(state, order), 1), to_exact(cycle)(state)
        product = ef.adag(2) * ef.adag(0) * ef.adag(3) * ef.a(0) * ef.a(1) * ef.a(3)
        found = hy.correlator(final, [2, 0, 3], [0, 1, 3])
        evidence.holds("A correlator", abs(found - rho.expect(product)))
        number = ef.n(0) + ef.n(1) + ef.n(3)
        away = number - (mean := rho.expect(number).real)
        cumulants = [mean, rho.expect(away * away).real, rho.expect(away * away * away).real]
        evidence.holds("Cumulants", max_diff(hy.number_cumulants(final, [0, 1, 3]), cumulants))


@topic.claim(
    "With pairing it closes on all products of four operators",
    r"\langle a^\dagger a^\dagger a a \rangle, \ \langle a^\dagger a^\dagger a^\dagger a \rangle, "
    r"\ \langle a^\dagger a^\dagger a^\dagger a^\dagger \rangle",
)
def four_point_with_pairing(evidence: Evidence) -> None:
    """Non-Gaussian states with pairing meet a complex pairing Hamiltonian, the site operations,
    dephasing, and the measurement of the parity of two Majorana operators."""
    parity = "1j*(a(0) + adag(0))*(a(1) + adag(1))"
    measurement = check([f"(1 + {parity})/2", f"(1 - {parity})/2"]).operation
    assert isinstance(measurement, hy.Derived)
    sites = 3 if evidence.quick else 4
    h, delta = random_hamiltonian(sites, evidence.rng), random_pairing(sites, evidence.rng)
    state = random_state(sites, evidence.rng, conserve_number=False)
    mixed = hy.Mix([(1 / 6, op) for op in _site_operations(evidence, sites)])
    cycle = hy.Cycle([mixed, measurement.at(2, 0), hy.FreeEvolution(h, 0.7, pairing=delta)])
    evidence.holds("One period", compare(cycle, state, 1, order=4).max_error)
    _in_both_engines(evidence, "Cycle", cycle, state, 4, pairing=True)
    equation = hy.Lindblad(h, {0: 0.3}, {2: 0.5}, 0.4, pairing=delta)
    _in_both_engines(evidence, "Lindblad", equation, state, 4, pairing=True)


@topic.claim(
    "The three-point function of the exclusion process",
    r"\langle n_i n_j n_k \rangle_c = -\frac{2 i (N + 1 - 2j)(N + 1 - k)}{(N + 1)^3 N (N - 1)}, "
    r"\quad 1 \le i < j < k \le N",
)
def exclusion_process(evidence: Evidence) -> None:
    """Incoherent hops at rate 1, between a gain of 1 and a loss of 1, make the symmetric exclusion
    process. The formula is that of Derrida, Lebowitz and Speer. It tests order 6 on a chain that
    Fock space cannot reach."""
    sites = 7 if evidence.quick else 16
    hop = check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
    assert isinstance(hop, hy.DerivedTerm)
    hops = [hop.at(site, site + 1) for site in range(sites - 1)]
    process = hy.Lindblad(np.zeros((sites, sites)), {0: 1}, {sites - 1: 1}, terms=hops)
    steady = hy.steady_state(process, order=6)
    n, covariance = steady.g.diagonal().real, hy.density_correlations(steady)
    found, formula = [], []
    for i, j, k in combinations(range(sites), 3):
        lower = n[i] * covariance[j, k] + n[j] * covariance[i, k] + n[k] * covariance[i, j]
        found.append(hy.correlator(steady, [i, j, k], [k, j, i]) - lower - n[i] * n[j] * n[k])
        formula.append(-2 * (i + 1) * (sites - 1 - 2 * j) * (sites - k))
    scale = (sites + 1) ** 3 * sites * (sites - 1)
    evidence.holds(f"N = {sites}", max_diff(found, np.divide(formula, scale)), STEADY)
    evidence.reported("The largest value", max(formula) / scale)


@topic.claim(
    "Density correlations of the dephased chain",
    r"\langle n_i n_j \rangle_c = -\frac{\gamma \kappa\, x_i\, "
    r"x_{N-1-j} + \delta_{j,i+1} J^2 \gamma^2 / D}"
    r"{D - \gamma \kappa}, \quad i < j",
)
def dephased_correlations(evidence: Evidence) -> None:
    """The closed form is compared with QuTiP on four sites, and with the steady state of the
    four-point equations on a long chain."""
    gamma, kappa = evidence.rng.uniform(0.3, 1.5, 2)
    exact = correlations_of(ef.steady_state(to_exact(dephased(4, gamma, kappa))), order=4)
    evidence.holds(
        "QuTiP", max_diff(hy.density_correlations(exact), cases.dephased_chain(4, gamma, kappa)[2])
    )
    sites = 8 if evidence.quick else 20
    steady = hy.steady_state(dephased(sites, gamma, kappa), order=4)
    found, formula = hy.density_correlations(steady), cases.dephased_chain(sites, gamma, kappa)[2]
    evidence.holds(f"Correlations, N = {sites}", max_diff(found, formula), STEADY)
    variance = hy.number_variance(steady, range(sites // 2))
    evidence.holds(
        "Variance of the left half",
        max_diff(variance, formula[: sites // 2, : sites // 2].sum()),
        STEADY,
    )
    x, distant = np.arange(sites), np.where(np.eye(sites), np.nan, found)
    caption = "The correlations are negative and span the whole chain. The diagonal is left out."
    evidence.figures.append(
        HeatMap("correlations", caption, "site i", "site j", "connected correlation", x, x, distant)
    )


@topic.claim(
    "The steady state is not Gaussian", r"G^{(2)}_{pqrs} \ne G_{ps} G_{qr} - G_{pr} G_{qs}"
)
def wick_violation(evidence: Evidence) -> None:
    """Current injection on a chain, with r = 0.01, α = 0.7 and τ = 0.1 as in the paper. Wick's
    theorem is tested on a Gaussian state first."""
    gaussian = ef.State.thermal(random_hamiltonian(4, evidence.rng), 1.0)
    evidence.holds(
        "Wick's theorem, Gaussian state",
        max_diff(hy.wick(gaussian.two_point()), gaussian.four_point()),
    )
    for sites in (5,) if evidence.quick else (5, 12):
        process = hy.current_injection(hy.chain(sites), 0, sites - 1, r=0.01, alpha=0.7, tau=0.1)
        steady = hy.steady_state(process, order=4)
        if sites == 5:
            exact = correlations_of(ef.steady_state(to_exact(process)), order=4)
            evidence.holds("Steady G2 against Fock space, N = 5", distance(steady, exact), STEADY)
        wick = hy.Correlations(steady.g, g2=hy.wick(steady.g))
        evidence.exceeds(f"Violation in G2, N = {sites}", max_diff(steady.g2, wick.g2), STEADY)
        evidence.reported(
            f"Variance of the particle number, N = {sites}", hy.number_variance(steady)
        )
        evidence.reported(f"The same by Wick's theorem, N = {sites}", hy.number_variance(wick))
