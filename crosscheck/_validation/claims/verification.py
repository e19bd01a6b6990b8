"""The reference route and the bound on a steady state, which check results beyond Fock space."""

import math
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.route import flows
from crosscheck._reference.route.route import Route
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array, Process
from crosscheck._validation.claims import cases
from crosscheck._validation.claims.lindblad import dephased
from crosscheck._validation.claims.registry import (
    CERTIFIED,
    COUNT,
    Evidence,
    Tolerance,
    Topic,
    max_diff,
)
from crosscheck._verify.certificate import certify
from crosscheck._verify.compare import distance
from crosscheck._verify.replay import replay
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_pairing

topic = Topic("Verification at any size")

TIGHT = Tolerance(1e-2, "The bound adds its own floor, below 1e-7, to an error of 1e-4.")


def _every_kind(sites: int, rng: np.random.Generator) -> dict[str, Process]:
    h, delta = random_hamiltonian(sites, rng), random_pairing(sites, rng)
    u, v = random_mode(sites, rng), random_mode(sites, rng)
    kicks = hy.Cycle([hy.Inject(u, 0.6), hy.Detect(1), hy.Extract(2, 0.3), hy.Detect(v)])
    turns = hy.Mix([(0.3, hy.FreeEvolution(h, 0.7)), (0.7, hy.Rotation(cases.propagator(h, 2)))])
    splitter = check(["exp(0.4*((1+2j)*adag(0)*a(1) - (1-2j)*adag(1)*a(0)))"]).operation
    hopping = check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
    assert isinstance(splitter, hy.Derived)
    assert isinstance(hopping, hy.DerivedTerm)
    baths: list[Any] = [{0: 0.3}, {tuple(u): 0.5}, {1: 0.4, tuple(v): 0.2}]
    equation = hy.Lindblad(h, *baths, terms=[hopping.at(2, 0)])
    squeeze = hy.Bogoliubov(*cases.bogoliubov(h, delta, 1))
    return {
        "Operations": hy.Cycle([kicks, splitter.at(2, 0), turns]),
        "Operations with pairing": hy.Cycle(
            [squeeze, kicks, hy.FreeEvolution(h, 1, pairing=delta)]
        ),
        "Lindblad equation": equation,
        "Lindblad equation with pairing": hy.Lindblad(
            h, *baths, pairing=delta, terms=[hy.LinearJump(0.6 * u, 0.4 * v)]
        ),
        "Lindblad equation within a period": hy.Cycle([hy.LindbladEvolution(equation, 1.5), kicks]),
    }


@topic.claim(
    "The reference route",
    r"G_{Sj} \to A\, G_{Sj}, \quad G_{SS} \to T(G_{SS}) + s, \quad j \notin S",
)
def plain_route(evidence: Evidence) -> None:
    """For an operation on the modes S, the maps A, T and s are measured in Fock space and applied
    to the rows and columns of G. That replay is compared with density matrices on four sites, and
    with hierarchy on many, for processes of every kind."""
    state = ef.State.random(4, evidence.rng, conserve_number=False)
    for name, process in _every_kind(4, evidence.rng).items():
        after = ef.evolve(to_exact(process), state, 3)
        start, exact = (correlations_of(s, 2, creates_pairs(process)) for s in (state, after))
        evidence.holds(f"{name}, against Fock space", distance(replay(process, start, 3), exact))
    sites = 24 if evidence.quick else 100
    g = random_g(sites, evidence.rng)
    for process in _every_kind(sites, evidence.rng).values():
        start = hy.Correlations(g, 0 * g if creates_pairs(process) else None)
        error = distance(replay(process, start, 3), hy.evolve(process, start, 3))
        evidence.holds(f"All of them against hierarchy, N = {sites}", error)

    process = hy.current_injection(hy.chain(sites), 0, 5, r=0.6, alpha=0.25, tau=0.7, eps_a=0.5)
    counted = flows.particles_in_and_out(Route.of(process, hy.Correlations(g)), g)
    formula = 0.6 * 0.25 * 0.75 * (1 - g[0, 0]), 0.6 * 0.75 * g[5, 5]
    evidence.holds("Particles in and out, by counting jumps", max_diff(counted, formula))


def _brackets(
    evidence: Evidence, name: str, process: Process, true: hy.Correlations, shift: Array
) -> None:
    """Certify the true state plus a shift whose largest element is 1e-4."""
    certificate = certify(process, hy.Correlations(true.g + 1e-4 * shift / max_diff(shift), true.f))
    evidence.holds(f"{name}: excess of the bound", abs(certificate.bound / 1e-4 - 1), TIGHT)
    inside = certificate.lower_bound <= 1e-4 <= certificate.bound
    evidence.holds("Errors outside their proved range", not inside, COUNT)


@topic.claim(
    "A bound on the error of a steady state",
    r"X > 0,\ X - \Lambda(X) \ge c \;\Rightarrow\; "
    r"|G_{ij} - G^*_{ij}| \le \| \mathcal{K}(G) - G \|_2\, \sqrt{X_{ii} X_{jj}} / c",
)
def steady_state_bound(evidence: Evidence) -> None:
    """An error of 1e-4 is added to steady states that are known from Fock space, and to one that
    is known exactly, where it sits in the slowest mode. The bound must cover it, and by little.
    There must be no bound if the steady state is not unique or if Λ is not positive."""
    for name, process in _every_kind(3, evidence.rng).items():
        true = correlations_of(ef.steady_state(to_exact(process)), 2, creates_pairs(process))
        _brackets(evidence, name, process, true, random_hamiltonian(3, evidence.rng))

    # Injection and extraction at one site leave every mode with the occupation α.
    h, flat = hy.chain(60), hy.Correlations(0.7 * np.eye(60))
    process = hy.current_injection(h, 0, 0, r=0.01, alpha=0.7, tau=0.1)
    slowest = cases.projector(np.linalg.eigh(h)[1][:, 0], 60)
    _brackets(evidence, "Slowest mode", process, flat, slowest)
    hidden = certify(process, flat.g + 1e-4 * slowest / max_diff(slowest)).residual
    evidence.reported("The residual that this error leaves", hidden)

    flip = check(["a(0)", "adag(0)"]).operation
    assert isinstance(flip, hy.Derived)
    for unprovable in (
        hy.Lindblad(hy.chain(3), {1: 1.0}, {1: 1.0}),
        hy.Cycle([flip, *(hy.Extract(site, 0.5) for site in range(3))]),
    ):
        bound = certify(unprovable, np.eye(3) / 2).bound
        evidence.holds("Bounds given without a proof", math.isfinite(bound), COUNT)


@topic.claim("Large steady states are certified", r"\max_{ij} |G_{ij} - G^*_{ij}| \le 10^{-7}")
def large_steady_states(evidence: Evidence) -> None:
    """The solver's results are certified for the paper's process at r = 0.01, for the dephased
    chain, and for a Kitaev chain between two leads. The claims on the paper's figures certify
    their own steady states."""
    sites, fewer = (100, 30) if evidence.quick else (1000, 200)
    h, delta = hy.kitaev_chain(fewer, delta=0.5, mu=2.5)
    processes: dict[str, Process] = {
        "The paper's process": hy.current_injection(
            hy.chain(sites), 0, sites - 2, r=0.01, alpha=0.7, tau=0.1
        ),
        "Dephased chain": dephased(fewer, 1.0, 0.5),
        "Kitaev chain": hy.Lindblad(h, {0: 0.3}, {fewer - 1: 0.5}, pairing=delta),
    }
    for name, process in processes.items():
        bound = certify(process, hy.steady_state(process)).bound
        evidence.holds(f"{name}, N = {process.size}", bound, CERTIFIED)
