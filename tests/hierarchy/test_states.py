"""The three kinds of state, and Gaussian states with pairing."""

import tracemalloc

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian, random_mode
from tests.references import close

H = hy.ring(4, flux=1.0) + np.diag([0.3, 0, -0.5, 0.9])
DRIVE = hy.current_injection(H, 0, 2, r=0.6, alpha=0.4, tau=0.7)
DARK = (hy.chain(4) * [0, 1, 1, 1]) * [[0], [1], [1], [1]]

READERS = {
    "mode_occupations": lambda state: hy.mode_occupations(H, state),
    "bond_currents": lambda state: hy.bond_currents(H, state),
    "wick": hy.wick,
    "prepare": lambda state: hy.prepare(state)(hy.vacuum(4)),
    "record": lambda state: hy.record(DRIVE, state, [2])["density"],
    "steady_state": lambda state: hy.steady_state(hy.Lindblad(DARK, {1: 1}), state).g,
    "energy": lambda state: hy.energy_distribution(DARK, 1, 3, alpha=0.3, tau=1, initial=state),
    "low": lambda state: hy.low_tunnelling_distribution(DARK, 1, 3, alpha=1, tau=1, initial=state),
    "lindblad": lambda state: hy.lindblad_distribution(DARK, 1, 3, gain=1, loss=2, initial=state),
}


def random_pairing(sites, rng):
    matrix = rng.standard_normal((sites, 2 * sites)).view(complex)
    return (matrix - matrix.T) / 2


def correlators(rho):
    """G, F and G2 of a density matrix."""
    state = ef.State(rho)
    return state.two_point(), state.pairing(), state.four_point()


def gibbs(h, delta, beta, mu=0.0):
    energies, vectors = np.linalg.eigh(
        ef.quadratic(h - mu * np.eye(len(h)), delta).to_sparse(len(h)).toarray()
    )
    excess = np.sign(beta) * energies - (np.sign(beta) * energies).min()
    weights = excess < 1e-9 if np.isinf(beta) else np.exp(-abs(beta) * excess)
    return correlators((vectors * weights / weights.sum()) @ vectors.conj().T)


@pytest.mark.parametrize("name", READERS)
def test_every_kind_of_state_is_read_alike(name):
    steady = hy.steady_state(DRIVE)
    for state in (steady, hy.Correlations(steady.g), hy.Correlations(steady.g.tolist())):
        close(READERS[name](state), READERS[name](steady.g))


def test_a_steady_state_evolves_with_all_that_it_holds():
    steady = hy.steady_state(DRIVE, order=4)
    for later in (DRIVE(steady), hy.evolve(DRIVE, steady, 3)):
        assert type(later) is hy.Correlations
        close(later.g2, steady.g2)
    equation = hy.Lindblad(H, {0: 1}, {2: 0.5}, pairing=hy.kitaev_chain(4)[1])
    paired = hy.steady_state(equation)
    close(hy.evolve(equation, paired, 0.5).f, paired.f)


@pytest.mark.parametrize("beta", [0, 0.8, -2, 50, np.inf, -np.inf])
def test_thermal_states_with_pairing_against_fock_space(beta, rng):
    h, delta = random_hamiltonian(4, rng), random_pairing(4, rng)
    g, f, g2 = gibbs(h, delta, beta, 0.3)
    state = hy.thermal_state(h, beta, 0.3, pairing=delta)
    close([state.g, state.f], [g, f])
    close([hy.wick(state), hy.wick(g, f)], [g2, g2])


@pytest.mark.parametrize("beta", [1e20, 1e308, np.inf])
def test_zero_modes_are_half_filled(beta, rng):
    u = np.linalg.qr(random_hamiltonian(4, rng))[0]
    h, delta = hy.kitaev_chain(4)
    h, delta = u @ h @ u.conj().T, u @ delta @ u.T
    state = hy.thermal_state(h + 1e3 * np.eye(4), beta, 1e3, pairing=delta)
    # Adding 1e3 has rounded h by 1e-13.
    close([state.g, state.f], gibbs(h, delta, np.inf)[:2], atol=1e-11)


@pytest.mark.parametrize("sites", range(24, 40))
def test_a_majorana_splitting_near_rounding_still_gives_a_state(sites):
    h, delta = hy.kitaev_chain(sites, mu=0.7)
    state = hy.thermal_state(h, np.inf, pairing=delta)
    doubled = np.block([[state.g, state.f.conj().T], [state.f, np.eye(sites) - state.g.T]])
    assert np.abs(np.linalg.eigvalsh(doubled) - 0.5).max() < 0.5 + 1e-12


@pytest.mark.parametrize("beta", [1e20, 1e308, np.inf, -np.inf])
def test_levels_at_the_chemical_potential_are_half_filled(beta):
    for h in (hy.chain(5), 1e-15 * hy.chain(201), 1e9 * hy.square_lattice(12, 12, periodic=True)):
        close(hy.thermal_state(h, beta).diagonal(), 0.5)
    filled = [1, 0.5, 0][:: int(np.sign(beta))]
    close(hy.mode_occupations(hy.chain(3), hy.thermal_state(hy.chain(3), beta)), filled)
    close(hy.thermal_state(hy.ring(3), abs(beta), mu=-1).trace(), 1)
    close(hy.thermal_state(np.diag([-1e-13, 1e-13, 1]), abs(beta)).diagonal(), [1, 0, 0])


@pytest.mark.parametrize("kind", ["generic", "pure", "zero mode", "half filled"])
def test_prepare_reaches_f(kind, rng):
    h, delta = random_hamiltonian(4, rng), random_pairing(4, rng)
    if kind == "zero mode":
        h, delta = hy.kitaev_chain(4)
    if kind == "half filled":
        h[2:], h[:, 2:], delta[2:], delta[:, 2:] = 0, 0, 0, 0
    g, f, g2 = gibbs(h, delta, 0.8 if kind == "generic" else np.inf)
    operation = hy.prepare(hy.Correlations(g, f, g2))
    reached = operation(hy.Correlations(random_g(4, rng), np.zeros((4, 4))))
    close([reached.g, reached.f], [g, f])
    close(cc.to_exact(operation)(ef.State.random(4, rng)).four_point(), g2)


def test_prepare_takes_g2_only_if_it_will_be_reached(rng):
    g = random_g(3, rng)
    close(hy.prepare(hy.Correlations(g, 0 * g, hy.wick(g)))(hy.vacuum(3)), g)
    with pytest.raises(hy.InputError, match="does not obey Wick's theorem"):
        hy.prepare(hy.steady_state(DRIVE, order=4))


@pytest.mark.parametrize("kind", ["plain", "pairing", "jump", "period"])
def test_density_correlations_of_gaussian_steady_states(kind, rng):
    h, delta, mode = random_hamiltonian(3, rng), random_pairing(3, rng), random_mode(3, rng)
    process = {
        "plain": hy.Lindblad(h, {0: 0.7}, {2: 0.4}),
        "pairing": hy.Lindblad(h, {0: 0.7}, {2: 0.4}, pairing=delta),
        "jump": hy.Lindblad(h, {0: 0.7}, terms=[hy.LinearJump(mode, [0, 0.5j, 0])]),
        "period": hy.Cycle(
            [hy.Inject(mode, 0.4), hy.Extract(1, 0.7), hy.FreeEvolution(h, 1, pairing=delta)]
        ),
    }[kind]
    exact, steady = ef.steady_state(cc.to_exact(process)), hy.steady_state(process)
    centred = [ef.n(site) - exact.expect(ef.n(site)) for site in range(3)]
    expected = [[exact.expect(x * y) for x in centred] for y in centred]
    close(hy.density_correlations(steady), expected, atol=1e-10)
    close(hy.number_variance(steady, {0, 2}), exact.expect(sum(centred[::2]) ** 2), atol=1e-10)
    advised = hy.Correlations(steady.g, steady.f, g2=hy.wick(steady.g, steady.f))
    close(hy.density_correlations(advised), expected, atol=1e-10)


def test_gaussian_density_correlations_build_no_g2():
    steady = hy.steady_state(hy.Lindblad(hy.chain(60), {0: 1}, {59: 1}))
    tracemalloc.start()
    hy.number_variance(steady)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * steady.g.nbytes


def test_other_states_get_advice_that_can_be_followed():
    with pytest.raises(hy.InputError, match="not known to be.*order=4"):
        hy.density_correlations(hy.steady_state(DRIVE))
    paired = hy.Lindblad(H, {0: 1}, dephasing=0.3, pairing=hy.kitaev_chain(4)[1])
    with pytest.raises(hy.InputError, match=r"\(g, f, gaussian=True\).*order=4"):
        hy.number_variance(hy.steady_state(paired))
    assert hy.number_variance(hy.steady_state(paired, order=4)) > 0
