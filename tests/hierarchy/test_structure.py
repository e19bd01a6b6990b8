"""What the methods are told about a process, on both sides of each distinction."""

import math
from fractions import Fraction

import numpy as np
import pytest

import hierarchy as hy
from crosscheck.testing import random_g, random_mode, random_unitary
from hierarchy._core import resonance
from hierarchy._core.clock import CONTINUOUS, PERIODS
from hierarchy._core.condense import (
    QuasiFree,
    condense,
    elementwise,
    flat_steps,
    flat_terms,
    support,
)
from hierarchy._core.local import Elementwise, OnSites
from hierarchy._core.moments import Level, with_constant
from hierarchy._core.table import ChangeTable, one_sided
from hierarchy._core.unitary import Spectrum
from hierarchy._steady import darkness
from hierarchy._transport.start import generic_state, half_filled
from tests.references import affine_map, close

EPS = 2.0**-52


def stage_of(process, sites):
    return process._compile(Level(sites)).stage


@pytest.mark.parametrize("rate", [1e-200, 1e-6, 1, 1e6])
def test_a_little_dephasing_or_loss_is_seen_at_any_scale(rate):
    def table(dephasing, loss):
        return ChangeTable.of_mode(-rate * (dephasing + loss) / 2, -rate * loss, 0, CONTINUOUS)

    assert (table(0, 1).quasi_free, table(1e-13, 1).quasi_free) == (True, False)
    assert (table(1, 0).conserves_number, table(1, 1e-13).conserves_number) == (True, False)
    assert table(0, 1).rate == pytest.approx(rate, abs=0)
    assert table(0, 1).slowest_rate == pytest.approx(rate / 2, abs=0)


def test_the_support_of_a_kick_counts_directions_and_not_rounding(rng):
    u = random_unitary(20, rng)

    def columns(*modes):
        return support(stage_of(hy.Cycle([hy.Extract(m) for m in modes]), 20), 20)

    assert columns(u[0], u[1], 0.6 * u[0] + 0.8j * u[1]).shape == (20, 2)
    found = columns(u[0], u[0] + 1e-12 * u[1])
    close(found.conj().T @ found, np.eye(2))
    close(np.abs(columns(3, 7, 3)), np.eye(20)[:, [3, 7]], 0)
    assert columns(*range(20)) is None


def test_many_leaves_become_few_and_do_the_same(rng):
    sites, g = 20, random_g(20, rng)
    modes = dict.fromkeys(map(tuple, random_unitary(sites, rng)), 0.3)
    equation = hy.Lindblad(np.zeros((sites, sites)), modes, 0.2, 0.1)
    merged = condense(stage_of(equation, sites).dissipator, sites, CONTINUOUS)
    assert [type(term) for _, term in flat_terms(merged)] == [Elementwise, QuasiFree]
    close(merged.change(with_constant(1, g))[1], affine_map(equation, sites)(g))

    detect, mode = hy.Cycle([hy.Detect(k, 0.4) for k in range(sites)]), random_mode(sites, rng)
    period = hy.Cycle([detect, hy.Inject(1), hy.Mix([(0.5, detect), (0.5, hy.Extract(mode))])])
    first, choice = flat_steps(masked := condense(stage_of(period, sites), sites, PERIODS))
    assert (type(first), type(choice.terms[0][1])) == (Elementwise, Elementwise)
    close(masked.apply(with_constant(1, g))[1], affine_map(period, sites)(g))


@pytest.mark.parametrize("sites", [4, 100])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_levels_that_rounding_splits_are_equal_and_no_others(sites, scale, rng):
    u, levels = random_unitary(sites, rng), np.repeat(np.linspace(-1, 1, sites // 2), 2)
    for splitting, groups in ((0, sites // 2), (4e-14, sites)):
        h = scale * (u * (levels + splitting * (np.arange(sites) % 2))) @ u.conj().T
        assert len(resonance.clusters(Spectrum.of_hamiltonian(h), CONTINUOUS)) == groups


def test_equal_phases_across_the_cut_share_one_bright_mode():
    phases = np.array([np.pi - 2 * EPS, 0.5, -np.pi + 2 * EPS, 1.5])
    driven = np.array([[0.6], [1e-7], [0.8], [1e-9]])
    found, dark = resonance.separate_dark(Spectrum(np.eye(4), phases, EPS), driven, PERIODS)
    assert dark == 2
    close(np.abs(found.basis.conj().T @ driven)[:, 0], [1, 1e-7, 0, 1e-9])
    close(np.exp(1j * found.phases), np.exp(1j * phases))
    assert found.phases[0] == found.phases[2]
    assert EPS < found.rounding < 8 * EPS


def test_residues_are_exact_arithmetic_modulo_a_prime():
    prime, values = darkness.PRIME, [0.1, -3.0, 1e-300, 2.0**70, 0.0]
    assert all(prime % factor for factor in range(2, math.isqrt(prime) + 1))
    fractions = map(Fraction, values)
    expected = [f.numerator * pow(f.denominator, -1, prime) % prime for f in fractions]
    assert darkness.residues(np.array(values)).tolist() == expected
    assert darkness.residues(np.array([1j])) ** 2 % prime == prime - 1


@pytest.mark.parametrize(("flux", "reached"), [(0, 5), (1e-300, 8)])
def test_the_modes_that_a_bath_reaches_are_counted_exactly(flux, reached):
    """Without flux, the modes that are odd about site 0 are dark."""
    h = hy.ring(8).astype(complex)
    h[3, 4], h[4, 3] = h[3, 4] + 1j * flux, h[4, 3] - 1j * flux
    process = hy.Lindblad(h, loss={0: 1})._compile(Level(8))
    assert [darkness.reaches_more_than(process, n) for n in range(9)] == [
        n < reached for n in range(9)
    ]


@pytest.mark.parametrize("level", [Level(3, order=4), Level(3, paired=True)], ids=["G2", "F"])
def test_the_default_starts_are_states_and_differ_everywhere(level):
    half, generic = half_filled(level), generic_state(level)
    for rank, moment in enumerate(half):
        close(moment, np.eye(len(moment)) / 2**rank)
    close(generic[1], generic[1].conj().T)
    assert np.abs(np.linalg.eigvalsh(generic[1]) - 0.5).max() < 0.5
    assert np.abs(generic[1] - half[1])[:3, :3].min() > 1e-4


def test_matrices_with_zeros_act_on_a_paired_state():
    shift, g = np.roll(np.eye(3), 1, axis=0) * 1j, np.diag([0.5, 0.5, 0])
    f = np.array([[0, 0.5, 0], [-0.5, 0, 0], [0, 0, 0]])
    for step in (hy.Rotation(shift), hy.Bogoliubov(shift, np.zeros((3, 3)))):
        moved = hy.evolve(step, hy.Correlations(g, f), 1)
        close([moved.g, moved.f], [shift.conj() @ g @ shift.T, shift @ f @ shift.T])


def test_a_mode_that_is_not_driven_is_not_the_slowest():
    amplitude = np.diag([-3.0, 0, -0.01]) + 0j
    table = ChangeTable.of_g(amplitude, one_sided(amplitude), np.zeros((3, 3)), CONTINUOUS)
    assert (table.slowest_rate, table.rate) == pytest.approx((0.01, 6))
    close(table.touched @ table.touched.conj().T, np.diag([1, 0, 1]))


@pytest.mark.parametrize("half_filled_sites", [1, 2, 3])
def test_a_paired_state_is_prepared_however_many_modes_are_half_filled(half_filled_sites):
    """Those modes have no partner in the Schur form, and must be paired up by hand."""
    g = np.diag([0.2, 0.2] + [0.5] * half_filled_sites)
    f = np.zeros_like(g, dtype=complex)
    f[0, 1], f[1, 0] = 0.3j, -0.3j
    made = hy.prepare(hy.Correlations(g, f))(hy.Correlations(0 * g, 0 * f))
    close([made.g, made.f], [g, f])


def test_a_mask_is_read_off_the_tables_without_a_pass_over_g_for_each_site(counted):
    period = stage_of(hy.Cycle([hy.Detect(0), hy.Inject(1, 0.3), hy.Extract(1, 0.2)]), 3)
    baths = stage_of(hy.Lindblad(hy.chain(3), 0.1, {1: 0.2}, 0.3), 3).dissipator
    passes = counted(OnSites, "patches")
    for kick in (period, baths):
        elementwise(kick, 3)
    assert not passes
