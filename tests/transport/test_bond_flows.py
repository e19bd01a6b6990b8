from functools import cache

import numpy as np
import pytest
import scipy.linalg

import crosscheck as cc
import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from crosscheck._reference.route import hops
from crosscheck._reference.route.route import Route
from crosscheck.testing import (
    random_g,
    random_hamiltonian,
    random_mode,
    random_state,
    random_unitary,
)
from tests.crosscheck.processes import derived
from tests.references import close
from tests.transport.cases import SITES, conveyor, correlations, names, processes

H = random_hamiltonian(SITES, 0)
FREE, PAIR = hy.FreeEvolution(H, 0.7), tuple(np.insert(random_mode(2, 1), 1, 0))
GATE = scipy.linalg.block_diag(1j, random_unitary(2, 2))


@cache
def conserving():
    hopping = ["0.4*adag(0)*a(1)", "0.4*adag(1)*a(0)"]
    term = cc.check(hamiltonian="0.3j*adag(0)*a(1) - 0.3j*adag(1)*a(0)", jumps=hopping).operation
    watched = cc.check(jumps=[*hopping, "n(1) + n(2)"]).operation
    equation = hy.Lindblad(H, dephasing={PAIR: 0.5, 1: 0.2}, terms=[term.at(2, 1), watched])
    random = hy.Mix([(0.3, hy.Detect(1)), (0.7, hy.Cycle([hy.Detect(2)])), (0, conveyor())])
    return {
        "backwards": hy.Cycle([FREE, random, hy.FreeEvolution(hy.ring(3), -0.4)]),
        "gates": hy.Cycle([hy.Rotation(GATE), hy.Rotation(np.eye(3)[[1, 0, 2]]), FREE]),
        "detected mode": hy.Mix([(0.4, hy.Detect(PAIR, 0.7)), (0.6, FREE)]),
        "splitter": hy.Cycle([derived("splitter"), FREE]),
        "terms": equation,
        "terms of a step": hy.Cycle([hy.LindbladEvolution(equation, 0.8), FREE]),
    }


WITHOUT_A_PATH = {
    "rotations": "Bogoliubov moves particles among the sites",
    "conveyor": '"conveyor" joins the sites 0 and 2 and also changes the number',
    "exchange": '"exchange" joins the sites 0 and 2',
    "pair noise": '"pair noise" joins the sites 0 and 2',
}


@cache
def accepted():
    gate = hy.Bogoliubov(GATE * [0, 1, 1], np.diag([1, 0, 0]))
    paired = hy.FreeEvolution(H, 0.7, pairing=hy.kitaev_chain(3)[1])
    others = {"paired gates": hy.Cycle([gate, hy.Detect(PAIR), derived("splitter"), paired])}
    return {name: processes()[name] for name in names(*WITHOUT_A_PATH)} | conserving() | others


@pytest.mark.parametrize("name", accepted())
def test_against_both_references(name, rng):
    process, state = accepted()[name], random_state(SITES, rng, conserve_number=False)
    g, expected = correlations(state, process), fock.bond_flows(process, state)
    close(hy.bond_flows(process, g), expected)
    close(hops.bond_flows(route := Route.of(process, g), g), expected)
    assert np.argwhere(np.triu(np.abs(expected) > 1e-12)).tolist() == hops.links(route).tolist()


@pytest.mark.parametrize("name", [name for name in conserving() if name != "terms"])
def test_the_continuity_equation(name):
    process, g = conserving()[name], random_g(SITES, 3)
    close(hy.bond_flows(process, g).sum(axis=0), np.diag(process(g) - g).real)


def test_every_cut_of_a_steady_wire_carries_the_current():
    wire = hy.current_injection(hy.chain(40), 0, 39, r=0.3, alpha=0.7, tau=0.9)
    steady = hy.steady_state(wire)
    close(hy.bond_flows(wire, steady).diagonal(1), [hy.current(wire, steady, [0])] * 39, 1e-10)


def test_a_current_around_a_ring_changes_no_density():
    """One particle in the plane wave k passes each bond at the rate 2|sin k|/N, for any time."""
    wave = np.exp(2j * np.pi * np.arange(6) / 6) / np.sqrt(6)
    flows = hy.bond_flows(hy.FreeEvolution(hy.ring(6), 1e6), np.outer(wave, wave.conj()))
    close(flows[range(6), np.roll(range(6), -1)] / 1e6, [np.sqrt(3) / 6] * 6, 1e-9)


def test_an_equation_gives_its_bond_currents():
    g = random_g(SITES, 3)
    close(hy.bond_flows(hy.Lindblad(H, gain=1), g)[*hy.bonds(H).T], hy.bond_currents(H, g))


@pytest.mark.parametrize("name", WITHOUT_A_PATH)
def test_what_has_no_path_is_refused(name):
    with pytest.raises(hy.InputError, match=WITHOUT_A_PATH[name]):
        hy.bond_flows(processes()[name], hy.Correlations(np.eye(3) / 2, np.zeros((3, 3))))


@pytest.mark.parametrize(
    "process",
    [
        hy.Rotation(np.eye(3)[[1, 2, 0]]),
        hy.Mix([(0.5, hy.Identity()), (0.5, hy.Detect(random_mode(3, 0)))]),
        hy.Lindblad(H, dephasing={tuple(random_mode(3, 0)): 1}),
    ],
)
def test_moves_among_three_sites_are_refused(process):
    with pytest.raises(hy.InputError, match="does not say along which bonds they go"):
        hy.bond_flows(process, np.eye(3) / 2)


def test_a_rotation_that_creates_pairs_is_refused():
    pair_up = hy.Bogoliubov(0.6 * np.eye(2), [[0, 0.8], [-0.8, 0]])
    with pytest.raises(hy.InputError, match="what hops cannot be told from what enters"):
        hy.bond_flows(pair_up, hy.Correlations(hy.vacuum(2), np.zeros((2, 2))))
