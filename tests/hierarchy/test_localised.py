"""Disordered wires, against ball arithmetic and against what symmetry dictates."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from hierarchy._steady.localised.response import Response
from tests.hierarchy import precise_wires
from tests.references import close, precise_steady_state

pytestmark = pytest.mark.filterwarnings("error")

DIGITS = 1e-9
"""Rounding over the spacing of the levels, once for each site of a tail, with a wide margin."""

QUOTED = hy.chain(60) + np.diag(6 * (0.6180339887498949 * np.arange(1, 61) ** 2 % 1 - 0.5))
WIRE = hy.Lindblad(QUOTED, {0: 1}, {59: 1})
CURRENT = 1.7397068e-13


def relative(value, digits=DIGITS):
    return pytest.approx(value, rel=digits, abs=0)


def disordered(h, rng, strength=300):
    """Random phases on the bonds, and energies that are far apart and in a random order."""
    phases = np.triu(rng.uniform(0, 2 * np.pi, h.shape), 1)
    energies = rng.permutation(len(h)) + rng.uniform(0, 0.5, len(h))
    return h * np.exp(1j * (phases - phases.T)) + np.diag(strength * energies / len(h))


def agrees(process, true, through):
    steady = hy.steady_state(process)
    assert (steady.method, steady.dark_modes, steady.caveat) == ("localised modes", 0, None)
    close(steady.g, true.g, steady.error_estimate)
    assert steady.error_estimate < DIGITS
    assert hy.current(process, steady, through) == relative(true.inflow[max(through)])
    if true.energy is not None:
        assert hy.energy_current(process, steady, through) == relative(true.energy[max(through)])
    assert hy.gap(process) == relative(true.slowest) == 1 / steady.relaxation_time
    return steady


@pytest.mark.parametrize(
    ("lattice", "gain", "loss", "through"),
    [
        (hy.chain(14), {0: 0.7, 13: 0.1}, {0: 0.2, 13: 0.9}, [0]),
        (hy.chain(14), {2: 1e-6}, {9: 30, 10: 1}, [2]),
        (hy.square_lattice(8, 2), {0: 1, 1: 0.5}, {1: 0.3, 14: 1, 15: 2}, [0, 1]),
        (hy.ring(16), {0: 1}, {8: 1}, [0]),
    ],
    ids=["chain", "baths inside", "ladder", "ring"],
)
def test_gain_and_loss(rng, lattice, gain, loss, through):
    h = disordered(lattice, rng)
    agrees(hy.Lindblad(h, gain, loss), precise_wires.lindblad(h, gain, loss), through)


@pytest.mark.parametrize(("r", "tau"), [(1, 0.01), (1e-5, 0.004)])
def test_the_process_of_the_paper(rng, r, tau):
    h = disordered(hy.chain(12), rng)
    process = hy.current_injection(h, 0, 11, r=r, alpha=0.7, tau=tau)
    true = precise_wires.injection(h, 0, 11, r, 0.7, tau)
    steady = agrees(process, true, [0])
    attempt, free = process.steps
    later = hy.steady_state(turned := hy.Cycle([free, attempt]))
    close(later.g, attempt(true.g), later.error_estimate)
    assert hy.current(turned, later, [0]) == relative(true.inflow[0])
    assert not steady.gaussian


def test_bond_currents_of_a_chain_in_any_numbering(rng):
    order = rng.permutation(12)
    h, (first, *_, last) = disordered(hy.chain(12), rng)[np.ix_(order, order)], np.argsort(order)
    gain, loss = {int(first): 1}, {int(last): 2}
    true = precise_wires.lindblad(h, gain, loss)
    steady = pickle.loads(pickle.dumps(hy.steady_state(hy.Lindblad(h, gain, loss))))
    expected = true.hops[tuple(hy.bonds(h).T)]
    assert hy.bond_currents(h, steady) == relative(expected)
    assert np.abs(expected).max() < 1e-16
    # What the state carries holds for its own h and G alone.
    with pytest.warns(UserWarning, match="lost in rounding"):
        assert np.array_equal(hy.bond_currents(2 * h, steady), hy.bond_currents(2 * h, steady.g))
    with pytest.warns(UserWarning, match="lost in rounding"):
        assert not hy.bond_currents(h, replace(steady, g=np.eye(12))).any()


def test_the_start_is_forgotten_and_the_time_is_told():
    steady = hy.steady_state(WIRE, hy.Correlations(np.eye(60), np.zeros((60, 60))))
    close(steady.g.trace(), 29.934542798221, 1e-10)
    assert not steady.f.any()
    assert "relaxation time 2.0e+24" in repr(steady)
    assert hy.steady_state(hy.Lindblad(hy.chain(60), {0: 1}, {59: 1})).relaxation_time is None
    with pytest.raises(hy.UnresolvedError, match="error estimate is"):
        hy.steady_state(WIRE, tolerance=1e-16)


def test_an_equation_that_runs_for_a_while():
    steady = hy.steady_state(period := hy.LindbladEvolution(WIRE, 2))
    assert hy.current(period, steady, [0]) == relative(2 * CURRENT, 1e-7)
    assert steady.relaxation_time == relative(0.5 / hy.gap(WIRE))


def test_order_4_follows_from_wick(rng):
    equation = hy.Lindblad(disordered(hy.chain(10), rng, 3000), {0: 1}, {9: 1})
    steady = hy.steady_state(equation, order=4)
    close(hy.evolve(equation, steady, 1e-3).g2, steady.g2)
    close(steady.g, hy.steady_state(equation).g)


def test_two_spins_have_the_same_levels_and_do_not_mix():
    both = hy.Lindblad(np.kron(QUOTED, np.eye(2)), {0: 1, 1: 1}, {118: 1, 119: 1})
    steady = hy.steady_state(both)
    close(steady.g, np.kron(hy.steady_state(WIRE).g, np.eye(2)), 2 * steady.error_estimate)
    assert hy.current(both, steady, [1]) == relative(CURRENT, 1e-7)


def test_exactly_dark_modes_stay_dark_beside_localised_ones(rng):
    """The baths of a ladder with equal legs act on the sum of the legs. The difference is dark."""
    h, even, odd = disordered(hy.chain(10), rng), np.ones(2) / 2**0.5, np.array([1, -1]) / 2**0.5
    first, *_, last = (tuple(mode) for mode in np.kron(np.eye(10), even))
    ladder = np.kron(h, np.eye(2)) + np.kron(np.eye(10), 2 * hy.chain(2))
    equation = hy.Lindblad(ladder, {first: 1}, {last: 1})
    with pytest.raises(hy.NotUniqueError, match="not unique: 10 dark modes"):
        hy.steady_state(equation)
    steady = hy.steady_state(equation, 0.8 * np.eye(20))
    true = precise_wires.lindblad(h, {0: 1}, {9: 1})
    expected = np.kron(true.g, np.outer(even, even)) + np.kron(0.8 * np.eye(10), np.outer(odd, odd))
    close(steady.g, expected, steady.error_estimate)
    assert (steady.dark_modes, steady.caveat, steady.gaussian) == (10, None, False)
    assert hy.current(equation, steady, [0, 1]) == relative(true.inflow[0])
    assert hy.gap(equation) == relative(true.slowest / 2)


@pytest.mark.parametrize("detuning", [0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-5])
def test_close_levels_are_refused_or_covered_by_the_estimate(rng, detuning):
    half = 40 * (1 + rng.permutation(7)) + rng.uniform(0, 9, 7)
    h = hy.chain(14) + np.diag([*half, *half[::-1] + detuning])
    try:
        steady = hy.steady_state(hy.Lindblad(h, {0: 1}, {13: 2}))
    except (hy.NotUniqueError, hy.UnresolvedError):
        assert detuning < 1e-5
        return
    assert detuning, "rounding decides how the two modes of a mirror pair mix"
    close(steady.g, precise_wires.lindblad(h, {0: 1}, {13: 2}).g, steady.error_estimate)


def test_a_current_has_relative_accuracy_only_where_that_is_known():
    steady, other = hy.steady_state(WIRE), hy.Lindblad(QUOTED[::-1, ::-1], {0: 1}, {59: 1})
    assert hy.current(WIRE, steady, [59]) == relative(-CURRENT, 1e-7)
    assert hy.current(WIRE, steady, [0, 59]) == 0
    assert hy.current(other, steady, [0]) == hy.current(other, steady.g, [0])
    unbiased = hy.Lindblad(QUOTED, {0: 0.3, 59: 0.6}, {0: 0.7, 59: 1.4})
    assert hy.current(unbiased, hy.steady_state(unbiased), [0]) == 0


def test_leads_that_are_listed_as_terms():
    h, sites = hy.chain(24) + np.diag(5.0 * np.arange(24)), np.eye(24)
    lead, true = hy.LinearJump(0 * sites[0], sites[0]), precise_wires.lindblad(h, {0: 1}, {23: 1})
    alone = hy.Lindblad(h, loss={23: 1}, terms=[lead])
    assert hy.current(alone, hy.steady_state(alone), [lead]) == relative(true.inflow[0])
    shared = hy.Lindblad(h, {0: 1}, {23: 1}, terms=[lead])
    with pytest.warns(UserWarning, match="lost in rounding") as caught:
        hy.current(shared, hy.steady_state(shared), [lead])
    assert caught[0].filename == __file__


def test_a_current_that_is_read_from_g_says_when_it_is_lost(rng):
    h = disordered(hy.chain(12), rng)
    period = hy.current_injection(h, 0, 11, r=1, alpha=0.7, tau=0.01)
    equation = hy.Lindblad(h, {0: 1}, {11: 1})
    for lost in (
        lambda: hy.energy_current(period, hy.steady_state(period), [0]),
        lambda: hy.bond_currents(h, hy.steady_state(period)),
        lambda: hy.bond_flows(period, hy.steady_state(period)),
        lambda: hy.bond_flows(equation, hy.steady_state(equation)),
    ):
        with pytest.warns(UserWarning, match="lost in rounding") as caught:
            lost()
        assert caught[0].filename == __file__


def test_rates_may_underflow_where_amplitudes_do_not():
    h = hy.chain(5) + np.diag([0, 1, 2.5, 4, 7])
    h[1, 2] = h[2, 1] = 1e-200
    steady = hy.steady_state(equation := hy.Lindblad(h, {0: 1}, {0: 3}))
    close(steady.g, np.eye(5) / 4, steady.error_estimate)
    assert steady.relaxation_time == np.inf
    with pytest.raises(hy.UnresolvedError, match="below 1e-290"):
        hy.gap(equation)


def test_the_noise_warns_that_it_follows_no_tails():
    with pytest.warns(UserWarning, match="current_noise .* does not follow localised modes"):
        hy.current_noise(WIRE, [0])


BARRIER = hy.chain(8) + np.diag([0, 0.3, 9, -14, 11, -12, 8, 0])
STEP = hy.chain(24) + np.diag(8.0 * (np.arange(24) >= 12))
FIRST_BOND = tuple(np.pad([0.5**0.5] * 2, (0, 6)))


@pytest.mark.slow
@pytest.mark.parametrize("height", [1, 30])
@pytest.mark.parametrize("period", [False, True])
def test_dephasing_that_joins_a_contact_to_its_neighbour(period, height):
    h = BARRIER + np.diag((height - 1) * BARRIER.diagonal() * (np.arange(8) > 1))
    wire, loss = hy.Lindblad(h, {0: 1}, {7: 1}, {FIRST_BOND: 1}), 1
    if period:
        attempt, loss = hy.Mix([(0.5, hy.Inject(0, 0.6)), (0.5, hy.Extract(7))]), 0.5
        wire = hy.Cycle([attempt, hy.Detect(FIRST_BOND, 0.7), hy.FreeEvolution(h, 0.25 / height)])
    steady, true = hy.steady_state(wire), loss * precise_steady_state(wire)[7, 7].real
    assert hy.current(wire, steady, [0]) == relative(true, 1e-7)
    assert hy.current(wire, steady, [7]) == relative(-true, 1e-7)


def test_incoherent_hopping_at_a_contact():
    hopping = cc.check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
    lead = hy.LinearJump(np.zeros(8), np.eye(8)[0])
    wire = hy.Lindblad(BARRIER, loss={7: 1}, terms=[hopping, lead])
    steady = hy.steady_state(wire)
    assert cc.certify(wire, steady).residual < 1e-13
    for through in ([lead], [0, 1]):
        close(hy.current(wire, steady, through), steady.g[7, 7].real, steady.error_estimate)


def test_a_refined_current_must_agree_with_g(monkeypatch):
    wire, transfer = hy.Lindblad(BARRIER, {0: 1}, {7: 1}), Response.transfer
    monkeypatch.setattr(Response, "transfer", lambda *given: 0.5 * transfer(*given))
    steady, true = hy.steady_state(wire), precise_wires.lindblad(BARRIER, {0: 1}, {7: 1})
    assert hy.current(wire, steady, [0]) == relative(true.inflow[0], 1e-7)
    assert hy.bond_currents(BARRIER, steady) == relative(np.full(7, true.inflow[0]), 1e-6)


def test_what_enters_must_leave(monkeypatch):
    steady, fed_by = hy.steady_state(WIRE), Response._fed_by
    monkeypatch.setattr(Response, "_fed_by", lambda *given: 0.5 * fed_by(*given))
    assert hy.current(WIRE, steady, [0]) == hy.current(WIRE, steady.g, [0])


def simplest_wire(h):
    return hy.Cycle([hy.Inject(0), hy.Extract(len(h) - 1), hy.FreeEvolution(h, 0.3)])


@pytest.mark.slow
@pytest.mark.parametrize("disorder", [False, True])
def test_certain_injection_and_extraction(disorder, rng):
    h = disordered(hy.chain(16), rng, 20) if disorder else STEP
    wire, (g, current) = simplest_wire(h), precise_wires.certain_contacts(h, 0.3)
    steady = hy.steady_state(wire)
    close(steady.g, g, steady.error_estimate)
    assert hy.current(wire, steady, [0]) == relative(current, 1e-6)
    assert disorder or current == relative(5.44407e-20, 1e-5)


def test_bond_currents_under_a_barrier():
    steady = hy.steady_state(hy.Lindblad(STEP, {0: 1}, {23: 1}))
    true = precise_wires.lindblad(STEP, {0: 1}, {23: 1}).inflow[0]
    assert hy.bond_currents(STEP, steady) == relative(np.full(23, true), 1e-6)


def test_a_current_without_relative_accuracy_says_that_it_is_lost():
    """Dephasing on every site is beyond the method for tiny currents."""
    h = hy.chain(20)
    h[9, 10] = h[10, 9] = 1e-12
    steady = hy.steady_state(wire := hy.Lindblad(h, {0: 1}, {19: 1}, dephasing=0.5))
    with pytest.warns(UserWarning, match="lost in rounding"):
        hy.current(wire, steady, [0])


def test_a_coupling_that_is_lost_between_equal_levels_is_not_taken_for_zero():
    equation = hy.Lindblad(hy.chain(4) + np.diag([0, 1e8, 0, 1e8]), {0: 1}, {3: 0.7})
    with pytest.raises((hy.NotUniqueError, hy.UnresolvedError)):
        hy.steady_state(equation)


def test_two_contacts_with_the_same_filling():
    h = hy.chain(9) + np.diag([0, 0.3, 0, 900, 1100, 1000, 0, -0.2, 0.1])
    gain, loss = {0: 0.6, 1: 0.3}, {0: 0.4, 1: 0.2, 8: 1}
    steady = hy.steady_state(wire := hy.Lindblad(h, {0: 1, 1: 0.5}, {8: 1}))
    true = precise_wires.lindblad(h, wire.gain, wire.loss).inflow
    assert hy.current(wire, steady, [0]) == relative(true[0], 1e-6)
    assert hy.current(wire, steady, [1]) == relative(true[1] - true[0], 1e-6)
    steady = hy.steady_state(wire := hy.Lindblad(h, gain, loss))
    true = precise_wires.lindblad(h, gain, loss).inflow
    assert hy.current(wire, steady, [0]) == relative(true[0], 1e-6)


def test_bond_currents_beside_a_weak_link():
    h = hy.chain(6) + np.diag([0.1, 0.5, -0.3, 0.7, -0.6, 0.2])
    h[2, 3] = h[3, 2] = 1e-9
    true = precise_wires.lindblad(h, {0: 1}, {5: 0.5}).inflow[0]
    steady = hy.steady_state(hy.Lindblad(h, {0: 1}, {5: 0.5}))
    assert hy.bond_currents(h, steady) == relative(np.full(5, true), 1e-6)
