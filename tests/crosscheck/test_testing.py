"""Each assertion passes on something right, and fails on something broken."""

import numpy as np
import pytest
import qutip
import scipy.linalg
import scipy.sparse

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from tests.references import close

EPS, P = 0.3, np.diag([1.0, 0, 0])
PAST, KRAUS = np.eye(3) - EPS * P, [np.sqrt(0.51) * ef.adag(0), 1 - EPS * (1 - ef.n(0))]
H = testing.random_hamiltonian(3, 0)
U, FREE = scipy.linalg.expm(-0.7j * H), ef.FreeEvolution(H, 0.7)


def test_right_maps_pass():
    assert testing.assert_induces(lambda g: PAST @ g @ PAST + 0.51 * P, KRAUS) is None
    assert testing.assert_induces(lambda g: U.conj() @ g @ U.T, FREE) is None


@pytest.mark.parametrize(
    ("function", "channel", "mistake"),
    [
        (lambda g: PAST @ g @ PAST, KRAUS, "source term"),
        (lambda g: PAST @ g @ PAST + EPS * P, KRAUS, "eps stands where"),
        (lambda g: (root := np.sqrt(PAST)) @ g @ root + EPS * P, KRAUS, "eps stands where"),
        (lambda g: (PAST @ g @ PAST).T + 0.51 * P, KRAUS, "G is transposed ("),
        (lambda g: U @ g @ U.conj().T, FREE, "G is transposed ("),
        (lambda g: U.T @ g @ U.conj(), FREE, "cause: time is reversed"),
        (lambda g: U.conj().T @ g @ U, FREE, "G is transposed and time is reversed"),
        (lambda g: np.eye(3) - U.conj() @ g @ U.T, FREE, "G holds the holes"),
        (lambda g: g + 1e-9, FREE, None),
        (lambda g: g * np.nan, KRAUS, None),
    ],
)
def test_wrong_maps_fail_and_the_mistake_is_named(function, channel, mistake):
    with pytest.raises(AssertionError) as raised:
        testing.assert_induces(function, channel, seed=7)
    message = str(raised.value)
    for part in ("worst element: G[", "got: ", "Fock space: ", "tolerance: 1e-12", "seed: 7"):
        assert part in message
    assert message.count("Likely cause") == bool(mistake)
    assert (mistake or "") in message


def test_a_map_that_drops_pairing_fails():
    turn = ef.Kraus([np.cos(0.4) + np.sin(0.4) * (ef.adag(0) + ef.a(0)) * (ef.adag(1) + ef.a(1))])
    with pytest.raises(AssertionError, match="not the map"):
        testing.assert_induces(lambda g: turn(ef.State.gaussian(g)).two_point(), turn)
    with pytest.raises(AssertionError, match="returned shape"):
        testing.assert_induces(np.trace, KRAUS)


def test_no_mistake_is_named_for_a_channel_that_does_not_close():
    gate = ef.Kraus([1 - 2 * ef.n(0) * ef.n(1)])
    with pytest.raises(AssertionError, match="seed: 0$"):
        testing.assert_induces(lambda g: gate(ef.State.gaussian(g)).two_point().T, gate)


def test_assert_closes():
    assert testing.assert_closes(KRAUS, order=4).verdict == "closed"
    assert testing.assert_closes(jumps=["a(0) + adag(1)"], pairing=True).operation
    with pytest.raises(AssertionError, match="does not close on G\n"):
        testing.assert_closes(jumps=["a(0) + adag(1)"])
    with pytest.raises(AssertionError, match="(?s)on G and F.*Witness"):
        testing.assert_closes(jumps=["a(0)*a(1)"], pairing=True)


def test_assert_engines_agree(monkeypatch):
    process = hy.current_injection(H, 0, 2, r=0.5, alpha=0.3, tau=0.7, eps_a=0.5)
    testing.assert_engines_agree(process, order=4)
    monkeypatch.setattr(hy.Inject, "_success", 0.5)
    with pytest.raises(AssertionError, match="(?s)engines differ.*worst element.*seed: 3"):
        testing.assert_engines_agree(process, seed=3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: testing.assert_engines_agree(hy.Detect(0)),
        lambda: testing.assert_engines_agree(hy.Detect(0), 0, sites=2),
        lambda: testing.assert_engines_agree(FREE),
        lambda: testing.assert_induces(lambda g: g, ef.Identity()),
        lambda: testing.assert_closes(KRAUS, order=3),
    ],
)
def test_a_check_that_does_not_apply_never_passes(call):
    with pytest.raises(ValueError, match="sites|duration|expected|order"):
        call()


@pytest.mark.parametrize(
    ("g", "cause"),
    [
        (np.diag([0.5, 1 + 1e-9]), "eigenvalue 1.000000001"),
        ([[0.5, 0.6], [0.6, 0.4]], "eigenvalue -0.15"),
        ([[0.5, 0.1j], [0.1j, 0.5]], "Hermitian"),
        ([[np.nan]], "finite"),
        (np.ones(3), "square"),
    ],
)
def test_assert_valid_g(g, cause):
    testing.assert_valid_g(testing.random_g(5, 0))
    testing.assert_valid_g(scipy.sparse.eye_array(2))
    with pytest.raises(AssertionError, match=cause):
        testing.assert_valid_g(g)


def test_generators_are_seeded_and_complex():
    for name in ("g", "hamiltonian", "mode", "pairing", "unitary"):
        draw = getattr(testing, f"random_{name}")
        close(draw(4, 1), draw(4, 1), 0)
        assert np.abs(draw(4, 1) - draw(4, 2)).max() > 0.01
        assert np.abs(draw(4, 1).imag).max() > 0.01


def test_assert_valid_g_checks_all_that_a_state_holds():
    state = ef.State.random(3, 0, conserve_number=False)
    g, f, g2 = state.two_point(), state.pairing(), state.four_point()
    testing.assert_valid_g(hy.Correlations(g, f, g2))
    testing.assert_valid_g(hy.steady_state(hy.Lindblad(H, {0: 1}, {2: 1})))
    testing.assert_valid_g(qutip.Qobj(g))
    for wrong, cause in (
        (hy.Correlations(3 * g), "G has the eigenvalue"),
        (hy.Correlations(g, abs(f)), "F is not finite and antisymmetric"),
        (hy.Correlations(g, 100 * f), "1 − Gᵀ]] has the eigenvalue"),
        (hy.Correlations(g, f[1:]), "F must have shape"),
        (hy.Correlations(g, g2=-g2), "G2 on pairs has the eigenvalue -"),
    ):
        with pytest.raises(AssertionError, match=cause):
            testing.assert_valid_g(wrong)
    with pytest.raises(ValueError, match="got a Qobj of type 'oper' with dims"):
        testing.assert_valid_g(state.to_qobj())


BATH, HALF = hy.Lindblad(H, {0: 1}, {0: 1}), np.eye(3) / 2
GOOD_CALLS = {
    cc.compare: {"process": BATH, "state": ef.State.vacuum(3), "duration": 1, "order": 2},
    cc.to_exact: {"process": BATH},
    cc.replay: {"process": BATH, "g": HALF, "duration": 1},
    cc.certify: {"process": BATH, "g": HALF},
    testing.assert_steady: {"process": BATH, "g": HALF, "atol": 1e-9},
    testing.assert_evolves: {"process": BATH, "start": HALF, "duration": 1, "g": HALF, "atol": 1},
    testing.assert_valid_g: {"g": HALF, "atol": 1e-9},
    testing.assert_closes: {"operation": KRAUS, "pairing": False, "order": 2},
    testing.assert_induces: {"function": np.copy, "kraus": [1], "sites": 2, "seed": 0, "atol": 1},
    testing.assert_engines_agree: {
        "process": hy.Detect(0),
        **{"duration": 1, "sites": 2, "order": 2, "seed": 0, "atol": 1e-9},
    },
    **{
        getattr(testing, name): {"sites": 2, "seed": 0}
        for name in testing.__all__
        if name.startswith("random")
    },
}


@pytest.mark.parametrize("function", GOOD_CALLS, ids=lambda function: function.__name__)
def test_wrong_types_are_refused_by_name(function):
    good = GOOD_CALLS[function]
    function(**good)
    for name in good:
        for wrong in ("three", {"a": 1}, object(), [["x"]], ef.n(0), np.array(["a", "b"])):
            with pytest.raises(ValueError) as raised:  # noqa: PT011
                function(**good | {name: wrong})
            assert raised.type.__name__ == "InputError", (name, wrong, raised.value)
    for name in good.keys() & {"atol", "sites", "seed", "duration", "order"}:
        for wrong in (-1, np.nan, 1j, np.ones((2, 2))):
            with pytest.raises(ValueError, match=f"{name}|time|periods"):
                function(**good | {name: wrong})
