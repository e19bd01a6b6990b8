"""The current-injection process and its steady state."""

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._io.documents.document import Curve, Plot
from crosscheck._reference.translate import to_exact
from crosscheck._validation.claims.cases import injection_periods, propagator
from crosscheck._validation.claims.registry import (
    COUNT,
    STEADY,
    Evidence,
    Tolerance,
    Topic,
    max_diff,
)
from crosscheck._verify.compare import compare
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_state

topic = Topic("Current injection")

DRIVE = {"r": 0.6, "alpha": 0.35, "tau": 0.7, "eps_a": 0.45, "eps_b": 0.8}


@topic.claim(
    "The process closes on G",
    r"G \to \bar{u} \left[ (1 - r) G + r \alpha\, \mathcal{K}_{in,a}(G) + "
    r"r (1 - \alpha)\, \mathcal{K}_{out,b}(G) \right] u^T",
)
def current_injection(evidence: Evidence) -> None:
    """Both engines run 200 periods from a non-Gaussian state, with a complex h and soft
    operations. One period is also compared with the formula."""
    curves = []
    for sites in evidence.sizes():
        h, state = random_hamiltonian(sites, evidence.rng), random_state(sites, evidence.rng)
        process = hy.current_injection(h, 0, sites - 1, **DRIVE)
        result = compare(process, state, 200)
        evidence.holds("Engines over 200 periods", result.max_error)
        exact = ef.current_injection(h, 0, sites - 1, **DRIVE)(state).two_point()
        formula = injection_periods(h, 0, sites - 1, state.two_point(), 1, **DRIVE)
        evidence.holds("Formula against Fock space", max_diff(formula, exact))
        evidence.holds(
            "hierarchy against the formula", max_diff(process(state.two_point()), formula)
        )
        curves.append(Curve(f"N = {sites}", result.times, result.errors, "points"))
    curves.append(Curve("tolerance", [0, 200], [1e-12] * 2, "dashed"))
    caption = "The two engines stay within rounding of each other."
    evidence.figures.append(Plot("agreement", caption, "period", "largest error in G", curves, "y"))


@topic.claim(
    "Cycles and mixtures close too",
    r"\sum_k p_k \mathcal{L}_k \mapsto \sum_k p_k \mathcal{K}_k, \quad "
    r"\mathcal{L}_2 \mathcal{L}_1 \mapsto \mathcal{K}_2 \mathcal{K}_1",
)
def compositions(evidence: Evidence) -> None:
    """A cycle with two Hamiltonians and overlapping modes, and a mixture of different unitaries,
    over 40 periods and in their steady states."""
    one, two = (hy.FreeEvolution(random_hamiltonian(4, evidence.rng), 0.7) for _ in range(2))
    kicks = hy.Cycle(
        [hy.Inject(random_mode(4, evidence.rng), 0.6), hy.Detect(1), hy.Extract(1, 0.3)]
    )
    for process in (
        hy.Cycle([one, kicks, two, hy.Extract(3, 0.7)]),
        hy.Cycle([kicks, hy.Mix([(0.3, one), (0.7, two)])]),
    ):
        evidence.holds("Evolution", compare(process, random_state(4, evidence.rng), 40).max_error)
        exact = ef.steady_state(to_exact(process)).two_point()
        evidence.holds("Steady state", max_diff(hy.steady_state(process).g, exact), STEADY)


@topic.claim("The steady state", r"G \to \Lambda G + g, \quad G_{steady} = (1 - \Lambda)^{-1} g")
def steady_state(evidence: Evidence) -> None:
    """The fixed point of the density matrix is compared with the fast solver, and with the
    inverse of the N² × N² superoperator."""
    for sites in (4,) if evidence.quick else (3, 4, 5):
        process = hy.current_injection(
            random_hamiltonian(sites, evidence.rng), 0, sites - 1, **DRIVE
        )
        exact = ef.steady_state(to_exact(process)).two_point()
        evidence.holds("Fast solver", max_diff(hy.steady_state(process).g, exact), STEADY)
        matrix, source = hy.superoperator(process)
        solved = np.linalg.solve(np.eye(sites**2) - matrix, source)
        evidence.holds("Superoperator inverse", max_diff(solved, exact.ravel()), STEADY)


@topic.claim("The steady state of a larger system in Fock space", r"\mathcal{L}(\rho) = \rho")
def ten_sites(evidence: Evidence) -> None:
    """The density matrix is found by iteration, on ten sites or in a quick run on seven. Its G is
    compared with the fast solver."""
    sites = 7 if evidence.quick else 10
    process = hy.current_injection(random_hamiltonian(sites, evidence.rng), 0, sites - 1, **DRIVE)
    exact = ef.steady_state(to_exact(process)).two_point()
    error = max_diff(hy.steady_state(process).g, exact)
    evidence.holds(f"Fast solver, N = {sites}", error, STEADY)


@topic.claim(
    "A steady state always exists",
    r"g \in \mathrm{im}\,(1 - \Lambda) \text{ always}",
    printed=r"\text{there may be no solution}",
)
def existence(evidence: Evidence) -> None:
    """G stays between 0 and 1, so its average over time converges, and the limit is a steady
    state. Only uniqueness can fail. The trial uses rings, where 1 − Λ is singular."""
    solvable = []
    for sites in range(3, 11):
        process = hy.current_injection(hy.ring(sites), 0, 0, **DRIVE)
        matrix, source = hy.superoperator(process)
        singular = np.eye(sites**2) - matrix
        evidence.holds("Smallest singular value of 1 − Λ", np.linalg.svd(singular)[1][-1])
        residual = max_diff(singular @ np.linalg.lstsq(singular, source, rcond=1e-10)[0], source)
        evidence.holds("Residual of the best solution", residual)
        solvable.append(residual < 1e-12)
    one_short = Tolerance(1 - 1 / len(solvable), "One case without a solution would bear it out.")
    found = f"{sum(solvable)} of {len(solvable)} singular cases have one, a share of"
    evidence.printed(f"“There may be no solution”: {found}", float(np.mean(solvable)), one_short)


@topic.claim(
    "Dark modes keep their particles",
    r"G_{steady} = \lim_{n \to \infty} \frac{1}{n} \sum_{m < n} \mathcal{K}^m (G_0)",
)
def dark_modes(evidence: Evidence) -> None:
    """A ring driven at one site has a dark standing wave on each degenerate level. The long-time
    average is compared with Fock space, also for detection alone, which conserves particles."""
    ring = hy.current_injection(hy.ring(10), 0, 0, **DRIVE)
    count = hy.steady_state(ring, hy.vacuum(10)).dark_modes
    evidence.holds("Dark modes of a ring of ten sites, against 4", abs(count - 4), COUNT)
    for process in (
        hy.current_injection(hy.ring(5), 0, 0, **DRIVE),
        hy.Cycle([hy.Detect(0), hy.FreeEvolution(hy.ring(5), 0.7)]),
    ):
        state = random_state(5, evidence.rng)
        exact = ef.steady_state(to_exact(process), state).two_point()
        evidence.holds(
            "Long-time average",
            max_diff(hy.steady_state(process, state.two_point()).g, exact),
            STEADY,
        )


@topic.claim(
    "The fast methods agree with plain arithmetic",
    r"\mathcal{K}(G) = \bar{u}\, (G + V Y^\dagger + Y V^\dagger)\, u^T",
)
def large_systems(evidence: Evidence) -> None:
    """Beyond the reach of Fock space, dense products of the confirmed formulas are the reference.
    The sizes lie past every switch between methods."""
    sites = 70 if evidence.quick else 130
    h, g = random_hamiltonian(sites, evidence.rng), random_g(sites, evidence.rng)
    process = hy.current_injection(h, 3, 60, **DRIVE)
    plain = injection_periods(h, 3, 60, g, 60, **DRIVE)
    evidence.holds("60 periods in batches", max_diff(hy.evolve(process, g, 60), plain))
    steady = hy.steady_state(process).g
    evidence.holds(
        "Steady state under one period",
        max_diff(injection_periods(h, 3, 60, steady, 1, **DRIVE), steady),
    )

    refill = [hy.Inject(site, 0.2) for site in range(sites)]
    everywhere, u, plain = hy.Cycle([*refill, hy.FreeEvolution(h, 0.7)]), propagator(h, 0.7), g
    for _ in range(10):
        plain = u.conj() @ (0.64 * plain + 0.36 * np.eye(sites)) @ u.T
    evidence.holds("Injection on every site", max_diff(hy.evolve(everywhere, g, 10), plain))


@topic.claim(
    "Particles are accounted for",
    r"\mathrm{Tr}\, \mathcal{K}(G) - \mathrm{Tr}\, G = r \alpha\, "
    r"\epsilon_a (2 - \epsilon_a)(1 - n_a)"
    r" - r (1 - \alpha)\, \epsilon_b (2 - \epsilon_b)\, n_b",
)
def particle_balance(evidence: Evidence) -> None:
    """The recorded densities, inflow and outflow are compared with the density matrix."""
    h, state = random_hamiltonian(4, evidence.rng), random_state(4, evidence.rng)
    process, names = (
        hy.current_injection(h, 0, 3, **DRIVE),
        ("density", "particles_in", "particles_out"),
    )
    recorded = hy.record(process, state.two_point(), range(12), names)
    r, alpha, _, eps_a, eps_b = DRIVE.values()
    for density, inflow, outflow in zip(*recorded.values(), strict=True):
        exact = np.diag(state.two_point()).real
        state = to_exact(process)(state)
        evidence.holds("Densities", max_diff(density, exact))
        evidence.holds("Inflow", max_diff(inflow, r * alpha * eps_a * (2 - eps_a) * (1 - exact[0])))
        evidence.holds(
            "Outflow", max_diff(outflow, r * (1 - alpha) * eps_b * (2 - eps_b) * exact[3])
        )
        evidence.holds(
            "Balance", max_diff(np.trace(state.two_point()) - exact.sum(), inflow - outflow)
        )
