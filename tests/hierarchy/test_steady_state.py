"""The steady state is right, its error estimate is honest, and otherwise it raises."""

import numpy as np
import pytest
import scipy.linalg

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._reference.correlators import correlations_of
from crosscheck._validation.claims.cases import dephased_chain
from crosscheck._validation.claims.distribution import overlaps, paper_formula
from crosscheck._verify.compare import distance
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_unitary
from tests.references import affine_map, close, dense_steady_state, precise_steady_state


def driven(h, a=0, b=-1, r=0.5, tau=0.7, **more):
    return hy.current_injection(h, a, b % len(h), r=r, alpha=0.35, tau=tau, **more)


def honest(result, expected, useful):
    assert np.abs(result.g - expected).max() <= result.error_estimate <= useful


ORDINARY = 1e6 * np.finfo(float).eps
"""An estimate for a model without small numbers: 4 × a sample of up to 10 roundings × a slowest
time of up to 1000 for random overlaps, and a margin of 25 for the luck of the sample."""


def hard_cases(rng):
    """Each with the factor by which its small numbers must amplify rounding. 1 means not at all."""
    h = random_hamiltonian(4, rng)
    v, free = random_unitary(4, rng), hy.FreeEvolution(h, 0.7)
    weak = hy.Mix([(1 - 2e-8, hy.Identity()), (1e-8, hy.Inject(0)), (1e-8, hy.Extract(3, 0.5))])
    link = hy.chain(4) + np.diag([0.1, 0.5, -0.3, 0.9])
    link[2, 3] = link[3, 2] = 1e-6
    shift = hy.Rotation(np.roll(np.eye(4), 1, axis=0))
    near_pi = (v * [-np.pi + 1e-3, 0.3, 1, np.pi - 1e-3]) @ v.conj().T
    durations = hy.Mix([(0.5, free), (0.5, hy.FreeEvolution(h, 1))])
    blink = hy.FreeEvolution(hy.chain(2), 1e-6)
    return {
        "r = 1e-8": (driven(h, r=1e-8), 1),
        "eps = 1e-12": (driven(h, eps_a=1e-12, eps_b=3e-12), 1),
        "tau = 1e-6": (driven(h, r=1e-6, tau=1e-6), 1),
        "u near -1": (driven(near_pi, tau=1), 1),
        "real": (driven(h.real), 1),
        "nilpotent": (hy.Cycle([hy.Inject(0), hy.Detect(2), shift]), 1),
        "exceptional point": (hy.Lindblad(hy.chain(2), gain={0: 3}, loss={0: 1}), 1),
        "two hamiltonians": (hy.Cycle([free, weak, hy.FreeEvolution(h.T, 0.3), weak]), 1),
        "random durations": (hy.Cycle([weak, durations]), 1),
        "two short evolutions": (
            hy.Cycle([weak, *(hy.FreeEvolution(m, 1e-8) for m in (h, link))]),
            1,
        ),
        "rates of 1e-15": (hy.Lindblad(1e-15 * h, {0: 1e-15}, {3: 2e-15}, {1: 1e-15}), 1),
        "weak baths": (hy.Lindblad(h, {0: 1e-15}, {3: 2e-15}), 1),
        "weak hopping": (hy.Lindblad(hy.chain(3, 1e-9), {0: 1}, {}, {1: 1, 2: 1}), 1),
        "Zeno": (hy.Lindblad(h, {0: 1}, {3: 2}, {1: 1e4, 2: 1e4}), 1),
        # Rounding of size 1 competes with a small rate or amplitude. ORDINARY holds 1000 of that.
        "degenerate, r = 1e-8": (driven(hy.ring(5), b=2, r=1e-8), 1e5),
        "nearly degenerate": (driven(hy.ring(5, flux=1e-7), b=2, r=1e-7), 1e4),
        "weak link": (driven(link, b=1), 1e3),
        "short free evolution": (hy.Cycle([hy.Inject(0), hy.Detect(1), blink]), 1e3),
        "random unitaries": (hy.Cycle([weak, hy.Mix([(0.5, free), (0.5, shift)])]), 1e5),
        "strong dephasing": (hy.Lindblad(h, {0: 1e-8}, {3: 2e-8}, {1: 1}), 1e5),
    }


@pytest.mark.parametrize("name", hard_cases(np.random.default_rng(0)))
def test_against_fifty_digits(rng, name):
    process, amplification = hard_cases(rng)[name]
    result = hy.steady_state(process)
    honest(result, precise_steady_state(process), ORDINARY * amplification)
    assert (result.dark_modes, result.f, result.g2, result.caveat) == (0, None, None, None)


def wide_cases(sites, rng):
    h, everywhere = random_hamiltonian(sites, rng), range(sites)
    free, kick = hy.FreeEvolution(h, 0.7), hy.Mix([(0.4, hy.Inject(0)), (0.6, hy.Extract(5, 0.7))])
    detectors, ring = [hy.Detect(site) for site in everywhere], hy.ring(sites, flux=2)
    shift = hy.Rotation(np.roll(np.eye(sites), 1, axis=0) * np.exp(1j * rng.normal(size=sites)))
    kappa = dict(enumerate(rng.uniform(size=sites)))
    return {
        "local form": hy.Cycle([kick, free, hy.Detect(random_mode(sites, rng))]),
        "no correction": hy.Cycle([hy.Inject(0, 0.5), hy.Extract(1), free]),
        "defective": hy.Cycle(
            [kick, hy.Inject(2), hy.Mix([(0.9, hy.Identity()), (0.1, hy.Extract(9))]), shift]
        ),
        "detection everywhere": hy.Cycle([*detectors, kick, free]),
        "one detector at random": hy.Cycle(
            [hy.Mix([(1 / sites, d) for d in detectors]), kick, free]
        ),
        "random unitaries": hy.Cycle([kick, hy.Mix([(0.5, free), (0.5, shift)])]),
        "sometimes still": hy.Mix([(0.3, kick), (0.7, free)]),
        "baths": hy.Lindblad(h, {0: 0.3}, {5: 0.6}),
        "baths everywhere": hy.Lindblad(h, kappa, dict.fromkeys(everywhere, 0.2)),
        "dephasing, dense h": hy.Lindblad(h, {0: 0.3}, {5: 0.6}, kappa),
        "dephasing, narrow h": hy.Lindblad(ring, {0: 0.3}, {5: 0.6}, kappa),
        "dephasing and a mode": hy.Lindblad(
            ring, {tuple(random_mode(sites, rng)): 0.3}, {5: 0.6}, kappa
        ),
    }


WIDE = wide_cases(10, np.random.default_rng(0))


@pytest.mark.parametrize("name", WIDE)
def test_against_the_dense_solve(rng, name):
    process = wide_cases(19, rng)[name]
    result = hy.steady_state(process)
    close(result.g, dense_steady_state(process))
    assert result.error_estimate < 1e-9
    assert result.residual < 1e-13


@pytest.mark.parametrize("name", WIDE)
def test_past_every_switch(rng, name):
    process = wide_cases(70, rng)[name]
    result = hy.steady_state(process)
    image = affine_map(process, 70)(result.g)
    close(image, 0 if isinstance(process, hy.Lindblad) else result.g, 1e-13)
    assert result.error_estimate < 1e-9


def test_estimate_is_honest_near_a_degeneracy():
    """Any flux lets gain fill the ring, through a combination of modes that it barely reaches."""
    for flux in np.logspace(-5, -3, 60):
        honest(hy.steady_state(hy.Lindblad(hy.ring(6, flux=flux), {0: 1})), np.eye(6), 1e-4)


def test_phi_keeps_converging_on_a_long_chain():
    h, drive = hy.chain(200), {"alpha": 0.35, "eps_a": 1, "eps_b": 1}
    formula, errors = paper_formula(*overlaps(h, 0, 198), **drive), []
    for r in (1e-4, 1e-6, 1e-8):
        steady = hy.steady_state(driven(h, b=198, r=r, tau=0.1))
        errors.append(np.abs(hy.mode_occupations(h, steady.g) - formula).max())
    close(np.diff(np.log10(errors)), -2, 0.01)


@pytest.mark.parametrize("kappa", [0, 0.4])
def test_long_chain_against_its_closed_form(kappa):
    equation = hy.Lindblad(hy.chain(150), {0: 0.7}, {149: 0.7}, dict.fromkeys(range(150), kappa))
    current, densities, _ = dephased_chain(150, 0.7, kappa)
    expected = np.diag(densities) - 0.5j * current * (np.eye(150, k=1) - np.eye(150, k=-1))
    honest(hy.steady_state(equation), expected, 1e-10)


def test_centre_of_three_sites():
    equation = hy.Lindblad(hy.chain(3), gain={1: 1}, loss={1: 1})
    with pytest.raises(hy.NotUniqueError, match="1 dark mode exchanges"):
        hy.steady_state(equation)
    close(np.diag(hy.steady_state(equation, hy.vacuum(3)).g), [0.25, 0.5, 0.25])
    close(np.diag(hy.steady_state(equation, np.eye(3)).g), [0.75, 0.5, 0.75])


def conserving_cases():
    ring, lattice, free = hy.ring(10), hy.square_lattice(4, 4), hy.FreeEvolution(hy.ring(6), 0.7)
    apart = scipy.linalg.block_diag(hy.chain(9), hy.chain(9))
    return {
        "ring": (driven(ring, b=0), 4),
        "lattice": (driven(lattice), 7),
        "resonant phases": (driven(np.diag([0, 1, 1 + 2 * np.pi, np.pi, -np.pi]), b=0, tau=1), 4),
        "no evolution": (hy.Cycle([hy.Inject([0.6, 0.8j, 0, 0]), hy.Extract(2, 0.5)]), 2),
        "long durations": (
            hy.Cycle([hy.Inject(0), hy.FreeEvolution(ring, 30), hy.FreeEvolution(ring @ ring, 30)]),
            5,  # E + E² is the same for E = 0.618 and E = −1.618
        ),
        "hard kick, random durations": (
            hy.Cycle([hy.Inject(0), hy.Mix([(0.5, free), (0.5, hy.FreeEvolution(hy.ring(6), 1))])]),
            2,
        ),
        "no kick": (free, 6),
        "zero strength": (hy.Cycle([hy.Inject(0, 0), hy.Mix([(1, free), (0, hy.Inject(1))])]), 6),
        "detection": (hy.Cycle([hy.Detect(0), free]), 6),
        "dephasing": (hy.Lindblad(hy.chain(18), dephasing=dict.fromkeys(range(18), 0.5)), 18),
        "one half unfed": (hy.Lindblad(apart, {0: 1}, {}, dict.fromkeys(range(18), 0.5)), 9),
        "random durations": (hy.Mix([(0.5, free), (0.3, hy.Inject(0)), (0.2, hy.Extract(0))]), 2),
    }


@pytest.mark.filterwarnings("ignore:Some modes may be dark")
@pytest.mark.parametrize("name", conserving_cases())
def test_long_time_average(rng, name):
    process, dark_modes = conserving_cases()[name]
    with pytest.raises(hy.NotUniqueError, match=f"{dark_modes} dark modes exchange"):
        hy.steady_state(process)
    g = random_g(process.size, rng)
    result = hy.steady_state(process, g)
    close(result.g, dense_steady_state(process, g), result.error_estimate + 1e-13)
    assert result.error_estimate < 1e-9
    assert result.dark_modes == dark_modes
    # Only there does darkness rest on an equality that the rounded numbers do not have.
    assert bool(result.caveat) == (name == "long durations")


def test_dark_modes_of_a_large_lattice():
    """Feeding one corner fills exactly one mode of each distinct level."""
    h = hy.square_lattice(12, 12)
    levels = 1 + (np.diff(np.linalg.eigvalsh(h)) > 1e-9).sum()
    result = hy.steady_state(hy.Lindblad(h, gain={0: 0.1}), hy.vacuum(144))
    assert result.dark_modes == 144 - levels
    close(np.linalg.eigvalsh(result.g), np.arange(144) >= 144 - levels, result.error_estimate)


@pytest.mark.parametrize("strength", [2, 10])
def test_localised_modes_fill_in_the_end(rng, strength):
    """Both drives sit on one site, so every mode that it reaches goes to α."""
    h = hy.chain(120) + np.diag(rng.uniform(-strength, strength, 120))
    result = hy.steady_state(driven(h, b=0), np.eye(120))
    close(result.g, 0.35 * np.eye(120), result.error_estimate)
    assert (result.dark_modes, result.caveat) == (0, None)


@pytest.mark.parametrize(
    ("process", "reason"),
    [
        (driven(hy.ring(7), b=2, r=1e-14), "error estimate is"),
        (hy.Lindblad(hy.ring(6, flux=1e-8), {0: 0.3}, {3: 1}), "almost conserved"),
        (hy.Lindblad(hy.ring(6), {0: 1e-15}, {3: 1e-15}, {0: 1}), "e-15 times as strong"),
    ],
)
def test_what_rounding_decides_is_refused(process, reason):
    with pytest.raises(hy.UnresolvedError, match=reason):
        hy.steady_state(process, hy.vacuum(process.size))


def test_tolerance_is_the_callers():
    with pytest.raises(hy.UnresolvedError, match="tolerance 1.0e-18"):
        hy.steady_state(driven(hy.chain(4)), tolerance=1e-18)


@pytest.mark.parametrize("wrong", [1.01, -0.01])
def test_an_unphysical_answer_is_refused(monkeypatch, wrong):
    from hierarchy._core.table import ChangeTable

    original = ChangeTable.of_mode
    monkeypatch.setattr(ChangeTable, "of_mode", lambda a, d, s, c: original(a, d, wrong * s, c))
    with pytest.raises(hy.UnresolvedError, match="not physical"):
        hy.steady_state(hy.Lindblad(hy.chain(2), gain={0: 1}))


@pytest.mark.parametrize(("order", "pairing"), [(4, False), (2, True)])
@pytest.mark.parametrize("name", ["dark", "detection", "baths", "durations", "unitaries"])
def test_higher_levels_against_fock_space(rng, name, order, pairing):
    free, feed = hy.FreeEvolution(random_hamiltonian(4, rng), 0.7), hy.Inject(0, 0.6)
    process = {
        "dark": driven(hy.square_lattice(2, 2) + 0j, b=0),
        "detection": hy.Cycle([hy.Detect(0), free]),
        "baths": hy.Lindblad(np.diag([0, 1, 1, -1]), gain={0: 0.3}),
        "durations": hy.Mix([(0.5, free), (0.3, feed), (0.2, hy.Extract(1))]),
        "unitaries": hy.Cycle(
            [feed, hy.Extract(1), hy.Mix([(0.5, free), (0.5, hy.Rotation(random_unitary(4, rng)))])]
        ),
    }[name]
    state = ef.State.random(4, rng, conserve_number=not pairing)
    result = hy.steady_state(process, correlations_of(state, order, pairing), order=order)
    exact = correlations_of(ef.steady_state(cc.to_exact(process), state), order, pairing)
    assert distance(result, exact) < result.error_estimate + 1e-13 < 1e-8


def test_order_four_past_every_switch(rng):
    """Gain and loss alone leave a Gaussian state. Five sites keep Schur vectors; 24 do not."""
    for sites in (5, 24):
        result = hy.steady_state(
            hy.Lindblad(random_hamiltonian(sites, rng), {0: 1}, {1: 2}), order=4
        )
        close(result.g2, hy.wick(result.g), 1e-11)


def test_a_single_majorana_mode_remembers_nothing():
    h, delta = hy.kitaev_chain(3)
    equation = hy.Lindblad(h + np.diag([0.3, 0.4, 0]), gain={0: 1}, pairing=delta)
    result, exact = (
        hy.steady_state(equation),
        ef.steady_state(cc.to_exact(equation), ef.State.vacuum(3)),
    )
    assert result.dark_modes == 0
    close(result.g, exact.two_point())
    close(result.f, exact.pairing())


def test_pairing_on_a_long_chain_is_stationary():
    h, delta = hy.kitaev_chain(60, 1, 0.5, 0.7)
    equation = hy.Lindblad(h, {0: 0.3}, {59: 0.5}, pairing=delta)
    result = hy.steady_state(equation)
    later = hy.evolve(equation, hy.Correlations(result.g, result.f), 1000)
    assert distance(result, later) < 1e-10
    assert np.abs(result.f).max() > 1e-3


@pytest.mark.parametrize("sites", [12, 14])
def test_a_slow_edge_mode_leaves_no_residual(sites):
    """The bath barely reaches the Majorana modes, so their error is large and must stay in them."""
    h, delta = hy.kitaev_chain(sites, 1, 0.9, 0.3)
    equation = hy.Lindblad(h, {sites // 2: 0.3}, {sites // 2: 0.5}, pairing=delta)
    assert cc.certify(equation, hy.steady_state(equation)).residual < 1e-13
