"""Soft operations from an auxiliary site, step by step. Site e comes first in the ordering."""

import numpy as np
import scipy.linalg

import exactfock as ef
from crosscheck._types import Array
from crosscheck._validation.claims.cases import entangled, kraus_sum, ladders
from crosscheck._validation.claims.registry import Evidence, Topic, max_diff
from crosscheck.testing import random_state

topic = Topic("The auxiliary site")

SYSTEM = [1, 2, 3]


def _tunnelling(theta: float, sites: int) -> Array:
    a_e, a_0, *_ = ladders(sites)
    return np.asarray(scipy.linalg.expm(theta * (a_e.T @ a_0 - a_0.T @ a_e)))


def _protocol(reset: ef.Operation, theta: float, state: ef.State) -> ef.State:
    """Reset site e, let it tunnel with site 0 of the system, and trace it out."""
    rho = kraus_sum([_tunnelling(theta, state.sites)], reset(state).to_array())
    return ef.State(rho).partial_trace(range(1, state.sites))


def _angle(evidence: Evidence) -> float:
    return evidence.rng.uniform(0.4, 1.2)


@topic.claim(
    "Emptying the auxiliary site leaves the system alone",
    r"\rho_S = \langle 0|_e\, (\rho + a_e \rho\, a_e^\dagger)\, "
    r"|0\rangle_e, \quad \rho_{S,1} = \rho_S",
)
def auxiliary_reset(evidence: Evidence) -> None:
    """A non-Gaussian state of the auxiliary site and three more, entangled with each other."""
    state = random_state(4, evidence.rng)
    rho, reduced = state.to_array(), state.partial_trace(SYSTEM).to_array()
    formula = (rho + kraus_sum(ladders(4)[:1], rho))[:8, :8]
    evidence.holds("Formula for the reduced state", max_diff(formula, reduced))
    after = ef.Extract(0)(state).partial_trace(SYSTEM).to_array()
    evidence.holds("Reduced state before and after", max_diff(after, reduced))


@topic.claim(
    "Tunnelling rotates the two modes",
    r"U_\theta^\dagger a_0 U_\theta = a_0 \cos\theta - a_e \sin\theta, \quad "
    r"U_\theta^\dagger a_e U_\theta = a_e \cos\theta + a_0 \sin\theta",
)
def auxiliary_rotation(evidence: Evidence) -> None:
    """Both sides as matrices on four sites, at a random angle."""
    theta = _angle(evidence)
    u, (a_e, a_0, *_), cos, sin = _tunnelling(theta, 4), ladders(4), np.cos(theta), np.sin(theta)
    evidence.holds("Site 0", max_diff(u.conj().T @ a_0 @ u, cos * a_0 - sin * a_e))
    evidence.holds("Site e", max_diff(u.conj().T @ a_e @ u, cos * a_e + sin * a_0))


@topic.claim(
    "Tunnelling between two full sites",
    r"U_\theta^\dagger |1,1\rangle = |1,1\rangle",
    printed=r"U_\theta^\dagger |1,1\rangle = |1,0\rangle",
)
def auxiliary_full_sites(evidence: Evidence) -> None:
    """The matrix of U† acts on every basis state of the other two sites."""
    adjoint, states = _tunnelling(_angle(evidence), 4).conj().T, np.eye(16)
    evidence.holds("Two empty sites stay empty", max_diff(adjoint[:, :4], states[:, :4]))
    evidence.holds("Two full sites stay full", max_diff(adjoint[:, 12:], states[:, 12:]))
    evidence.printed("Printed form", max_diff(adjoint[:, 12:], states[:, 8:12]))


@topic.claim(
    "The reduced state after tunnelling",
    r"\rho_{S,2} = \bar{n} \rho \bar{n} + \sin^2\theta\; a \rho a^\dagger + \cos^2\theta\; n \rho n"
    r" + \cos\theta\, (n \rho \bar{n} + \bar{n} \rho n), \quad \bar{n} = 1 - n",
)
def auxiliary_elements(evidence: Evidence) -> None:
    """The protocol runs in Fock space. The result is compared with the paper's matrix elements,
    block by block, and with the operator form above."""
    theta, state = _angle(evidence), random_state(4, evidence.rng)
    after, cos, sin = (
        _protocol(ef.Extract(0), theta, state).to_array(),
        np.cos(theta),
        np.sin(theta),
    )
    first = ef.Extract(0)(state).to_array()
    empty, full = slice(0, 4), slice(4, 8)
    blocks = [
        [first[empty, empty] + sin**2 * first[full, full], cos * first[empty, full]],
        [cos * first[full, empty], cos**2 * first[full, full]],
    ]
    evidence.holds("Matrix elements", max_diff(np.block(blocks), after))
    rho, a = state.partial_trace(SYSTEM).to_array(), ladders(3)[0]
    n, hole = a.T @ a, a @ a.T
    operators = kraus_sum([hole, sin * a, cos * n], rho) + cos * (n @ rho @ hole + hole @ rho @ n)
    evidence.holds("Operator form", max_diff(operators, after))


@topic.claim(
    "The last line of the auxiliary-site derivation",
    r"A = 1 - (1 - \cos\theta)\, n_0",
    printed=r"A = 1 - (1 - \cos\theta\; n_0)",
)
def auxiliary_last_line(evidence: Evidence) -> None:
    """A is the Kraus operator that goes with sin θ a. Both readings are compared with the
    protocol."""
    theta, state = _angle(evidence), random_state(4, evidence.rng)
    after = _protocol(ef.Extract(0), theta, state).to_array()
    rho, a = state.partial_trace(SYSTEM).to_array(), ladders(3)[0]
    corrected = kraus_sum([np.eye(8) - (1 - np.cos(theta)) * a.T @ a, np.sin(theta) * a], rho)
    printed = kraus_sum([np.cos(theta) * a.T @ a, np.sin(theta) * a], rho)
    evidence.holds("Corrected form", max_diff(corrected, after))
    evidence.printed("Printed form", max_diff(printed, after))
    evidence.printed("Trace lost by the printed form", max_diff(np.trace(printed), 1))


def _same_channel(evidence: Evidence, kind: type[ef.Extract | ef.Inject]) -> None:
    for theta in (0.0, _angle(evidence), np.pi / 2):
        state = ef.State(np.kron(np.diag([0.3, 0.7]), entangled(2).to_array()))
        soft = kind(0, 1 - np.cos(theta))(entangled(2))
        evidence.holds(
            "Choi matrices", max_diff(_protocol(kind(0), theta, state).to_array(), soft.to_array())
        )
        state = random_state(4, evidence.rng)
        soft = kind(0, 1 - np.cos(theta))(state.partial_trace(SYSTEM))
        after = _protocol(kind(0), theta, state)
        evidence.holds(
            "With site e entangled beforehand", max_diff(after.to_array(), soft.to_array())
        )


@topic.claim(
    "The protocol is soft extraction",
    r"\mathrm{Tr}_e\, U_\theta \mathcal{L}_{out,e}(\rho)\, U_\theta^\dagger = "
    r"\mathcal{L}_{out,0,\epsilon}(\rho_S), \quad \epsilon = 1 - \cos\theta",
)
def auxiliary_extraction(evidence: Evidence) -> None:
    """Equal Choi matrices mean equal channels. The angles are 0, π/2 and a random one."""
    _same_channel(evidence, ef.Extract)


@topic.claim(
    "Its mirror image is soft injection",
    r"\mathrm{Tr}_e\, U_\theta \mathcal{L}_{in,e}(\rho)\, U_\theta^\dagger = "
    r"\mathcal{L}_{in,0,\epsilon}(\rho_S), \quad \epsilon = 1 - \cos\theta",
)
def auxiliary_injection(evidence: Evidence) -> None:
    """The same comparison, with the auxiliary site filled in place of emptied."""
    _same_channel(evidence, ef.Inject)
