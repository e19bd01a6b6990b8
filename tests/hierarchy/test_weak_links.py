"""Behind a weak link, a steady state is right within its estimate, or says that it may not be."""

import numpy as np
import pytest
import scipy.linalg

import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian
from hierarchy._steady import choice
from tests.references import close, precise_steady_state

EPS = np.finfo(float).eps
FILLING = 0.3


def chain_with(link):
    h = np.diag([1, link, 1], 1)
    return h + h.conj().T


def detected(*steps, sites=4):
    return hy.Cycle([*steps, *map(hy.Detect, range(sites))])


def uniform_families(h):
    """Processes whose only steady state is FILLING times the identity."""
    feed = hy.Mix([(FILLING, hy.Inject(0)), (1 - FILLING, hy.Extract(0))])
    free, sites = hy.FreeEvolution(h, 1), len(h)
    durations = hy.Mix([(0.5, free), (0.5, hy.FreeEvolution(h, 0.7))])
    return [
        detected(feed, free, sites=sites),
        detected(feed, durations, sites=sites),
        detected(feed, hy.Rotation(scipy.linalg.expm(-1j * h)), sites=sites),
        hy.Cycle([feed, free, hy.Detect(sites - 1)]),
    ]


def linked(sites, link, rng):
    h, cut = random_hamiltonian(sites, rng), sites // 2
    h[:cut, cut:] *= link
    h[cut:, :cut] *= link
    return h


@pytest.mark.parametrize("link", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
def test_detection_behind_a_weak_link_keeps_its_digits(rng, link):
    """Rounding in h changes the link by EPS/link of itself, and nothing else may show."""
    period = detected(hy.Inject(0), hy.FreeEvolution(chain_with(link), 1))
    cases = [(period, 1), *((p, FILLING) for p in uniform_families(linked(4, link, rng)))]
    for process, filling in cases:
        for start in (None, random_g(4, rng)):
            result = hy.steady_state(process, start)
            close(result.g, filling * np.eye(4), result.error_estimate)
            assert result.error_estimate < 1e3 * EPS / link


@pytest.mark.parametrize("link", [1e-3, 1e-6])
def test_a_weak_link_beside_a_current(rng, link):
    drive = [hy.Inject(0, 0.6), hy.FreeEvolution(linked(4, link, rng), 1), hy.Extract(1, 0.8)]
    for period in (detected(*drive), hy.Cycle([*drive, hy.Detect(3)])):
        result = hy.steady_state(period)
        close(result.g, precise_steady_state(period), result.error_estimate)
        assert result.error_estimate < 1e3 * EPS / link


@pytest.mark.parametrize("basis", ["energy", "sites"])
@pytest.mark.parametrize("sites", [4, 6, 12])
def test_the_estimate_of_each_basis_lies_above_its_error(rng, monkeypatch, sites, basis):
    """A large system cannot afford to try both."""
    plans = choice.plans
    monkeypatch.setattr(
        choice, "plans", lambda p: [x for x in plans(p) if x.equation is getattr(p, basis)][:1]
    )
    for link in np.logspace(-2, -4.5, 4):
        chain = hy.chain(sites)
        chain[1, 2] = chain[2, 1] = link
        for process in (*uniform_families(linked(sites, link, rng)), uniform_families(chain)[0]):
            result = hy.steady_state(process, tolerance=0.01)
            close(result.g, FILLING * np.eye(sites), result.error_estimate)


def faintly_coupled(link):
    """(process, start, true densities), for each way in which a coupling can be faint."""
    h, apart = (chain_with(1j * w) + np.diag([0, 0, 0, 0.5]) for w in (link, 0))
    empty, full, mode = hy.vacuum(4), np.eye(4), (1, 0, link, 0)
    fed, inject, free = hy.Lindblad(h, {0: 1}), hy.Inject(0), hy.FreeEvolution(apart, 1)
    pairing = (h - apart).imag
    dark = scipy.linalg.block_diag(hy.chain(2), 0.3 * np.eye(2) + link * hy.chain(2))
    among_dark, on_one = hy.Lindblad(dark, {0: 1}), np.diag([0, 0, 1.0, 0])
    in_two_steps = [hy.FreeEvolution(part, 1) for part in (dark.round(3), dark - dark.round(3))]
    return [
        (fed, empty, 1),
        (fed, hy.Correlations(empty, g2=hy.wick(empty)), 1),
        (hy.Lindblad(h, {0: 1}, dephasing=1), empty, 1),
        (hy.Lindblad(h, dephasing=1), hy.domain_wall(4), 0.5),
        (hy.LindbladEvolution(fed, 1), empty, 1),
        (hy.Cycle([inject, hy.FreeEvolution(h, 1)]), empty, 1),
        (detected(inject, hy.FreeEvolution(h, 1)), empty, 1),
        (hy.Cycle([inject, free, hy.FreeEvolution(hy.chain(4), link)]), empty, 1),
        (hy.Cycle([inject, hy.Inject(3, link), free]), empty, 1),
        (hy.Lindblad(apart, {mode: 1}), empty, 1),
        (hy.Lindblad(apart, {0: 1}, pairing=pairing), hy.Correlations(full, empty), [1, 1, 0, 0]),
        (hy.Cycle([inject, *in_two_steps]), on_one, [1, 1, 0.5, 0.5]),
        (among_dark, on_one, [1, 1, 0.5, 0.5]),
        (hy.LindbladEvolution(among_dark, 1), on_one, [1, 1, 0.5, 0.5]),
        (hy.Cycle([inject, hy.FreeEvolution(dark, 1)]), on_one, [1, 1, 0.5, 0.5]),
    ]


@pytest.mark.filterwarnings("ignore:Some (modes|levels) may be")
@pytest.mark.parametrize("link", [1e-7, 1e-9, 1e-13, 1e-14, 1e-17, 1e-200])
def test_a_faint_coupling_is_never_dropped_in_silence(link):
    for number, (process, start, densities) in enumerate(faintly_coupled(link)):
        try:
            result = hy.steady_state(process, start)
        except hy.UnresolvedError:
            continue
        error = np.abs(result.g - densities * np.eye(4)).max()
        assert result.caveat or error <= result.error_estimate, number


def test_levels_that_are_equal_only_to_rounding_are_called_so():
    equation = hy.Lindblad([[1, 1e-17], [1e-17, 1]])
    with pytest.warns(UserWarning, match="equal only to rounding"):
        assert hy.steady_state(equation, np.diag([1, 0])).caveat
    assert hy.steady_state(equation, np.eye(2) / 2).caveat is None
    assert hy.steady_state(hy.Lindblad(np.eye(2)), np.diag([1, 0])).caveat is None
