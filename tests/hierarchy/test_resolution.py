"""Whatever a plain solve resolves is resolved, and what only rounding decides is said to be so."""

import numpy as np
import pytest
import scipy.linalg

import crosscheck as cc
import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian
from tests.hierarchy.random_processes import random_process
from tests.references import close, dense_steady_state, linear_system, precise_steady_state

EPS = np.finfo(float).eps


def dense_accuracy(process, g, true):
    """What a dense solve achieves, unless it was lucky: its error, or rounding over the gap."""
    values = np.linalg.svd(linear_system(process, len(g))[0], compute_uv=False)
    scale = values[0] if isinstance(process, hy.Lindblad) else 1
    slowest = values[values > 100 * EPS * scale].min(initial=scale) / scale
    return max(np.abs(dense_steady_state(process, g) - true).max(), EPS / slowest)


@pytest.mark.filterwarnings("ignore:Some modes may be dark")
@pytest.mark.parametrize("trial", range(60))
@pytest.mark.parametrize("decades", [1, 12])
def test_random_processes(rng, decades, trial):
    sites = int(rng.integers(2, 5))
    process, g = random_process(rng, sites, decades), random_g(sites, rng)
    true = precise_steady_state(process, g)
    accuracy, refusal = dense_accuracy(process, g, true), ""
    try:
        result = hy.steady_state(process, g)
    except hy.UnresolvedError as error:
        refusal = str(error)
    if refusal:
        # Nested mixtures multiply their probabilities, to below what any dense matrix holds.
        assert accuracy > 1e-7 or "as strong as another" in refusal
        return
    # The estimate is sampled. A hundred roundings cover its luck where it is itself rounding.
    close(result.g, true, result.error_estimate + 100 * EPS)
    # Implicit time steps may be 100 times longer than needed, and there are up to 30 of them.
    close(result.g, true, accuracy * (3000 if "implicit" in result.method else 100))


def test_detection_between_free_evolutions_spreads_the_particles_evenly(rng):
    h = hy.chain(3)
    steps = [hy.FreeEvolution(h, 0.5), hy.Detect(0), hy.FreeEvolution(h, 0.3), hy.Detect(2)]
    close(hy.steady_state(hy.Cycle(steps), hy.domain_wall(3)).g, 2 / 3 * np.eye(3))
    for sites in [3, 4, 5, 6] * 15:
        free = [hy.FreeEvolution(hy.chain(sites), tau) for tau in rng.uniform(0.1, 1, 2)]
        detect = [hy.Detect(site) for site in rng.integers(sites, size=2)]
        cycle, g = hy.Cycle([free[0], detect[0], free[1], detect[1]]), hy.domain_wall(sites)
        close(hy.steady_state(cycle, g).g, dense_steady_state(cycle, g), 1e-10)


@pytest.mark.parametrize("sites", [10, 120])
@pytest.mark.parametrize("kappa", [1e-8, 1e-3, 1, 1e4, 1e5, 1e8])
def test_any_dephasing_keeps_every_digit(sites, kappa):
    last, everywhere = sites - 1, dict.fromkeys(range(sites), kappa)
    equation = hy.Lindblad(hy.chain(sites), {0: 0.9, last: 0.2}, {0: 0.1, last: 0.8}, everywhere)
    close(hy.steady_state(equation).g[last, last], 0.2 + 1.4 / (5 + kappa * last))


def test_a_conserved_mean_need_not_be_a_conserved_number(rng):
    """One site copies the other, or the reverse. ⟨N⟩ stays, and ⟨N²⟩ grows."""
    copy = cc.check(["n(0)*n(1)", "(1-n(0))*(1-n(1))", "n(0)*adag(1)", "(1-n(0))*a(1)"]).operation
    voters, g = hy.Mix([(0.5, copy), (0.5, copy.at(1, 0))]), np.diag([1.0, 0])
    result = hy.steady_state(voters, hy.Correlations(g, g2=hy.wick(g)))
    close(result.g, np.eye(2) / 2, 1e-10)
    close(hy.number_variance(result), 1, 1e-10)


def quasiperiodic(sites):
    return hy.chain(sites) + np.diag(4 * np.cos(np.pi * (5**0.5 - 1) * np.arange(1, sites + 1)))


def joined(strength):
    h = scipy.linalg.block_diag(hy.chain(2), 1.3 * hy.chain(2))
    h[1, 2] = h[2, 1] = strength
    return h


def behind_a_link(sites, link, step, kappa):
    """Its only steady state is G = 1/4, which the right half reaches very slowly."""
    half = sites // 2
    h = hy.chain(sites) + np.diag([0] * half + [step] * half)
    h[half - 1, half] = h[half, half - 1] = link
    return hy.Lindblad(h, {0: 1}, {0: 3}, kappa)


@pytest.mark.filterwarnings("ignore:Some modes may be dark")
@pytest.mark.parametrize("sites", [6, 20])
@pytest.mark.parametrize("link", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize(("step", "kappa"), [(0, 1e3), (1e4, 1e3), (0, 1e-6), (1e4, 1), (0, 1)])
def test_a_slow_leak_never_passes_for_a_conservation_law_in_silence(sites, link, step, kappa):
    try:
        result = hy.steady_state(behind_a_link(sites, link, step, kappa), hy.domain_wall(sites))
    except hy.UnresolvedError:
        return
    assert result.caveat or np.abs(result.g - np.eye(sites) / 4).max() <= result.error_estimate


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sites", [4, 12, 14, 16, 30, 70])
def test_parts_that_are_not_connected_keep_their_particles(sites):
    h, wall = behind_a_link(sites, 0, 0, 1).h, hy.domain_wall(sites)
    detected = hy.Cycle([hy.FreeEvolution(h, 0.7), *map(hy.Detect, range(sites))])
    for process in (hy.Lindblad(h, dephasing=1), detected):
        result = hy.steady_state(process, wall)
        close(result.g, wall, result.error_estimate)
        # A hundred times rounding over the gap of 10/N², in each of 30 steps, widened 4 × 10 times.
        assert result.error_estimate < 1e4 * EPS * sites**2 + 1e-10


@pytest.mark.filterwarnings("ignore:Some modes may be dark")
def test_a_conserved_number_keeps_its_digits_beside_a_very_slow_mode(rng):
    for link in np.logspace(-10, -7, 12):
        h, g = behind_a_link(4, link, 60, 1).h, random_g(4, rng)
        try:
            result = hy.steady_state(hy.Lindblad(h, dephasing=2e4), g)
        except hy.UnresolvedError:
            continue
        close(result.g.trace(), g.trace(), 4 * result.error_estimate)


HALF_A_PERIOD = hy.FreeEvolution(quasiperiodic(55), 0.5)
SEEMINGLY_DARK = {
    "localised, between free evolutions": hy.Cycle(
        [hy.Inject(0), HALF_A_PERIOD, hy.Extract(54), HALF_A_PERIOD]
    ),
    "a link that underflows": hy.Lindblad(joined(1e-300), {0: 1}),
    "a faint link, dephased": hy.Lindblad(joined(1e-200), {0: 1}, dephasing=1),
    "a faint flux": hy.Lindblad(hy.ring(6, flux=1e-17), {0: 1}),
    "a faint flux, for a while": hy.LindbladEvolution(
        hy.Lindblad(hy.ring(6, flux=1e-17), {0: 1}), 1
    ),
}


@pytest.mark.parametrize("name", SEEMINGLY_DARK)
def test_modes_that_are_dark_only_to_rounding_are_called_so(name):
    process = SEEMINGLY_DARK[name]
    with pytest.raises(hy.NotUniqueError, match="dark only to rounding"):
        hy.steady_state(process)
    with pytest.warns(UserWarning, match="dark only to rounding") as caught:
        result = hy.steady_state(process, hy.vacuum(process.size))
    assert (caught[0].filename, str(caught[0].message)) == (__file__, result.caveat)
    assert "see .caveat" in repr(result)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("h", [hy.ring(12), hy.square_lattice(9, 9), joined(0), hy.ring(8, 0.1)])
def test_symmetry_makes_modes_exactly_dark(h):
    fed, period = hy.Lindblad(h, {0: 1}), hy.current_injection(h, 0, 0, r=1, alpha=0.5, tau=0.3)
    for process in (fed, period, *[hy.LindbladEvolution(fed, 0.3)] * (len(h) < 20)):
        with pytest.raises(hy.NotUniqueError, match="not unique: "):
            hy.steady_state(process)
        assert hy.steady_state(process, hy.vacuum(len(h))).caveat is None


def test_only_gaussian_steady_states_are_called_gaussian(rng):
    h = random_hamiltonian(4, rng)
    free, baths = hy.FreeEvolution(h, 0.7), hy.Lindblad(h, {0: 0.3}, {3: 0.5})
    for process, gaussian in (
        (baths, True),
        (hy.Cycle([hy.Inject(0, 0.5), hy.LindbladEvolution(baths, 1), hy.Extract(1), free]), True),
        (hy.Lindblad(h, {0: 0.3}, {3: 0.5}, {1: 0.4}), False),
        (hy.Cycle([hy.Inject(0), hy.Detect(1), hy.Extract(2), free]), False),
        (hy.Cycle([hy.Mix([(0.5, hy.Inject(0)), (0.5, hy.Extract(2))]), free]), False),
    ):
        result = hy.steady_state(process, order=4)
        assert result.gaussian == gaussian == np.allclose(result.g2, hy.wick(result.g), 0, 1e-10)
    assert not hy.steady_state(hy.Lindblad(h), random_g(4, rng)).gaussian


def test_progress_is_shown_only_when_asked_for(capsys):
    equation = hy.Lindblad(hy.chain(20), {0: 1}, {19: 1}, dict.fromkeys(range(20), 0.5))
    hy.steady_state(equation)
    assert capsys.readouterr() == ("", "")
    hy.steady_state(equation, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "steady state [" in err
    assert "estimating the error" in err


@pytest.mark.parametrize(("link", "step"), [(1e-3, 1e4), (1e-6, 0)])
def test_a_leak_that_the_sites_resolve_is_followed_to_the_end(link, step):
    close(hy.steady_state(behind_a_link(6, link, step, 1e3)).g, np.eye(6) / 4, 1e-9)
