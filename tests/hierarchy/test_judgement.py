"""The thresholds, bounds and estimates on which the solvers decide what to trust."""

import numpy as np
import pytest

import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_unitary
from hierarchy._core import resonance
from hierarchy._core.clock import CONTINUOUS, PERIODS
from hierarchy._core.moments import Level
from hierarchy._core.table import ChangeTable
from hierarchy._core.unitary import Spectrum
from hierarchy._steady import secular, solve
from hierarchy._steady.congruence import Congruence
from hierarchy._steady.energy_basis import InEnergyBasis
from hierarchy._steady.factor import Factors, factorise
from tests.references import close, dense_steady_state, linear_system

EPS = np.finfo(float).eps


def test_equal_phases_are_grouped_within_rounding_and_across_the_cut():
    phases = np.array([0.5, np.pi, 1, 0.5 + 15e-15, -np.pi, 1 + 40e-15, 0.5 + 4 * np.pi, 2, 3])
    spectrum = Spectrum(np.eye(9), phases, 1e-15)
    close(resonance.resolution(spectrum) / 1e-15, 22)
    for clock, expected in ((PERIODS, [[0, 3, 6], [1, 4]]), (CONTINUOUS, [[0, 3]])):
        groups = [sorted(group) for group in resonance.clusters(spectrum, clock)]
        assert sorted(group for group in groups if len(group) > 1) == expected
        assert sorted(np.concatenate(groups)) == list(range(9))


def test_making_phases_equal_counts_as_rounding():
    spectrum = Spectrum(np.eye(3), np.array([1, 1 + 8e-9, 2]), 1e-9)
    merged, dark = resonance.separate_dark(spectrum, np.array([[0.6], [0.8], [0]]), PERIODS)
    assert dark == 2
    close(merged.phases, [1 + 4e-9, 1 + 4e-9, 2], 1e-15)
    close(merged.rounding, 4e-9, 1e-15)
    close(np.abs(merged.basis[:, 0]), [0.6, 0.8, 0])


@pytest.mark.parametrize(("amplitude", "dark"), [(2e-8, 0), (5e-9, 1)])
def test_where_dark_begins(amplitude, dark):
    equation = hy.Lindblad([[0, amplitude], [amplitude, 1]], gain={0: 1})
    assert InEnergyBasis.of(equation._compile(Level(2))).dark == dark
    result = hy.steady_state(equation, hy.vacuum(2))
    close(result.g, np.eye(2), result.error_estimate)


def test_rounding_of_free_evolutions_adds_up():
    h, other = np.diag([1.0, -4]), hy.chain(2, 5)

    def rounding(*steps):
        return hy.Cycle(steps)._compile(Level(2)).split.free.spectrum.rounding / EPS

    close(rounding(hy.FreeEvolution(h, -3)), 12)
    close(rounding(hy.FreeEvolution(h, 3), hy.FreeEvolution(h, -2)), 20)
    close(rounding(hy.FreeEvolution(h, 3), hy.FreeEvolution(other, 2)), 22)
    close(rounding(hy.Rotation(np.eye(2))), np.pi)


def test_close_dark_levels_widen_the_estimate(rng):
    v, g = random_unitary(3, rng), random_g(3, rng)
    result = hy.steady_state(hy.Lindblad((v * [1, 1 + 1e-8, 2]) @ v.conj().T), g)
    close(result.g, (v.conj() * np.diag(v.T @ g @ v.conj())) @ v.T, result.error_estimate)
    assert result.error_estimate == pytest.approx(4 * 2 * EPS / 1e-8, rel=1e-3)
    with pytest.raises(hy.UnresolvedError):
        hy.steady_state(hy.Lindblad(np.diag([1, 1 + 1e-12])), np.eye(2))


def test_the_sampled_errors_have_the_size_of_rounding(rng):
    sites = 60

    def typical(process, g):
        equation = InEnergyBasis.of(process._compile(Level(sites)))
        errors = equation.rounding_errors([np.ones((1, 1)), g], rng)[1]
        return np.sqrt(np.mean(np.abs(errors[:30, 30:]) ** 2)) / EPS

    h, everywhere = np.diag(np.linspace(0, 50, sites)), dict.fromkeys(range(sites), 9)
    assert 0.8 < typical(hy.Lindblad(h), hy.domain_wall(sites)) / 50 < 1.25
    # Two errors that the kick passes on, and one of its own, each a complex number of size √2.
    assert 0.9 < typical(hy.Lindblad(0 * h, everywhere), np.eye(sites)) / (9 * np.sqrt(10)) < 1.1


def test_an_excess_within_the_error_is_removed(rng):
    v = random_unitary(3, rng)
    g = (v * [-1e-6, 0.4, 1 + 2e-6]) @ v.conj().T
    close(solve._physical(g, 3e-6), (v * [0, 0.4, 1]) @ v.conj().T)
    with pytest.raises(hy.UnresolvedError, match="not physical"):
        solve._physical(g, 1.5e-6)
    with pytest.raises(hy.UnresolvedError, match="not physical"):
        solve._physical(np.eye(3) - g, 1.5e-6)


@pytest.mark.parametrize("hopping", [1e-1, 1e-2, 1e-3, 1e-4])
def test_slow_relaxation_beside_a_conserved_number(hopping):
    equation = hy.Lindblad(hy.chain(2, hopping), dephasing={0: 1})
    result = hy.steady_state(equation, np.diag([0.8, 0]), tolerance=1e-3)
    close(result.g, 0.4 * np.eye(2), result.error_estimate)
    assert result.error_estimate < 1e-11 / hopping**2


def test_dark_mode_beside_dephasing_on_many_sites(rng):
    h, g = np.pad(hy.chain(18), (0, 1)), random_g(19, rng)
    equation = hy.Lindblad(h, {0: 1}, {17: 1}, dict.fromkeys(range(18), 0.5))
    result = hy.steady_state(equation, g)
    close(result.g, dense_steady_state(equation, g))
    assert result.error_estimate < 1e-12


def test_unfinished_secular_roots_are_not_used(rng, monkeypatch):
    monkeypatch.setattr(secular, "MAX_ITERATIONS", 1)
    right = random_mode(20, rng)[:, None]
    for scale in (1e-20, 1, 1e20):
        assert (
            secular.secular_modes(scale * 1j * np.arange(20), -scale * right.conj(), right) is None
        )


@pytest.mark.parametrize("sites", [6, 50])
def test_decay_rates_keep_their_digits(rng, sites):
    h = random_hamiltonian(sites, rng)
    equation = InEnergyBasis.of(
        hy.Cycle([hy.Extract(0, 1e-18), hy.FreeEvolution(h, 1)])._compile(Level(sites))
    )
    factors, expected = factorise(equation), 2 * np.abs(np.linalg.eigh(h)[1][0]) ** 2
    close(np.sort(factors.decay) / 1e-18, np.sort(expected))


def test_what_a_table_knows_of_itself():
    extract, detect = (
        ChangeTable.of_mode(-0.25, -0.4375, 0, PERIODS),
        ChangeTable.of_mode(-1, 0, 0, PERIODS),
    )
    assert (extract.rate, extract.slowest_rate, detect.rate) == (0.4375, 0.25, 1)
    assert (extract.quasi_free, extract.conserves_number) == (True, False)
    assert (detect.quasi_free, detect.conserves_number) == (False, True)
    assert ChangeTable.of_mode(-0.5, -1, 1, CONTINUOUS).quasi_free
    assert not ChangeTable.of_mode(-0.5e-9, -(1 - 1e-12) * 1e-9, 0, CONTINUOUS).quasi_free


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize(("clock", "cross"), [(PERIODS, 1), (CONTINUOUS, 0)])
@pytest.mark.parametrize("size", [5, 150])
def test_triangular_solver(rng, size, clock, cross):
    t = np.triu(noise(rng, size, size)) / size - 0.5 * np.eye(size)
    decay = -2 * np.diag(t).real - cross * np.abs(np.diag(t)) ** 2
    inverse = Congruence(Factors(np.eye(size), np.eye(size), t, decay, clock), 0.1, np.ix_([], []))
    x = noise(rng, size, size)
    close(inverse(0.1 * x - t @ x - x @ t.conj().T - cross * t @ x @ t.conj().T), x)


@pytest.mark.parametrize("strength", [1e-12, 0.01, 1])
def test_secular_equation(rng, strength):
    levels, right = 1j * np.linspace(-2, 2, 60), noise(rng, 60, 2) / 8
    left = -strength * right.conj() @ np.array([[1, 0.3], [0.1j, 0.5]])
    values, vectors = secular.secular_modes(levels, left, right)
    close((np.diag(levels) + left @ right.T) @ vectors, vectors * values)
    close(np.linalg.norm(vectors, axis=0), 1)
    assert np.linalg.cond(vectors) < 100


def test_secular_equation_admits_defeat():
    assert secular.secular_modes(np.zeros(3), np.ones((3, 1)) + 0j, np.ones((3, 1))) is None


@pytest.mark.parametrize("many", [0, 2, 18])
@pytest.mark.parametrize("energy", [0, 30])
def test_step_size_rests_on_a_true_and_tight_bound(rng, many, energy):
    h = energy * (hy.ring(18, flux=1) + 100 * np.eye(18))
    gain = {0 if many > 2 else tuple(random_mode(18, rng)): 3}
    equation, level = hy.Lindblad(h, gain, dephasing=dict.fromkeys(range(many), 5)), Level(18)
    bound = equation._compile(level).stage.norm
    assert 1 - 1e-12 <= bound / np.linalg.norm(linear_system(equation, 18)[0], 2) < 8


@pytest.mark.parametrize(
    "process",
    [
        hy.Detect(0),
        hy.FreeEvolution(hy.chain(2), 1),
        hy.Lindblad(hy.chain(2), {0: 1}),
        hy.Lindblad(hy.chain(2), {}, {}, {0: 1}),
    ],
)
def test_progress_reaches_its_total(monkeypatch, process):
    import tqdm

    ends, close_bar = [], tqdm.tqdm.close
    monkeypatch.setattr(
        tqdm.tqdm, "close", lambda bar: ends.append((bar.n, bar.total)) or close_bar(bar)
    )
    recorded = hy.record(process, np.eye(2), [3, 110], progress=True)
    assert list(recorded) == ["density"]
    close(ends[0], (110, 110), 1e-9)


def test_processes_that_hold_matrices_compare_by_identity():
    makers = (
        lambda: hy.Lindblad(np.eye(2)),
        lambda: hy.FreeEvolution(np.eye(2), 1),
        lambda: hy.Rotation(np.eye(2)),
        lambda: hy.Bogoliubov(np.eye(2), np.zeros((2, 2))),
        lambda: hy.LinearJump([1, 0], [0, 1]),
        lambda: hy.Correlations(np.eye(2)),
        lambda: hy.steady_state(hy.Inject([1])),
    )
    for make in makers:
        one, other = make(), make()
        assert len({one, other, one}) == 2
        with pytest.raises(AttributeError):
            one.h = 0
    assert (
        len(
            {
                hy.Cycle(
                    [
                        hy.Mix([(1, hy.Inject(0, 0.5)), (0, hy.Identity())]),
                        hy.Detect(1),
                        hy.Extract(2),
                    ]
                )
                for _ in range(2)
            }
        )
        == 1
    )
