"""The figures behind a proof: sizes of steps, their errors, and their series."""

import math

import mpmath
import numpy as np
import pytest
import scipy.linalg

import crosscheck as cc
import hierarchy as hy
from crosscheck._reference.route.flows import counted_through
from crosscheck._reference.route.lindblad import Flow, spectral_bound
from crosscheck._reference.route.measure import map_norm
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck._verify import noise
from crosscheck._verify.gap import Bracket
from crosscheck.testing import random_g, random_hamiltonian, random_unitary
from tests.references import close, dense_steady_state

EPS = 2.0**-52


def route(process, sites, order=2):
    g = np.eye(sites) / 2
    return Route.carrying(process, hy.Correlations(g, g2=hy.wick(g) if order == 4 else None))


def allowed(process, sites, order=2):
    """The error is in units of ε."""
    size, error = rounding_bound(route(process, sites, order).step)
    return size, error / EPS


def product(terms):
    return 4 + math.sqrt(terms)


@pytest.mark.parametrize("sites", [3, 16])
@pytest.mark.parametrize("angle", [0.01, -0.7, 40])
def test_free_evolution_has_the_rounding_bound_that_the_manual_states(sites, angle, rng):
    """W − 1 stands on both sides of Y, each time with its own error and that of a product."""
    h, shift = random_hamiltonian(sites, rng), min(abs(angle), 2)
    free = hy.FreeEvolution(h, angle / np.linalg.norm(h, 2))
    error = 2 * (4 + 2 * product(sites) * abs(angle) + product(sites) * shift)
    assert allowed(free, sites) == pytest.approx((min(2 * shift, 2), error))


def test_a_rotation_answers_for_not_being_unitary():
    swap, stretch = np.eye(4)[::-1], 2.0**-44
    exact, stretched = (allowed(hy.Rotation(swap * (1 + s)), 4) for s in (0, stretch))
    assert exact == pytest.approx((2, 2 * (4 + 2 * product(4))))
    # The true step has changed by (1 + s)² − 1, and the rounding bound may count that twice.
    assert 2 * stretch <= (stretched[1] - exact[1]) * EPS <= 4.01 * stretch


@pytest.mark.parametrize("eps", [1e-3, 0.3, 1])
@pytest.mark.parametrize("touched", [1, 9])
def test_a_local_step_has_the_rounding_bound_that_the_manual_states(eps, touched):
    """Y changes by −ε(PY + YP) + ε²PYP, through two products into the mode and two out of it."""
    mode, size = np.arange(9) < touched, 2 * eps + eps**2
    extract = hy.Extract(mode * 1j / math.sqrt(touched), eps)
    assert allowed(extract, 9) == pytest.approx((size, 16 + 4 * product(touched) * size))


def test_a_mixture_weighs_the_rounding_bounds_of_its_branches():
    branches = [(0.25, hy.Extract(0, 0.5)), (0.75, hy.FreeEvolution(hy.chain(3), 0.1))]
    size, error = sum(p * np.array(allowed(branch, 3)) for p, branch in branches)
    assert allowed(hy.Mix(branches), 3) == pytest.approx((size, error + product(2) * size))


@pytest.mark.parametrize(
    ("sites", "shares", "runs"),
    [("0", 1, 1), ("01", 2, 1), ("0123", 2, 1), ("00", 2, 2), ("010", 3, 2), ("012123", 4, 2)],
)
@pytest.mark.parametrize("eps", [0.01, 1])
def test_rounding_bounds_add_but_those_on_separate_sites_count_twice_at_most(
    sites, shares, runs, eps
):
    size, error = shares * np.array(allowed(hy.Extract(0, eps), 4))
    cycle = hy.Cycle([hy.Extract(int(site), eps) for site in sites])
    assert allowed(cycle, 4) == pytest.approx((min(size, 2), error + runs * min(size, 2)))


def test_a_step_on_all_sites_shares_its_rounding_bound_with_no_other():
    free, kicks = hy.FreeEvolution(hy.chain(4), 0.01), [hy.Extract(k, 0.01) for k in range(2)]
    for steps in ([kicks[0], free, kicks[1]], [free, free, free]):
        size, error = np.sum([allowed(step, 4) for step in steps], axis=0)
        assert allowed(hy.Cycle(steps), 4) == pytest.approx((size, error + 3 * size))


@pytest.mark.parametrize("tau", [0.01, 0.5, 30])
def test_a_lindblad_equation_has_the_rounding_bound_that_the_manual_states(tau):
    """The drift has the norm 3/2 + 3/2 on site 0, and one element in each row."""
    equation = hy.Lindblad(np.zeros((2, 2)), gain={0: 3}, loss={0: 3, 1: 1})
    measured = 16 + 4 * product(1) * 1
    rate, error = allowed(equation, 2)
    assert (rate, error) == pytest.approx((6, product(1) * 6 + 6 * measured))
    flow = route(hy.LindbladEvolution(equation, tau), 2).step
    size, of_flow = rounding_bound(flow)
    growth = of_flow / EPS / (tau * (error + product(flow.order) * rate))
    assert size == pytest.approx(min(tau * rate, 2))
    assert growth == pytest.approx(math.exp(rate * flow.slice.tau))
    assert growth <= math.e**2 * (1 + 1e-12)


def test_a_step_on_g2_has_the_rounding_bound_that_the_manual_states():
    for process in (hy.Inject(0, 0.2), hy.Lindblad(hy.chain(4), {0: 1})):
        assert allowed(process, 4, 4)[1] == pytest.approx(8 * allowed(process, 4)[1])
    for tau in (0.01, 5):
        size, error = allowed(free := hy.FreeEvolution(hy.chain(4), tau), 4)
        size, modes = min(2 * size, 2), len(route(free, 4, 4).step.shift)
        assert allowed(free, 4, 4) == pytest.approx((size, 8 * error + 4 * product(modes) * size))


@pytest.mark.parametrize("order", [2, 4])
def test_the_rounding_of_a_run_grows_with_its_periods_and_with_the_norm_of_a_state(order):
    """G2 on pairs has no eigenvalue above N/2, and G − ½ none above ½."""
    free, norm = hy.FreeEvolution(hy.chain(6), 0.3), {2: 0.5, 4: 3}[order]
    each = (allowed(free, 6, order)[1] + 4) * norm
    found = [route(free, 6, order).rounding(periods) / EPS for periods in (0, 1000)]
    assert found == pytest.approx([4, 4 + 1000 * each])


@pytest.mark.parametrize("tau", [1e-9, 1e-3, 0.3, 7])
def test_a_taylor_series_stops_when_it_has_reached_rounding(tau):
    flow = Flow(route(hy.Lindblad(hy.chain(3), {0: 1}), 3).step, tau)
    reach = mpmath.mpf(flow.slice.tau * flow.generator.rate)

    def left_out(order):
        return sum(reach**n / mpmath.factorial(n) for n in range(order + 1, 60)) / reach

    assert left_out(flow.order) < EPS / 2
    assert flow.order <= 2 or left_out(flow.order - 2) > EPS / 2
    assert [n for n, _ in flow._series(np.eye(3) / 2 + 0j, 1)] == [*range(1, flow.order + 1)]
    assert flow.slices == 1 or 1 < reach <= 2


def test_bounds_on_norms_hold_and_can_be_reached(rng):
    star = np.zeros((50, 50))
    star[0, :9] = 1
    for sparse in (star, star.T, hy.chain(50)):
        assert 1 <= spectral_bound(sparse) / np.linalg.norm(sparse, 2) <= 3 + 1e-12
    close(spectral_bound(3 * random_unitary(5, rng)), 3)
    # B → |0⟩⟨0| Tr B takes the identity to a matrix of norm 3.
    close(map_norm(np.multiply.outer(np.diag([1, 0, 0]), np.eye(3))), 3)


@pytest.mark.parametrize("rate", [0.01, 50])
@pytest.mark.parametrize("g", [0, 0.5, 4])
def test_the_certificate_of_one_level_is_sharp_on_both_sides(rate, g):
    """Its density relaxes to ¼ at one rate, so the residual gives the error exactly."""
    level = hy.Lindblad(np.zeros((1, 1)), gain=rate / 4, loss=3 * rate / 4)
    found, error = cc.certify(level, [[g]]), abs(g - 0.25)
    assert error * (1 - 1e-12) < found.lower_bound < error < found.bound < error * (1 + 1e-12)
    size, of_change = allowed(level, 1)
    scale = found.rounding / EPS / (of_change + 4 * size)
    assert 1 - 1e-12 < scale / max(abs(g - 0.5), 0.5) < 1.05
    assert found.bound - error > of_change * EPS / 2 / rate


def test_without_a_proof_the_lower_bound_still_finds_a_flat_error():
    """Three sites are off by 0.1 in every element and decay alike. The fourth is cut off."""
    process = hy.Lindblad(np.zeros((4, 4)), loss=dict.fromkeys(range(3), 5))
    found = cc.certify(process, scipy.linalg.block_diag(np.full((3, 3), 0.1), 0))
    assert found.bound == np.inf
    assert found.lower_bound == pytest.approx(0.1 * 3 / 4)


def test_a_part_that_no_state_has_counts_in_full(rng):
    process = hy.Lindblad(random_hamiltonian(3, rng), gain=1, loss=1)
    found = cc.certify(process, np.eye(3) / 2 + 0.01j * np.eye(3))
    assert found.residual == pytest.approx(0.02)
    assert 0.005 - 1e-12 < found.lower_bound <= 0.01 <= found.bound < 0.01 + 1e-12
    assert cc.certify(process, random_g(3, rng)).lower_bound > 0


@pytest.mark.parametrize("gap", [1e-3, 50])
@pytest.mark.parametrize(
    ("low", "high", "confirms", "refutes"),
    [
        (-0.9, 0.9, True, False),
        (-1.1, 0, False, False),
        (0, 1.1, False, False),
        (-5, -0.9, False, False),
        (0.9, 5, False, False),
        (-5, -1.1, False, True),
        (1.1, np.inf, False, True),
    ],
)
def test_a_bracket_judges_a_gap_to_the_promised_four_digits(gap, low, high, confirms, refutes):
    bracket = Bracket(gap * (1 + 1e-4 * low), gap * (1 + 1e-4 * high))
    assert (bracket.confirms(gap), bracket.refutes(gap)) == (confirms, refutes)


def test_what_the_noise_bound_knows_of_the_counted_operations():
    """An extraction of strength ε removes the share ε(2 − ε) of a density, and of X."""
    counted = [hy.Mix([(0.3, hy.Extract(0, 0.5)), (0.7, hy.Extract(0))]), hy.Inject(0, 0.1)]
    period, x = route(hy.Cycle([*counted, hy.Extract(1)]), 2), np.diag([5.0, 9]) + 0j
    counts = counted_through(period, [0])
    first, second = 0.3 * 0.75 + 0.7, 0.19
    seen = noise._Exposure.of(period, counts, x)
    close(seen.activity, first + second)
    assert 0 < seen.dwell - 5 * (first + (1 - first) * second) < 1e-10  # X itself rounds
    each = sum(allowed(step, 2)[1] for step in counted)
    assert math.e**2 * 0.8 < seen.rounding / EPS / each < math.e**2 * 1.5
    close(noise._most_activity(period.step, counts), 1 + second)

    equation = hy.Lindblad(hy.chain(2), {0: 0.2}, {0: 0.5, 1: 3})
    running, step = route(equation, 2), route(hy.LindbladEvolution(equation, 4), 2)
    seen = noise._Exposure.of(running, counted_through(running, [0]), x)
    close([seen.activity, seen.dwell], [0.7, 5 * 0.7])
    close(noise._most_activity(step.step, counted_through(step, [0])), 4 * 0.7)


@pytest.mark.parametrize("dephasing", [0, 0.5])
@pytest.mark.parametrize("error", [0, 1e-6])
def test_bounds_do_not_depend_on_the_unit_of_time(dephasing, error):
    def bounds(unit):
        process = hy.Lindblad(unit * hy.ring(3, flux=1), {0: unit}, {2: unit / 3}, unit * dephasing)
        g = dense_steady_state(process) + error * np.eye(3)
        certificate, of_noise = cc.certify(process, g), noise.bound_noise(process, g, [0])
        return np.array([certificate.bound, certificate.rounding / unit, of_noise.bound / unit])

    for unit in (2.0**-20, 2.0**20):
        assert bounds(unit) == pytest.approx(bounds(1), rel=0.3, abs=0)


@pytest.mark.parametrize("discrete", [False, True])
def test_the_bound_on_the_noise_of_one_level_has_the_slopes_that_are_stated(discrete):
    """The level loses the share c of an error. X is 1/c, and the counted gain has the weight a."""
    a, c, error = 0.36, 0.84, 1e-6
    level = hy.Lindblad(np.zeros((2, 2)), {0: a, 1: a}, {1: c - a, 0: c - a})
    if discrete:
        level = hy.Cycle([hy.Inject(0, 0.2), hy.Extract(0, 0.5), hy.Inject(1, 0.6)])
    g = dense_steady_state(level, np.zeros((2, 2))) + error * np.eye(2)
    found = noise.bound_noise(level, g, [0])
    # Both operations on site 0 are counted, and what enters must leave.
    weight, dwell = (a + 0.75, a + 0.75 * (1 - a)) if discrete else (c, c)
    u = error * math.sqrt(weight * dwell)
    assert abs(found.value) < found.bound
    assert found.bound == pytest.approx((3 + 12 * weight * discrete + 2 * 6 * dwell / c) * u, 1e-4)
