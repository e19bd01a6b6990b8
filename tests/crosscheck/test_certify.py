"""The bound must never be below the true error, whatever it is given and whoever lies to it."""

from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.route.four_point import on_pairs
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_pairing
from hierarchy._steady.proposals import steady_and_lyapunov
from tests.crosscheck.processes import NOT_POSITIVE, every_kind
from tests.references import affine_map, close, linear_system, precise_steady_state

KINDS = every_kind(3)
H = random_hamiltonian(3, 1)
LAST_DIGIT = 2e-16
"""A 50-digit reference is rounded to double precision before it is compared."""


def assert_brackets(process, g, true):
    certificate, error = cc.certify(process, g), np.abs(g - true).max()
    assert certificate.lower_bound - LAST_DIGIT <= error <= certificate.bound
    return certificate


def paper(sites, r=0.01, **changes):
    drive = {"r": r, "alpha": 0.7, "tau": 0.1} | changes
    return hy.current_injection(hy.chain(sites), 0, sites - 1, **drive)


HARD = {
    "paper": paper(4),
    "r = 1e-9": paper(4, r=1e-9),
    "eps = 1e-9": paper(3, r=1, eps_a=1e-9, eps_b=3e-9),
    "tau = 1e-4": paper(3, r=1e-4, tau=1e-4),
    "tau = 1e5": hy.current_injection(H, 0, 2, r=1e-3, alpha=0.3, tau=1e5),
    "Zeno": hy.Lindblad(H, {0: 0.9}, {2: 0.8}, dict.fromkeys(range(3), 1e5)),
    "dephased": hy.Lindblad(H, {0: 0.9}, {2: 0.8}, {1: 0.5}),
    "weak baths": hy.Lindblad(H, {0: 1e-9}, {tuple(random_mode(3, 0)): 3e-9}),
    "slow units": hy.Lindblad(1e-20 * H, {0: 1e-20}, {2: 3e-20}, {1: 1e-20}),
    "fast units": hy.Lindblad(1e20 * H, {0: 1e20}, {2: 3e20}, {1: 1e20}),
}


@cache
def truth(name):
    return precise_steady_state(HARD[name])


@pytest.mark.parametrize("name", HARD)
def test_against_fifty_digits(name, rng):
    process, true = HARD[name], truth(name)
    floor = assert_brackets(process, true, true).bound
    assert floor < 1e-3
    for size in (1e-14, 1e-10, 1e-6, 1e-2, 1e6):
        noise = size * (rng.normal(size=true.shape) + 1j * rng.normal(size=true.shape))
        for g in (true + noise, true + noise + noise.conj().T):
            bound = assert_brackets(process, g, true).bound
            assert bound <= 1.001 * np.abs(g - true).max() + 5 * floor


@pytest.mark.parametrize("tau", [1e-6, 0.3, 40])
@pytest.mark.parametrize("name", ["weak baths", "dephased"])
def test_a_lindblad_step_has_the_steady_state_of_its_equation(name, tau):
    step, true = hy.LindbladEvolution(HARD[name], tau), truth(name)
    assert assert_brackets(step, true, true).bound < 1e-3
    assert_brackets(step, true + 1e-9 * np.eye(3), true)


def test_pairing_against_fifty_digits(rng):
    """The reference is an ordinary process on twice the sites, where holes are particles."""
    h, delta = random_hamiltonian(2, rng), random_pairing(2, rng)
    doubled = np.block([[h, delta], [delta.conj().T, -h.T]])
    kicks = [hy.Inject(0, 1e-3), hy.Extract(1, 2e-3), hy.Detect(1)]
    mirrored = [hy.Extract(2, 1e-3), hy.Inject(3, 2e-3), hy.Detect(3)]
    for process, reference in (
        (
            hy.Cycle([*kicks, hy.FreeEvolution(h, 0.7, pairing=delta)]),
            hy.Cycle([*kicks, *mirrored, hy.FreeEvolution(doubled, 0.7)]),
        ),
        (
            hy.Lindblad(h, {0: 1e-4}, {1: 3e-4}, {0: 0.5}, pairing=delta),
            hy.Lindblad(doubled, {0: 1e-4, 3: 3e-4}, {1: 3e-4, 2: 1e-4}, {0: 0.5, 2: 0.5}),
        ),
    ):
        true = precise_steady_state(reference)
        g, f = true[:2, :2], true[2:, :2]
        found = hy.steady_state(process)
        error = max(np.abs(found.g - g).max(), np.abs(found.f - f).max())
        assert error <= cc.certify(process, found).bound < 1e-8
        for wrong in (1e-5 * np.array([[0, 1], [-1, 0]]), 1e-5j * np.eye(2)):
            certificate = cc.certify(process, hy.Correlations(g, f + wrong))
            assert 0.99e-5 < certificate.lower_bound <= 1e-5 <= certificate.bound < 1.01e-5


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_process(name):
    process = KINDS[name]
    exact = correlations_of(ef.steady_state(cc.to_exact(process)), 2, process.needs_pairing)
    right = cc.certify(process, exact)
    wrong = cc.certify(process, hy.Correlations(exact.g + 1e-6 * np.eye(3), exact.f))
    assert right.residual < 1e-12
    assert wrong.residual > 1e-8
    assert 0 < wrong.lower_bound < 1.001e-6
    if name in NOT_POSITIVE:
        assert right.bound == np.inf
        assert f'"{name}" on G could not be shown to be positive' in right.reason
    else:
        assert right.reason is None
        assert right.bound < 1e-10
        assert 0.999e-6 < wrong.bound < 1.001e-6


@pytest.mark.parametrize("name", ["copy", "hopping", "splitter"])
def test_a_derived_operation_with_f_gets_a_bound_or_the_true_reason(name):
    exact = correlations_of(ef.steady_state(cc.to_exact(KINDS[name])), pairing=True)
    certificate = cc.certify(KINDS[name], exact)
    assert certificate.bound < 1e-10 or "may just be missed" in certificate.reason


@st.composite
def processes(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    strength = st.floats(-8, 0).map(lambda exponent: 10.0**exponent)
    mode = st.sampled_from([0, 1, 2, tuple(random_mode(3, rng))])
    h = random_hamiltonian(3, rng) * draw(st.sampled_from([0.01, 1, 100]))
    if draw(st.booleans()):
        rates = st.dictionaries(mode, strength.map(lambda x: 100 * x), min_size=1, max_size=2)
        return hy.Lindblad(h, draw(rates), draw(rates), draw(rates))
    leaves = st.one_of(
        st.builds(hy.Detect, mode),
        st.builds(hy.Inject, mode, strength),
        st.builds(hy.Extract, mode, strength),
        st.builds(hy.FreeEvolution, st.just(random_hamiltonian(3, rng)), st.floats(-3, 3)),
    )
    trees = st.recursive(
        leaves,
        lambda parts: (
            st.lists(parts, max_size=3).map(hy.Cycle)
            | st.builds(lambda p, x, y: hy.Mix([(p, x), (1 - p, y)]), strength, parts, parts)
        ),
        max_leaves=5,
    )
    return hy.Cycle([draw(trees), hy.Inject(0, draw(strength)), hy.FreeEvolution(h, 0.7)])


@settings(max_examples=50)
@given(processes(), st.floats(-17, 0))
def test_the_bound_is_never_below_the_error(process, exponent):
    assume(np.linalg.cond(linear_system(process, 3)[0]) < 1e15)
    true = precise_steady_state(process)
    assert_brackets(process, steady_and_lyapunov(process, 3, False)[0], true)
    assert_brackets(process, true + 10**exponent * random_hamiltonian(3, 0), true)


def test_the_bound_allows_for_the_rounding_of_the_reference_route():
    """At the fixed point of the rounded map there is no residual, and yet there is an error."""
    for eps in np.geomspace(1e-11, 1e-9, 5):
        process = hy.Cycle([hy.Inject((1,), eps), hy.Extract(0, 3 * eps)])
        step = Route.of(process, hy.Correlations([[0]])).step
        fixed = 0.5 - step.change(np.zeros((1, 1), complex)) / step.change(np.eye(1) + 0j, 0)
        assert assert_brackets(process, fixed, precise_steady_state(process)).residual < 1e-20


def test_an_error_in_the_slowest_mode_shows():
    process = paper(200)
    g, slowest = hy.steady_state(process).g, np.linalg.eigh(hy.chain(200))[1][:, 0]
    assert cc.certify(process, g).bound < 1e-8
    wrong = cc.certify(process, g + 1e-4 * np.outer(slowest, slowest) / (slowest**2).max())
    assert wrong.residual < 1e-7
    assert 0.999e-4 < wrong.lower_bound <= 1e-4 <= wrong.bound < 1.001e-4


def test_many_local_operations_keep_the_bound_tight():
    """Their rounding bounds do not add up, since they touch separate sites."""
    watched = [hy.Mix([(0.9, hy.Identity()), (0.1, hy.Detect(site))]) for site in range(30)]
    process = hy.Cycle([*watched, paper(30, r=0.5, tau=0.5)])
    assert cc.certify(process, hy.steady_state(process)).bound < 1e-10


def _fail(g, x):
    raise np.linalg.LinAlgError


LIES = {
    "a wrong G": lambda g, x: (g + 1e-4 * np.eye(4), x),
    "a G that is not finite": lambda g, x: (g * np.nan, x),
    "a small X": lambda g, x: (g, 1e-6 * x),
    "a large X": lambda g, x: (g, 1e6 * x),
    "an X with a skew part": lambda g, x: (g, x + 1e3j * np.eye(4)),
    "a negative X": lambda g, x: (g, -x),
    "no X": lambda g, x: (g, 0 * x),
    "the identity": lambda g, x: (g, np.eye(4)),
    "a transposed X": lambda g, x: (g.T, x.T),
    "a noisy X": lambda g, x: (g, x + random_hamiltonian(4, 0)),
    "an X that overflows": lambda g, x: (g, np.full((4, 4), 1e308)),
    "an X that is not finite": lambda g, x: (g, x * np.nan),
    "the wrong size": lambda g, x: (g[1:, 1:], x[1:, 1:]),
    "nothing": lambda g, x: None,
    "an error": _fail,
}


@pytest.mark.parametrize("lie", LIES)
def test_a_lying_solver_cannot_make_the_bound_wrong(lie, monkeypatch):
    process, true = HARD["paper"], truth("paper")
    honest = steady_and_lyapunov(process, 4, False)
    monkeypatch.setattr(
        "crosscheck._verify.certificate.steady_and_lyapunov", lambda *_: LIES[lie](*honest)
    )
    for g in (true, true + 1e-4 * np.eye(4), true.T):
        certificate = assert_brackets(process, g, true)
        assert (certificate.reason is None) == np.isfinite(certificate.bound)


@pytest.mark.parametrize(
    "process",
    [
        hy.Lindblad(hy.chain(3), {1: 1}, {1: 1}),
        hy.Lindblad(hy.chain(3), dephasing={0: 1}),
        hy.Lindblad(np.zeros((3, 3))),
        hy.current_injection(hy.chain(3), 1, 1, r=0.5, alpha=0.5, tau=0.7),
        hy.FreeEvolution(H, 0.7),
        hy.Detect(0),
        hy.Identity(),
    ],
)
def test_no_bound_without_a_unique_steady_state(process, rng):
    certificate = cc.certify(process, np.eye(3) / 2)
    assert certificate.bound == np.inf
    assert "not unique" in certificate.reason
    assert "no bound" in repr(certificate)
    assert certificate.residual <= certificate.rounding
    assert certificate.lower_bound == 0
    g = random_g(3, rng) + 0.1j * random_g(3, rng)
    change = affine_map(process, 3)(g) - g * isinstance(process, hy.Operation)
    close(cc.certify(process, g).residual, np.abs(change).max())


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308])
def test_a_state_that_is_not_finite(value):
    certificate = cc.certify(KINDS["paper"], np.full((3, 3), value))
    assert certificate.bound == certificate.residual == np.inf
    assert "not finite" in certificate.reason


@pytest.mark.parametrize(
    ("process", "g", "message"),
    [
        (np.eye(3), KINDS["paper"], "array of numbers"),
        (ef.Detect(0), np.eye(3), "expected a hierarchy operation"),
        (KINDS["paper"], np.eye(4), "sizes do not match"),
        (KINDS["paper"], np.ones(3), "square"),
        (KINDS["paper"], {"g": np.eye(3)}, "array of numbers"),
        (KINDS["paper"], correlations_of(ef.State.vacuum(3), 4, True), "G with either F or G2"),
        (KINDS["paired"], np.eye(3), "Pass the whole SteadyState"),
    ],
)
def test_bad_input(process, g, message):
    with pytest.raises(cc.InputError, match=message):
        cc.certify(process, g)


def _long_expm(matrix):
    squarings = max(0, int(np.log2(np.abs(matrix).sum(axis=0).max())) + 3)
    total = term = np.eye(len(matrix), dtype=np.clongdouble)
    for n in range(1, 18):
        term = term @ matrix / (n * 2**squarings)
        total = total + term
    return np.linalg.matrix_power(total, 2**squarings)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("sites", [2, 5, 60])
def test_the_rounding_bound_covers_the_rounding_with_room_to_spare(sites, rng):
    dense, mode = random_hamiltonian(sites, rng), tuple(random_mode(sites, rng))
    cases = [hy.Lindblad(dense, {mode: 0.3}, {0: 5.0}, dict.fromkeys((0, 1, mode), 0.7))]
    cases += [hy.Detect(mode), hy.Inject(mode, 0.3), hy.Extract(1, 1e-3)]
    for h in (dense, hy.chain(sites)):
        cases += [hy.FreeEvolution(h, tau) for tau in (1e-3, 0.1, 0.45, 1, 2.5, 100)]
    for process in cases:
        g = hy.ground_state(random_hamiltonian(sites, rng), sites // 2)
        g = (g + g.conj().T) / 2
        exact = affine_map(process, sites, lambda x: np.asarray(x, np.clongdouble), _long_expm)(g)
        exact -= g * isinstance(process, hy.Operation)
        step = Route.of(process, hy.Correlations(g)).step
        error = (step.change(g - np.eye(sites) / 2) - exact).astype(complex)
        assert np.linalg.norm(error, 2) < rounding_bound(step).error / 2 / 2, process


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="needs extended precision")
@pytest.mark.parametrize("sites", [3, 14])
def test_the_rounding_bound_covers_the_rounding_of_g2(sites, rng):
    """These steps keep a state Gaussian, so Wick's theorem gives the exact change."""

    def wick(x, y):
        direct = np.einsum("ps,qr->pqrs", x, y)
        return direct - direct.swapaxes(2, 3)

    h, mode = random_hamiltonian(sites, rng), tuple(random_mode(sites, rng))
    cases = [hy.Lindblad(h, {mode: 0.3}, {0: 5.0}), hy.Inject(mode, 0.3), hy.Extract(1, 1e-3)]
    for process in cases + [hy.FreeEvolution(h, tau) for tau in (1e-3, 0.45, 100)]:
        g = hy.ground_state(random_hamiltonian(sites, rng), sites - 1)
        g = np.asarray((g + g.conj().T) / 2, np.clongdouble)
        new = affine_map(process, sites, lambda x: np.asarray(x, np.clongdouble), _long_expm)(g)
        if isinstance(process, hy.Lindblad):
            exact = wick(new, g) + wick(g, new)
        else:
            exact = wick(new, new) - wick(g, g)
        state = hy.Correlations(g.astype(complex), g2=wick(g, g).astype(complex))
        route = Route.carrying(process, state)
        error = route.step.change(route.matrix(state))[sites:, sites:] - on_pairs(exact)
        assert np.linalg.norm(error.astype(complex), 2) < rounding_bound(route.step).error / 2 / 2
