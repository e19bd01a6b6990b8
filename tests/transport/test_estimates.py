"""The bounds and error estimates behind `gap`, against the whole spectrum."""

import mpmath
import numpy as np
import pytest

import hierarchy as hy
from crosscheck.testing import random_hamiltonian
from hierarchy._core.clock import CONTINUOUS, PERIODS
from hierarchy._core.moments import Level
from hierarchy._steady.choice import settle
from hierarchy._steady.task import Problem
from hierarchy._transport.gap import _commute
from hierarchy._transport.slowest import arnoldi, dense, dephased, positive, rescaled
from hierarchy._transport.slowest.decay import Decay, disturbed, rates_of
from tests.references import linear_system


def problem_of(process):
    return Problem(process._compile(Level(process.size)))


def spectrum(process):
    """The eigenvalues of the change, and their rates."""
    values = np.linalg.eigvals(linear_system(process, process.size)[0])
    return values, -values.real if isinstance(process, hy.Lindblad) else -np.log(abs(1 + values))


@pytest.mark.parametrize("change", [-1e-17 + 1e-9j, -1e-3 + 0.02j, -0.3j - 0.2, -0.9, 1e-6 - 1])
def test_rates_keep_their_digits_at_both_ends(change):
    with mpmath.workdps(50):
        rate = float(-mpmath.log(abs(1 + mpmath.mpmathify(change))))
    assert rates_of(np.array(change + 0j), PERIODS) == pytest.approx(rate, rel=1e-13, abs=0)
    assert rates_of(np.array(change + 0j), CONTINUOUS) == -change.real


def test_the_error_of_an_eigenvalue_becomes_that_of_its_rate():
    modes = arnoldi.Modes(np.array([-0.1, -0.9 + 0.1j]), np.array([1, 1e-7]), np.ones(2, bool))
    assert modes.decay(1, CONTINUOUS) == pytest.approx((0.9, 1e-7 / 0.9))
    rate, moved = (-np.log(abs(0.1 + 0.1j) + error) for error in (0, 1e-7))
    assert modes.decay(1, PERIODS) == pytest.approx((rate, 1 - moved / rate), rel=1e-5)
    for unknown in ((0, 1), (-0.5, 1), (np.inf, 1), (np.nan, 1), (1, np.inf), (1, np.nan)):
        assert Decay.within(*unknown).error == np.inf


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_disturbance_has_the_stated_size(dtype):
    """By the circular law, its eigenvalues fill a disc of about that radius."""
    assert 0.8 < np.abs(disturbed(np.zeros((60, 60), dtype), 1e-5)).max() / 1e-5 < 1.8


def test_slow_modes_of_a_dephased_equation_lie_in_their_disc():
    process = hy.Lindblad(hy.ring(7, flux=1), dephasing={k: 3 + k / 7 for k in range(7)})
    radius, band = dephased._of_equation(problem_of(process)), np.ptp(np.linalg.eigvalsh(process.h))
    for value, rate in zip(*spectrum(process), strict=True):
        assert abs(value) <= radius(rate) + 1e-12 or rate < 1e-12
    damping = 3 + 1 / 14
    for rate in (0.01, 1.5):
        assert radius(rate) == pytest.approx(abs(rate + 1j * band * rate / (damping - 2 * rate)))
    assert radius(0.51 * damping) == np.inf


@pytest.mark.parametrize("eps", [1, 0.6])
@pytest.mark.parametrize("order", ["fd", "df", "fdf"])
def test_slow_modes_of_a_detected_period_lie_in_their_disc(eps, order):
    free = hy.FreeEvolution(hy.ring(7, flux=1), 0.3 / order.count("f"))
    steps = {"f": free, "d": hy.Cycle([hy.Detect(site, eps) for site in range(7)])}
    process = hy.Cycle([steps[letter] for letter in order])
    radius = dephased._of_period(problem_of(process))
    with np.errstate(divide="ignore"):
        for value, rate in zip(*spectrum(process), strict=True):
            assert abs(value) <= radius(rate) or rate < 1e-12
    # On a ring, a particle stays with the mean of the phases of all levels.
    stays = abs(np.exp(0.3j * np.linalg.eigvalsh(free.h)).mean())
    kept = (1 - eps) ** 2  # a coherence meets the detections of both its sites
    for size in (0.999, 0.8):
        off = (1 - size**2) / (1 - kept**2)
        turned = (1 - size + (1 + kept) * np.sqrt(off / (1 - off))) / stays
        assert radius(-np.log(size)) == pytest.approx(1 - size + turned)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_error_of_arnoldi_is_near_the_true_one_all_the_way(scale, rng):
    process = hy.Lindblad(scale * random_hamiltonian(5, rng), {0: scale}, {4: scale}, scale / 2)
    values, _ = spectrum(process)
    slowest, inverse = values[np.abs(values).argmin()], settle(problem_of(process), None).inverse
    estimates = list(arnoldi.iterate(arnoldi.Solver(inverse, np.eye(5) + 0j), 25))
    assert len(estimates) > 15
    for modes in estimates:
        assert abs(modes.values[0] - slowest) <= modes.errors[0] + 1e-13 * abs(slowest)
    for modes in estimates[:6]:
        assert modes.errors[0] < 1e3 * abs(modes.values[0] - slowest)
        assert not modes.final[0]
    assert estimates[-1].final[0]
    assert estimates[-1].errors[0] < 1e-12 * abs(slowest)


@pytest.mark.parametrize("loss", [0, 1])
def test_a_positive_map_needs_few_shifts_even_where_its_modes_crowd(loss, counted):
    """A loss on every site moves all rates alike, and leaves their distances small beside them."""
    process = hy.Lindblad(hy.chain(8), {0: 0.01}, dict.fromkeys(range(8), loss), 30)
    solves = counted(arnoldi.Solver, "__call__")
    found = positive.slowest(settle(problem_of(process), None))
    assert found.rate == pytest.approx(spectrum(process)[1].min(), rel=1e-8)
    assert found.error <= 1e-8
    assert len(solves) <= 8


@pytest.mark.parametrize("on_creators", [True, False])
def test_a_rescaled_product_rounds_what_is_inexact_and_keeps_what_is_meant_to_be_zero(on_creators):
    def errors(step):
        process = step._compile(Level(2))
        exact, *noisy = (
            rescaled._Product(process, on_creators, rng)._image(process.stage)
            for rng in (None, *map(np.random.default_rng, range(9)))
        )
        return np.abs(np.array(noisy) - exact).max() / 2.0**-52

    assert errors(hy.Extract(0)) == 0
    assert 1 < errors(hy.Extract(0, 0.5)) < 50
    assert 1 < errors(hy.Extract((0.6, 0.8))) < 50
    assert 50 < errors(hy.FreeEvolution(hy.chain(2), 100)) < 1e4


@pytest.mark.parametrize("beyond", [1.5, 40])
def test_a_shift_beyond_the_slowest_mode_is_noticed_and_taken_back(beyond, monkeypatch):
    process = hy.Lindblad(hy.chain(5), {0: 1}, {4: 0.5}, 2)
    gap = spectrum(process)[1].min()
    monkeypatch.setattr(positive, "_first_shift", lambda *_: beyond * gap)
    assert positive.slowest(settle(problem_of(process), None)).rate == pytest.approx(gap, rel=1e-8)


def test_arnoldi_keeps_no_more_vectors_than_its_storage_holds(rng, monkeypatch, counted):
    process = hy.Lindblad(random_hamiltonian(7, rng), {0: 1}, {4: 1}, 0.5)
    solver = arnoldi.Solver(settle(problem_of(process), None).inverse, np.eye(7) + 0j)
    monkeypatch.setattr(arnoldi, "STORAGE", 25 * np.eye(7).nbytes)
    solves = counted(arnoldi.Solver, "__call__")
    list(arnoldi.iterate(solver, 40))
    assert len(solves) == 25


@pytest.mark.parametrize("rate", [1e-8, 1e-3, 10])
def test_the_error_of_a_dense_gap_is_the_rounding_of_its_multiplier(rate):
    """A uniform loss gives every mode this rate, beside a hopping of 1."""
    equation = hy.Lindblad(hy.ring(3, flux=1), loss=rate)
    for process in (equation, hy.LindbladEvolution(equation, 1)):
        found = dense.slowest(settle(problem_of(process), None))
        magnified = max(rate, 1) if process is equation else np.exp(rate) * max(rate, 1)
        assert abs(found.rate - rate) <= found.error * rate
        assert 1 < found.error * rate / magnified / 2.0**-52 < 1000


def test_the_unknowns_of_a_dense_gap_are_those_of_g_and_f():
    assert [dense.unknowns(Level(5, paired=paired)) for paired in (False, True)] == [
        25,
        25 + 2 * 10,
    ]


def test_equations_are_merged_if_they_differ_in_a_uniform_damping_alone():
    h, mode = hy.chain(3), (0.6, 0.8j, 0)
    first = hy.Lindblad(h, {1: 0.5})
    for gain, loss, commutes in (
        ({}, {1: 0.5}, True),
        ({1: 0.5}, 0.25, True),
        ({}, {1: 0.25}, False),
        ({1: 0.5}, {0: 0.25}, False),
        ({1: 0.5}, {mode: 0.25}, False),
    ):
        second = hy.Lindblad(h, gain, loss)
        assert _commute(first, second) == _commute(second, first) == commutes
