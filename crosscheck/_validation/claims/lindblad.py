"""The Lindblad equation, and how the discrete process approaches it."""

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._io.documents.document import Curve, Plot
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.distribution import FIRST_ORDER, overlaps, paper_formula
from crosscheck._validation.claims.registry import STEADY, Evidence, Tolerance, Topic, max_diff
from crosscheck._verify.compare import compare
from crosscheck.testing import random_hamiltonian, random_mode, random_state

topic = Topic("The Lindblad limit")


def _rate_of_change(equation: ef.Lindblad, rho: Array) -> Array:
    generator = equation.liouvillian(len(rho).bit_length() - 1)
    return np.asarray(generator @ rho.ravel("F")).reshape(rho.shape, order="F")


@topic.claim(
    "The equation for G",
    r"\dot{G} = -i\, [G, h^T] - \tfrac{1}{2} \{ \gamma_a P_a + \gamma_b P_b, G \} + \gamma_a P_a",
)
def lindblad_equation(evidence: Evidence) -> None:
    """QuTiP's Liouvillian gives dG/dt for a non-Gaussian state and a complex h. QuTiP's integrator
    is then compared with hierarchy, with and without dephasing, and so are the steady states."""
    for sites in (4,) if evidence.quick else (3, 4, 5):
        h, state = random_hamiltonian(sites, evidence.rng), random_state(sites, evidence.rng)
        equation, g = hy.Lindblad(h, gain={0: 0.3}, loss={2: 0.5}), state.two_point()
        exact = cases.correlators(_rate_of_change(to_exact(equation), state.to_array()))[0]
        p_a, p_b = cases.projector(0, sites), cases.projector(2, sites)
        damping = (0.3 * p_a + 0.5 * p_b) / 2
        formula = -1j * (g @ h.T - h.T @ g) - damping @ g - g @ damping + 0.3 * p_a
        evidence.holds("dG/dt against QuTiP", max_diff(formula, exact))
        mode = tuple(random_mode(sites, evidence.rng))
        dephased = hy.Lindblad(h, gain={0: 0.3}, loss={mode: 0.5}, dephasing={1: 0.4})
        for process in (equation, dephased):
            evidence.holds("Evolution to t = 10", compare(process, state, 10).max_error)
            steady = ef.steady_state(to_exact(process)).two_point()
            evidence.holds("Steady state", max_diff(hy.steady_state(process).g, steady), STEADY)


@topic.claim(
    "Φ at weak coupling",
    r"\Phi_k = \frac{\gamma_a\, p_{a,k}}{\gamma_a\, p_{a,k} + \gamma_b\, p_{b,k}} + O(\gamma)",
)
def lindblad_phi(evidence: Evidence) -> None:
    """The steady state is solved as both rates shrink in a fixed ratio. The first-order term is odd
    under time reversal, so a ring with flux has it and a chain does not."""
    for name, h, order in (("ring", hy.ring(5, flux=1.3), 1), ("chain", hy.chain(5), 2)):
        h = h + np.diag(evidence.rng.uniform(0.1, 0.2, 5) * np.arange(5))
        p_a, p_b = overlaps(h, 0, 3)
        formula, rates = p_a / (p_a + 2 * p_b), [1e-2, 1e-3, 1e-4, 1e-5]
        steady = (hy.steady_state(hy.Lindblad(h, {0: rate}, {3: 2 * rate})).g for rate in rates)
        errors = [max_diff(cases.occupations(h, g), formula) for g in steady]
        evidence.converges(f"lindblad-phi-{name}", f"γ on the {name}", rates, errors, order)
        library = hy.lindblad_distribution(h, 0, 3, gain=1e-15, loss=2e-15)
        evidence.holds("hierarchy against the formula", max_diff(library, formula))


@topic.claim(
    "Soft operations are Lindblad steps",
    r"\mathcal{L}_{out,\epsilon} = 1 + \epsilon (2 - \epsilon)\, "
    r"\mathcal{D}[a] + \epsilon^2\, \mathcal{D}[n]",
)
def soft_as_dissipator(evidence: Evidence) -> None:
    """The Kraus map is compared with QuTiP's dissipators on a density matrix. Injection is the
    same with a†."""
    eps, state = evidence.rng.uniform(0.1, 1), random_state(4, evidence.rng)
    for kind, bath in ((ef.Extract, "loss"), (ef.Inject, "gain")):
        rates = {bath: {1: eps * (2 - eps)}}
        equation = ef.Lindblad(
            gain=rates.get("gain"), loss=rates.get("loss"), dephasing={1: eps**2}
        )
        stepped = state.to_array() + _rate_of_change(equation, state.to_array())
        evidence.holds(kind.__name__, max_diff(kind(1, eps)(state).to_array(), stepped))


@topic.claim(
    "The rates of the Lindblad limit",
    r"\gamma_a = r \alpha\, \epsilon_a (2 - \epsilon_a) / \tau, "
    r"\quad \kappa_a = r \alpha\, \epsilon_a^2 / \tau",
    printed=r"\gamma_a = r \alpha\, \epsilon_a",
)
def lindblad_rates(evidence: Evidence) -> None:
    """The discrete process runs to t = 2 with r = τ as τ shrinks. QuTiP integrates the equation
    with each set of rates; κ is dephasing on the same site, and site b has 1 − α. The printed
    rates are read per period, which is the reading that favours them."""
    h, state = random_hamiltonian(4, evidence.rng), random_state(4, evidence.rng)
    alpha, eps_a, eps_b = 0.35, 0.6, 0.9
    gain, loss = {0: alpha * eps_a * (2 - eps_a)}, {3: (1 - alpha) * eps_b * (2 - eps_b)}
    dephasing = {0: alpha * eps_a**2, 3: (1 - alpha) * eps_b**2}
    corrected, undephased, printed = (
        ef.evolve(equation, state, 2).two_point()
        for equation in (
            ef.Lindblad(h, gain=gain, loss=loss, dephasing=dephasing),
            ef.Lindblad(h, gain=gain, loss=loss),
            ef.Lindblad(h, gain={0: alpha * eps_a}, loss={3: (1 - alpha) * eps_b}),
        )
    )
    steps, errors = [1e-1, 1e-2, 1e-3, 1e-4], []
    for tau in steps:
        process = hy.current_injection(
            h, 0, 3, r=tau, alpha=alpha, tau=tau, eps_a=eps_a, eps_b=eps_b
        )
        g = hy.evolve(process, state.two_point(), round(2 / tau))
        errors.append(max_diff(g, corrected))
        limit = hy.evolve(hy.lindblad_limit(process), state.two_point(), 2)
        evidence.holds("hierarchy's limit against QuTiP", max_diff(limit, corrected))
    watched = hy.Mix([(0.99, hy.Identity()), (0.01, hy.Detect(1))])
    limit = hy.evolve(hy.lindblad_limit(hy.Cycle([watched, hy.FreeEvolution(h, 0.1)])), g, 2)
    detected = ef.evolve(ef.Lindblad(h, dephasing={1: 0.2}), ef.State.gaussian(g), 2).two_point()
    evidence.holds("Detection with probability p, against κ = 2p/τ", max_diff(limit, detected))
    evidence.converges("lindblad-rates", "τ", steps, errors, order=1)
    small_step = Tolerance(2e-4, "The error is O(τ), at τ = 1e-4, with h and rates of order 1.")
    evidence.holds("Corrected rates", errors[-1], small_step)
    evidence.printed("Printed rates", max_diff(g, printed), small_step)
    evidence.exceeds("Corrected γ without κ", max_diff(g, undephased), small_step)


@topic.claim(
    "Which Φ the Lindblad equation gives",
    r"\Phi^{Lindblad} = \Phi \text{ at } \epsilon \to 0",
    printed=r"\Phi^{Lindblad} = \Phi \text{ at any } \epsilon",
)
def lindblad_recovers(evidence: Evidence) -> None:
    """The weakly coupled steady state with the printed rates is compared with the low-tunnelling
    formula and with the main formula."""
    h = cases.spaced_hamiltonian(5, evidence.rng)
    (p_a, p_b), inward, outward = overlaps(h, 0, 4), 0.35 * 0.6, 0.65 * 0.9
    steady = hy.steady_state(hy.Lindblad(h, {0: 1e-7 * inward}, {4: 1e-7 * outward}))
    phi, low = cases.occupations(h, steady.g), inward * p_a / (inward * p_a + outward * p_b)
    evidence.holds("Low-tunnelling formula", max_diff(phi, low), FIRST_ORDER)
    evidence.printed(
        "Main formula", max_diff(phi, paper_formula(p_a, p_b, 0.35, 0.6, 0.9)), FIRST_ORDER
    )


def dephased(sites: int, gamma: float, kappa: float) -> hy.Lindblad:
    everywhere = dict.fromkeys(range(sites), kappa)
    return hy.Lindblad(hy.chain(sites), {0: gamma}, {sites - 1: gamma}, everywhere)


@topic.claim(
    "The dephased chain",
    r"j = 2 J^2 \gamma / D, \quad n_i = 1 - x_i, \quad x_i = "
    r"(2 J^2 + c_i \gamma^2 + i \gamma \kappa) / D",
    r"D = 4 J^2 + \gamma^2 + (N - 1) \gamma \kappa, \quad c = (0, "
    r"\tfrac{1}{2}, \ldots, \tfrac{1}{2}, 1)",
)
def dephased_chain(evidence: Evidence) -> None:
    """The model of Žnidarič (arXiv:1005.1271): gain γ at one end, loss γ at the other, dephasing κ
    everywhere. The closed form is compared with QuTiP on four sites and with hierarchy on many."""
    gamma, kappa = evidence.rng.uniform(0.3, 1.5, 2)
    exact = ef.steady_state(to_exact(dephased(4, gamma, kappa))).two_point()
    evidence.holds(
        "QuTiP, densities", max_diff(np.diag(exact), cases.dephased_chain(4, gamma, kappa)[1])
    )
    sites = 40 if evidence.quick else 300
    current, densities, _ = cases.dephased_chain(sites, gamma, kappa)
    g = hy.steady_state(dephased(sites, gamma, kappa)).g
    evidence.holds(f"Densities, N = {sites}", max_diff(np.diag(g), densities), STEADY)
    evidence.holds(
        f"Currents, N = {sites}", max_diff(hy.bond_currents(hy.chain(sites), g), current), STEADY
    )
    x, shown = np.arange(sites), slice(None, None, sites // 20)
    curves = [Curve("hierarchy", x[shown], np.diag(g).real[shown], "points")]
    curves.append(Curve("closed form", x, densities, "dashed"))
    evidence.figures.append(
        Plot("dephased-chain", "Diffusion gives a linear profile.", "site", "density", curves)
    )
