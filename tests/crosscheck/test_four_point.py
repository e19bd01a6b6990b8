"""Replay, the certificate and the assertions with G2, against Fock space."""

from functools import cache

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.route.four_point import joined, on_pairs, on_sites
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck._validation.claims.cases import dephased_chain
from crosscheck._verify.compare import distance
from crosscheck.testing import random_hamiltonian
from hierarchy._steady.proposals import steady_with_g2
from tests.crosscheck.processes import every_kind
from tests.references import close

SITES = 4
KINDS = every_kind(SITES)
STATE = ef.State.random(SITES, 0)
START = correlations_of(STATE, 4)
REFERENCE = 1e-13
"""The rounding of a steady state in Fock space, where every mode relaxes within about 100 steps."""

built_in = pytest.mark.parametrize(
    "name", ["paper", "modes", "mixed unitaries", "Lindblad", "Lindblad step"]
)


@cache
def steady(name):
    return correlations_of(ef.steady_state(cc.to_exact(KINDS[name])), 4)


solved_once = cache(steady_with_g2)


def with_g2(state, g2):
    return hy.Correlations(state.g, g2=g2)


def assert_brackets(process, state, true):
    certificate, error = cc.certify(process, state), distance(state, true)
    assert certificate.lower_bound - REFERENCE <= error <= certificate.bound + REFERENCE
    return certificate


@built_in
def test_replay(name):
    process = KINDS[name]
    for duration in (1, 9):
        exact = correlations_of(ef.evolve(cc.to_exact(process), STATE, duration), 4)
        error = distance(cc.replay(process, START, duration), exact)
        assert error < min(1e-12, Route.carrying(process, START).rounding(duration))


@pytest.mark.parametrize("sites", [1, 2])
def test_the_smallest_systems(sites):
    equation = hy.Lindblad(random_hamiltonian(sites, 0), {0: 0.3}, {sites - 1: 0.5}, {0: 0.2})
    process = hy.Cycle([hy.LindbladEvolution(equation, 1), hy.Inject(0, 0.4)])
    true = correlations_of(ef.steady_state(cc.to_exact(process)), 4)
    assert distance(cc.replay(process, true, 3), true) < 1e-12
    assert assert_brackets(process, true, true).bound < 1e-10


@built_in
def test_the_linear_part_is_positive_and_no_larger_than_its_rounding_bound_says(name, rng):
    route = Route.carrying(KINDS[name], START)
    for _ in range(10):
        one, two = testing.random_mode(SITES, rng), testing.random_mode(6, rng)
        z = joined(np.outer(one, one.conj()), rng.integers(2) * np.outer(two, two.conj()))
        change = route.step.change(z, source=0)
        assert np.linalg.norm(change, 2) <= rounding_bound(route.step).size
        assert route.continuous or np.linalg.eigvalsh(z + change)[0] > -1e-13


@built_in
def test_the_bound_is_never_below_the_error(name, rng, monkeypatch):
    monkeypatch.setattr("crosscheck._verify.certificate.steady_with_g2", solved_once)
    process, true = KINDS[name], steady(name)
    assert assert_brackets(process, true, true).bound < 1e-9
    for size in (1e-9, 1e-2):
        wild = size * (rng.normal(size=true.g2.shape) + 1j * rng.normal(size=true.g2.shape))
        shaped = on_sites(size * random_hamiltonian(6, rng), SITES)
        g = true.g + size * random_hamiltonian(SITES, rng)
        for state in (
            with_g2(true, true.g2 + wild),
            with_g2(true, true.g2 + shaped),
            hy.Correlations(g, g2=true.g2),
        ):
            assert (
                assert_brackets(process, state, true).bound < 1.001 * distance(state, true) + 1e-9
            )


@pytest.mark.parametrize("name", ["paper", "Lindblad"])
@pytest.mark.parametrize("element", [(0, 1, 1, 0), (3, 1, 0, 2), (1, 1, 0, 2)])
def test_one_element_that_is_off_by_a_millionth(name, element):
    g2 = steady(name).g2.astype(complex)
    g2[element] += 1e-6
    certificate = cc.certify(KINDS[name], with_g2(steady(name), g2))
    assert 0.99e-6 < certificate.lower_bound <= 1e-6 <= certificate.bound < 1.01e-6


def _fail(state):
    raise np.linalg.LinAlgError


@pytest.mark.parametrize("name", ["paper", "Lindblad"])
@pytest.mark.parametrize(
    "lie", [_fail, lambda state: state, lambda state: with_g2(state, np.nan * state.g2)]
)
def test_without_an_honest_solver_the_residual_alone_bounds_the_error(name, lie, monkeypatch):
    """What is left of a start after a while is an error that leaves little residual."""
    process, true = KINDS[name], steady(name)
    empty, full = (correlations_of(ef.State.occupation([n] * SITES), 4) for n in (0, 1))
    for state in (empty, full):
        late = cc.replay(process, state, 12)
        monkeypatch.setattr(
            "crosscheck._verify.certificate.steady_with_g2", lambda *_, late=late: lie(late)
        )
        assert assert_brackets(process, late, true).reason is None


def test_weak_baths_against_the_exact_state():
    """Gain and loss in one ratio fill every mode alike, and leave no correlations."""
    h, g = random_hamiltonian(5, 2), 0.25 * np.eye(5)
    direct = np.einsum("ps,qr->pqrs", g, g)
    true = hy.Correlations(g, g2=direct - direct.swapaxes(2, 3))
    process = hy.Lindblad(h, {0: 1e-7}, {0: 3e-7}, {1: 0.5})
    found = hy.steady_state(process, order=4)
    assert distance(found, true) <= cc.certify(process, found).bound < 1e-4


def test_the_dephased_chain_beyond_fock_space():
    process = hy.Lindblad(hy.chain(14), {0: 0.7}, {13: 0.7}, 0.4)
    found = hy.steady_state(process, order=4)
    _, density, covariance = dephased_chain(14, 0.7, 0.4)
    both = covariance + np.outer(density, density) - np.diag(density)
    error = np.abs(np.einsum("ijji->ij", found.g2) - both).max()
    assert error <= cc.certify(process, found).bound < 1e-10


def test_what_has_no_bound_says_why():
    certificate = cc.certify(KINDS["flip"], steady("flip"))
    assert certificate.bound == np.inf
    assert '"flip" on G could not be shown to be positive' in certificate.reason
    with pytest.raises(cc.InputError, match="cannot decide whether G with G2"):
        testing.assert_steady(KINDS["flip"], steady("flip"))
    assert "not unique" in cc.certify(hy.Detect(0), START).reason
    assert "not finite" in cc.certify(KINDS["paper"], with_g2(START, np.nan * START.g2)).reason


def test_pairs_hold_all_of_g2():
    close(on_sites(on_pairs(START.g2), SITES), START.g2)
    close(on_pairs(START.g2)[0, 0], STATE.expect(ef.n(0) * ef.n(1)))


MISTAKES = {
    "factor ½, as in some other libraries": lambda state: state.g2 / 2,
    "last two indices exchanged": lambda state: state.g2.swapaxes(2, 3),
    "conjugated": lambda state: state.g2.conj(),
    "Wick's theorem": lambda state: hy.wick(state.g),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_assertion_names_a_mistake_in_g2(mistake):
    def mistaken(state):
        return with_g2(state, MISTAKES[mistake](state))

    process, true = KINDS["paper"], steady("paper")
    end = correlations_of(ef.evolve(cc.to_exact(process), STATE, 3), 4)
    testing.assert_steady(process, true)
    testing.assert_evolves(process, START, 3, end)
    testing.assert_induces(hy.Inject(0, 0.3), ef.Inject(0, 0.3), order=4)
    with pytest.raises(AssertionError, match=f"(?s)G with G2 is not a steady.*{mistake}"):
        testing.assert_steady(process, mistaken(true))
    with pytest.raises(AssertionError, match=f"(?s)G2 is not what.*element: G2.*{mistake}"):
        testing.assert_evolves(process, START, 3, mistaken(end))
    with pytest.raises(AssertionError, match=f"(?s)element: G2.*{mistake}"):
        testing.assert_induces(lambda x: mistaken(hy.Detect(0)(x)), ef.Detect(0), order=4)


def test_a_mistake_in_g_is_still_named_beside_g2():
    process, true = KINDS["paper"], steady("paper")
    end = cc.replay(process, START, 3)
    with pytest.raises(AssertionError, match="G is transposed"):
        testing.assert_steady(process, hy.Correlations(true.g.T, g2=true.g2))
    with pytest.raises(AssertionError, match="one period too many"):
        testing.assert_evolves(process, START, 2, end)


def test_the_assertions_never_pass_over_g2():
    process = KINDS["paper"]
    end = cc.replay(process, START, 3)
    testing.assert_evolves(process, START, 3, end.g)
    with pytest.raises(cc.InputError, match="the start must too"):
        testing.assert_evolves(process, START.g, 3, end)
    for function in (lambda x: x.g, lambda x: hy.Correlations(x.g), lambda x: None):
        with pytest.raises(AssertionError, match="must return Correlations with G2"):
            testing.assert_induces(function, ef.Detect(0), order=4)
    with pytest.raises(AssertionError, match="returned shape"):
        testing.assert_induces(lambda x: with_g2(x, x.g), ef.Detect(0), order=4)
    with pytest.raises(cc.InputError, match="order must be 2 or 4"):
        testing.assert_induces(hy.Detect(0), ef.Detect(0), order=3)


def _classical(density, both):
    """No coherences, and the same ⟨n_i n_j⟩ for each pair."""
    pairs = len(density) * (len(density) - 1) // 2
    return hy.Correlations(np.diag(density), g2=on_sites(np.eye(pairs) * both, len(density)))


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (_classical([1, 1], 0.5), "(?s)probability -0.5 to be both empty.*factor ½"),
        (_classical([1, 1], 2), "(?s)probability -1 to be full and empty.*factor 2"),
        (_classical([0.5] * 6, 0.1), "particle number the variance -3"),
        (_classical([0.5] * 3, 0.14), "variance 0.09; it must reach 0.25"),
        (_classical([0.5] * 3, [0.5, 0.5, 0.1]), "weighted sum of the densities"),
    ],
)
def test_a_g2_that_no_state_has(state, cause):
    with pytest.raises(AssertionError, match=cause):
        testing.assert_valid_g(state)


def test_states_on_the_edge_are_valid():
    sea = hy.ground_state(random_hamiltonian(12, 0), 5)
    testing.assert_valid_g(hy.Correlations(sea, g2=hy.wick(sea)))
    testing.assert_valid_g(correlations_of(ef.State.occupation([1, 0, 1]), 4))
    testing.assert_valid_g(hy.Correlations([[0.3]], g2=np.zeros((1,) * 4)))
