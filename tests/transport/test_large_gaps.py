"""Periods whose slowest multiplier is near rounding, or far below it."""

import mpmath
import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing, random_unitary
from hierarchy._transport.slowest import rescaled
from tests.references import linear_system, precise

RESOLVED = 1e-6
"""With a larger error estimate, the methods for large gaps are tried."""


def agrees(process, expected):
    assert hy.gap(process) == pytest.approx(expected, rel=RESOLVED)


def precise_gap(process, conserved=0):
    """150 digits hold a multiplier of exp(−200), even in a Jordan block of Λ − 1."""

    def expm(matrix):
        return np.array(mpmath.expm(mpmath.matrix(matrix.tolist())).tolist())

    with mpmath.workdps(150):
        change = linear_system(process, process.size, precise, expm=expm)[0]
        values = mpmath.eig(mpmath.matrix(change.tolist()), right=False)
        return sorted(float(-mpmath.log(abs(1 + value))) for value in values)[conserved]


def step(h, tau, **baths):
    return hy.LindbladEvolution(hy.Lindblad(h, **baths), tau)


@pytest.mark.parametrize("tau", [1e-9, 25, 36, 60, 1e4])
@pytest.mark.parametrize(("sites", "dephasing"), [(1, 0), (4, 0.5), (60, 0.5)])
def test_one_step(sites, dephasing, tau):
    """Uniform loss takes particles at its own rate, and nothing decays more slowly."""
    agrees(step(hy.chain(sites), tau, loss=1, dephasing=dephasing), tau)


def test_steps_that_commute_at_any_size():
    fill, drain = (step(hy.chain(60), 40, dephasing=0.5, **b) for b in ({"gain": 1}, {"loss": 2}))
    agrees(hy.Cycle([fill, hy.Identity(), hy.Cycle([drain, fill])]), 160)


@pytest.mark.slow
@pytest.mark.parametrize("tau", [8, 12, 200])
@pytest.mark.parametrize(("sites", "dephasing"), [(3, 0.5), (3, 0), (30, 0)])
@pytest.mark.parametrize("paired", [False, True])
def test_steps_that_do_not_commute(rng, sites, dephasing, tau, paired):
    """Uniform damping commutes with everything, so it adds to the gap of the rest."""
    h, delta = random_hamiltonian(sites, rng), random_pairing(sites, rng) if paired else None

    def period(damping):
        last = step(hy.chain(sites), tau, gain=0.5 / tau + 2 * damping, dephasing=dephasing / tau)
        return hy.Cycle([step(h, tau, loss=damping, pairing=delta), last])

    rest = fock.gap(period(0)) if paired and dephasing else 0.5
    agrees(period(1), 3 * tau + rest)


@pytest.mark.parametrize("dephasing", [0, 0.7])
@pytest.mark.parametrize("tau", [15, 25, 70])
def test_against_many_digits(rng, tau, dephasing):
    one, other = (
        step(random_hamiltonian(2, rng), tau, loss=rng.uniform(0.4, 1, 2), dephasing=dephasing)
        for _ in range(2)
    )
    soft = hy.Extract(random_mode(2, rng), 0.9)
    for period in (hy.Cycle([one, soft, other]), hy.Mix([(0.25, one), (0.75, other)])):
        agrees(period, precise_gap(period))


def test_a_conserved_number_is_left_out():
    period = hy.Cycle([step(hy.chain(2), 40, dephasing=1), step(hy.chain(2), 30, dephasing=1.5)])
    agrees(period, precise_gap(period, conserved=1))


@pytest.mark.parametrize(("eps", "repeats"), [(0.9, 7), (0.9, 20), (0.9, 200), (1 - 1e-9, 1)])
@pytest.mark.parametrize("detected", [False, True])
def test_repeated_extraction(rng, eps, repeats, detected):
    steps = [hy.Extract(0, eps), hy.Extract(1, eps)] * repeats + [hy.Detect(0)] * detected
    period = hy.Cycle([*steps, hy.Rotation(random_unitary(2, rng))])
    agrees(period, -2 * repeats * np.log(1 - eps))


def test_a_rare_survival():
    survives = hy.Mix([(1e-20, hy.Rotation(np.eye(1))), (1, hy.Extract(0))])
    agrees(survives, -np.log(1e-20))


def test_steps_that_damp_what_the_other_spares():
    def period(tau, link=0):
        return hy.Cycle(step(link * hy.chain(2), tau, loss={site: 1}) for site in (0, 1))

    agrees(period(100), 100)
    agrees(period(100, link=1e-6), precise_gap(period(100, link=1e-6)))
    with pytest.raises(hy.UnresolvedError, match="rounding"):
        hy.gap(period(2000))


UNRESOLVED = {
    "a swap to rounding": hy.Cycle([hy.FreeEvolution(hy.chain(2), np.pi / 2), hy.Extract(0)]),
    "orthogonal to rounding": hy.Cycle([hy.Extract(0), hy.Extract([1e-17, 1])]),
    "the last digit of ε": hy.Extract([1], 1 - 2**-53),
    "beside a dark mode": hy.Cycle([hy.Rotation(np.eye(2)), *[hy.Extract(0, 0.9)] * 30]),
}


@pytest.mark.parametrize("name", UNRESOLVED)
def test_what_rounding_decides_is_neither_finite_nor_infinite(name):
    with pytest.raises(hy.UnresolvedError, match="rounding"):
        hy.gap(UNRESOLVED[name])


def test_a_product_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(rescaled, "MAX_MODES", 2)
    with pytest.raises(hy.UnresolvedError, match="rounding"):
        hy.gap(hy.Cycle(step(hy.chain(3), 20, loss=1, dephasing=rate) for rate in (1, 2)))


def forgetful():
    shift, mixing = hy.Rotation(np.roll(np.eye(4), 1, 0)), hy.FreeEvolution(hy.chain(2), 0.3)
    reset = cc.check(["1 - n(0)", "a(0)"]).operation
    one_majorana = hy.Bogoliubov(np.full((2, 2), 0.5), [[0.5, -0.5], [-0.5, 0.5]])
    return {
        "prepare": hy.prepare(np.diag([0.3, 0.6])),
        "conveyor": hy.Cycle([shift, hy.Extract(0)]),
        "detected conveyor": hy.Cycle([shift, hy.Detect(2), hy.Inject(0)]),
        "at random": hy.Cycle([shift, hy.Mix([(0.3, hy.Inject(0)), (0.7, hy.Extract(0))])]),
        "modes": hy.Cycle([mixing, hy.Extract([0.6, 0.8j]), hy.Inject([0.8j, 0.6])]),
        "after a bath": hy.Cycle([step(hy.chain(2), 1, loss=1), hy.Extract(0), hy.Extract(1)]),
        "derived": hy.Cycle([mixing, reset, reset.at(1)]),
        "all Majorana operators but one": hy.Cycle([hy.Extract(0), one_majorana, hy.Extract(0)]),
    }


def test_forgetting_everything_is_an_infinite_gap():
    for name, period in forgetful().items():
        assert hy.gap(period) == np.inf, name


def test_a_random_choice_whose_branches_all_underflow():
    """The particle number is the slowest pattern of both, and the shorter one dominates."""
    equation = hy.Lindblad(hy.ring(3, flux=1), loss=1, dephasing=0.5)
    branches = [(0.5, hy.LindbladEvolution(equation, tau)) for tau in (800, 900)]
    agrees(hy.Mix(branches), 800 + np.log(2))
