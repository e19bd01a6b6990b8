import math

import numpy as np
import pytest

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference import fock_transport as fock
from crosscheck._verify.gap import Bracket, bracket_gap
from crosscheck.testing import random_hamiltonian, random_pairing
from hierarchy._steady.proposals import Shifted
from tests.hierarchy.random_processes import random_process
from tests.references import linear_system
from tests.transport.cases import names, processes

NOT_POSITIVE = ("flip", "pair noise")


def dense_rates(process):
    values = np.linalg.eigvals(linear_system(process, process.size)[0])
    with np.errstate(divide="ignore"):
        rates = -values.real if isinstance(process, hy.Lindblad) else -np.log(np.abs(1 + values))
    return np.sort(rates)


def covering(process, true, claimed):
    found = bracket_gap(process, claimed)
    assert found.low <= true <= found.high
    assert (found.reason is None) == (found.low > 0 and found.high < math.inf)
    return found


def decides(process, true):
    assert covering(process, true, true).confirms(true)
    for wrong in (0.99 * true, 1.01 * true):
        found = covering(process, true, wrong)
        assert found.refutes(wrong)
        assert not found.confirms(wrong)


@pytest.mark.parametrize("name", names(*NOT_POSITIVE, "paired and dephased"))
def test_against_fock_space(name):
    decides(processes()[name], fock.gap(processes()[name]))


@pytest.mark.parametrize("seed", range(20))
def test_random_processes(seed):
    rng = np.random.default_rng(seed)
    process = random_process(rng, int(rng.integers(3, 6)), decades=4)
    if (slowest := dense_rates(process)[0]) > 1e-11:
        assert covering(process, slowest, slowest).confirms(slowest)
    else:
        assert bracket_gap(process, 0.1).high == math.inf


@pytest.mark.parametrize("claimed", [-1, 0, 1e-300, 1e-3, 36.7, 1e300, math.inf, math.nan])
@pytest.mark.parametrize("name", ["paper", "dephased", "paired events"])
def test_a_wild_claim_is_refuted(name, claimed):
    process = processes()[name]
    assert covering(process, fock.gap(process), claimed).refutes(claimed)


def test_an_error_within_the_promise_of_gap_is_confirmed():
    true = fock.gap(process := processes()["dephased"])
    for sign in (-1, 1):
        assert bracket_gap(process, near := true * (1 + sign * 3e-5)).confirms(near)
        assert bracket_gap(process, far := true * (1 + sign * 3e-4)).refutes(far)


def test_a_faster_mode_is_not_taken_for_the_gap():
    process = processes()["dephased"]
    gap, *faster = dense_rates(process)
    for rate in faster:
        assert covering(process, gap, rate).refutes(rate)


def test_degenerate_slowest_modes():
    h = random_hamiltonian(5, np.random.default_rng(0))
    decides(hy.Lindblad(h, loss=0.3), 0.3)
    twice = hy.Lindblad(np.kron(np.eye(2), h), loss={0: 1.0, 5: 1.0}, dephasing=0.2)
    decides(twice, dense_rates(twice)[0])


def test_a_tiny_gap():
    sites, rates = 400, np.zeros(400)
    h, rates[[0, -1]] = hy.chain(sites), 0.5
    true = -2 * np.linalg.eigvals(1j * h - np.diag(rates) / 2).real.max()
    assert true < 1e-6
    process = hy.Lindblad(h, gain={0: 0.5}, loss={sites - 1: 0.5})
    assert covering(process, true, true).confirms(true)


LOSSY = hy.Lindblad(hy.chain(4), loss=1, dephasing=0.5)


@pytest.mark.parametrize("wrap", [lambda step: step, lambda step: hy.Cycle([step])])
def test_a_long_bath_is_read_from_its_equation(wrap):
    decides(process := wrap(hy.LindbladEvolution(LOSSY, 60)), 60)
    assert bracket_gap(process, 36.7).refutes(36.7)


@pytest.mark.parametrize("claimed", [30, 36.04, 36.7, 60, math.inf])
def test_a_gap_beyond_rounding_is_never_confirmed(claimed):
    found = covering(hy.Cycle([hy.LindbladEvolution(LOSSY, 30)] * 2), 60, claimed)
    assert found.low > 20
    assert "lost in rounding" in found.reason
    assert not found.confirms(claimed)


def test_an_infinite_gap_has_only_a_lower_bound():
    found = covering(hy.prepare(np.diag([0.3, 0.6])), math.inf, math.inf)
    assert found.low > 20
    assert not found.confirms(math.inf)
    assert not found.refutes(math.inf)


def unequal_majorana_rates():
    h, delta = hy.kitaev_chain(3, hopping=1.0, delta=1.0, mu=0.7)
    h = h + 0.1 * random_hamiltonian(3, np.random.default_rng(0))
    return hy.Lindblad(h, loss={0: 0.8}, pairing=delta)


def test_the_slowest_mode_of_the_doubled_map_is_not_the_gap():
    process = unequal_majorana_rates()
    true, doubled = fock.gap(process), Shifted(process, 3, True).decays()[0]
    assert doubled < 0.99 * true
    assert covering(process, true, doubled).refutes(doubled)
    decides(process, true)


def test_one_majorana_operator_may_be_dark():
    """It is the one at the far end, and alone it holds no state."""
    h, delta = hy.kitaev_chain(2, hopping=1.0, delta=1.0, mu=0.0)
    process = hy.Lindblad(h, loss={0: 0.8}, pairing=delta)
    assert Shifted(process, 2, True).decays()[0] < 1e-14
    decides(process, fock.gap(process))


def test_pairing_with_dephasing_has_only_a_lower_bound():
    true = fock.gap(process := processes()["paired and dephased"])
    found = covering(process, true, true)
    assert found.low > 0
    assert "may oscillate" in found.reason
    assert covering(process, true, true / 10).refutes(true / 10)


def test_pairing_with_a_random_choice_has_only_a_lower_bound():
    rng = np.random.default_rng(0)
    free = hy.FreeEvolution(random_hamiltonian(3, rng), 0.7, pairing=random_pairing(3, rng))
    process = hy.Cycle([free, hy.Mix([(0.5, hy.Inject(0)), (0.5, hy.Extract(2))])])
    assert "may oscillate" in covering(process, true := fock.gap(process), true).reason


@pytest.mark.parametrize("name", NOT_POSITIVE)
def test_a_map_that_is_not_positive_has_no_bounds(name):
    found = bracket_gap(processes()[name], 0.3)
    assert (found.low, found.high) == (0, math.inf)
    assert "could not be shown to be positive" in found.reason


KITAEV = hy.kitaev_chain(4, hopping=1.0, delta=1.0, mu=0.0)
NOT_UNIQUE = {
    "dark mode": hy.Lindblad(hy.chain(3), {1: 1.0}, {1: 1.0}),
    "conserved number": hy.Lindblad(hy.ring(4, flux=1.0), dephasing=2.0),
    "dark Majorana operators": hy.Lindblad(KITAEV[0], loss={0: 0.8}, pairing=KITAEV[1]),
    "no time": hy.LindbladEvolution(LOSSY, 0),
}


@pytest.mark.parametrize("name", NOT_UNIQUE)
def test_a_mode_that_never_decays_is_not_taken_for_the_gap(name):
    found = bracket_gap(NOT_UNIQUE[name], 0.1)
    assert (found.low, found.high) == (0, math.inf)
    assert "not unique" in found.reason


def noise(x):
    return random_hamiltonian(len(x), np.random.default_rng(0))


SPOILED = {
    "negated": lambda solve, decay: -solve(decay),
    "made positive": lambda solve, decay: (x := solve(decay)) @ x,
    "transposed": lambda solve, decay: solve(decay).T,
    "smaller shift": lambda solve, decay: solve(0.9 * decay),
    "larger shift": lambda solve, decay: solve(1.1 * decay),
    "noisy": lambda solve, decay: (x := solve(decay)) + 1e-3 * abs(x).max() * noise(x),
    "not Hermitian": lambda solve, decay: (x := solve(decay)) + 1j * noise(x),
    "tiny": lambda solve, decay: 1e-320 * solve(decay),
    "huge": lambda solve, decay: 1e305 * solve(decay),
    "zero": lambda solve, decay: 0 * solve(decay),
    "NaN": lambda solve, decay: np.nan * solve(decay),
    "wrong shape": lambda solve, decay: np.eye(7),
    "raises": lambda solve, decay: solve(),
}


@pytest.mark.parametrize("name", ["dephased", "paired events"])
@pytest.mark.parametrize("how", SPOILED)
def test_a_wrong_proposal_only_widens_the_bracket(how, name, monkeypatch):
    process, right = processes()[name], Shifted.solve

    def wrong(self, decay):
        # Without a right X at 0, the steady state is not proved unique and nothing more is tried.
        return SPOILED[how](lambda shift: right(self, shift), decay) if decay else right(self, 0)

    monkeypatch.setattr(Shifted, "solve", wrong)
    true = fock.gap(process)
    for factor in (0.99, 1.01):
        assert not covering(process, true, factor * true).confirms(factor * true)


@pytest.mark.parametrize("name", ["dark mode", "conserved number"])
def test_no_proposal_proves_a_steady_state_unique_that_is_not(name, monkeypatch):
    process = NOT_UNIQUE[name]
    for sign in (-1, 1):
        monkeypatch.setattr(Shifted, "solve", lambda *_, sign=sign: sign * np.eye(process.size))
        assert bracket_gap(process, 0.1).high == math.inf


@pytest.mark.parametrize(
    "spoil", [lambda d: 0.9 * d, lambda d: d[[0, 0]], lambda d: d[1:], lambda d: np.nan * d, len]
)
def test_wrong_majorana_rates_only_widen_the_bracket(spoil, monkeypatch):
    right, process = Shifted.decays, unequal_majorana_rates()
    monkeypatch.setattr(Shifted, "decays", lambda self: spoil(right(self)))
    assert not covering(process, true := fock.gap(process), true).confirms(true)


def test_a_wide_bracket_decides_nothing():
    assert not Bracket(0.9, 1.1).confirms(1)
    assert not Bracket(0.9, 1.1).refutes(1)


@pytest.mark.parametrize(
    ("process", "claimed", "message"),
    [(hy.Inject(0), 1, "fixes its size"), (None, 1, "a process"), (LOSSY, 1j, "real number")],
)
def test_bad_input(process, claimed, message):
    with pytest.raises(InputError, match=message):
        bracket_gap(process, claimed)
