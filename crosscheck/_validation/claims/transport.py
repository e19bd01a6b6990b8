"""Currents, their noise, the gap and two-time functions."""

import numpy as np
import scipy.integrate
import scipy.interpolate
import scipy.special

import hierarchy as hy
from crosscheck._io.documents.document import Curve, Plot
from crosscheck._reference import fock_transport as fock
from crosscheck._reference.route import hops
from crosscheck._reference.route.route import Route
from crosscheck._types import Array, Process
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.registry import (
    ORDER,
    STEADY,
    Evidence,
    Tolerance,
    Topic,
    max_diff,
)
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing, random_state

topic = Topic("Transport")

DERIVATIVE = Tolerance(1e-8, "The reference is a numerical second derivative, good to about 1e-11.")
ITERATED = Tolerance(1e-7, "Relative. The iteration stops at an estimated error of 1e-8.")
EXTRAPOLATED = Tolerance(1e-3, "Extrapolated from short chains, each of which is off by over 0.02.")
VISIBLE = Tolerance(1e-3, "Far above rounding, and far below the size of the effect.")

RESERVOIR = [0, 2]


def _small_processes(rng: np.random.Generator) -> dict[str, Process]:
    """On three sites. Each local operation lies within RESERVOIR or on site 1."""
    h, other = (random_hamiltonian(3, rng) + np.eye(3) for _ in range(2))
    mode, delta = tuple(np.insert(random_mode(2, rng), 1, 0)), random_pairing(3, rng)
    free, gain, loss = hy.FreeEvolution(h, 0.7), {mode: 0.7, 1: 0.1}, {0: 0.2, 1: 0.5}
    events = hy.Cycle([hy.Inject(mode, 0.6), free, hy.Extract(1, 0.7), hy.Extract(0, 0.3), free])
    slices = hy.Lindblad(h, gain, loss), hy.Lindblad(other, {1: 0.3}, {2: 0.9})
    return {
        "Several events in a period": events,
        "Random events": hy.Mix([(0.6, events), (0.4, hy.Detect(mode))]),
        "Dephased equation": hy.Lindblad(h, gain, loss, {1: 0.4, 2: 0.3}),
        "Equation with pairing": hy.Lindblad(h, gain, loss, pairing=delta),
        "Pump": hy.Cycle([hy.LindbladEvolution(equation, 0.9) for equation in slices]),
    }


@topic.claim(
    "The current of particles and of energy",
    r"j = \sum_k \mathrm{Tr}\, N (\mathcal{L}_k \rho - \rho), \quad "
    r"j_E = \sum_k \mathrm{Tr}\, H (\mathcal{L}_k \rho - \rho)",
)
def reservoir_currents(evidence: Evidence) -> None:
    """The sum runs over the operations of one reservoir. In Fock space, each is applied to the
    density matrix that it meets, starting from a state that is neither Gaussian nor steady."""
    for name, process in _small_processes(evidence.rng).items():
        state = random_state(3, evidence.rng, conserve_number=False)
        g = hy.Correlations(state.two_point(), state.pairing())
        exact = fock.current(process, state, RESERVOIR)
        evidence.holds(f"{name}: particles", max_diff(hy.current(process, g, RESERVOIR), exact))
        exact = fock.energy_current(process, state, RESERVOIR)
        evidence.holds(f"{name}: energy", max_diff(hy.energy_current(process, g, RESERVOIR), exact))


@topic.claim(
    "One level between two leads",
    r"j = \frac{\gamma_L \gamma_R}{\gamma_L + \gamma_R}, \quad "
    r"S = j\, \frac{\gamma_L^2 + \gamma_R^2}{(\gamma_L + \gamma_R)^2}",
)
def two_leads(evidence: Evidence) -> None:
    """One lead fills the level and the other empties it. They share their site, so each is named
    by its term."""
    fills, empties = evidence.rng.uniform(0.2, 1, 2)
    current = fills * empties / (fills + empties)
    noise = current * (fills**2 + empties**2) / (fills + empties) ** 2
    left, right = hy.LinearJump([0], [np.sqrt(fills)]), hy.LinearJump([np.sqrt(empties)], [0])
    level = hy.Lindblad([[0.7]], terms=[left, right])
    evidence.holds("Current", max_diff(hy.current(level, hy.steady_state(level), [left]), current))
    evidence.holds("Noise", max_diff(hy.current_noise(level, [left]), noise))


@topic.claim(
    "The particles that hop along each bond",
    r"W_{ij} = \int dt\, \langle i h_{ij} a_i^\dagger a_j + \mathrm{h.c.} \rangle",
)
def bond_flows(evidence: Evidence) -> None:
    """In Fock space, the current operator of each bond is integrated together with the density
    matrix. Detection of a mode on two sites adds what it moves between them. Where no particle
    enters or leaves, the flows into a site add up to the change of its density."""
    for name, process in _small_processes(evidence.rng).items():
        state = random_state(3, evidence.rng, conserve_number=False)
        g = hy.Correlations(state.two_point(), state.pairing())
        exact, plain = fock.bond_flows(process, state), hops.bond_flows(Route.of(process, g), g)
        evidence.holds(name, max_diff(hy.bond_flows(process, g), exact))
        evidence.holds(f"{name}: reference route", max_diff(plain, exact))
    free = hy.FreeEvolution(random_hamiltonian(30, evidence.rng), 2.3)
    watched = hy.Cycle([free, hy.Detect(np.pad(random_mode(2, evidence.rng), (0, 28))), free])
    wall = hy.domain_wall(30)
    arrived = hy.bond_flows(watched, wall).sum(axis=0)
    evidence.holds("Continuity on 30 sites", max_diff(arrived, np.diag(watched(wall) - wall)))


LEVEL, WIDTH, BAND, TEMPERATURE = 1.0, 0.5, 4.0, 0.25
LEFT, RIGHT = 1.5, 0.0
"""The chemical potentials. Were they opposite, the energy current would nearly cancel."""


def _filling(energy: Array | float, potential: float) -> Array:
    return np.asarray(scipy.special.expit((potential - energy) / TEMPERATURE))


def _between_leads(modes: int) -> hy.Lindblad:
    """The level is site 0, and the left lead comes next."""
    spacing = 2 * BAND / modes
    energies = spacing * (np.arange(modes) + 0.5) - BAND
    h = np.diag([LEVEL, *energies, *energies])
    h[0, 1:] = h[1:, 0] = np.sqrt(WIDTH * spacing / (2 * np.pi))
    fillings = np.concatenate([_filling(energies, LEFT), _filling(energies, RIGHT)])
    gain, loss = (np.append(0, 2 * spacing * share) for share in (fillings, 1 - fillings))
    return hy.Lindblad(h, gain, loss)


def _landauer(power: int) -> float:
    def integrand(energy: float) -> float:
        shift = WIDTH / np.pi * np.log((BAND + energy) / (BAND - energy))
        transmission = WIDTH**2 / ((energy - LEVEL - shift) ** 2 + WIDTH**2)
        window = _filling(energy, LEFT) - _filling(energy, RIGHT)
        return float(energy**power * transmission * window)

    return float(scipy.integrate.quad(integrand, -BAND, BAND)[0] / (2 * np.pi))


@topic.claim(
    "Leads of many modes give Landauer's current",
    r"j = \int \frac{d\omega}{2 \pi}\, T(\omega)\, (f_L - f_R) + O(1/M)",
)
def landauer(evidence: Evidence) -> None:
    """One level lies between two leads of M evenly spaced modes. Each mode relaxes to the Fermi
    function of its lead, at a rate of twice the spacing. The reference integrates the transmission
    T of a level between two flat bands, with a further factor of ω for the energy."""
    sizes = np.array([60, 90, 135] if evidence.quick else [60, 90, 135, 200])
    errors = []
    for modes in sizes:
        process, left = _between_leads(modes), range(1, modes + 1)
        steady = hy.steady_state(process)
        flows = hy.current(process, steady, left), hy.energy_current(process, steady, left)
        errors.append([abs(flow / _landauer(power) - 1) for power, flow in enumerate(flows)])
    for name, column in zip(("particles", "energy"), np.transpose(errors), strict=True):
        evidence.converges(f"landauer-{name}", f"1/M for {name}", list(1 / sizes), column, 1)


@topic.claim(
    "The noise of the current",
    r"\lim_{t \to \infty} \frac{\mathrm{Var}\, Q}{t} = "
    r"\partial_s^2 \lim_{t \to \infty} \frac{\ln \langle e^{s Q} \rangle}{t} \quad (s = 0)",
)
def counting(evidence: Evidence) -> None:
    """In Fock space, each operator of the reservoir that brings in q particles gets the weight
    exp(sq), and the leading eigenvalue is differentiated twice. hierarchy uses G2 for the paper's
    process, and Wick's theorem where the steady state is Gaussian."""
    for sites in (4,) if evidence.quick else (3, 4, 5):
        h = cases.spaced_hamiltonian(sites, evidence.rng)
        paper = hy.current_injection(h, 0, 2, r=0.6, alpha=0.35, tau=0.7, eps_a=0.45, eps_b=0.8)
        for site in (0, 2):
            exact = fock.current_noise(paper, [site])
            found = hy.current_noise(paper, [site])
            evidence.holds("The paper's process", max_diff(found, exact), DERIVATIVE)
    for name, process in _small_processes(evidence.rng).items():
        exact = fock.current_noise(process, RESERVOIR)
        evidence.holds(name, max_diff(hy.current_noise(process, RESERVOIR), exact), DERIVATIVE)


@topic.claim(
    "A diffusive wire has a third of the Poisson noise",
    r"\lim_{N \to \infty} \lim_{t \to \infty} \mathrm{Var}\, Q / \langle Q \rangle = 1/3",
)
def diffusive_fano_factor(evidence: Evidence) -> None:
    """A chain with hopping 1 has gain 1 at one end, loss 1 at the other, and dephasing 2 on every
    site. Its Fano factor is extrapolated to zero current by the polynomial through all lengths. The
    current is held against its closed form."""
    currents, factors = [], []
    for sites in (4, 6, 8, 10) if evidence.quick else (4, 6, 8, 12, 16):
        wire = hy.Lindblad(hy.chain(sites), {0: 1.0}, {sites - 1: 1.0}, dephasing=2.0)
        currents.append(hy.current(wire, hy.steady_state(wire), [0]))
        factors.append(hy.current_noise(wire, [0]) / currents[-1])
        exact = cases.dephased_chain(sites, 1.0, 2.0)[0]
        evidence.holds("Current against the closed form", max_diff(currents[-1], exact), STEADY)
        evidence.reported(f"Fano factor of {sites} sites", factors[-1])
    polynomial = scipy.interpolate.BarycentricInterpolator(currents, factors)
    evidence.holds(
        "Extrapolated Fano factor against 1/3", max_diff(polynomial(0), 1 / 3), EXTRAPOLATED
    )
    grid = np.linspace(0, max(currents), 30)
    curves = [
        Curve("measured", currents, factors, "points"),
        Curve("extrapolated", grid, polynomial(grid), "dashed"),
        Curve("1/3", grid, np.full(len(grid), 1 / 3), "faint"),
    ]
    caption = "A longer chain carries less current, and its Fano factor approaches 1/3."
    evidence.figures.append(Plot("fano-factor", caption, "current", "Fano factor", curves))


@topic.claim(
    "The gap is the slowest decay of G and F",
    r"\Delta = \min \{ -\mathrm{Re}\, \lambda > 0 \} \quad \mathrm{or} \quad "
    r"\min \{ -\ln |\lambda| > 0 \}",
)
def slowest_decay(evidence: Evidence) -> None:
    """The reference is the whole spectrum of the map in Fock space, restricted to quadratic
    observables. The cases include pairing, dark modes, and a conserved particle number beside
    which the slowest mode oscillates."""
    h, delta = hy.kitaev_chain(4, hopping=1.0, delta=0.8, mu=0.7)
    special: dict[str, Process] = {
        "Unequal Majorana rates": hy.Lindblad(h, loss={0: 0.8}, pairing=delta),
        "Dark modes": hy.current_injection(hy.ring(4), 0, 2, r=0.5, alpha=0.7, tau=0.3),
        "An oscillating mode": hy.Lindblad(hy.chain(4), dephasing={0: 0.02, 1: 0.1}),
    }
    for name, process in (_small_processes(evidence.rng) | special).items():
        evidence.holds(name, max_diff(hy.gap(process) / fock.gap(process), 1), ITERATED)


@topic.claim("The paper's process relaxes in a time of order N³", r"\Delta \propto (N + 1)^{-3}")
def cubic_gap(evidence: Evidence) -> None:
    """The slowest modes lie at the edges of the band, and their weight on an end of the chain is
    p = 2π²/(N + 1)³. An attempt takes 2p from their occupation, so the gap is 2rp. The order is
    fitted at r = 0.01, α = 0.7 and τ = 0.1."""
    sizes = np.array([25, 50, 100] if evidence.quick else [25, 50, 100, 200, 400])
    gaps = [
        hy.gap(hy.current_injection(hy.chain(sites), 0, sites - 1, r=0.01, alpha=0.7, tau=0.1))
        for sites in sizes
    ]
    slope = np.polyfit(np.log(sizes + 1), np.log(gaps), 1)[0]
    evidence.holds(f"Fitted power of N + 1 ({slope:.3f}) against −3", abs(slope + 3), ORDER)
    formula = 4 * np.pi**2 * 0.01 / (sizes + 1) ** 3
    leading = Tolerance(0.05, "The next order is 1/N at most, and a wrong factor is off by 1.")
    evidence.holds(
        "Longest chain against 4π²r/(N + 1)³", max_diff(gaps[-1] / formula[-1], 1), leading
    )
    curves = [
        Curve("measured", sizes, gaps, "points"),
        Curve("4π²r/(N + 1)³", sizes, formula, "dashed"),
    ]
    caption = "The gap of the paper's process closes as the cube of the length."
    evidence.figures.append(Plot("cubic-gap", caption, "N", "gap per period", curves, log="xy"))


@topic.claim(
    "The gap of a dephased ring", r"\Delta = \kappa - \sqrt{\kappa^2 - 16 \sin^2 (\pi / N)}"
)
def dephased_ring_gap(evidence: Evidence) -> None:
    """A ring with hopping 1 and dephasing κ = 2 on every site conserves its particles. What decays
    most slowly is the longest wave in the density. The closed form leaves out terms that vanish
    rapidly with N. They are 2% of it at N = 8, and below rounding from N = 20."""
    for sites in (25, 60) if evidence.quick else (25, 60, 200):
        exact = 2 - np.sqrt(4 - 16 * np.sin(np.pi / sites) ** 2)
        found = hy.gap(hy.Lindblad(hy.ring(sites), dephasing=2.0))
        evidence.holds("Against the closed form", max_diff(found / exact, 1), ITERATED)


@topic.claim(
    "Two-time functions need a fermionic sign",
    r"\langle a_i^\dagger(t)\, a_j(0) \rangle = (E(t)\, G)_{ij} "
    r"\neq \mathrm{Tr}\, a_i^\dagger\, e^{t \mathcal{L}} (a_j \rho)",
)
def two_times(evidence: Evidence) -> None:
    """E is the average map of the a†. The reference moves the particle into an auxiliary mode at
    time 0 and back at time t, so that only even operators evolve and no rule for signs is needed.
    The textbook regression theorem agrees under dephasing alone, and fails with gain or loss."""
    times, state = [0, 1, 3], random_state(3, evidence.rng, conserve_number=False)
    g, processes = (
        hy.Correlations(state.two_point(), state.pairing()),
        _small_processes(evidence.rng),
    )
    for name, process in processes.items():
        exact = fock.two_time(process, state, times)
        evidence.holds(name, max_diff(hy.two_time(process, g, times), exact))
        textbook = fock.textbook_two_time(process, state, times)
        evidence.exceeds(f"{name}: error of the textbook form", max_diff(textbook, exact), VISIBLE)
    even = hy.Lindblad(random_hamiltonian(3, evidence.rng), dephasing=0.4)
    textbook = fock.textbook_two_time(even, state, times)
    evidence.holds("Textbook form with even jumps", max_diff(hy.two_time(even, g, times), textbook))
