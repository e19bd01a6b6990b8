"""Reservoirs that are named by their operations, and operations on the edge of a reservoir."""

import copy
import pickle
from functools import cache

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from crosscheck._reference.route import flows
from crosscheck._reference.route.route import Route
from crosscheck._verify.noise import bound_noise
from crosscheck.testing import random_hamiltonian, random_mode, random_pairing, random_state
from tests.references import close
from tests.transport.cases import conveyor, correlations, exchange

STENCIL = 1e-9
"""The reference differentiates numerically, which leaves about 1e-11."""

H, V = random_hamiltonian(3, 0), random_mode(3, 1)
FREE, HALF = hy.FreeEvolution(H, 0.7), np.eye(3) / 2


def gain(rate, mode=(1,)):
    return hy.LinearJump(np.zeros(len(mode)), np.sqrt(rate) * np.array(mode))


def loss(rate, mode=(1,)):
    return hy.LinearJump(np.sqrt(rate) * np.array(mode), np.zeros(len(mode)))


def noise(process, _, through):
    return hy.current_noise(process, through)


@cache
def listed():
    """Each reservoir shares its sites, and often its very operations, with another."""
    lead, other = [gain(0.7, V), loss(0.2, V)], [gain(0.7, V), loss(0.5, (1, 0, 0))]
    equation = hy.Lindblad(H, gain={1: 0.2}, loss={0: 0.4}, terms=lead + other)
    fill, drain = hy.Inject(0, 0.6), hy.Extract(0, 0.6)
    left, right = (hy.Mix([(f, fill), (1 - f, drain)]) for f in (0.8, 0.3))
    twin, kick = hy.Inject(0, 0.6), hy.Cycle([hy.Inject(V, 0.5), hy.Detect(1)])
    strokes = [hy.LindbladEvolution(hy.Lindblad(H, {0: g}, {0: 0.5}), 0.6) for g in (0.9, 0.1)]
    step = hy.LindbladEvolution(equation, 0.5)
    return {
        "terms": (equation, lead),
        "a term and a site": (hy.Lindblad(H, {1: 0.2}, {0: 0.4}, terms=lead[:1]), [1, lead[0]]),
        "paired": (hy.Lindblad(H, pairing=random_pairing(3, 2), terms=lead + other), lead),
        "dephased": (hy.Lindblad(H, dephasing=0.3, terms=lead + other), lead),
        "terms of a step": (hy.Cycle([step, drain]), lead),
        "the equation of a step": (hy.Cycle([step, drain]), equation),
        "a stroke": (hy.Cycle(strokes), strokes[0]),
        "a Mix": (hy.Cycle([left, FREE, right, FREE]), [left]),
        "a Cycle": (hy.Cycle([kick, FREE, drain]), [kick]),
        "one of two equals": (hy.Cycle([fill, FREE, drain, twin, FREE]), [twin]),
        "one object twice": (hy.Cycle([fill, FREE, drain, fill, FREE]), [fill]),
        "an equal object": (hy.Cycle([fill, FREE, drain]), [hy.Inject(0, 0.6)]),
        "derived": (hy.Cycle([conveyor(), FREE, fill]), [conveyor()]),
        "a derived term": (hy.Lindblad(H, loss={0: 0.4}, terms=[exchange()]), [exchange()]),
    }


@pytest.mark.parametrize("name", listed())
def test_listed_parts_against_both_references(name, rng):
    (process, through), state = listed()[name], random_state(3, rng, conserve_number=False)
    g = correlations(state, process)
    route, expected = Route.of(process, g), fock.current(process, state, through)
    assert abs(expected) > 1e-3
    close([hy.current(process, g, through), flows.particle_flow(route, g, through)], [expected] * 2)
    energy = flows.energy_flow(route, g, through, H, getattr(process, "pairing", None))
    expected = fock.energy_current(process, state, through)
    close([hy.energy_current(process, g, through), energy], [expected] * 2)
    expected = fock.current_noise(process, through)
    close(hy.current_noise(process, through), expected, STENCIL)
    if "derived" not in name:
        plain = bound_noise(process, hy.steady_state(process), through)
        assert abs(plain.value - expected) <= plain.bound + STENCIL < 1e-7


def test_one_level_between_two_leads():
    left, right = gain(0.3), loss(0.9)
    level = hy.Lindblad([[2.0]], terms=[left, right])
    steady = hy.steady_state(level)
    close([hy.current(level, steady, lead) for lead in (left, right, 0)], [0.225, -0.225, 0])
    close(hy.energy_current(level, steady, [left]), 2 * 0.225)
    close([hy.current_noise(level, [lead]) for lead in (left, right)], [0.140625] * 2)


def test_two_equal_leads_have_thermal_noise():
    """With the widths Γ and the filling f, S = 2f(1 − f) Γ_L Γ_R/(Γ_L + Γ_R)."""
    left, right = ([gain(0.2), loss(0.8)] for _ in range(2))
    close(hy.current_noise(hy.Lindblad([[0]], terms=left + right), left), 0.16)


def test_a_listed_mix_is_counted_only_where_it_stands():
    fill = hy.Inject(0, 0.5)
    lead = hy.Mix([(0.4, fill), (0.6, hy.Identity())])
    close(hy.current(hy.Cycle([lead, fill]), [[0]], [lead]), 0.4 * 0.75)
    close(hy.current(hy.Cycle([lead, fill]), [[0]], [fill]), 0.3 + 0.7 * 0.75)


def test_a_part_that_never_acts_brings_in_nothing():
    never, idle = hy.Inject(0), gain(0)
    assert hy.current(hy.Mix([(0, never), (1, hy.Extract(0))]), [[0.5]], [never]) == 0
    assert hy.current_noise(hy.Lindblad([[0]], loss=1, terms=[idle]), [idle]) == 0


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_copies_must_be_made_together(clone):
    for name in ("terms", "one of two equals"):
        process, through = listed()[name]
        cloned, cloned_through = clone((process, through))
        close(hy.current(cloned, HALF, cloned_through), hy.current(process, HALF, through))
        with pytest.raises(hy.InputError, match=r"not in the process|is ambiguous"):
            hy.current(clone(process), HALF, clone(through))


FIRST, SECOND = hy.Inject(0), hy.Inject(0)
PERIOD = hy.Cycle([FIRST, FREE, SECOND, hy.Extract(2)])


@pytest.mark.parametrize(
    ("through", "message"),
    [
        ([hy.Inject(0)], r"ambiguous: 2 operations of the process are equal to Inject\(0\)"),
        ({FIRST, SECOND}, "ambiguous"),
        ([hy.Extract(2, 0.5)], r"lists Extract\(2, eps=0.5\), which is not in the process"),
        ([gain(1, V)], "not in the process"),
        ([FIRST, FIRST], r"Inject\(0\) twice"),
        ([FREE], "lists a FreeEvolution, but a unitary step belongs to no reservoir"),
        (PERIOD, "lists a Cycle that holds a FreeEvolution"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(through, message):
    for call in (hy.current, hy.energy_current, noise):
        with pytest.raises(hy.InputError, match=message):
            call(PERIOD, HALF, through)


@pytest.mark.parametrize("through", [[hy.Inject(0)], [hy.Inject(1)]])
def test_the_references_do_not_guess_either(through):
    with pytest.raises(cc.InputError, match=r"the process holds [02] like it"):
        fock.current_noise(PERIOD, through)


@cache
def on_the_edge():
    """Site 0 is the reservoir."""
    baths = {"gain": {0: 0.7}, "loss": {0: 0.1, 2: 0.5}}
    charge = cc.check(jumps=["n(0) + n(1)"]).operation
    beyond = cc.check(jumps=["n(0) - n(1) - n(2)", "adag(1)*a(2)", "adag(2)*a(1)"]).operation
    phase = cc.check(["sqrt(0.3)*exp(1j*(n(0) + n(1)))", "sqrt(0.7)"]).operation
    events = [hy.Inject(0, 0.6), FREE, hy.Extract(2)]
    return {
        "charge": hy.Lindblad(H, **baths, terms=[charge]),
        "hopping beyond the edge": hy.Lindblad(H, **baths, terms=[beyond]),
        "dephased mode": hy.Lindblad(H, **baths, dephasing={tuple(V): 0.4}),
        "detected mode": hy.Cycle([hy.Detect(V), *events]),
        "random phase": hy.Cycle([phase, *events]),
    }


@pytest.mark.parametrize("name", on_the_edge())
def test_what_brings_in_no_particle_may_straddle_the_edge(name, rng):
    process, state = on_the_edge()[name], random_state(3, rng)
    g, expected = correlations(state, process), fock.current(process, state, [0])
    close(hy.current(process, g, [0]), expected)
    close(flows.particle_flow(Route.of(process, g), g, [0]), expected)
    close(hy.current_noise(process, [0]), fock.current_noise(process, [0]), STENCIL)
    with pytest.raises(hy.InputError, match=r"straddles .* The energy that it brings in cannot"):
        hy.energy_current(process, g, [0])


@pytest.mark.parametrize("name", ["charge", "random phase", "detected mode"])
def test_what_brings_in_no_energy_may_straddle_the_edge(name, rng):
    """Each commutes with this H. A bond of 1e-9 spoils that."""
    state, edge = random_state(3, rng), on_the_edge()[name]

    def process(h):
        if name == "charge":
            return hy.Lindblad(h, edge.gain, edge.loss, terms=edge.terms)
        return hy.Cycle([*edge.steps[:2], hy.FreeEvolution(h, 0.7)])

    h = np.outer(V, V.conj()) if name == "detected mode" else H * [[1, 1, 0], [1, 1, 0], [0, 0, 1]]
    expected = fock.energy_current(process(h), state, [0])
    close(hy.energy_current(process(h), state.two_point(), [0]), expected)
    with pytest.raises(hy.InputError, match="straddles"):
        hy.energy_current(process(h + 1e-9 * hy.chain(3)), state.two_point(), [0])


def test_keeping_the_number_on_average_is_not_enough_for_the_noise():
    """One of the sites 0 and 1 is copied to the other at random, and site 2 is detected."""
    copies = ["n(A)*adag(B)", "n(A)*n(B)", "(1-n(A))*a(B)", "(1-n(A))*(1-n(B))"]
    both = [k.translate(str.maketrans("AB", way)) for way in ("01", "10") for k in copies]
    kraus = [f"sqrt(0.5)*{k}*{seen}" for k in both for seen in ("n(2)", "(1-n(2))")]
    process = hy.Cycle([cc.check(kraus).operation, hy.Inject(0), FREE, hy.Extract(2)])
    close(hy.current(process, HALF, [0, 1]), 0.5)
    with pytest.raises(hy.InputError, match="straddles"):
        hy.current_noise(process, [0, 1])


def test_hopping_over_the_edge_is_still_refused():
    hopping = cc.check(jumps=["n(0) + n(1)", "1e-5*adag(0)*a(1)", "1e-5*adag(1)*a(0)"]).operation
    with pytest.raises(hy.InputError, match=r"straddles .* list the operations or terms"):
        hy.current(hy.Lindblad(H, gain={0: 1}, terms=[hopping]), HALF, [0])


@pytest.mark.parametrize("entry", ["left", [hy.Inject(0)]])
def test_names_and_nested_lists_are_refused(entry):
    with pytest.raises(hy.InputError, match="one flat list of sites, or of the very operations"):
        hy.current(hy.Inject(0), hy.vacuum(1), [entry])
