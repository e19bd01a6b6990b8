"""The bounds on G2 and on the noise, which check them beyond Fock space."""

from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._reference import fock_transport as fock
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.translate import to_exact
from crosscheck._types import Process
from crosscheck._validation.claims.lindblad import dephased
from crosscheck._validation.claims.registry import CERTIFIED, COUNT, Evidence, Tolerance, Topic
from crosscheck._verify.certificate import certify
from crosscheck._verify.compare import distance
from crosscheck._verify.noise import bound_noise
from crosscheck._verify.replay import replay
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing

topic = Topic("G2 and the noise at any size")

TIGHT = Tolerance(1e-2, "The bound adds its own floor, below 1e-8, to an error of 1e-6.")
STENCIL = Tolerance(1e-8, "The reference differentiates an eigenvalue numerically.")
SHARP = Tolerance(1e-4, "A noise that is 0.1% off must lie far outside the bound.")


def _not_gaussian(sites: int, rng: np.random.Generator) -> dict[str, Process]:
    """Site 0 has gain and loss, and no mode vector reaches it."""
    h, mode = random_hamiltonian(sites, rng), (0, *random_mode(sites - 1, rng))
    equation = hy.Lindblad(h, {0: 0.7}, {0: 0.1, mode: 0.5}, {1: 0.4})
    attempt = hy.Mix([(0.6, hy.Inject(0, 0.7)), (0.4, hy.Detect(mode))])
    kicks = [attempt, hy.FreeEvolution(h, 0.7), hy.Extract(0, 0.2), hy.Extract(mode, 0.6)]
    return {
        "Operations": hy.Cycle(kicks),
        "Lindblad equation": equation,
        "Lindblad equation within a period": hy.Cycle(
            [hy.LindbladEvolution(equation, 0.4), attempt]
        ),
    }


@topic.claim(
    "A bound on the error of a steady G2",
    r"X \to X \oplus (X \otimes 1 + 1 \otimes X), \quad G \to G \oplus G^{(2)}",
)
def four_point_bound(evidence: Evidence) -> None:
    """The bound on a steady state also holds for G and G2 together, with G2 as a matrix on pairs
    of sites. The replay of G2 is compared with Fock space. Then one element of an exact steady G2
    is moved by 1e-6, and the proved range must close in on that error."""
    state = ef.State.random(4, evidence.rng)
    for name, process in _not_gaussian(4, evidence.rng).items():
        exact = to_exact(process)
        plain = replay(process, correlations_of(state, 4), 3)
        error = distance(plain, correlations_of(ef.evolve(exact, state, 3), 4))
        evidence.holds(f"{name}: replay against Fock space", error)
        true = ef.steady_state(exact)
        g2 = true.four_point().astype(complex)
        g2[0, 1, 3, 2] += 1e-6
        certificate = certify(process, hy.Correlations(true.two_point(), g2=g2))
        for end in (certificate.lower_bound, certificate.bound):
            evidence.holds(f"{name}: width of the proved range", min(abs(end / 1e-6 - 1), 1), TIGHT)
    chain = dephased(8 if evidence.quick else 24, 1.0, 0.5)
    bound = certify(chain, hy.steady_state(chain, order=4)).bound
    evidence.holds(f"Bound for the dephased chain, N = {chain.size}", bound, CERTIFIED)


@topic.claim(
    "The reference route carries G2 through a derived operation",
    r"a_I^\dagger a_J \to \sum_{K, L} c_{IJ}^{KL}\, a_K^\dagger a_L, \quad |I|, |J| \le 2",
)
def derived_four_point(evidence: Evidence) -> None:
    """I, J, K and L are sets of the operation's own sites, and the c are measured in Fock space.
    Three derived operations are replayed beside a complex h, from a state that is not Gaussian.
    Their G and G2 are compared with Fock space."""
    h, state = random_hamiltonian(5, evidence.rng), ef.State.random(5, evidence.rng)
    hop = "((1+2j)*adag(0)*a(1) + (1-2j)*adag(1)*a(0))"
    conveyor: Any = check(["(1-n(0))*(1-n(1)) + adag(1)*a(0)", "(1-n(0) + adag(1)*a(0))*a(1)"])
    flip: Any = check(["a(0)", "adag(0)"])
    noise: Any = check(jumps=[hop, "0.5*adag(1) + 0.3j*adag(0)"])
    free = hy.FreeEvolution(h, 0.7)
    equation = hy.Lindblad(h, terms=[0.3 * noise.operation.at(3, 1)])
    processes: dict[str, Process] = {
        "A conveyor between two sites": hy.Cycle([conveyor.operation.at(3, 1), free]),
        "A flip of one site": hy.Cycle([flip.operation.at(2), free]),
        "Dephasing and gain on a bond": hy.LindbladEvolution(equation, 0.1),
    }
    for name, process in processes.items():
        true = correlations_of(ef.evolve(to_exact(process), state, 2), 4)
        evidence.holds(name, distance(replay(process, correlations_of(state, 4), 2), true))


@topic.claim(
    "A bound on the error of the noise",
    r"S = \mathrm{Var}\, Q + 2 j'(W), \quad W - \Lambda(W) = \mathrm{Cov}(Q, G)",
)
def noise_bound(evidence: Evidence) -> None:
    """The reference route counts the jumps of a reservoir, with G2 or by Wick's theorem, and is
    compared with counting in Fock space. On a long clean wire, where G2 would not fit, the
    solver's noise must lie within its bound, and the bound must be small."""
    h, delta = random_hamiltonian(3, evidence.rng), random_pairing(3, evidence.rng)
    paired = hy.Lindblad(h, {0: 0.7}, {2: 0.5}, pairing=delta)
    processes = _not_gaussian(3, evidence.rng) | {
        "Gaussian, with pairing": hy.Cycle([hy.LindbladEvolution(paired, 1), hy.Extract(0, 0.4)])
    }
    for name, process in processes.items():
        pairing = creates_pairs(process)
        true = correlations_of(ef.steady_state(to_exact(process)), 2 if pairing else 4, pairing)
        error = abs(bound_noise(process, true, [0]).value - fock.current_noise(process, [0]))
        evidence.holds(f"{name}, against Fock space", error, STENCIL)
    sites = 40 if evidence.quick else 400
    wire = hy.Lindblad(hy.chain(sites), {0: 1.0}, {sites - 1: 0.4})
    found, noise = bound_noise(wire, hy.steady_state(wire), [0]), hy.current_noise(wire, [0])
    evidence.holds(f"Relative bound for a wire, N = {sites}", found.bound / noise, SHARP)
    evidence.holds(
        "Results outside their bound", not abs(noise - found.value) <= found.bound, COUNT
    )
