"""A Lindblad equation as a step of a period."""

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference.correlators import correlations_of
from crosscheck._verify.compare import distance
from crosscheck.testing import random_g, random_hamiltonian, random_pairing
from tests.references import close, dense_steady_state, evolved, precise_steady_state


def pump(sites, rng, kappa=0.0, pairing=None, tau=0.8):
    h, other = (random_hamiltonian(sites, rng) for _ in range(2))
    fill = hy.Lindblad(h + np.eye(sites), {0: 0.6}, dephasing={1: kappa}, pairing=pairing)
    drain = hy.LindbladEvolution(hy.Lindblad(other, loss={sites - 1: 0.9}), 1.3)
    rest = hy.Mix([(0.7, drain), (0.3, hy.Detect(0))]) if kappa else drain
    return hy.Cycle([hy.LindbladEvolution(fill, tau), rest])


@pytest.mark.parametrize("kappa", [0, 0.5])
@pytest.mark.parametrize("tau", [0, 1e-7, 0.8, 40])
def test_against_the_dense_exponential(rng, kappa, tau):
    process, g = pump(5, rng, kappa, tau=tau), random_g(5, rng)
    close(hy.evolve(process, g, 12), evolved(process, g, 12))
    close(hy.steady_state(process).g, dense_steady_state(process), 1e-11)


@pytest.mark.parametrize("kappa", [0, 0.5])
@pytest.mark.parametrize(("order", "paired"), [(4, False), (2, True)])
def test_higher_levels_against_fock_space(rng, kappa, order, paired):
    process = pump(3, rng, kappa, random_pairing(3, rng) if paired else None)
    state = ef.State.random(3, rng, conserve_number=not paired)
    assert cc.compare(process, state, 5, order=order).max_error < 1e-12
    exact = correlations_of(ef.steady_state(cc.to_exact(process)), order, paired)
    assert distance(hy.steady_state(process, order=order), exact) < 1e-10


@pytest.mark.parametrize(("rate", "tau"), [(1e-7, 1), (1, 1e-9)])
def test_weak_or_short_steps_have_an_honest_estimate(rng, rate, tau):
    equation = hy.Lindblad(random_hamiltonian(2, rng), {0: rate}, {1: 2 * rate}, {0: rate})
    step = hy.LindbladEvolution(equation, tau)
    result = hy.steady_state(step)
    close(result.g, precise_steady_state(step), result.error_estimate)


def test_particles_are_counted_over_the_whole_step():
    """One site with n(t) = (1 − exp(−3t))/3, which gains 1 − n and loses 2n."""
    step = hy.LindbladEvolution(hy.Lindblad([[0.4]], {0: 1}, {0: 2}), 5)
    occupied = (5 + np.expm1(-15) / 3) / 3
    counted = hy.record(step, [[0]], [0], ["particles_in", "particles_out"])
    close(list(counted.values()), [[5 - occupied], [2 * occupied]])


def test_dark_modes_and_a_conserved_number(rng):
    g = random_g(5, rng)
    for rates in ({"gain": {0: 1}}, {"dephasing": {0: 1}}, {}):
        step = hy.LindbladEvolution(hy.Lindblad(hy.ring(5), **rates), 0.7)
        close(hy.steady_state(step, g).g, dense_steady_state(step, g), 1e-10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((hy.Inject(0), 1), "must be a hierarchy Lindblad"),
        ((hy.Lindblad([[1]]), -1), "tau must be 0 or more"),
        ((hy.Lindblad([[1]], {0: 1}), 1e13), "rounding would show"),
    ],
)
def test_bad_input(arguments, cause):
    with pytest.raises(hy.InputError, match=cause):
        hy.LindbladEvolution(*arguments)([[0]])


def test_an_equation_in_a_cycle_is_sent_here():
    with pytest.raises(hy.InputError, match=r"use LindbladEvolution\(equation, tau\)"):
        hy.Cycle([hy.Lindblad([[1]])])


@pytest.mark.parametrize(("h", "tau"), [(hy.chain(2), 0), (3 * np.eye(2), 1)])
def test_a_step_that_does_nothing(h, tau):
    idle = hy.LindbladEvolution(hy.Lindblad(h), tau)
    period = hy.Cycle([hy.Inject(0, 0.5), idle, hy.Extract(1, 0.5)])
    close(hy.steady_state(period).g, np.diag([1, 0]))
    close(hy.gap(period), np.log(4))


@pytest.mark.parametrize(("barrier", "tau", "slices"), [(1000, 5, 1), (100, 5, 3), (300, 50, 1)])
def test_the_error_estimate_covers_the_rounding_of_a_long_step(barrier, tau, slices):
    equation = hy.Lindblad(hy.chain(4) + np.diag([0, barrier, barrier, 0]), {0: 0.8}, {3: 0.08})
    steady = hy.steady_state(hy.Cycle([hy.LindbladEvolution(equation, tau / slices)] * slices))
    close(steady.g, precise_steady_state(equation), steady.error_estimate)
