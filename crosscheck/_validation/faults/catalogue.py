"""Realistic mistakes, each with a claim that must catch it.

A fault gives the mistake in words, the claim, the function that goes wrong, and how: it misreads
what it is `given`, it `returns` something else, or another function takes its place. Public
functions make the best targets, since their names and arguments stay.
"""

from dataclasses import replace
from operator import neg
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.decide import check
from crosscheck._closure.exact.identities import proves_zero
from crosscheck._closure.heisenberg import Heisenberg
from crosscheck._reference.route.flows import particles_in_and_out
from crosscheck._reference.route.four_point import PairSites, filling
from crosscheck._reference.route.kraus import local_state
from crosscheck._reference.route.measure import measure
from crosscheck._reference.route.outcomes import Rules
from crosscheck._reference.translate import to_exact
from crosscheck._types import Array, Process
from crosscheck._validation.faults.planting import Fault, Function, given, returns
from crosscheck._verify.certificate import certify
from crosscheck._verify.gap import bracket_gap
from crosscheck._verify.noise import is_gaussian
from crosscheck._verify.replay import replay
from crosscheck.testing import assert_unravels
from exactfock._basis import string_sign
from exactfock._steady_iterative import solve as iterated_steady_state
from hierarchy._core.local import OnSites
from hierarchy._core.subsets import located
from hierarchy._describe.outcomes import GaussianOutcome
from hierarchy._describe.process import on_mode
from hierarchy._describe.rates import by_mode
from hierarchy._steady.localised.modes import _with_tails
from hierarchy._trajectories.moves import Wait
from hierarchy._trajectories.sampler import Sampler
from hierarchy._trajectories.schedule import Schedule, uniforms
from hierarchy._transport.hopping import _mean_under, _pairs_of_local


def _eps_for_success(probability: float) -> float:
    """The ε at which ε(2 − ε) is this probability."""
    return float(1 - np.sqrt(1 - probability))


def _without(**fields: Any) -> Function:
    """A change that gives a Lindblad equation these fields, and leaves other processes alone."""
    return lambda process: replace(process, **fields) if type(process) is hy.Lindblad else process


def _single_precision(matrix: Array) -> Array:
    return matrix.astype(np.complex64).astype(complex)


def _printed_preparation(right: Function, g: Array) -> Any:
    """ε = 1 − √λ is the right strength for the eigenvalue 1 − λ."""
    return right(np.eye(len(g)) - g)


def _bosonic_wick(_: Function, g: Array) -> Array:
    return np.asarray(np.einsum("ps,qr->pqrs", g, g) + np.einsum("pr,qs->pqrs", g, g))


def _unsigned_triples(right: Function, members: Array, modes: int) -> tuple[Array, Array]:
    position, sign = right(members, modes)
    return position, np.abs(sign) if members.shape[-1] == 3 else sign


def _no_source_of_triples(right: Function, stage: OnSites, x: list[Array], rank: int) -> Any:
    return right(stage, [*x[:2], 0 * x[2], *x[3:]] if rank == 3 else x, rank)


def _poisson_noise(_: Function, process: Process, through: list[int]) -> float:
    return abs(hy.current(process, hy.steady_state(process), through))


def _small_is_zero(right: Function, value: Any, box: Any, *rest: Any) -> bool:
    at_one = value.subs(dict.fromkeys(value.free_symbols, 1))
    return bool(abs(at_one.n()) < 1e-50 or right(value, box, *rest))


# fmt: off
FOCK_SPACE = (
    Fault("The Jordan-Wigner string is missing", "signs",
          string_sign, returns(np.abs)),
    Fault("The exact G is transposed", "free-evolution",
          ef.State.two_point, returns(np.transpose)),
    Fault("The exact F is transposed", "correlators",
          ef.State.pairing, returns(np.transpose)),
    Fault("The exact G2 has two indices exchanged", "wick-violation",
          ef.State.four_point, returns(lambda g2: g2.swapaxes(2, 3))),
    Fault("A partial trace sorts the sites that it keeps", "correlators",
          ef.State.partial_trace, given(keep=sorted)),
    Fault("The exact thermal state has the wrong sign of μ", "exact-states",
          ef.State.thermal, given(mu=neg)),
    Fault("A Gaussian state loses a conjugate", "universality",
          ef.State.gaussian, given(g=np.conj)),
    Fault("The adjoint of a polynomial keeps its coefficients", "polynomials",
          ef.Polynomial.dag,
          returns(lambda p: ef.Polynomial({term: np.conj(c) for term, c in p.terms.items()}))),
    Fault("Exact time runs backwards", "free-evolution",
          ef.FreeEvolution.__init__, given(tau=neg)),
    Fault("Exact extraction succeeds with probability ε, for ε(2 − ε)", "auxiliary-extraction",
          ef.Extract.__init__, given(eps=_eps_for_success)),
    Fault("Exact injection is always hard", "auxiliary-injection",
          ef.Inject.__init__, given(eps=lambda eps: 1)),
    Fault("The exact cycle runs in reverse", "compositions",
          ef.Cycle.__init__, given(steps=lambda steps: steps[::-1])),
    Fault("An exact rate of loss is squared", "soft-as-dissipator",
          ef.Lindblad.__init__, given(loss=lambda rates: {k: r**2 for k, r in rates.items()})),
    Fault("The exact Lindblad step runs for unit time", "lindblad-evolution",
          ef.LindbladEvolution.__init__, given(tau=lambda tau: 1.0)),
)

OPERATIONS = (
    Fault("Free evolution has hᵀ for h", "free-evolution",
          hy.FreeEvolution._stage, given(self=lambda op: hy.FreeEvolution(op.h.T, op.tau))),
    Fault("τ is off by one part in 10⁸", "free-evolution",
          hy.FreeEvolution._stage, given(self=lambda op: replace(op, tau=op.tau * (1 + 1e-8)))),
    Fault("A mode vector loses a conjugate", "detection",
          on_mode, given(mode=lambda mode: tuple(np.conj(mode)) if np.ndim(mode) else mode)),
    Fault("The source of injection is missing", "injection",
          on_mode, given(source=lambda source: 0)),
    Fault("Injection succeeds with probability ε, for ε(2 − ε)", "soft-injection",
          hy.Inject._stage, given(self=lambda op: replace(op, eps=_eps_for_success(op.eps)))),
    Fault("A cycle runs in reverse", "compositions",
          hy.Cycle._stage, given(self=lambda op: hy.Cycle(op.steps[::-1]))),
    Fault("A Bogoliubov rotation loses its conjugate", "direct-calls",
          hy.Bogoliubov.__init__, given(u=np.conj, v=np.conj)),
    Fault("A moved operation has its sites in sorted order", "derived-operations",
          hy.Derived.at, lambda right, self, *sites: right(self, *sorted(sites))),
    Fault("α and 1 − α are exchanged", "diagonal-equation",
          hy.current_injection, given(alpha=lambda alpha: 1 - alpha)),
    Fault("Universality uses the printed ε", "universality",
          hy.prepare, _printed_preparation),
    Fault("The Lindblad equation has h for hᵀ", "lindblad-equation",
          hy.Lindblad._stage, given(self=lambda equation: replace(equation, h=equation.h.T))),
    Fault("The Lindblad equation leaves out its pairing", "pairing",
          hy.Lindblad._stage, given(self=_without(pairing=None))),
    Fault("From order 6 on, operators are sorted without a sign", "any-order",
          located, _unsigned_triples),
    Fault("Detection gives a particle and its hole independent phases", "four-point-with-pairing",
          on_mode, given(level=lambda level: replace(level, order=2))),
    Fault("At order 6 the reservoir adds no particles to the pairs", "exclusion-process",
          OnSites._on_subsets, _no_source_of_triples),
    Fault("Every Lindblad rate is doubled", "rates",
          by_mode, returns(lambda rates: {mode: 2 * rate for mode, rate in rates.items()})),
    Fault("The Lindblad limit omits its dephasing", "lindblad-rates",
          hy.lindblad_limit, returns(_without(dephasing=None))),
)

DEFINITIONS = (
    Fault("Every bond of a ring carries the whole flux", "lattices",
          hy.ring, lambda right, sites, hopping, flux: right(sites, hopping, sites * flux)),
    Fault("The Kitaev chain has the wrong sign of Δ", "lattices",
          hy.kitaev_chain, given(delta=neg)),
    Fault("The domain wall is off by one site", "initial-states",
          hy.domain_wall, given(wall=lambda wall: wall + 1)),
    Fault("A thermal state ignores μ", "initial-states",
          hy.thermal_state, given(mu=lambda mu: 0)),
    Fault("A current has the wrong sign", "dephased-chain",
          hy.bond_currents, returns(neg)),
    Fault("The occupations of the modes are read from Gᵀ", "observables",
          hy.mode_occupations, given(g=np.transpose)),
    Fault("Wick's theorem has the sign of bosons", "wick-violation",
          hy.wick, _bosonic_wick),
    Fault("Wick's theorem leaves out the pairs", "gaussian-states",
          hy.wick, given(g=lambda state: state.g)),
)

SOLVERS = (
    Fault("Evolution stops one period early", "large-systems",
          hy.evolve, given(duration=lambda periods: periods - 1)),
    Fault("Each record is taken one period late", "figure-density",
          hy.record, given(times=lambda times: times + 1)),
    Fault("The steady state is kept in single precision", "steady-state",
          hy.steady_state, returns(lambda steady: replace(steady, g=_single_precision(steady.g)))),
    Fault("The iteration in Fock space gives the transpose of ρ", "ten-sites",
          iterated_steady_state, returns(np.transpose)),
    Fault("Dark modes lose their particles", "dark-modes",
          hy.steady_state, given(initial=np.zeros_like)),
    Fault("Every steady state is called Gaussian", "gaussian-states",
          hy.steady_state, returns(lambda steady: replace(steady, gaussian=True))),
    Fault("Φ takes the operations for hard", "phi",
          hy.energy_distribution, given(eps_a=lambda eps: 1, eps_b=lambda eps: 1)),
    Fault("Φ ignores levels that resonate across 2π", "phi-degenerate",
          hy.energy_distribution, given(tau=lambda tau: 0.01)),
)

TRANSPORT = (
    Fault("The tails of a mode end in rounding", "disordered-wire",
          _with_tails, returns(lambda vector: vector + 1e-16)),
    Fault("The current counts what leaves, for what enters", "reservoir-currents",
          hy.current, returns(neg)),
    Fault("The energy current leaves out dephasing", "reservoir-currents",
          hy.energy_current, given(process=_without(dephasing=None))),
    Fault("The energy current is halved, as if the modes were doubled", "landauer",
          hy.energy_current, returns(lambda current: current / 2)),
    Fault("A listed term is taken for all that acts on its site", "two-leads",
          hy.current, given(through=lambda terms: [0])),
    Fault("The flow of a free step is its first current times τ", "bond-flows",
          _mean_under, lambda right, evolution, g: g),
    Fault("Detection of a mode moves no particles between its sites", "bond-flows",
          _pairs_of_local, returns(lambda pairs: [])),
    Fault("Jumps are counted as independent events", "diffusive-fano-factor",
          hy.current_noise, _poisson_noise),
    Fault("The gap is that of an amplitude, half that of G", "dephased-ring-gap",
          hy.gap, returns(lambda rate: rate / 2)),
    Fault("A two-time function has its times exchanged", "two-times",
          hy.two_time, returns(lambda values: values.conj().swapaxes(1, 2))),
)

CHECKER = (
    Fault("The checker takes 1e-7 for rounding", "open-operations",
          Heisenberg.leaks, returns(lambda leaks: [x for x in leaks if abs(x[2]) > 1e-6])),
    Fault("The checker does not test the trace", "open-operations",
          Heisenberg._require_trace_preserving, lambda right, *arguments: None),
    Fault("The checker takes a small value at one point for zero", "free-parameters",
          proves_zero, _small_is_zero),
    Fault("The checker looks only at the first unit of each range", "free-parameters",
          check, given(parameters=lambda ranges: dict.fromkeys(ranges, (0, 1)))),
)

REFERENCES = (
    Fault("The translation to Fock space drops the pairing", "pairing",
          to_exact, given(process=_without(pairing=None))),
    Fault("Replay stops one period early", "plain-route",
          replay, given(duration=lambda periods: periods - 1)),
    Fault("Jumps are counted in the wrong direction", "plain-route",
          particles_in_and_out, returns(lambda flows: flows[::-1])),
    Fault("The bound takes the residual for the error", "steady-state-bound",
          certify, returns(lambda found: replace(found, bound=found.residual))),
    Fault("The bound assumes that every map is positive", "steady-state-bound",
          measure, returns(lambda local: replace(local, positive=True))),
    Fault("The bound looks at G, and passes over G2", "four-point-bound",
          certify, given(g=lambda state: state.g)),
    Fault("On the reference route, a new particle forms no pairs", "four-point-bound",
          filling, returns(lambda share: 0.0)),
    Fault("On the reference route, a pair is put in order without its sign", "derived-four-point",
          PairSites._grid, returns(lambda grid: (grid[0], np.abs(grid[1])))),
    Fault("The check of the noise takes every state for Gaussian", "noise-bound",
          is_gaussian, returns(lambda gaussian: True)),
    Fault("The noise is 0.1% too large", "noise-bound",
          hy.current_noise, returns(lambda noise: 1.001 * noise)),
    Fault("The bounds on the gap overlook the pairing", "gap-bracket",
          bracket_gap, given(process=_without(pairing=None))),
)

TRAJECTORIES = (
    Fault("The two outcomes of an extraction are exchanged", "histories",
          hy.Extract._outcomes, returns(lambda outcomes: outcomes[::-1])),
    Fault("Evolution without a jump has hᵀ for h", "histories",
          Wait.of, given(equation=lambda equation: replace(equation, h=equation.h.T))),
    Fault("The reference route has the wrong sign of the Wick term", "histories",
          Rules.choose, given(self=lambda rules: replace(rules, wick=-1))),
    Fault("An outcome that changes the parity loses its sign", "derived-outcomes",
          GaussianOutcome.of,
          returns(lambda k: k._replace(bridge=(-1) ** (k.moved or 0) * k.bridge))),
    Fault("The reference route reads the state of an operation's sites from Gᵀ", "derived-outcomes",
          local_state, given(x=np.transpose)),
    Fault("A soft detector is right with probability (1 + √ε)/2", "sum-over-histories",
          hy.Detect._outcomes, given(self=lambda op: replace(op, eps=_eps_for_success(op.eps)))),
    Fault("The random numbers are not uniform", "born-rule",
          uniforms, returns(np.square)),
    Fault("The test of an ensemble looks at G alone", "born-rule",
          assert_unravels, given(order=lambda order: 2)),
    Fault("Each jump is counted for the particle and for the hole", "counted-variance",
          Sampler.measure, given(counted=lambda counted: 2 * counted)),
    Fault("The entropy leaves out F", "entanglement",
          hy.entropy, given(state=lambda state: hy.Correlations(state.g, gaussian=True))),
    Fault("The entropy is in bits", "central-charge",
          hy.entropy, returns(lambda nats: nats / np.log(2))),
    Fault("A detection hardly disturbs the state", "monitored-chain",
          hy.Detect._outcomes, given(self=lambda op: replace(op, eps=0.001))),
    Fault("Detections for dephasing come at the rate κ/ε", "strength",
          Schedule._proposals, returns(lambda pairs: [(event, 2 * rate) for event, rate in pairs])),
)
# fmt: on

FAULTS = (
    *FOCK_SPACE,
    *OPERATIONS,
    *DEFINITIONS,
    *SOLVERS,
    *TRANSPORT,
    *TRAJECTORIES,
    *CHECKER,
    *REFERENCES,
)
