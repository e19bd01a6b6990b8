"""The noise by the reference route, against counting in Fock space. Its bound must hold."""

from functools import cache

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.pairing import creates_pairs
from crosscheck._verify.noise import bound_noise
from crosscheck.testing import random_hamiltonian
from hierarchy._steady.proposals import summed_over_time
from tests.transport.cases import LEFT, names, processes

STENCIL = 1e-9
"""The reference differentiates numerically, which leaves about 1e-11."""

NO_PROOF = {
    **dict.fromkeys(
        ["conveyor", "flip", "exchange", "mixing jump", "pair noise"],
        "only operations on one mode that do not mix a with a†",
    ),
    "paired and dephased": "not known to be Gaussian, and the reference route does not carry G2",
}


@cache
def steady(name):
    process = processes()[name]
    paired = creates_pairs(process)
    return correlations_of(ef.steady_state(cc.to_exact(process)), 2 if paired else 4, paired)


@cache
def truth(name, through=tuple(LEFT)):
    return fock.current_noise(processes()[name], through)


@pytest.mark.parametrize("name", names(*NO_PROOF))
def test_against_counting_in_fock_space(name):
    for through in [tuple(LEFT)] + [(1,)] * (name in ("paper", "dephased", "paired events")):
        found = bound_noise(processes()[name], steady(name), through)
        assert found.reason is None
        assert abs(found.value - truth(name, through)) < STENCIL
        assert found.bound < 1e-6 * found.value


@pytest.mark.parametrize("name", names(*NO_PROOF))
def test_the_bound_covers_an_error_in_the_state(name, rng):
    true = steady(name)
    state = hy.Correlations(true.g + 1e-5 * random_hamiltonian(3, rng), true.f, true.g2)
    found = bound_noise(processes()[name], state, LEFT)
    assert abs(found.value - truth(name)) < found.bound < 1


@pytest.mark.parametrize("name", NO_PROOF)
def test_what_cannot_be_checked_says_why(name):
    found = bound_noise(processes()[name], steady(name), LEFT)
    assert NO_PROOF[name] in found.reason
    assert found.bound == np.inf
    assert np.isnan(found.value)


def _fail(w):
    raise np.linalg.LinAlgError


LIES = [lambda w: 1.01 * w, lambda w: 0 * w, lambda w: np.nan * w, lambda w: w[1:], _fail]


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize("name", ["paper", "paired Lindblad"])
def test_a_lying_solver_cannot_make_the_bound_wrong(name, lie, monkeypatch):
    monkeypatch.setattr(
        "crosscheck._verify.noise.summed_over_time", lambda *given: lie(summed_over_time(*given))
    )
    found = bound_noise(processes()[name], steady(name), LEFT)
    assert found.reason or abs(found.value - truth(name)) < found.bound


@pytest.mark.parametrize("name", ["paper", "dephased"])
def test_a_state_that_is_wrongly_called_gaussian_misleads_nothing(name):
    g = steady(name).g
    for state in (hy.SteadyState(g, 0, 0, 0, gaussian=True), hy.Correlations(g, 0 * g)):
        assert abs(bound_noise(processes()[name], state, LEFT).value - truth(name)) < STENCIL
    by_wick = bound_noise(processes()[name], hy.Correlations(g, g2=hy.wick(g)), LEFT)
    assert by_wick.reason or abs(by_wick.value - truth(name)) < by_wick.bound


def test_a_long_clean_wire_needs_no_g2_and_exposes_a_thousandth():
    """It has the same noise at any length."""
    short, long = (hy.Lindblad(hy.chain(n), gain={0: 1.0}, loss={n - 1: 0.4}) for n in (3, 150))
    found = bound_noise(long, hy.steady_state(long), 0)
    assert abs(found.value - fock.current_noise(short, [0])) < STENCIL
    assert found.bound < 1e-4 * found.value


def test_weak_coupling_gives_the_noise_of_two_barriers():
    """At any hopping far above them; the next term is smaller by 1e-14."""
    a, b = 3e-7, 1e-7
    level = hy.Lindblad(hy.chain(2), gain={0: a}, loss={1: b})
    found = bound_noise(level, hy.steady_state(level), [0])
    true = a * b * (a**2 + b**2) / (a + b) ** 3
    assert abs(found.value - true) < found.bound < 1e-4 * true


def test_no_reservoir_no_unique_state_and_bad_input():
    ring, half = hy.Lindblad(hy.ring(4), gain={0: 1.0}, loss={2: 1.0}), np.eye(4) / 2
    assert bound_noise(ring, half, [1]).value == bound_noise(ring, half, [1]).bound == 0
    assert "not unique" in bound_noise(ring, half, [0]).reason
    assert "not proved to be within" in bound_noise(processes()["Lindblad"], np.eye(3), LEFT).reason
    with pytest.raises(cc.InputError, match="sites from 0 to 3; got 4"):
        bound_noise(ring, half, [4])
    with pytest.raises(cc.InputError, match="and on site 2, which is not"):
        bound_noise(processes()["Lindblad"], steady("Lindblad"), [0])
