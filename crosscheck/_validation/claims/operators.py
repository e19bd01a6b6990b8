"""The operators and states of `exactfock`, each held to its definition in QuTiP's matrices."""

from itertools import product

import numpy as np

import exactfock as ef
from crosscheck._types import Array
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.registry import COUNT, Evidence, Topic, max_diff
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_pairing

topic = Topic("Definitions in Fock space")


def _dense(polynomial: ef.Polynomial, sites: int = 3) -> Array:
    return np.asarray(polynomial.to_sparse(sites).toarray())


@topic.claim(
    "Polynomials in fermion operators",
    r"\{ a_i, a_j^\dagger \} = \delta_{ij}, \quad a_v^\dagger = \sum_i v_i\, a_i^\dagger",
)
def polynomials(evidence: Evidence) -> None:
    """Sums, products, powers, adjoints and moved sites of polynomials on three sites are compared
    with the same arithmetic on QuTiP's matrices."""
    a, v = cases.ladders(3), random_mode(3, evidence.rng)
    creator = np.tensordot(v, a, 1).T
    evidence.holds("Creator of a mode", max_diff(_dense(ef.adag(v)), creator))
    evidence.holds("Its annihilator", max_diff(_dense(ef.a(v)), creator.conj().T))
    evidence.holds("Its occupation", max_diff(_dense(ef.n(v)), creator @ creator.conj().T))

    polynomial = (2 - ef.a(0) * ef.adag(v) / 4 + 0.5j * ef.a(1) * ef.a(2) - ef.n(1)) ** 2
    factor = 2 * np.eye(8) - a[0] @ creator / 4 + 0.5j * a[1] @ a[2] - a[1].T @ a[1]
    matrix = factor @ factor
    evidence.holds("Arithmetic", max_diff(_dense(-polynomial), -matrix))
    evidence.holds("Adjoint", max_diff(_dense(polynomial.dag()), matrix.conj().T))
    evidence.holds("From a matrix", max_diff(_dense(ef.Polynomial.from_matrix(matrix)), matrix))
    moved = (ef.adag(0) * ef.adag(1) + 3 * ef.a(1)).relabel([2, 0])
    evidence.holds("Moved to other sites", max_diff(_dense(moved), a[2].T @ a[0].T + 3 * a[0]))
    written = ef.Polynomial({((0, 2), ()): -1, ((), (0,)): 3})
    evidence.holds("Wrong terms", moved.terms != written.terms or moved.support != (0, 2), COUNT)
    h, delta = random_hamiltonian(3, evidence.rng), random_pairing(3, evidence.rng)
    evidence.holds(
        "Hamiltonian", max_diff(_dense(ef.quadratic(h, delta)), cases.many_body(h, delta))
    )


@topic.claim(
    "What is read from a density matrix",
    r"G_{ij} = \mathrm{Tr}\, \rho\, a_i^\dagger a_j, \quad F_{ij} = \mathrm{Tr}\, \rho\, a_i a_j, "
    r"\quad G^{(2)}_{pqrs} = \mathrm{Tr}\, \rho\, a_p^\dagger a_q^\dagger a_r a_s",
)
def correlators(evidence: Evidence) -> None:
    """Each correlator of a random state with pairing is compared with the trace over QuTiP's
    matrices. A partial trace must keep the correlators of the sites that remain."""
    state, a = ef.State.random(4, evidence.rng, conserve_number=False), cases.ladders(4)
    rho = state.to_qobj().full()
    g, f = cases.correlators(rho)
    evidence.holds("ρ as an array and as a Qobj", max_diff(state.to_array(), rho))
    evidence.holds("ρ given back", max_diff(ef.State(rho).to_array(), rho))
    evidence.holds("Trace and positivity", max_diff(np.abs(np.linalg.eigvalsh(rho)).sum(), 1))
    evidence.holds("Sites, against 4", abs(state.sites - 4), COUNT)
    evidence.holds("G", max_diff(state.two_point(), g))
    evidence.holds("F", max_diff(state.pairing(), f))
    evidence.exceeds("Size of F", max_diff(f))
    g2 = [np.trace(rho @ p.T @ q.T @ r @ s) for p, q, r, s in product(a, repeat=4)]
    evidence.holds("G2", max_diff(state.four_point().ravel(), g2))
    value = state.expect(2j + ef.n(1) * ef.a(3) * ef.a(0))
    evidence.holds("Any other", max_diff(value, 2j + np.trace(rho @ a[1].T @ a[1] @ a[3] @ a[0])))
    kept, reduced = np.ix_([3, 0, 2], [3, 0, 2]), state.partial_trace([3, 0, 2]).to_array()
    evidence.holds(
        "After a partial trace", max_diff(cases.correlators(reduced), (g[kept], f[kept]))
    )


@topic.claim(
    "The states of Fock space",
    r"\rho_\beta = e^{-\beta (H - \mu N)} / Z, \quad \rho_G \propto e^{-H} \text{ with } "
    r"h^T = \ln (G^{-1} - 1)",
)
def exact_states(evidence: Evidence) -> None:
    """Occupation states are built with QuTiP's creators, and thermal and Gaussian states as
    exponentials of the many-body Hamiltonian."""
    a, empty = cases.ladders(3), np.eye(8)[0]
    evidence.holds("Vacuum", max_diff(ef.State.vacuum(3).to_array(), np.outer(empty, empty)))
    ket = a[0].T @ a[1].T @ empty
    evidence.holds(
        "Occupation", max_diff(ef.State.occupation([1, 1, 0]).to_array(), np.outer(ket, ket))
    )
    h = random_hamiltonian(3, evidence.rng)
    thermal = cases.gibbs(cases.many_body(h - 0.4 * np.eye(3)), 1.3)
    evidence.holds("Thermal", max_diff(ef.State.thermal(h, 1.3, 0.4).to_array(), thermal))
    g = 0.1 * np.eye(3) + 0.8 * random_g(3, evidence.rng)
    fillings, modes = np.linalg.eigh(g.T)
    gaussian = cases.gibbs(cases.many_body((modes * np.log(1 / fillings - 1)) @ modes.conj().T), 1)
    evidence.holds("Gaussian", max_diff(ef.State.gaussian(g).to_array(), gaussian))
