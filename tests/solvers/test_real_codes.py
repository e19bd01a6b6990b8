"""What real codes return: states with dark modes, and results in single precision."""

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from tests.references import dense_steady_state

RING = hy.ring(8)
NOT_UNIQUE = {
    "dark modes": hy.Lindblad(RING, {0: 0.7}, {0: 0.4}),
    "dark modes beside dephasing": hy.Lindblad(RING, {0: 0.7}, {4: 0.4}, {4: 0.3}),
    "a period": hy.current_injection(RING, 0, 4, r=0.5, alpha=0.7, tau=0.6),
    "the particle number": hy.Lindblad(hy.ring(8, flux=1), dephasing=0.5),
    "no baths": hy.Lindblad(RING),
}


@pytest.mark.parametrize("name", NOT_UNIQUE)
def test_a_steady_state_is_judged_by_what_is_conserved(name, rng):
    process, start, other = NOT_UNIQUE[name], testing.random_g(8, rng), testing.random_g(8, rng)
    right = dense_steady_state(process, start)
    testing.assert_steady(process, right, initial=start)
    with pytest.raises(AssertionError, match="what the process conserves differs"):
        testing.assert_steady(process, right, initial=other)
    with pytest.raises(testing.UndecidedError, match="pass `initial`"):
        testing.assert_steady(process, right)
    with pytest.raises(AssertionError, match="not a steady state"):
        testing.assert_steady(process, start, initial=start)


def test_dark_modes_at_a_large_size():
    """Each odd mode of the ring keeps its filling, and each even one takes that of the baths."""
    equation, mirror = hy.Lindblad(hy.ring(60), {0: 0.3}, {0: 0.1}), np.eye(60)[-np.arange(60)]
    odd = (np.eye(60) - mirror) / 2
    testing.assert_steady(equation, 0.75 * (np.eye(60) - odd) + 0.2 * odd, 0.2 * np.eye(60))
    with pytest.raises(AssertionError):
        testing.assert_steady(equation, 0.75 * np.eye(60), 0.2 * np.eye(60))


def test_a_conserved_quantity_with_pairing(rng):
    h, delta = hy.kitaev_chain(4)
    equation, rho = hy.Lindblad(h, loss={1: 0.5}, pairing=delta), ef.State.random(4, rng)
    true = correlations_of(ef.steady_state(cc.to_exact(equation), rho), pairing=True)
    testing.assert_steady(equation, true, rho.two_point())


def test_a_slow_mode_is_not_taken_for_a_dark_one():
    wire = hy.Lindblad(hy.chain(14) + np.diag(300.0 * np.arange(14)), {0: 1}, {13: 1})
    with pytest.raises(testing.UndecidedError):
        testing.assert_steady(wire, hy.steady_state(wire), np.eye(14) / 2)


def test_bad_input_is_not_undecided():
    with pytest.raises(cc.InputError) as caught:
        testing.assert_steady(NOT_UNIQUE["no baths"], np.eye(8), initial=np.eye(3))
    assert not isinstance(caught.value, testing.UndecidedError)


@pytest.mark.filterwarnings("error")
def test_atol_also_loosens_the_checks_on_the_start(rng):
    h = testing.random_hamiltonian(4, rng)
    pure, free = hy.ground_state(h.T, 2), hy.FreeEvolution(h, 1)
    rough = pure + 1e-5 * rng.normal(size=(4, 4))
    testing.assert_evolves(free, rough, 1, free(pure), atol=1e-4)
    testing.assert_follows(rough, [free], free(pure), atol=1e-4)
    with pytest.raises(cc.InputError, match="Hermitian"):
        testing.assert_evolves(free, rough, 1, free(pure), atol=1e-7)


def test_a_failure_of_the_size_of_single_precision_says_so(rng):
    equation = hy.Lindblad(testing.random_hamiltonian(4, rng), {0: 1}, {3: 1})
    g = dense_steady_state(equation)
    for call in (
        lambda g_: testing.assert_evolves(equation, g, 1, g_),
        lambda g_: testing.assert_follows(g, [], g_),
        lambda g_: testing.assert_steady(equation, g_, atol=1e-10),
    ):
        with pytest.raises(AssertionError, match="size of single precision"):
            call(g.astype(np.complex64))
        with pytest.raises(AssertionError) as caught:
            call(g / 2)
        assert "single precision" not in str(caught.value)


def test_assert_induces_takes_an_operation_of_hierarchy():
    def empty_site_1(g):
        g[1] = g[:, 1] = 0
        return g

    testing.assert_induces(empty_site_1, hy.Cycle([hy.Inject(1), hy.Extract(1)]))
    with pytest.raises(AssertionError):
        testing.assert_induces(empty_site_1, hy.Inject(1))
