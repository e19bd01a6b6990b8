"""Series and iterations take the passes that theory gives them, and their bounds hold.

Refinement and generous limits would mend most mistakes here, and leave only a slower program.
"""

import math

import mpmath
import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian, random_mode
from hierarchy._core.generator import taylor_change
from hierarchy._core.moments import Level, with_constant
from hierarchy._core.propagators import chebyshev, doubling
from hierarchy._evolution.methods import METHODS
from hierarchy._evolution.stepper import Run
from hierarchy._steady.plan import refine
from hierarchy._steady.task import Problem
from tests.hierarchy.test_methods import NAMES, cases
from tests.references import close, evolved, linear_system

EPS = 2.0**-52


def stepped(propagator, process, g, intervals):
    (method,) = (method for method in METHODS if method.name == propagator.name)
    run = Run(process._compile(Level(len(g))), intervals)
    stepper = method.build(run, with_constant(1, g.copy()))
    for interval in intervals:
        stepper.advance(interval, lambda _: None)
    return stepper.moments()[1]


@pytest.mark.parametrize("argument", [1e-12, 0.3, 7, 100])
def test_bessel_functions(argument):
    orders = [0, 1, 2, 5, 30, 120]
    expected = [float(mpmath.besselj(order, argument)) for order in orders]
    close(chebyshev._bessel(240, argument)[orders], expected, 8 * EPS)


@pytest.mark.parametrize(
    ("hopping", "offset", "rates"),
    [
        (1, 0, (0.01, 0.02, 0)),
        (1, 50, (0.01, 0.02, 0.01)),
        (1, -50, (0.3, 0.5, 2)),
        (0.01, 0, (0, 0, 8)),
        (0.01, 0, ({0: 8}, {1: 0.1}, 0)),
    ],
)
def test_a_chebyshev_series_takes_about_a_term_for_each_radian(
    hopping, offset, rates, rng, counted
):
    """Gershgorin's circles are exact for a ring, so no series can be much shorter."""
    h, g, time = hopping * hy.ring(6, flux=0.2) + offset * np.eye(6), random_g(6, rng), 60
    process, terms = hy.Lindblad(h, *rates), counted(chebyshev.Chebyshev, "_add_image")
    close(stepped(chebyshev.Chebyshev, process, g, [time]), evolved(process, g, time))
    values = np.linalg.eigvals(linear_system(process, 6)[0])
    turning, damping = np.abs(values.imag).max(), np.abs(values.real).max()
    assert len(terms) <= time * (1.7 * turning + 4 * damping)


def test_a_chebyshev_series_covers_a_potential_in_h_or_in_a_term(rng):
    potential, g = np.diag([0, 0, 30, 0]), random_g(4, rng)
    h, term = hy.ring(4, flux=1), cc.check(hamiltonian="30*n(2)").operation
    for sign in (1, -1):
        process = hy.Lindblad(h + sign * potential, {0: 0.3})
        close(stepped(chebyshev.Chebyshev, process, g, [4]), evolved(process, g, 4))
    with_term = hy.Lindblad(h - potential, {0: 0.3}, terms=[term])
    close(stepped(chebyshev.Chebyshev, with_term, g, [4]), evolved(hy.Lindblad(h, {0: 0.3}), g, 4))


@pytest.mark.parametrize("interval", [0.3, 7, 1000])
def test_doubling_takes_one_step_for_each_interval_of_an_even_grid(interval, rng, counted):
    process, g = cases(4, rng)["baths"], random_g(4, rng)
    steps, series = counted(doubling.QuasiFree, "change"), counted(doubling, "taylor_change")
    doublings, intervals = counted(doubling.QuasiFree, "twice"), np.diff(interval * np.arange(9))
    close(
        stepped(doubling.Doubling, process, g, list(intervals)), evolved(process, g, 8 * interval)
    )
    assert (len(steps), len(series)) == (8, 0)
    fastest = np.linalg.norm(linear_system(process, 4)[0], 2)
    assert 0 <= len(doublings) - math.log2(interval * fastest) < 2.5


@pytest.mark.parametrize("short", [1e-9, 1e-3])
def test_short_intervals_do_not_shorten_the_steps_of_doubling(short, rng, counted):
    process, g = cases(4, rng)["baths"], random_g(4, rng)
    doublings, intervals = counted(doubling.QuasiFree, "twice"), [short, short, 10]
    close(stepped(doubling.Doubling, process, g, intervals), evolved(process, g, sum(intervals)))
    assert len(doublings) < math.log2(10 * np.linalg.norm(linear_system(process, 4)[0], 2)) + 2


@pytest.mark.parametrize("angle", [1e-20, 1e-3, 1, 6])
def test_a_taylor_series_stops_when_it_has_reached_rounding(angle):
    calls = []
    (change,) = taylor_change(lambda x: calls.append(x) or [1j * x[0]], [np.ones(1) + 0j], angle)
    size = abs(np.expm1(1j * angle))
    close(change, [np.expm1(1j * angle)], 4 * EPS * math.expm1(angle))
    needed = next(n for n in range(1, 99) if angle**n / math.factorial(n) < EPS * size)
    assert needed <= len(calls) <= needed + 1


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_norm_of_a_generator_bounds_its_rates_and_is_near_them(scale, rng):
    none, mode = np.zeros((4, 4)), tuple(random_mode(4, rng))
    for process in (
        hy.Lindblad(scale * (hy.ring(4) + 9 * np.eye(4))),
        hy.Lindblad(scale * random_hamiltonian(4, rng)),
        hy.Lindblad(none, {0: scale}, {0: 2 * scale}, scale),
        hy.Lindblad(none, {mode: scale}),
        hy.Lindblad(none, dephasing={mode: scale}),
    ):
        fastest = np.abs(np.linalg.eigvals(linear_system(process, 4)[0])).max()
        assert 1 - 1e-12 <= process._compile(Level(4)).stage.norm / fastest < 6, process


@pytest.mark.parametrize(
    ("left", "options", "passes"),
    [
        (0.1, {"atol": 2e-6}, 8),
        (0.1, {"rtol": 2e-6}, 7),
        (0.45, {"atol": 1e-9}, 29),
        (0.55, {"atol": 1e-9}, 2),
        (0.55, {"atol": 1e-9, "patience": 4}, 4),
        (np.nan, {}, 1),
    ],
)
def test_refinement_goes_on_while_corrections_halve_and_matter(left, options, passes):
    """The nth correction is 8(1 − left)·leftⁿ⁻¹."""
    start = with_constant(0, np.zeros((1, 1)))
    _, sizes = refine(lambda x: [x[0], (1 - left) * (8 - x[1])], start, **options)
    first = 8 * (1 - left) * left ** np.arange(99)
    assert sizes == pytest.approx(first[:passes], rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("name", NAMES)
def test_sampled_rounding_errors_have_the_size_of_rounding(name, rng):
    """All rates and phases of these processes are of order 1, and a true error is a few ε."""
    problem = Problem(cases(4, rng)[name]._compile(Level(4, order=4)))
    x = [np.ones((1, 1)) + 0j, random_g(4, rng), random_g(6, rng)]
    for equation in (problem.sites, problem.energy):
        for error in equation.rounding_errors(x, rng)[1:]:
            assert 0.1 < np.abs(error).max() / EPS < 500
