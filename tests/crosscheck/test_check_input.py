"""Objects that `check` could misread."""

import itertools
import pickle
import re
from collections import deque
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openfermion
import pytest
import qutip
import scipy.sparse
from sympy.physics.secondquant import F, Fd

import crosscheck as cc
import exactfock as ef
import hierarchy as hy

pytestmark = pytest.mark.filterwarnings(
    "ignore:.* has no .operation", "ignore:a matrix that changes the parity"
)

HOPS = ["sqrt(left)*adag(0)*a(1)", "sqrt(right)*adag(1)*a(0)"]
DISSIPATOR = qutip.lindblad_dissipator(qutip.destroy(2))


@pytest.mark.parametrize(
    "text", ["1^ 0", "0^", "1 0", "0.5 [1^ 0]", "[0]", "0.5*1^ 0", "n(0) + 1^ 0 + 0^ 1"]
)
def test_openfermion_text_is_refused(text, tmp_path):
    (path := tmp_path / "term.toml").write_text(f'jumps = ["{text}"]')
    for arguments in (
        {"jumps": [text]},
        {"operation": [text, "0*a(0)"]},
        {"hamiltonian": text},
        {"operation": path},
    ):
        with pytest.raises(cc.InputError, match="looks like an OpenFermion term"):
            cc.check(**arguments)


def test_a_power_is_still_a_power():
    for jump in ("2^2*a(0)*2 ^ -1*1.0^ 3", "2^ 2*a(0)/2", "a(0)*2^ 1"):
        assert cc.check(jumps=[jump]).equations()[1] == "d/dt G[0,0] = -4 G[0,0]"


@pytest.mark.parametrize(
    ("arguments", "subject"),
    [
        ({"jumps": ["1^0"]}, "jump 0"),
        ({"jumps": ["a(0)", "1"]}, "jump 1"),
        ({"jumps": [ef.a(0), 0.3]}, "jump 1"),
        ({"jumps": ["sqrt(g)"], "parameters": {"g": (0, 1)}}, "jump 0"),
        ({"hamiltonian": "w", "jumps": ["a(0)"], "parameters": {"w": 2}}, "the Hamiltonian"),
        ({"hamiltonian": 0}, "the input"),
        ({"jumps": []}, "the input"),
        ({"operation": ["1"]}, "the input"),
        ({"operation": [0.6, 0.8j]}, "the input"),
        *(({"operation": [one]}, "the input") for one in (1, 1j, True, Decimal(1))),
    ],
)
def test_numbers_alone_do_nothing_and_say_so(arguments, subject):
    with pytest.warns(UserWarning, match=f"{subject} holds no operator") as caught:
        result = cc.check(**arguments)
    assert [warning.filename for warning in caught] == [__file__]
    loses = "a(0)" in str(arguments)
    assert (result.verdict, result.equations()[1:]) == ("closed", ["d/dt G[0,0] = -G[0,0]"] * loses)


@pytest.mark.filterwarnings("error")
def test_loose_forms_with_one_reading():
    assert cc.check(jumps=dict.fromkeys(["a(0)", 0]), parameters=(), name=7).name == "7"
    assert cc.check(jumps=[np.diag([0, 1, 0, 1])], sites=deque([5, 3])).sites == (3,)


@pytest.mark.filterwarnings("error")
def test_an_operator_of_zero_strength_is_still_one():
    for arguments in (
        {"jumps": ["0*a(0)"], "hamiltonian": "0"},
        {"operation": ef.Lindblad(loss={0: 0})},
        {"operation": [np.eye(2)]},
    ):
        assert cc.check(**arguments).induced_map == {}


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        (DISSIPATOR, "superoperator"),
        (qutip.basis(2, 0), "ket"),
        (qutip.basis([2, 2], [0, 1]).dag(), "bra"),
        (qutip.operator_to_vector(qutip.qeye(2)), "vectorised"),
        (qutip.destroy(4), "dims"),
        (qutip.tensor(qutip.qeye(2), qutip.destroy(4)), "dims"),
        (qutip.QobjEvo([qutip.num(2), lambda t: t]), "QobjEvo"),
        (openfermion.QubitOperator("X0"), "got QubitOperator. .* only a FermionOperator"),
        (openfermion.BosonOperator("0^ 1"), "got BosonOperator"),
        (openfermion.QuadOperator("q0"), "got QuadOperator"),
        (openfermion.MajoranaOperator((0, 1)), "got MajoranaOperator"),
        (openfermion.InteractionOperator(0, np.eye(2), np.zeros([2] * 4)), "InteractionOperator"),
        (np.True_, "got bool"),
        (hy.Inject(0), "of hierarchy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_objects_are_refused_by_name(operator, cause):
    for arguments in ({"jumps": [operator]}, {"operation": [operator]}, {"hamiltonian": operator}):
        with pytest.raises(ValueError, match=cause):
            cc.check(**arguments)


def test_a_superoperator_gets_advice():
    with pytest.raises(cc.InputError, match=r"qutip.to_kraus\(channel, tol=1e-14\)"):
        cc.check(DISSIPATOR.expm())


def test_kraus_operators_from_qutip():
    def decay(time, **options):
        jumps = [qutip.fdestroy(2, site) for site in range(2)]
        return qutip.to_kraus((qutip.liouvillian(None, jumps) * time).expm(), **options)

    # Losing both particles has the weight time², which QuTiP drops below 1e-9.
    with pytest.raises(cc.InputError, match="not trace preserving.*to_kraus.*tol=1e-14"):
        cc.check(decay(2e-5))
    assert cc.check(decay(2e-5, tol=1e-14)).verdict == "closed"
    barely = cc.check(decay(2e-6))
    assert (barely.verdict, barely.neglected) == ("closed", pytest.approx(4e-12, rel=0.01, abs=0))


def test_single_precision_scalars_are_computed_with_in_double_precision():
    for kind in (np.float16, np.float32, np.complex64):
        result = cc.check(["sqrt(p)*a(0)", "sqrt(1 - p*n(0))"], parameters={"p": kind(0.3)})
        kept = result.induced_map["G[0,0]"]["G[0,0]"]
        assert kept == pytest.approx(1 - complex(kind(0.3)).real, abs=1e-14)


def test_the_rounding_of_single_precision_is_never_a_verdict():
    h = ef.quadratic(np.diag([0.1, 0.7])).to_sparse(2).toarray()
    soft = [np.array([[0, 0.6], [0, 0]]), np.diag([1, 0.8])]
    for arguments in (
        {"hamiltonian": h.astype(np.complex64)},
        {"hamiltonian": scipy.sparse.csr_array(h.real.astype(np.float32))},
        {"operation": np.array(soft, np.float32)},
        {"jumps": HOPS, "parameters": {"left": np.float32(0.3), "right": 0.3}},
    ):
        with pytest.raises(cc.InputError, match="single precision"):
            cc.check(**arguments)
    assert cc.check(hamiltonian=np.diag(np.float32([0, 1, 2, 3]))).verdict == "closed"
    assert cc.check(hamiltonian=np.diag(np.float32([0, 1, 2, 3.1]))).verdict == "open"


def test_fractions_stay_exact_and_a_range_may_be_an_array():
    parameters = {"left": np.array([0, 1]), "right": Fraction(1, 3)}
    assert cc.check(jumps=HOPS, parameters=parameters).conditions == ("left = 1/3",)


WRONG = [10**400, b"a(0)", {"a(0)": 0.3}, object(), len, [None], [[1, 2], [3]], [[]]]
WRONG += [np.zeros((2, 3)), np.zeros((2, 2, 2, 2)), ef.State.vacuum(1), np.nan]


@pytest.mark.parametrize("value", WRONG, ids=lambda value: type(value).__name__)
def test_wrong_types(value):
    good = {"jumps": [np.diag([0, 1])]}
    calls = [{name: value} for name in ("operation", "hamiltonian", "jumps")]
    calls += [{name: [value]} for name in ("operation", "jumps")]
    calls += [good | {name: value} for name in ("sites", "parameters")]
    calls += [good | {"sites": [value, value]}, good | {"parameters": {"p": (value, value)}}]
    for arguments in calls:
        with pytest.raises((cc.InputError, ef.InputError)):
            cc.check(**arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"operation": "a(0)"}, "put Kraus operators in a list"),
        ({"operation": hy.Inject(0)}, "use crosscheck.compare"),
        ({"operation": itertools.repeat("a(0)")}, "over 256 operators"),
        ({"operation": [[[1, 0], [0, 1]], np.zeros((4, 4))]}, "must all have one shape"),
        ({"operation": [np.eye(4)], "sites": {3, 5}}, "as a list of whole numbers"),
        ({"operation": [np.eye(2)], "sites": [-1]}, "whole numbers from 0"),
        ({"jumps": ["a(0)"], "parameters": [1]}, "must map names"),
        ({"jumps": ["a(0)"], "parameters": {"p": np.True_}}, "must be a finite number"),
        ({"jumps": ["a(0)"], "parameters": {"p": (False, True)}}, "two real numbers"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(cc.InputError, match=cause):
        cc.check(**arguments)


@pytest.mark.parametrize("rates", [(1, 1), (1, 2), ((0, 1), (0, 1))])
def test_a_pickled_result_holds_public_names_alone(rates):
    result = cc.check(jumps=HOPS, parameters=dict(zip(["left", "right"], rates, strict=True)))
    data = pickle.dumps(result)
    assert not re.search(rb"(crosscheck|exactfock|hierarchy)\._", data)
    loaded = pickle.loads(data)
    assert (str(loaded), loaded.to_json()) == (str(result), result.to_json())


class FermionOperator:
    """As ffsim's: the name of OpenFermion's class, and iteration over keys, but no `terms`."""

    __module__ = "ffsim"

    def __iter__(self):
        return iter([((True, False, 0), (False, False, 1))])

    def __truediv__(self, number):
        return self


@pytest.mark.parametrize("operator", [FermionOperator(), Fd(0) * F(1)], ids=["ffsim", "sympy"])
@pytest.mark.parametrize(
    "call",
    [
        lambda x: cc.check(x),
        lambda x: cc.check([x]),
        lambda x: cc.check(jumps=x),
        lambda x: cc.check(hamiltonian=x),
        lambda x: cc.testing.assert_induces(np.array, [x]),
        lambda x: ef.Kraus(x),
        lambda x: ef.Lindblad(x),
        lambda x: ef.Lindblad(jumps=[x]),
        lambda x: ef.State.vacuum(2).expect(x),
        lambda x: ef.n(0) * x,
    ],
)
def test_operators_of_other_libraries_are_refused_with_their_origin(call, operator):
    with pytest.raises((cc.InputError, ef.InputError), match="ffsim|sympy"):
        call(operator)
