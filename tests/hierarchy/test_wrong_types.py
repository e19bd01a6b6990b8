"""Every argument of everything public meets values of the wrong type. Only InputError may come."""

import inspect
from decimal import Decimal

import numpy as np
import openfermion
import pytest
import qutip
import scipy.sparse

import crosscheck as cc
import exactfock as ef
import hierarchy as hy

H, G, DELTA = hy.chain(2), np.eye(2) / 2, hy.kitaev_chain(2)[1]
PERIOD = hy.current_injection(H, 0, 1, r=0.5, alpha=0.5, tau=1)
EQUATION = hy.Lindblad(H, {0: 1}, {1: 1})

GOOD = {
    **dict.fromkeys(["sites", "rows", "columns", "order", "up_to"], 2),
    **dict.fromkeys(["wall", "particles", "b", "duration", "count", "seed"], 1),
    "k": H,
    **dict.fromkeys(["a", "mode"], 0),
    **dict.fromkeys(["hopping", "flux", "delta", "mu", "beta", "tau", "r", "alpha"], 0.5),
    **dict.fromkeys(["eps", "eps_a", "eps_b", "gain", "loss", "dephasing"], 0.5),
    **dict.fromkeys(["periodic", "progress", "gaussian"], False),
    **dict.fromkeys(["annihilate", "create", "times"], (0, 1)),
    **dict.fromkeys(["region", "through", "first", "creators", "annihilators"], (0,)),
    **dict.fromkeys(["g", "initial", "start"], G),
    "h": H,
    "pairing": DELTA,
    "f": 0 * G,
    "g2": hy.wick(G),
    "u": np.eye(2),
    "v": 0 * G,
    "state": hy.steady_state(EQUATION),
    "process": PERIOD,
    "equation": EQUATION,
    "steps": [PERIOD],
    "branches": [(1, PERIOD)],
    "terms": [hy.LinearJump([1, 0], [0, 0])],
    "observables": ["energy_distribution"],
    "tolerance": 1e-4,
    "renyi": 2,
    "second": (1,),
    "strength": 0.5,
    "executor": None,
    "higher": None,
    "history": [(hy.Detect(0), 1)],
}
"""A right value for each name that an argument has."""

NEVER_RIGHT = {
    "text": "no",
    "a number as text": "0",
    "a matrix of words": [["a", "0"], ["0", "b"]],
    "bytes": b"\x00\x01",
    "an object": object(),
    "a class": hy.Identity,
    "a huge integer": 10**400,
    "an unprintable integer": -(10**5000),
    "a list with a huge integer": [10**400, 0],
    "NaN": np.nan,
    "masked": np.ma.masked,
    "a masked matrix": np.ma.array(G, mask=np.eye(2)),
    "masked rows": list(np.ma.array(G, mask=np.eye(2))),
    "a masked vector": np.ma.array([0, 1], mask=[0, 1]),
    "ragged": [[1, 0], [0]],
    "a time span": np.timedelta64(1, "s"),
    "a dict of text": {"0": 1},
    "a many-body Qobj": qutip.fcreate(2, 0) * qutip.fdestroy(2, 0),
    "a Qobj on one site": qutip.num(2),
    "a ket": qutip.basis(2, 0),
    "a FermionOperator": openfermion.FermionOperator("0^ 0"),
    "a QuadraticHamiltonian": openfermion.QuadraticHamiltonian(H),
    "an exactfock operation": ef.Inject(0),
    "an exactfock state": ef.State.vacuum(2),
    "a polynomial": ef.n(0),
}
SOMETIMES_RIGHT = {
    "None": None,
    "a matrix as text": [["0.5", "0"], ["0", "0.5"]],
    "a vector as text": ["1", "0"],
    "True": True,
    "negative": -1,
    "a float": 1.5,
    "complex": np.complex64(1j),
    "infinite": np.inf,
    "a large integer": 2**62,
    "a Decimal": Decimal("0.5"),
    "no axes": np.array(1),
    "an empty list": [],
    "a list of None": [None, None],
    "a set": {0, 1},
    "a dict": {0: 1},
    "a dict of lists": {0: [1]},
    "a range": range(2),
    "a vector": np.array([0.6, 0.8]),
    "bools": np.array([True, False]),
    "a larger matrix": np.eye(3),
    "three axes": np.zeros((2, 2, 2)),
    "np.matrix": G.view(np.matrix),
    "sparse": scipy.sparse.dok_array(G),
    "a sparse vector": scipy.sparse.coo_array(np.array([1, 0])),
    "a function": np.trace,
    "a pair of matrices": (H, DELTA),
    "an operation": hy.Detect(0),
    "an equation": EQUATION,
    "a list of equations": [EQUATION],
    "Correlations": hy.Correlations(G, 0 * G),
    "crooked Correlations": hy.Correlations(np.ones(3), g2=G),
    "a SteadyState": GOOD["state"],
}

NOT_BUILT_BY_USERS = {
    "Operation",
    "Derived",
    "DerivedTerm",
    "SteadyState",
    "Trajectories",
    "Record",
}
DERIVED = cc.check([ef.a(0), ef.adag(0)]).operation
TERM = cc.check(jumps=[ef.a(0)]).operation

CALLS = {
    name: value
    for name, value in vars(hy).items()
    if name in set(hy.__all__) - NOT_BUILT_BY_USERS and not name.endswith("Error")
} | {
    "Operation.__call__": PERIOD,
    "Derived.at": lambda a: DERIVED.at(a),
    "DerivedTerm.at": lambda a: TERM.at(a),
}
ARGUMENTS = [(name, p) for name, call in CALLS.items() for p in inspect.signature(call).parameters]


def outcome(name, /, **changed):
    arguments = {p: GOOD[p] for p in inspect.signature(CALLS[name]).parameters}
    try:
        repr(CALLS[name](**arguments | changed))
    except hy.InputError:
        return "refused"
    except Exception as error:
        return repr(error)
    return "accepted"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("name", "argument"), ARGUMENTS)
def test_wrong_types_are_refused(name, argument):
    assert outcome(name) == "accepted"
    # Correlations only holds numbers, and whoever reads them checks them.
    strict = NEVER_RIGHT.keys() - ({"NaN"} if name == "Correlations" else set())
    strict -= {"a huge integer"} if argument == "seed" else set()
    surprises = {
        label: found
        for label, value in (NEVER_RIGHT | SOMETIMES_RIGHT).items()
        if (found := outcome(name, **{argument: value})) != "refused"
        and (found != "accepted" or label in strict)
    }
    assert not surprises
