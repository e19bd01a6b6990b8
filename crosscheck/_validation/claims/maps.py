"""The maps that the paper's operations induce on G."""

from collections.abc import Callable
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array
from crosscheck._validation.claims.cases import kraus_sum, ladders, many_body, projector, propagator
from crosscheck._validation.claims.registry import Evidence, Topic, max_diff
from crosscheck._verify.compare import compare
from crosscheck.testing import random_hamiltonian, random_mode, random_state, random_unitary

topic = Topic("Induced maps")


@topic.claim("Free evolution", r"G \to \bar{u}\, G\, u^T", printed=r"G \to u^\dagger G\, u")
def free_evolution(evidence: Evidence) -> None:
    """A non-Gaussian state evolves in Fock space under a random complex h, and under its real
    part. The many-body exponential, built from QuTiP's operators, checks that evolution too."""
    for sites in evidence.sizes():
        h, state = random_hamiltonian(sites, evidence.rng), random_state(sites, evidence.rng)
        g, u, after = state.two_point(), propagator(h, 0.7), ef.FreeEvolution(h, 0.7)(state)
        evidence.holds("Corrected form", max_diff(u.conj() @ g @ u.T, after.two_point()))
        evidence.printed("Printed form, complex h", max_diff(u.conj().T @ g @ u, after.two_point()))
        u, real = propagator(h.real, 0.7), ef.FreeEvolution(h.real, 0.7)(state)
        evidence.holds("Printed form, real h", max_diff(u.conj().T @ g @ u, real.two_point()))
        for op in (hy.FreeEvolution(h, 0.7), hy.Rotation(random_unitary(sites, evidence.rng))):
            evidence.holds("hierarchy against Fock space", compare(op, state, 1).max_error)
        expected = kraus_sum([propagator(many_body(h), 0.7)], state.to_array())
        evidence.holds("ρ against the many-body exponential", max_diff(after.to_array(), expected))


def _on_modes(
    evidence: Evidence,
    build: Callable[[Any], hy.Operation],
    kraus: Callable[[Array, Array, Array], list[Array]],
    formula: Callable[[Array, Array, Array], Array],
) -> None:
    """`kraus` takes the matrices (a, n, 1 − n), and `formula` takes (G, P, 1 − P)."""
    for sites in evidence.sizes():
        state = random_state(sites, evidence.rng, conserve_number=sites % 2 == 0)
        for mode in (0, 1, sites - 1, random_mode(sites, evidence.rng)):
            operation, p = build(mode), projector(mode, sites)
            after = to_exact(operation)(state)
            expected = formula(state.two_point(), p, np.eye(sites) - p)
            evidence.holds("Formula against Fock space", max_diff(expected, after.two_point()))
            evidence.holds("hierarchy against Fock space", compare(operation, state, 1).max_error)
            vector = np.eye(sites)[mode] if np.ndim(mode) == 0 else mode
            a = np.tensordot(np.conj(vector), ladders(sites), 1)
            rho = kraus_sum(kraus(a, a.conj().T @ a, a @ a.conj().T), state.to_array())
            evidence.holds("ρ against QuTiP's operators", max_diff(after.to_array(), rho))


@topic.claim("Detection", r"G \to P G P + P^\perp G P^\perp")
def detection(evidence: Evidence) -> None:
    """The Kraus operators n and 1 − n act on non-Gaussian states, at three sites and on a
    complex mode."""
    _on_modes(evidence, hy.Detect, lambda a, n, e: [n, e], lambda g, p, q: p @ g @ p + q @ g @ q)


@topic.claim("Extraction", r"G \to P^\perp G P^\perp")
def extraction(evidence: Evidence) -> None:
    """The Kraus operators a and 1 − n act on non-Gaussian states, at three sites and on a
    complex mode."""
    _on_modes(evidence, hy.Extract, lambda a, n, e: [a, e], lambda g, p, q: q @ g @ q)


@topic.claim("Injection", r"G \to P + P^\perp G P^\perp")
def injection(evidence: Evidence) -> None:
    """The Kraus operators a† and n act on non-Gaussian states, at three sites and on a complex
    mode."""
    _on_modes(evidence, hy.Inject, lambda a, n, e: [a.conj().T, n], lambda g, p, q: p + q @ g @ q)


def _softened(g: Array, p: Array, q: Array, eps: float) -> Array:
    return np.asarray(q @ g @ q + (1 - eps) * (p @ g @ q + q @ g @ p) + (1 - eps) ** 2 * p @ g @ p)


@topic.claim("Soft extraction", r"G \to (1 - \epsilon P)\, G\, (1 - \epsilon P)")
def soft_extraction(evidence: Evidence) -> None:
    """As for extraction, with the Kraus operators √(ε(2 − ε)) a and 1 − εn at a random ε."""
    eps = evidence.rng.uniform(0.1, 0.9)
    _on_modes(
        evidence,
        lambda mode: hy.Extract(mode, eps),
        lambda a, n, e: [np.sqrt(eps * (2 - eps)) * a, e + (1 - eps) * n],
        lambda g, p, q: _softened(g, p, q, eps),
    )


@topic.claim(
    "Soft injection", r"G \to (1 - \epsilon P)\, G\, (1 - \epsilon P) + \epsilon(2 - \epsilon) P"
)
def soft_injection(evidence: Evidence) -> None:
    """As for injection, with the Kraus operators √(ε(2 − ε)) a† and 1 − ε(1 − n) at a random ε."""
    eps = evidence.rng.uniform(0.1, 0.9)
    _on_modes(
        evidence,
        lambda mode: hy.Inject(mode, eps),
        lambda a, n, e: [np.sqrt(eps * (2 - eps)) * a.conj().T, n + (1 - eps) * e],
        lambda g, p, q: _softened(g, p, q, eps) + eps * (2 - eps) * p,
    )


@topic.claim(
    "Fermionic signs and conventions",
    r"|\psi\rangle = (a_0^\dagger + a_2^\dagger)\, "
    r"a_1^\dagger |0\rangle / \sqrt{2}, \quad G_{02} = 1/2",
)
def signs(evidence: Evidence) -> None:
    """Small cases worked by hand, in which a missing string, a qubit partial trace or a
    transposed G flips a sign."""
    psi = ef.State(np.array([0, 0, 0, -1, 0, 0, 1, 0]) / np.sqrt(2))
    evidence.holds("G₀₂ after emptying site 1", max_diff(ef.Extract(1)(psi).two_point()[0, 2], 0.5))
    evidence.holds(
        "Coherence of sites 0 and 2", max_diff(psi.partial_trace([0, 2]).to_array()[1, 2], 0.5)
    )
    h = np.array([[0, 1j], [-1j, 0]])
    moved = hy.FreeEvolution(h, np.pi / 4)(np.diag([1, 0]))
    evidence.holds("G₀₁ = −1/2 after a quarter period", max_diff(moved[0, 1], -0.5))
    evidence.holds("G₀₁ = i/2 in the ground state", max_diff(hy.ground_state(h, 1)[0, 1], 0.5j))
    h = random_hamiltonian(4, evidence.rng)
    thermal = ef.State.thermal(h, 1.3, 0.2).two_point()
    evidence.holds("Thermal G in both engines", max_diff(hy.thermal_state(h, 1.3, 0.2), thermal))
