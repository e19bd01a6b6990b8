"""Objects of QuTiP, OpenFermion and NumPy are read rightly, or refused by name."""

from contextlib import suppress

import numpy as np
import pytest
import qutip

import exactfock as ef
from tests.references import close

A, B = qutip.fdestroy(2, 0), qutip.fdestroy(2, 1)
H = 1j * A.dag() * B - 1j * B.dag() * A + 2 * A.dag() * A * B.dag() * B
POLYNOMIAL = 1j * ef.adag(0) * ef.a(1) - 1j * ef.adag(1) * ef.a(0) + 2 * ef.n(0) * ef.n(1)
VACUUM = ef.State.vacuum(2)


@pytest.mark.parametrize("sites", [None, 2])
def test_a_qobj_on_fermions_is_a_many_body_operator(rng, sites):
    equation = ef.Lindblad(H, [B], gain=0.25, sites=sites)
    expected = qutip.liouvillian(H, [B, A.dag() / 2, B.dag() / 2])
    close(equation.liouvillian(2).toarray(), expected.full())
    state = ef.State.random(2, rng)
    close(state.expect(H), qutip.expect(H, state.to_qobj()))


def test_a_qobj_with_one_index_is_a_matrix_of_sites():
    for h in (qutip.sigmay(), qutip.Qobj(np.ones((4, 4)))):
        assert ef.Lindblad(h).hamiltonian == ef.quadratic(h.full())
    assert ef.Lindblad(qutip.num(2), sites=1).hamiltonian == ef.n(0)
    assert ef.Lindblad(qutip.num(2), [qutip.destroy(2)]).hamiltonian == ef.n(0)
    assert ef.Lindblad(qutip.num(2), sites=2).hamiltonian == ef.n(1)


ON_FOCK_SPACE = [
    ef.State,
    ef.Polynomial.from_matrix,
    VACUUM.expect,
    lambda q: ef.Kraus([q]),
    lambda q: ef.Lindblad(jumps=[q]),
]
ON_SITES = [
    ef.quadratic,
    ef.Rotation,
    ef.State.gaussian,
    ef.Detect,
    lambda q: ef.State.thermal(q, 1),
    lambda q: ef.FreeEvolution(q, 1),
    lambda q: ef.FreeEvolution(np.eye(4), 1, pairing=0 * q),
    lambda q: ef.Bogoliubov(q, np.zeros((4, 4))),
    lambda q: ef.Lindblad(loss=q),
]


@pytest.mark.parametrize(
    ("qobj", "cause"),
    [
        (qutip.to_super(qutip.qeye(2)) / 4, "a superoperator"),
        (qutip.basis([2, 2], [0, 1]).dag(), "a bra"),
        (qutip.operator_to_vector(qutip.fock_dm(2, 0)), "a vectorised operator"),
    ],
)
def test_other_kinds_of_qobj_are_refused_everywhere(qobj, cause):
    for call in (*ON_FOCK_SPACE, *ON_SITES, ef.Lindblad):
        with pytest.raises(ef.InputError, match=cause):
            call(qobj)


def test_fock_space_and_sites_are_not_confused():
    for call in ON_FOCK_SPACE:
        with pytest.raises(ef.InputError, match="must live on fermions"):
            call(qutip.thermal_dm(3, 1))
    with pytest.raises(ef.InputError, match="must live on fermions"):
        ef.Lindblad(jumps=[qutip.destroy(4)])
    for call in ON_SITES:
        with pytest.warns(UserWarning, match="one row for each site"), suppress(ef.InputError):
            call(qutip.qeye([2, 2]))


def test_kraus_operators_from_qutip(rng):
    channel = (1e-5 * qutip.liouvillian(H, [A, B])).expm()
    state = ef.State.random(2, rng)
    rough = ef.Kraus(qutip.to_kraus((3e-10 * qutip.liouvillian(H, [A, B])).expm()))
    with pytest.raises(ef.InputError, match="to_kraus .* tol=1e-14"):
        rough(state)
    after = ef.Kraus(qutip.to_kraus(channel, tol=1e-14))(state)
    close(after.to_array(), channel(state.to_qobj()).full())


def test_fermion_operators_go_wherever_polynomials_do(rng):
    openfermion = pytest.importorskip("openfermion")
    term = openfermion.FermionOperator
    h = term("0^ 1", 1j) + term("0 1^", 1j) + term("0^ 0 1^ 1", 2)
    equation = ef.Lindblad(h, [term("1 0", 1e-12)])
    assert (equation.hamiltonian, equation.jumps) == (POLYNOMIAL, (1e-12 * ef.a(1) * ef.a(0),))
    assert ef.Kraus([term("0"), term("0^")]).operators == (ef.a(0), ef.adag(0))
    assert ef.a(0) * term("1^") - term("", 2) == ef.a(0) * ef.adag(1) - 2
    state = ef.State.random(2, rng)
    close(state.expect(h), np.trace(openfermion.get_sparse_operator(h) @ state.to_array()))
    for other in (openfermion.QubitOperator("X0"), openfermion.BosonOperator("0^ 0")):
        for call in (ef.Lindblad, state.expect):
            with pytest.raises(ef.InputError, match=type(other).__name__):
                call(other)
    with pytest.raises(ef.InputError, match="come as a list"):
        ef.Lindblad(jumps=h)


@pytest.mark.parametrize(
    "make",
    [
        lambda x, state: ef.Extract(0, x)(state),
        lambda x, state: ef.current_injection(H.full()[1:3, 1:3], 0, 1, r=x, alpha=x, tau=x)(state),
        lambda x, state: ef.evolve(ef.Lindblad(POLYNOMIAL, loss={0: x}, gain=x, sites=2), state, x),
        lambda x, state: ef.evolve(ef.Lindblad(x * POLYNOMIAL / 3 + POLYNOMIAL / x), state, 1),
        lambda x, state: ef.evolve(ef.Lindblad(ef.Polynomial({((0,), (0,)): x}) / 3), state, 1),
        lambda x, state: ef.evolve(ef.Lindblad(None, [(x + 0j) * ef.a(0) / 3]), state, 1),
        lambda x, state: ef.State.thermal(np.array([[x, x], [x, -x]]), x, x),
    ],
)
def test_single_precision_does_not_spread(rng, make):
    x, state = np.float32(0.3), ef.State.random(2, rng)
    close(make(x, state).to_array(), make(float(x), state).to_array())


def test_a_plain_qobj_is_read_as_fermions_and_says_so():
    with pytest.warns(
        UserWarning, match="could also be a boson or a spin. It is read as 2 fermions"
    ):
        state = ef.State(qutip.Qobj(np.diag([0, 0.25, 0.75, 0])))
    assert list(state.two_point().diagonal()) == [0.75, 0.25]
    with pytest.warns(UserWarning, match="read as 2 fermions"):
        assert ef.Polynomial.from_matrix(qutip.Qobj(np.diag([0, 0, 0, 1]))) == ef.n(0) * ef.n(1)
