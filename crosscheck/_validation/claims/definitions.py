"""The lattices, states and observables of `hierarchy`, each held to its defining equation."""

from itertools import product

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.registry import COUNT, STEADY, Evidence, Topic, max_diff
from crosscheck._verify.compare import distance
from crosscheck.testing import random_hamiltonian, random_pairing

topic = Topic("Definitions of lattices, states and observables")


def _hopping(sites: int, bonds: list[tuple[int, int]], amplitude: complex) -> Array:
    """The matrix of Σ (amplitude × a_i† a_j + h.c.) over the bonds (i, j)."""
    forward = np.zeros((sites, sites), dtype=complex)
    for bond in bonds:
        forward[bond] += amplitude
    return forward + forward.conj().T


@topic.claim(
    "The lattices",
    r"H = J \sum_{\langle ij \rangle} \left( e^{i \varphi / N} a_i^\dagger a_j + h.c. \right)",
    r"H_{Kitaev} = \sum_i \left( J a_i^\dagger a_{i+1} + \Delta\, a_i^\dagger a_{i+1}^\dagger "
    r"+ h.c. \right) - \mu \sum_i n_i",
)
def lattices(evidence: Evidence) -> None:
    """The bonds of each lattice are listed one by one. The flux φ is that of the ring. The square
    lattice of 3 × 4 sites is open, a cylinder in either direction, and a torus."""
    j, flux, delta, mu = evidence.rng.uniform(0.3, 1.5, 4)
    line = [(i, i + 1) for i in range(4)]
    evidence.holds("Chain", max_diff(hy.chain(5, j), _hopping(5, line, j)))
    ring = _hopping(5, [*line, (4, 0)], j * np.exp(1j * flux / 5))
    evidence.holds("Ring", max_diff(hy.ring(5, j, flux), ring))
    for down, across in product((False, True), repeat=2):
        bonds = [(4 * r + c, 4 * ((r + 1) % 3) + c) for r in range(2 + down) for c in range(4)]
        bonds += [(4 * r + c, 4 * r + (c + 1) % 4) for r in range(3) for c in range(3 + across)]
        h = hy.square_lattice(3, 4, j, down if down == across else (down, across))
        evidence.holds("Square lattice", max_diff(h, _hopping(12, bonds, j)))
        wrong = hy.bonds(h).tolist() != sorted(map(sorted, bonds))
        evidence.holds("Wrong lists of bonds", wrong, COUNT)
    a = cases.ladders(3)
    half = sum(j * a[i].T @ a[i + 1] + delta * a[i].T @ a[i + 1].T for i in range(2))
    kitaev = half + np.conj(half).T - mu * sum(site.T @ site for site in a)
    evidence.holds(
        "Kitaev chain", max_diff(cases.many_body(*hy.kitaev_chain(3, j, delta, mu)), kitaev)
    )


def _lowest(hamiltonian: Array) -> Array:
    ket = np.linalg.eigh(hamiltonian)[1][:, 0]
    return np.outer(ket, ket.conj())


@topic.claim(
    "The initial states",
    r"G_{ij} = \mathrm{Tr}\, \rho\, a_i^\dagger a_j, \quad \rho = e^{-\beta (H - \mu N)} / Z",
)
def initial_states(evidence: Evidence) -> None:
    """Thermal and ground states come from the many-body Hamiltonian in QuTiP's matrices, with and
    without pairing. At zero temperature, a level at the chemical potential is half filled."""
    evidence.holds("Vacuum", max_diff(hy.vacuum(3), np.zeros((3, 3))))
    evidence.holds("Domain wall", max_diff(hy.domain_wall(5), np.diag([0, 0, 1, 1, 1])))
    evidence.holds("Domain wall", max_diff(hy.domain_wall(4, 3), np.diag([0, 0, 0, 1])))
    h, delta = cases.spaced_hamiltonian(4, evidence.rng), random_pairing(4, evidence.rng) / 4
    shifted = h - 0.1 * np.eye(4)
    # Three of the levels lie below 1.3, so this state has three particles.
    ground = cases.correlators(_lowest(cases.many_body(h - 1.3 * np.eye(4))))[0]
    evidence.holds("Ground state", max_diff(hy.ground_state(h, 3), ground))
    evidence.holds("Zero temperature", max_diff(hy.thermal_state(h, np.inf, 1.3), ground))
    evidence.holds(
        "Zero temperature", max_diff(np.trace(hy.thermal_state(hy.chain(5), np.inf)), 2.5)
    )
    thermal = cases.correlators(cases.gibbs(cases.many_body(shifted), 1.3))[0]
    evidence.holds("Thermal state", max_diff(hy.thermal_state(h, 1.3, 0.1), thermal))
    paired = cases.many_body(shifted, delta)
    for beta, rho in ((1.3, cases.gibbs(paired, 1.3)), (np.inf, _lowest(paired))):
        state = hy.thermal_state(h, beta, 0.1, pairing=delta)
        evidence.holds(
            f"With pairing, β = {beta}", max_diff((state.g, state.f), cases.correlators(rho))
        )


def _connected(state: ef.State) -> Array:
    n = [ef.n(site) - state.expect(ef.n(site)) for site in range(state.sites)]
    return np.array([[state.expect(left * right) for right in n] for left in n])


@topic.claim(
    "The observables",
    r"\Phi_k = \langle n_k \rangle, \quad j_{ij} = \langle i\, h_{ij}\, a_i^\dagger a_j + h.c. "
    r"\rangle, \quad C_{ij} = \langle n_i n_j \rangle - \langle n_i \rangle \langle n_j \rangle",
)
def observables(evidence: Evidence) -> None:
    """Each is the mean of its operator in a non-Gaussian state, for a complex h. They are read
    from the correlators directly, and recorded three periods into a run."""
    h, start = cases.spaced_hamiltonian(4, evidence.rng), ef.State.random(4, evidence.rng)
    process = hy.current_injection(h, 0, 3, r=0.6, alpha=0.35, tau=0.7, eps_a=0.45)
    state = ef.evolve(to_exact(process), start, 3)
    hops = [1j * h[i, j] * ef.adag(i) * ef.a(j) for i in range(4) for j in range(i + 1, 4)]
    densities, connected = [state.expect(ef.n(site)) for site in range(4)], _connected(state)
    expected = {
        "energy_distribution": [state.expect(ef.n(mode)) for mode in np.linalg.eigh(h)[1].T],
        "bond_current": [state.expect(hop + hop.dag()) for hop in hops],
        "density_correlations": connected,
        "number_variance": connected.sum(),
        "density": densities,
        "particle_number": sum(densities),
    }
    held = correlations_of(state, order=4)
    read = hy.mode_occupations(h, held.g), hy.bond_currents(h, held.g)
    for name, found in zip(
        expected, (*read, hy.density_correlations(held), hy.number_variance(held)), strict=False
    ):
        evidence.holds(name.replace("_", " ").capitalize(), max_diff(found, expected[name]))
    in_region = connected[np.ix_([0, 2], [0, 2])].sum()
    evidence.holds("Number variance", max_diff(hy.number_variance(held, [0, 2]), in_region))
    for name, rows in hy.record(process, correlations_of(start, 4), [1, 3], list(expected)).items():
        evidence.holds(name.replace("_", " ").capitalize(), max_diff(rows[1], expected[name]))


@topic.claim(
    "Wick's theorem with pairing",
    r"G^{(2)}_{pqrs} = G_{ps} G_{qr} - G_{pr} G_{qs} + \bar{F}_{qp} F_{rs}",
)
def gaussian_states(evidence: Evidence) -> None:
    """A thermal state with pairing is Gaussian, and so is the steady state under gain and loss
    alone. Their four-point functions and density correlations are compared with Fock space."""
    h, delta = random_hamiltonian(4, evidence.rng), random_pairing(4, evidence.rng)
    thermal = ef.State(cases.gibbs(cases.many_body(h, delta), 1.3))
    g2 = hy.wick(correlations_of(thermal, pairing=True))
    evidence.holds("G2 of the thermal state", max_diff(g2, thermal.four_point()))
    target, empty = correlations_of(thermal, pairing=True), hy.Correlations(0 * h, 0 * h)
    evidence.holds(
        "That state, prepared from the vacuum", distance(hy.prepare(target)(empty), target)
    )
    dephased = hy.steady_state(hy.Lindblad(h, {0: 0.7}, {3: 0.5}, {1: 0.4}))
    evidence.holds("Dephased states taken for Gaussian", dephased.gaussian, COUNT)
    for name, pairing in (("without", None), ("with", delta)):
        equation = hy.Lindblad(h, {0: 0.7}, {3: 0.5}, pairing=pairing)
        found = hy.density_correlations(hy.steady_state(equation))
        error = max_diff(found, _connected(ef.steady_state(to_exact(equation))))
        evidence.holds(f"Density correlations of the steady state, {name} pairing", error, STEADY)
