"""Every kind of process has a record, and its example is the same map by all three routes."""

import inspect
from functools import cache

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference import fock_transport
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.operations import RECORDS, Samples, parts
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import centred
from crosscheck._verify.compare import distance
from tests.crosscheck.processes import derived
from tests.references import close

SITES = 3
STATE = ef.State.random(SITES, 0, conserve_number=False)

each_record = pytest.mark.parametrize("record", RECORDS.values(), ids=lambda r: r.kind.__name__)


@cache
def samples():
    return Samples(
        testing.random_hamiltonian(SITES, 1),
        testing.random_pairing(SITES, 2),
        testing.random_unitary(SITES, 3),
        tuple(testing.random_mode(SITES, 4)),
        derived("splitter"),
        derived("hopping"),
    )


def test_every_exported_operation_has_a_record():
    classes = filter(inspect.isclass, (getattr(hy, name) for name in hy.__all__))
    operations = {kind for kind in classes if issubclass(kind, hy.Operation)} - {hy.Operation}
    assert operations | {hy.Lindblad} == set(RECORDS)


@each_record
def test_a_record_reads_every_parameter(record):
    """One that it left out would take its default in Fock space and on the reference route."""
    public = {name for name in inspect.signature(record.kind).parameters if name[0] != "_"}
    assert set(record.parameters) == public - {"name"}


@each_record
def test_the_example_agrees_by_all_three_routes(record):
    process = record.example(samples())
    assert type(process) is record.kind
    after = ef.evolve(cc.to_exact(process), STATE, 2)
    for paired in {True, process.needs_pairing}:
        start, exact = (correlations_of(state, pairing=paired) for state in (STATE, after))
        assert distance(hy.evolve(process, start, 2), exact) < 1e-12
        assert distance(cc.replay(process, start, 2), exact) < 1e-12


@each_record
def test_the_example_has_the_same_two_time_function_in_fock_space_and_on_the_reference_route(
    record,
):
    process, start = record.example(samples()), correlations_of(STATE, pairing=True)
    plain = Route.of(process, start).creator_map(2)[:SITES] @ np.vstack([start.g, start.f])
    close(fock_transport.two_time(process, STATE, [2])[0], plain)


@each_record
def test_each_step_of_the_example_can_be_rebuilt_from_its_children(record):
    start = correlations_of(STATE, pairing=True)
    y = centred(start)
    for part in Route.of(record.example(samples()), start).step.walk():
        close(part.with_children(part.children).change(y), part.change(y), 0)
        assert list(part.with_children(part.children[::-1]).children) == list(part.children)[::-1]


def test_a_unitary_that_changes_the_parity_keeps_the_sign_of_a_two_time_function():
    """It swaps a_1 with its adjoint, and leaves the other sites alone."""
    swap = hy.Bogoliubov(np.diag([1, 0, 1]), np.diag([0, 1, 0]))
    expected = STATE.two_point()
    expected[1] = STATE.pairing()[1]
    close(fock_transport.two_time(swap, STATE, [1])[0], expected)


def test_parts_come_in_the_order_written():
    equation, detect = hy.Lindblad(samples().h), hy.Detect(0)
    flow = hy.LindbladEvolution(equation, 1)
    mix = hy.Mix([(1, flow), (0, detect)])
    cycle = hy.Cycle([mix, detect])
    assert list(parts(cycle)) == [cycle, mix, flow, equation, detect, detect]


def test_a_subclass_does_not_borrow_the_record_of_its_parent():
    class Custom(hy.Detect):
        pass

    with pytest.raises(ValueError, match="exact counterpart; got Custom"):
        cc.to_exact(hy.Cycle([Custom(0)]))
