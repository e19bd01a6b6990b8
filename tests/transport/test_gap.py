import numpy as np
import pytest
import scipy.linalg

import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from hierarchy._transport.slowest import dense
from tests.crosscheck.processes import derived
from tests.hierarchy.random_processes import random_process
from tests.references import linear_system
from tests.transport.cases import names, processes

ITERATED = 1e-7
"""The iteration stops at an estimated relative error of 1e-8."""


def dense_rates(process):
    """The rates of the modes that decay, their eigenvalues, and the rounding in both."""
    matrix = linear_system(process, process.size)[0]
    values, rounding = np.linalg.eigvals(matrix), 1e-13 * max(1, np.linalg.norm(matrix, 2))
    with np.errstate(divide="ignore"):
        rates = -values.real if isinstance(process, hy.Lindblad) else -np.log(np.abs(1 + values))
    return rates[rates > rounding], values[rates > rounding], rounding


def agrees(process):
    rates, _, rounding = dense_rates(process)
    assert hy.gap(process) == pytest.approx(rates.min(), rel=ITERATED, abs=rounding)


@pytest.fixture
def as_if_large(monkeypatch):
    """Without the whole spectrum to fall back on."""
    monkeypatch.setattr(dense, "MAX_UNKNOWNS", 0)


@pytest.mark.parametrize("name", names())
def test_against_fock_space(name):
    process = processes()[name]
    assert hy.gap(process) == pytest.approx(fock.gap(process), rel=ITERATED)


@pytest.mark.parametrize("seed", range(60))
def test_random_processes(seed):
    rng = np.random.default_rng(seed)
    process = random_process(rng, int(rng.integers(3, 7)), decades=4)
    if not len(dense_rates(process)[0]):
        with pytest.raises(hy.InputError, match="nothing in it decays"):
            hy.gap(process)
    else:
        agrees(process)


def detected(h, tau, chance):
    sometimes = (
        hy.Mix([(chance, hy.Detect(i)), (1 - chance, hy.Identity())]) for i in range(len(h))
    )
    return hy.Cycle([hy.FreeEvolution(h, tau), *sometimes])


def drive(h, b, r=0.3):
    return hy.current_injection(h, 0, b, r=r, alpha=0.7, tau=0.3)


AT_ANY_SIZE = {
    "paper": drive(hy.chain(12), 11),
    "nearly equal rates": drive(hy.ring(15, flux=1.0), 7, r=1e-3),
    "dark modes": drive(hy.ring(10), 5),
    "dark modes, quasi-free": hy.Lindblad(hy.ring(10), gain={0: 1.0}, loss={0: 0.5}),
    "dark modes in a step": hy.Cycle(
        hy.LindbladEvolution(hy.Lindblad(hy.ring(6), gain={0: rate}), 0.7) for rate in (1, 2)
    ),
    "loss everywhere": hy.Lindblad(hy.chain(14), gain={0: 1.0}, loss=3.0, dephasing={3: 0.01}),
    "exceptional point": hy.Lindblad(hy.chain(12), gain={0: 2.0}, loss={11: 2.0}),
    "dephased ring": hy.Lindblad(hy.ring(14, flux=1.0), dephasing=np.linspace(2, 3, 14)),
    "detected ring": detected(hy.ring(14, flux=1.0), 0.4, 0.6),
}


@pytest.mark.parametrize("name", AT_ANY_SIZE)
def test_fast_methods(name, as_if_large):
    agrees(AT_ANY_SIZE[name])


def test_pairing_with_dephasing_everywhere(as_if_large):
    h, delta = hy.kitaev_chain(4, hopping=1.0, delta=0.3, mu=0.7)
    process = hy.Lindblad(h, gain={0: 0.1}, dephasing=8.0, pairing=delta)
    assert hy.gap(process) == pytest.approx(fock.gap(process), rel=ITERATED)


@pytest.mark.parametrize("mu", [0.0, 0.7])
def test_two_distinct_majorana_rates(mu, as_if_large):
    """At mu = 0 the Majorana operator at the far end is dark."""
    h, delta = hy.kitaev_chain(4, hopping=1.0, delta=1.0, mu=mu)
    process = hy.Lindblad(h, loss={0: 0.8}, pairing=delta)
    assert hy.gap(process) == pytest.approx(fock.gap(process), rel=ITERATED)


OSCILLATING = {
    "weak dephasing": hy.Lindblad(hy.chain(5), dephasing={1: 0.1, 0: 0.02}),
    "nearly a swap": detected(hy.chain(2), 1.5, 1.0),
    "not positive": hy.Cycle([derived("flip").at(0), hy.Rotation(np.eye(1)), hy.Extract(0, 0.1)]),
}


@pytest.mark.parametrize("name", OSCILLATING)
def test_a_slowest_mode_that_oscillates(name, monkeypatch):
    process = OSCILLATING[name]
    assert hy.gap(process) == pytest.approx(fock.gap(process), rel=ITERATED)
    monkeypatch.setattr(dense, "MAX_UNKNOWNS", 0)
    with pytest.raises(hy.UnresolvedError, match="may oscillate"):
        hy.gap(process)


def test_weak_driving_keeps_its_digits():
    """To first order in r, mode k decays at r|⟨0|k⟩|² and is refilled by none of the others."""
    h, r = hy.chain(20), 1e-13
    overlaps = np.linalg.eigh(h)[1][0] ** 2
    process = hy.Cycle([hy.Inject(0, r), hy.FreeEvolution(h, 0.3)])
    assert hy.gap(process) == pytest.approx(2 * r * overlaps.min(), rel=ITERATED, abs=0)


def test_strong_dephasing_keeps_its_digits():
    process, expected = hy.Lindblad(hy.ring(12), dephasing=1e7), 8e-7 * np.sin(np.pi / 12) ** 2
    assert hy.gap(process) == pytest.approx(expected, rel=ITERATED, abs=0)


def test_a_decay_near_the_rounding_of_its_step_is_refused():
    step = hy.LindbladEvolution(hy.Lindblad(hy.chain(4), loss={0: 1e-11}), 0.7)
    with pytest.raises(hy.UnresolvedError):
        hy.gap(hy.Cycle([step, hy.FreeEvolution(hy.chain(4), 1)]))


@pytest.mark.parametrize("dephasing", [{}, {0: 1e-6}, 1.0])
def test_eigenvalues_that_rounding_decides_are_refused(dephasing, as_if_large):
    """Loss that lets particles move one way only makes one Jordan block, with a gap of 2."""
    loss = 2 * np.eye(30) + 1j * (np.eye(30, k=1) - np.eye(30, k=-1))
    with pytest.raises(hy.UnresolvedError, match="rounding"):
        hy.gap(hy.Lindblad(hy.chain(30) / 2, loss=loss, dephasing=dephasing))


def test_a_jordan_block_of_densities_is_refused():
    """Every eigenvalue is ½, and rounding spreads them by several per cent."""
    steps = [hy.Rotation(np.roll(np.eye(10), 1, 0)), hy.Extract(0), *map(hy.Detect, range(10))]
    with pytest.raises(hy.UnresolvedError, match="rounding"):
        hy.gap(hy.Mix([(0.5, hy.Cycle(steps)), (0.5, hy.Identity())]))


def test_modes_dark_to_rounding_are_refused():
    with pytest.raises(hy.UnresolvedError, match="dark only to rounding"):
        hy.gap(hy.Lindblad(hy.ring(6, flux=1e-17), {0: 1}))


def test_two_conserved_numbers():
    h = scipy.linalg.block_diag(hy.chain(2), hy.chain(3))
    agrees(hy.Lindblad(h, dephasing=0.7))


def test_random_durations_alone_damp_coherences():
    agrees(hy.Mix([(0.5, hy.FreeEvolution(hy.chain(3), tau)) for tau in (0.2, 0.5)]))


@pytest.mark.parametrize(
    "process",
    [
        hy.Lindblad(hy.chain(3)),
        hy.FreeEvolution(hy.chain(60), 1),
        hy.LindbladEvolution(hy.Lindblad(hy.chain(3)), 1),
        hy.Lindblad([[1.0]], dephasing=1.0),
    ],
)
def test_nothing_decays(process):
    with pytest.raises(hy.InputError, match="nothing in it decays"):
        hy.gap(process)


def test_the_size_must_be_known():
    with pytest.raises(hy.InputError, match="does not fix the number of sites"):
        hy.gap(hy.Inject(0))
