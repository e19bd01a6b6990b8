"""Every public function, given what a user might give by mistake, and what each object prints."""

import contextlib
import copy
import inspect
import pickle

import numpy as np
import pytest
import qutip
import scipy.sparse
import sympy

import exactfock as ef
import hierarchy as hy
from tests.references import close

ONE, STATE, EQUATION, P = np.eye(2), ef.State.vacuum(2), ef.Lindblad(np.eye(2)), ef.n(1)

VALID = {
    ef.Bogoliubov: (ONE, 0 * ONE),
    ef.Cycle: ([],),
    ef.Detect: (0,),
    ef.Extract: (0,),
    ef.FreeEvolution: (ONE, 1),
    ef.Exponential: (ONE,),
    ef.Inject: (0,),
    ef.Kraus: ([1],),
    ef.Lindblad: (ONE,),
    ef.LindbladEvolution: (EQUATION, 1),
    ef.Mix: ([(1, ef.Identity())],),
    ef.Polynomial: ({},),
    ef.Rotation: (ONE,),
    ef.State: (ONE / 2,),
    ef.a: (0,),
    ef.adag: (0,),
    ef.n: (0,),
    ef.current_injection: (ONE, 0, 1),
    ef.evolve: (EQUATION, STATE, 1),
    ef.follow: (STATE, [(ef.Detect(0, 0.5), 1)]),
    ef.quadratic: (ONE,),
    ef.steady_state: (EQUATION, STATE),
    ef.State.vacuum: (1,),
    ef.State.occupation: ([1],),
    ef.State.gaussian: (ONE,),
    ef.State.thermal: (ONE, 1),
    ef.State.random: (1, 0),
    ef.Polynomial.from_matrix: (ONE,),
    ef.Detect(0).__call__: (STATE,),
    EQUATION.liouvillian: (2,),
    STATE.entropy: ([0], 2),
    STATE.expect: (P,),
    STATE.partial_trace: ([0],),
    P.relabel: ([1, 0],),
    P.to_sparse: (2,),
    **dict.fromkeys((P.__add__, P.__rsub__, P.__rmul__, P.__truediv__, P.__pow__), (2,)),
}
NEVER_RIGHT = ["1", b"1", object(), np.sin, ["a", "b"], [[1.0, 0], [0]], {"a": "b"}, np.nan]
SOMETIMES_RIGHT = [
    *(None, True, 0, -1, 2, 0.5, 1j, np.inf, np.float32(1), np.array(1), sympy.Symbol("x")),
    *([], [None], [0.5, 0.5], [[]], [(0, 1)], {0, 1}, {0: 1}, {(0, 1): None}, range(2)),
    *(ONE, np.ones((2, 2, 2)), np.ones((1, 2)), scipy.sparse.eye_array(2), sympy.eye(2)),
    *(qutip.sigmax(), qutip.basis(2, 0), [qutip.basis(2, 0)], hy.Detect(0), [hy.Detect(0)]),
    *(P, [P], sympy.Symbol("x") * P, [P * sympy.Symbol("x")], STATE, EQUATION, ef.Detect),
]


def test_no_public_function_is_left_out():
    public = {getattr(ef, name) for name in ef.__all__}
    assert public - VALID.keys() == {ef.Identity, ef.InputError, ef.Operation}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("function", VALID, ids=lambda function: function.__qualname__)
def test_wrong_types_raise_input_errors(function):
    parameters = inspect.signature(function).parameters
    valid = dict(zip(parameters, VALID[function], strict=False))
    if function is ef.current_injection:
        valid |= {"r": 1, "alpha": 1, "tau": 1}

    def use(**changed):
        made = function(**valid | changed)
        if isinstance(made, ef.Operation | ef.Lindblad):
            ef.evolve(made, STATE, 1)
        repr(made)

    use()
    for name in parameters:
        for value in NEVER_RIGHT:
            with pytest.raises(ef.InputError):
                use(**{name: value})
        for value in SOMETIMES_RIGHT:
            with contextlib.suppress(ef.InputError):
                use(**{name: value})


def test_objects_print_as_short_summaries():
    assert repr(ef.current_injection(ONE, 0, [0, 1], r=0.1, alpha=0.7, tau=2, eps_a=0.5)) == (
        "Cycle([Mix([(0.9, Identity()), (0.07, Inject(0, eps=0.5)), "
        "(0.03, Extract(<mode on 2 sites>))]), FreeEvolution(<2×2 matrix>, tau=2)])"
    )
    assert repr(ef.LindbladEvolution(ef.Lindblad(ONE, loss={0: 1}), 2)) == (
        "LindbladEvolution(<Lindblad on 2 sites: H of 2 terms, 1 jump>, tau=2)"
    )
    assert repr(ef.Kraus([ef.a(3), ef.adag(3)])) == "<Kraus: 2 operators on sites [3]>"
    assert repr(ef.Cycle([ef.Detect(0)] * 1000)).endswith("Detect(0), … 978 more])")
    long = ef.quadratic(np.ones((6, 6)))
    assert repr(long) == "<Polynomial of 36 terms on sites [0, 1, 2, 3, 4, 5]>"
    assert str(long).count("adag") == 36


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", [k for k in VALID if inspect.isclass(k)], ids=lambda k: k.__name__)
def test_a_pickle_holds_a_public_name_and_no_cache(kind):
    made, state = kind(*VALID[kind]), ef.State.random(2, 0)
    unused = pickle.dumps(made)
    assert b"exactfock._" not in unused
    for twin in (pickle.loads(unused), copy.copy(made), copy.deepcopy(made)):
        assert (type(twin), repr(twin)) == (kind, repr(made))
        if isinstance(made, ef.Operation | ef.Lindblad):
            close(ef.evolve(twin, state, 1).to_array(), ef.evolve(made, state, 1).to_array())
    assert pickle.dumps(made) == unused
