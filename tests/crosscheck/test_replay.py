"""The reference route against Fock space, and against formulas at sizes beyond it."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.route import flows, measure
from crosscheck._reference.route.route import Route
from crosscheck._verify.compare import distance
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_pairing
from tests.crosscheck.processes import every_kind
from tests.references import close, evolved

KINDS = every_kind(4)
STATE = ef.State.random(4, 0, conserve_number=False)


@pytest.mark.parametrize("name", KINDS)
def test_against_fock_space(name):
    process = KINDS[name]
    exact = ef.evolve(cc.to_exact(process), STATE, 3)
    for paired in {True, process.needs_pairing}:
        start = correlations_of(STATE, pairing=paired)
        assert distance(cc.replay(process, start, 3), correlations_of(exact, 2, paired)) < 1e-12


@pytest.mark.parametrize("name", ["paper", "modes", "mixed unitaries"])
def test_beyond_fock_space(name, rng):
    process, g = every_kind(40)[name], random_g(40, rng)
    close(cc.replay(process, g, 7), evolved(process, g, 7))


def test_a_sparse_equation_with_dephasing_everywhere(rng):
    """A ring commutes with its own Fermi sea, whose coherences then just decay."""
    h = hy.ring(90, flux=1.3)
    g, equation = hy.ground_state(h, 30), hy.Lindblad(h, dephasing=dict.fromkeys(range(90), 0.4))
    measure.of_bath.cache_clear()
    close(cc.replay(equation, g, 2.5), np.eye(90) / 3 + (g - np.eye(90) / 3) / np.e)
    assert measure.of_bath.cache_info().misses == 1


def test_long_and_stiff_runs_of_small_systems(rng):
    h, g = random_hamiltonian(3, rng), random_g(3, rng)
    weak = hy.current_injection(h, 0, 2, r=1e-3, alpha=0.3, tau=0.7)
    stiff = hy.Lindblad(h, {0: 0.3}, {2: 0.5}, {1: 1e4})
    for process, duration in ((weak, 2000), (stiff, 3.3)):
        # 3e4 steps with a rounding of 1e-16 each, and a factor of 300 to spare.
        close(cc.replay(process, g, duration), evolved(process, g, duration), 1e-9)


def test_it_returns_what_evolve_returns(rng):
    g, process = random_g(4, rng), KINDS["paper"]
    kept = g.copy()
    close(cc.replay(process, g.tolist(), 0), g)
    close(cc.replay(process, scipy.sparse.csr_array(g), 2.0), evolved(process, g, 2))
    close(g, kept, 0)
    assert cc.replay(process, hy.Correlations(g), 1).f is None
    close(cc.replay(hy.Lindblad(np.zeros((4, 4))), g, 5), g)
    close(cc.replay(hy.Inject(0, 0.5), [[0]], 1), [[0.75]])
    steady = hy.steady_state(KINDS["paired"])
    close(cc.replay(KINDS["paired"], steady, 2).f, steady.f)


class Custom(hy.Detect):
    pass


HALF = np.eye(4) / 2


@pytest.mark.parametrize(
    ("process", "g", "duration", "message"),
    [
        (ef.Detect(0), HALF, 1, "expected a hierarchy operation"),
        (None, HALF, 1, "expected a hierarchy operation"),
        (hy.Cycle([Custom(0)]), HALF, 1, "does not know Custom"),
        (KINDS["paired"], HALF, 1, "creates pairs"),
        (KINDS["paper"], np.eye(5), 1, "sizes do not match"),
        (hy.Detect((1, 0)), HALF, 1, "sizes do not match"),
        (hy.Detect(4), HALF, 1, "site 4 is outside"),
        (hy.Detect(0), correlations_of(STATE, 4, True), 1, "G with either F or G2"),
        (KINDS["paired"], correlations_of(STATE, 4), 1, "G2 is not carried with pairing"),
        (hy.Detect(0), hy.Correlations(HALF, g2=HALF), 1, "sizes do not match"),
        (hy.Detect(0), hy.Correlations(HALF, g2=np.ones((4,) * 4)), 1, "antisymmetric"),
        (hy.Detect(0), hy.Correlations(HALF, g2=-STATE.four_point()), 1, "must be positive"),
        (hy.Detect(0), hy.Correlations(HALF, g2=np.nan * STATE.four_point()), 1, "finite"),
        (hy.Detect(0), STATE, 1, "array of numbers"),
        (hy.Detect(0), "vacuum", 1, "array of numbers"),
        (hy.Detect(0), None, 1, "array of numbers"),
        (hy.Detect(0), [[1, 0], [0]], 1, "array of numbers"),
        (hy.Detect(0), [1, 0], 1, "square"),
        (hy.Detect(0), HALF * np.nan, 1, "finite"),
        (hy.Detect(0), 3 * HALF, 1, r"lie in \[0, 1\]"),
        (hy.Detect(0), [[0.5, 0.1], [0, 0.5]], 1, "Hermitian"),
        (hy.Detect(0), hy.Correlations(HALF, HALF), 1, "antisymmetric"),
        (hy.Detect(0), hy.Correlations(HALF, np.eye(3)), 1, "sizes do not match"),
        *((hy.Detect(0), HALF, bad, "duration") for bad in (-1, np.nan, "2", [2], None, True, 1j)),
        *((hy.Detect(0), HALF, bad, "whole number") for bad in (1.5, 10**400)),
        (KINDS["Lindblad"], HALF, 1e300, "fastest time scale"),
        (hy.FreeEvolution(hy.chain(300), 1), np.eye(300), 10**9, "limit is one day"),
    ],
)
def test_bad_input(process, g, duration, message):
    with pytest.raises(cc.InputError, match=message):
        cc.replay(process, g, duration)


def test_an_open_operation_is_refused_whatever_its_table_says():
    gate = ef.Kraus([1 - 2 * ef.n(0) * ef.n(1)])
    with pytest.raises(cc.InputError, match='"gate" does not close'):
        measure.measure(gate, 2, False, '"gate"')


def test_particles_in_and_out(rng):
    h, g, v = random_hamiltonian(5, rng), random_g(5, rng), random_mode(5, rng)
    filling, state = (v @ g @ v.conj()).real, hy.Correlations(g)
    process = hy.current_injection(h, v, 4, r=0.6, alpha=0.25, tau=0.7, eps_a=0.5)
    expected = 0.15 * 0.75 * (1 - filling), 0.45 * g[4, 4].real
    close(flows.particles_in_and_out(Route.of(process, state), g), expected)
    route = Route.of(hy.Lindblad(h, {tuple(v): 0.3}, {4: 0.5}, {1: 1.0}), state)
    close(flows.particles_in_and_out(route, g), (0.3 * (1 - filling), 0.5 * g[4, 4].real))
    refill = Route.of(hy.Cycle([hy.Extract(1), hy.Inject(1)]), state)
    close(flows.particles_in_and_out(refill, g), (1, g[1, 1].real))
    with pytest.raises(ValueError, match="gain acts on site 4, which is among"):
        flows.particle_flow(route, g, [4])


def test_flows_through_a_set_of_sites(rng):
    h, delta = random_hamiltonian(4, rng), random_pairing(4, rng)
    left, start = hy.Inject(0, 0.4), correlations_of(STATE, pairing=True)
    route = Route.of(hy.Cycle([left, hy.Extract(3), hy.FreeEvolution(h, 1, pairing=delta)]), start)
    after, energy = cc.to_exact(left)(STATE), ef.quadratic(h, delta)
    close(flows.particle_flow(route, start, [0, 1]), after.expect(ef.n(0)) - STATE.expect(ef.n(0)))
    expected = after.expect(energy) - STATE.expect(energy)
    close(flows.energy_flow(route, start, [0, 1], h, delta), expected)


def test_a_bath_within_a_period_is_integrated():
    step, full = hy.LindbladEvolution(hy.Lindblad([[3.0]], loss={0: 0.5}), 4), np.eye(1)
    route = Route.of(hy.Cycle([hy.Inject(0), step]), hy.Correlations(full))
    close(flows.particles_in_and_out(route, full / 4), (0.75, 1 - np.exp(-2)))
    route = Route.of(step, hy.Correlations(full))
    close(flows.energy_flow(route, full, [0]), -3 * (1 - np.exp(-2)))


def test_the_map_of_the_creators(rng):
    h, g, v = random_hamiltonian(4, rng), hy.Correlations(HALF), random_mode(4, rng)
    p = np.outer(v.conj(), v)
    process = hy.current_injection(h, v, v, r=0.6, alpha=0.3, tau=0.7, eps_a=0.5)
    period = scipy.linalg.expm(0.7j * h.T) @ (np.eye(4) - (0.18 * 0.5 + 0.42) * p)
    close(Route.of(process, g).creator_map(3), period @ period @ period)
    equation = hy.Lindblad(h, {tuple(v): 0.3}, dephasing={tuple(v): 0.5})
    close(Route.of(equation, g).creator_map(4.5), scipy.linalg.expm(4.5 * (1j * h.T - 0.4 * p)))
