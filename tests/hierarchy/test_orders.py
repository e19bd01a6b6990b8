"""Any order, with and without pairing, against products of operators in Fock space."""

import itertools
import math
import pickle

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._verify.compare import distance
from hierarchy._core.moments import Level, matrix_of
from tests.crosscheck.processes import derived
from tests.references import close

STEADY = 1e-11
"""Both solvers reach about 1e-15 on these well-conditioned equations."""

PARITY = "1j*(a(0) + adag(0))*(a(1) + adag(1))"


def majorana_measurement():
    return cc.check([f"(1 + {PARITY})/2", f"(1 - {PARITY})/2"]).operation


def exact(rho, creators, annihilators):
    factors = [*map(ef.adag, creators), *map(ef.a, annihilators)]
    return rho.expect(math.prod(factors))


def exact_cumulants(rho, region, up_to):
    """From the derivatives of ln⟨exp(sN)⟩, by Cauchy's formula on a circle of radius ½."""
    bits = np.arange(2**rho.sites)[:, None] >> (rho.sites - 1 - np.array(region, dtype=int)) & 1
    circle = np.exp(2j * np.pi * np.arange(64) / 64) / 2
    generating = np.exp(np.outer(circle, bits.sum(axis=1))) @ rho.to_array().diagonal()
    series = np.fft.fft(np.log(generating)).real / 64
    return [series[k] * 2**k * math.factorial(k) for k in range(1, up_to + 1)]


def mixed_processes(sites, paired, rng):
    """A period and an equation, each with every kind of part."""
    h, mode = testing.random_hamiltonian(sites, rng), testing.random_mode(sites, rng)
    delta = testing.random_pairing(sites, rng) if paired else None
    hop = cc.check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
    terms, steps = [0.4 * hop.at(2, 0)], [derived("splitter"), derived("copy").at(1, 2)]
    if paired:
        terms.append(hy.LinearJump(0.5 * mode, 0.3 * testing.random_mode(sites, rng)))
        steps.append(majorana_measurement().at(2, 1))
    equation = hy.Lindblad(
        h, {0: 0.3}, {tuple(mode): 0.5}, {1: 0.4, tuple(mode): 0.2}, pairing=delta, terms=terms
    )
    steps += [hy.Detect(0, 0.7), hy.Detect(mode), hy.Extract(1, 0.4), hy.Inject(mode, 0.6)]
    choice = hy.Mix([(1 / len(steps), step) for step in steps])
    free = hy.FreeEvolution(h, 0.7, pairing=delta)
    return hy.Cycle([choice, free]), equation


@pytest.mark.parametrize(
    ("sites", "order", "paired"), [(5, 6, False), (4, 8, False), (4, 4, True), (3, 6, True)]
)
def test_evolution_and_steady_state(sites, order, paired, rng):
    state = ef.State.random(sites, rng, conserve_number=not paired)
    period, equation = mixed_processes(sites, paired, rng)
    with_flow = hy.Cycle([period, hy.LindbladEvolution(equation, 0.1)])
    assert cc.compare(with_flow, state, 1, order=order).max_error < 1e-11
    for process in (period, equation):
        true = correlations_of(ef.steady_state(cc.to_exact(process)), order, paired)
        steady = hy.steady_state(process, order=order)
        assert distance(steady, true) <= steady.error_estimate + STEADY < 1e-9


def conserving(name):
    h, delta = hy.kitaev_chain(4, mu=0.3)
    ring, free = hy.ring(4), hy.FreeEvolution(h, 0.6, pairing=delta)
    return {
        "number": (hy.Lindblad(hy.ring(4, flux=1), dephasing=1), 6),
        "dark modes": (hy.Lindblad(ring, {0: 1}, {0: 0.4}, {0: 0.3}), 6),
        "dark modes with F": (hy.Lindblad(ring, {0: 1}, {0: 0.4}, {0: 0.3}), 4),
        "heating": (hy.Lindblad(h, dephasing=0.7, pairing=delta), 4),
        "measurements": (hy.Cycle([majorana_measurement().at(1, 2), free]), 4),
        "parity": (hy.Lindblad(h[:2, :2], dephasing=0.7, pairing=delta[:2, :2]), 4),
    }[name]


@pytest.mark.parametrize(
    "name", ["number", "dark modes", "dark modes with F", "heating", "measurements", "parity"]
)
def test_what_is_conserved_keeps_its_initial_value(name, rng):
    process, order = conserving(name)
    paired = order == 4
    state = ef.State.random(process.size, rng, conserve_number=not paired)
    true = correlations_of(ef.steady_state(cc.to_exact(process), state), order, paired)
    steady = hy.steady_state(process, correlations_of(state, order, paired))
    assert distance(steady, true) <= steady.error_estimate + STEADY < 1e-4


def test_only_what_a_correlator_reads_decides_uniqueness():
    """The parity of N sites is a correlator of order 2N."""
    close(hy.number_cumulants(hy.steady_state(conserving("heating")[0], order=4), up_to=2), [2, 1])
    with pytest.raises(hy.NotUniqueError, match="part of G2"):
        hy.steady_state(conserving("parity")[0], order=4)


def test_the_part_that_no_correlator_reads_does_not_grow(rng):
    """Copying an occupation stretches G, so it is the likeliest operation to make that happen."""
    h, delta = testing.random_hamiltonian(3, rng), testing.random_pairing(3, rng)
    level = Level(3, paired=True, order=4)
    for tau in (0, 0.1, 1):
        copies = [derived("copy").at(*bond) for bond in ((0, 1), (1, 2), (2, 0))]
        period = hy.Cycle([*copies, hy.FreeEvolution(h, tau, pairing=delta)])
        matrix = matrix_of(period._compile(level).stage.apply, level.zeros())
        assert np.abs(np.linalg.eigvals(matrix)).max() < 1 + 1e-6  # Jordan blocks give √rounding


def gaussian(sites, paired, rng):
    h = testing.random_hamiltonian(sites, rng)
    delta = testing.random_pairing(sites, rng) if paired else None
    matrix = ef.quadratic(h, delta).to_sparse(sites).toarray()
    energies, vectors = np.linalg.eigh(matrix)
    rho = ef.State(vectors * (np.exp(-energies) / np.exp(-energies).sum()) @ vectors.conj().T)
    return rho, hy.Correlations(rho.two_point(), rho.pairing() if paired else None, gaussian=True)


@pytest.mark.parametrize("paired", [False, True])
def test_a_gaussian_start_is_extended(paired, rng):
    rho, start = gaussian(4, paired, rng)
    period = mixed_processes(4, paired, rng)[0]
    true = cc.to_exact(period)(rho)
    final = hy.evolve(period, start, 1, order=6)
    assert distance(final, correlations_of(true, 6, paired)) < 1e-11
    assert not final.gaussian
    read = {"triple": lambda state: hy.correlator(state, [0, 3, 1], [2, 1, 0])}
    found = hy.record(period, start, [1], read, order=6)["triple"]
    close(found, [exact(true, [0, 3, 1], [2, 1, 0])], 1e-11)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("is_gaussian", [False, True])
def test_correlators_and_cumulants(paired, is_gaussian, rng):
    if is_gaussian:
        rho, state = gaussian(5, paired, rng)
    else:
        rho = ef.State.random(5, rng, conserve_number=not paired)
        state = correlations_of(rho, 10, paired)
    for p, q in itertools.product(range(6), repeat=2):
        for _ in range(3 if paired or p == q or is_gaussian else 0):
            left, right = (rng.permutation(5)[:n].tolist() for n in (p, q))
            close(hy.correlator(state, left, right), exact(rho, left, right) if p + q else 1)
    assert hy.correlator(state, [1, 1], [0, 2]) == 0
    for region in ([], [3], [0, 2, 3], range(5)):
        close(hy.number_cumulants(state, region, 6), exact_cumulants(rho, region, 6), 1e-10)


def test_gaussian_states_of_any_size():
    """A product state has the cumulants of a binomial distribution."""
    state, p = hy.Correlations(0.3 * np.eye(400), gaussian=True), 0.3
    each = [p, p * (1 - p), p * (1 - p) * (1 - 2 * p), p * (1 - p) * (1 - 6 * p * (1 - p))]
    close(hy.number_cumulants(state, range(100), 4), 100 * np.array(each))
    close(hy.correlator(state, range(30), range(29, -1, -1)) / p**30, 1)


def test_an_order_that_is_not_held_is_refused():
    wire = hy.Lindblad(hy.chain(4), {0: 1}, {3: 1}, 0.5)
    steady = hy.steady_state(wire, order=4)
    with pytest.raises(hy.InputError, match="holds order 4.*order=6"):
        hy.correlator(steady, [0, 1, 2], [2, 1, 0])
    with pytest.raises(hy.InputError, match="holds order 4 without F"):
        hy.correlator(steady, [0, 1, 2], [3])
    with pytest.raises(hy.InputError, match="cumulant number 3.*order=6"):
        hy.number_cumulants(steady)
    assert len(hy.number_cumulants(steady, [0, 1], 5)) == 5
    false_claim = hy.Correlations(steady.g, g2=steady.g2, gaussian=True)
    for start in (steady, steady.g):
        with pytest.raises(hy.InputError, match="at order 6 the initial state must hold"):
            hy.evolve(wire, start, 1, order=6)
    with pytest.raises(hy.InputError, match="declared Gaussian, but .* breaks Wick's theorem"):
        hy.evolve(wire, false_claim, 1, order=6)


def test_what_does_not_fit_is_refused_at_once():
    for order in (6, 100, 10**12):
        with pytest.raises(hy.InputError, match=f"order {order} on 200 sites is too large"):
            hy.evolve(hy.Detect(0), hy.vacuum(200), 1, order=order)


@pytest.mark.parametrize(
    ("higher", "cause"),
    [
        ({(3, 3): np.eye(3)}, r"must have shape \(4, 4\)"),
        ({(3, 3): 6 * np.eye(4) / 8}, "probability of -0.5 to a pattern on 3 sites"),
        ({(3, 3): -np.eye(4)}, "must be positive"),
        ({(3, 3): np.eye(4, k=1)}, "must be Hermitian"),
        ({(3, 1): np.eye(4)}, "no F cannot hold"),
        ({(5, 5): np.eye(1)}, "4 sites cannot hold"),
        ({(4, 4): np.eye(1)}, r"as higher\[3, 3\]"),
        ({(1, 3): np.eye(4)}, "p ≥ q"),
        ({(3, 5): np.eye(4)}, "p ≥ q"),
    ],
)
def test_bad_higher_orders(higher, cause):
    g = np.eye(4) / 2
    with pytest.raises(hy.InputError, match=cause):
        hy.Detect(0)(hy.Correlations(g, g2=hy.wick(g), higher=higher))


def test_correlators_that_no_state_has_are_refused(rng):
    right = correlations_of(ef.State.random(4, rng, conserve_number=False), 4, pairing=True)
    higher = {shape: 100 * matrix for shape, matrix in right.higher.items()}
    wrong = hy.Correlations(right.g, right.f, right.g2, higher=higher)
    with pytest.raises(hy.InputError, match="larger than the joint densities allow"):
        hy.Detect(0)(wrong)
    with pytest.raises(hy.InputError, match="no state has a correlator of 6"):
        hy.correlator(hy.Correlations(np.eye(3), higher={(3, 3): [[6]]}), [0, 1, 2], [2, 1, 0])


def test_pickles_keep_every_order(rng):
    term = cc.check(hamiltonian=ef.quadratic(testing.random_hamiltonian(3, rng))).operation
    operation = hy.Lindblad(np.zeros((4, 4)), terms=[pickle.loads(pickle.dumps(term))])
    result = cc.compare(operation, ef.State.random(4, rng), 1, order=6)
    assert result.max_error < 1e-12
    assert distance(pickle.loads(pickle.dumps(result.hierarchy)), result.exact) < 1e-12


def test_the_reference_route_says_where_it_stops():
    wire = hy.Lindblad(hy.chain(4), {0: 1}, {3: 1}, 0.5)
    steady = hy.steady_state(wire, order=6)
    for check in (cc.certify, testing.assert_steady, lambda *both: cc.replay(*both, 1)):
        with pytest.raises(cc.InputError, match="holds more.*use compare"):
            check(wire, steady)


def test_a_missing_wick_term_shows_with_pairing():
    """Without that term every run has the mean G and F, and is Gaussian."""
    h, delta = hy.kitaev_chain(4, delta=0.4)
    equation = hy.Lindblad(h, dephasing=2.0, pairing=delta)
    start = hy.Correlations(hy.domain_wall(4), np.zeros((4, 4)))
    keep = {"g": lambda state: state.g, "f": lambda state: state.f}
    run = hy.trajectories(equation, start, [0.5], keep, count=1000, seed=0)
    states = map(hy.Correlations, run.samples["g"][:, 0], run.samples["f"][:, 0])
    assert testing.assert_unravels(equation, start, 0.5, list(states)) < 0.1
    with pytest.raises(AssertionError, match="missing Wick term"):
        testing.assert_unravels(equation, start, 0.5, [hy.evolve(equation, start, 0.5)] * 1000)


def test_an_ensemble_may_start_from_a_paired_state_that_is_not_gaussian(rng):
    h, delta = testing.random_hamiltonian(4, rng), testing.random_pairing(4, rng)
    free, rho = (
        hy.FreeEvolution(h, 0.7, pairing=delta),
        ef.State.random(4, rng, conserve_number=False),
    )
    start, final = (
        correlations_of(each, 6, pairing=True) for each in (rho, cc.to_exact(free)(rho))
    )
    assert testing.assert_unravels(free, start, 1, [final] * 3000) < 0.05
