import numpy as np
import pytest

import hierarchy as hy
from crosscheck._reference import fock_transport as fock
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_state
from tests.crosscheck.processes import derived
from tests.references import close
from tests.transport.cases import LEFT, SITES, conveyor, correlations, names, processes

WIRE = hy.Lindblad(hy.chain(3), gain={0: 1.0}, loss={2: 1.0})
HALF = np.eye(3) / 2


@pytest.mark.parametrize("name", names())
def test_against_fock_space(name, rng):
    process, state = processes()[name], random_state(SITES, rng, conserve_number=False)
    g = correlations(state, process)
    for through in (LEFT, [1]):
        close(hy.current(process, g, through), fock.current(process, state, through))
        if name != "rotations":
            close(
                hy.energy_current(process, g, through), fock.energy_current(process, state, through)
            )


@pytest.mark.parametrize("name", ["paper", "events at random", "dephased", "dephased step"])
def test_what_enters_a_steady_state_leaves_it(name):
    process = processes()[name]
    steady = hy.steady_state(process)
    for flow in (hy.current, hy.energy_current):
        assert abs(flow(process, steady, LEFT)) > 1e-3
        close(flow(process, steady, LEFT), -flow(process, steady, 1), 1e-10)


def test_every_form_of_a_state_gives_the_same():
    process, g = processes()["paper"], random_g(SITES, 1)
    forms = hy.Correlations(g, f=0 * g), hy.Correlations(g, g2=hy.wick(g)), g.tolist()
    for form in forms:
        close(hy.current(process, form, [0]), hy.current(process, g, [0]))
        close(hy.energy_current(process, form, [0]), hy.energy_current(process, g, [0]))
        close(hy.two_time(process, form, [2]), hy.two_time(process, g, [2]))


def test_a_site_without_a_reservoir_has_no_current():
    assert hy.current(WIRE, HALF, [1]) == hy.energy_current(WIRE, HALF, [1]) == 0
    assert hy.current_noise(WIRE, [1]) == 0


def test_weak_driving_keeps_its_digits():
    process = hy.current_injection(hy.chain(3), 0, 2, r=1e-14, alpha=0.5, tau=1)
    assert hy.current(process, HALF, [0]) == pytest.approx(0.25e-14, rel=1e-12, abs=0)


def test_equal_leads_in_one_matrix_stay_apart():
    lead = np.array([[1, 0.5j], [-0.5j, 1]])
    equation = hy.Lindblad(hy.chain(4), gain=np.kron(np.eye(2), lead))
    close(hy.current(equation, hy.vacuum(4), [0, 1]), 2)


def test_dephasing_counts_towards_the_energy():
    equation, bonding = hy.Lindblad([[0, 1], [1, 0]], dephasing={0: 0.6}), np.ones((2, 2)) / 2
    assert hy.current(equation, bonding, [0]) == 0
    close(hy.energy_current(equation, bonding, [0]), -0.3)


def straddling():
    v, free = random_mode(3, 0), hy.FreeEvolution(hy.chain(3), 1)
    for operation in (hy.Inject(v), hy.Extract(v), conveyor()):
        yield hy.Cycle([hy.Mix([(0.5, operation), (0.5, hy.Inject(0))]), free])
    for bath in ("gain", "loss"):
        yield hy.Lindblad(hy.chain(3), **{bath: {tuple(v): 1.0}})
    for term in (hy.LinearJump([1, 0, 0], [0, 0, 1e-9]), derived("hopping")):
        yield hy.LindbladEvolution(hy.Lindblad(hy.chain(3), terms=[term]), 1)


@pytest.mark.parametrize("process", list(straddling()))
def test_an_operation_across_the_edge_is_refused(process):
    g = hy.Correlations(HALF, 0 * HALF)
    for call in (hy.current, hy.energy_current, lambda p, _, sites: hy.current_noise(p, sites)):
        with pytest.raises(hy.InputError, match=r"straddles .* site 0, which is listed"):
            call(process, g, [0])


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ([], "it has none"),
        ([hy.FreeEvolution(hy.chain(3), 1), hy.FreeEvolution(hy.ring(3), 1)], "it has several"),
        ([hy.FreeEvolution(hy.ring(3), 1), hy.LindbladEvolution(WIRE, 1)], "it has several"),
        ([hy.FreeEvolution(hy.chain(3), 1), hy.Rotation(np.eye(3))], "Rotation names none"),
    ],
)
def test_the_energy_needs_one_hamiltonian(rest, message):
    with pytest.raises(hy.InputError, match=message):
        hy.energy_current(hy.Cycle([hy.Inject(0), *rest]), HALF, [0])


def test_a_hamiltonian_hidden_in_a_term_is_refused(rng):
    equation = hy.Lindblad(random_hamiltonian(3, rng), gain={1: 1}, terms=[derived("hopping")])
    with pytest.raises(hy.InputError, match='"hopping" acts in part as a Hamiltonian'):
        hy.energy_current(equation, HALF, [1])


@pytest.mark.parametrize(
    "through",
    [None, "0", 0.5, [0.5], [], [3], [-1], [0, 0, 1], [True], True, [[0]], slice(2), HALF],
)
def test_bad_sites(through):
    for call in (hy.current, hy.energy_current, lambda p, _, sites: hy.current_noise(p, sites)):
        with pytest.raises(hy.InputError, match="site"):
            call(WIRE, HALF, through)


@pytest.mark.parametrize("through", [0, np.int64(0), (0,), {0}, range(1), np.array([0, 1])])
def test_forms_of_sites(through):
    assert hy.current(WIRE, HALF, through) == 0.5


@pytest.mark.parametrize("wrong", [None, "chain", 3, [hy.Inject(0)], hy.Inject, {0: 1}, np.eye(2)])
def test_wrong_types(wrong):
    for function in (hy.current, hy.energy_current, hy.two_time):
        for arguments in ((wrong, HALF), (WIRE, wrong)):
            with pytest.raises(hy.InputError):
                function(*arguments, [0])
    for call in (lambda: hy.gap(wrong), lambda: hy.current_noise(wrong, [0])):
        with pytest.raises(hy.InputError):
            call()


def test_pairing_needs_f():
    for function in (hy.current, hy.energy_current, hy.two_time):
        with pytest.raises(hy.InputError, match="creates pairs"):
            function(processes()["paired Lindblad"], HALF, [1])
