"""A G2 in another convention is refused, and the message names the convention."""

import numpy as np
import pytest

import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from tests.references import close

USES = {
    "variance": hy.number_variance,
    "correlations": hy.density_correlations,
    "evolution": lambda state: hy.evolve(hy.Detect(0), state, 1),
}
MISTAKES = {
    "factor ½": lambda g2: g2 / 2,
    "added twice": lambda g2: 2 * g2,
    "order of its indices|other order": lambda g2: g2.swapaxes(2, 3),
    "antisymmetric": lambda g2: g2.transpose(0, 3, 1, 2),  # the order of quantum chemistry
}


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize(("sites", "particles"), [(2, 2), (6, 4), (12, 9)])
def test_another_convention_is_named(use, mistake, sites, particles, rng):
    g = hy.ground_state(testing.random_hamiltonian(sites, rng), particles)
    with pytest.raises(hy.InputError, match=mistake):
        USES[use](hy.Correlations(g, g2=MISTAKES[mistake](hy.wick(g))))


def test_a_variance_that_no_whole_number_can_have_is_refused():
    g = np.eye(3) / 2
    with pytest.raises(hy.InputError, match="variance of 0.09, which is too small"):
        hy.number_variance(hy.Correlations(g, g2=0.56 * hy.wick(g)))


def test_a_negative_variance_of_some_region_is_refused():
    both = np.zeros((4, 4))
    both[3, :3] = both[:3, 3] = 0.5  # three sites that exclude each other, and follow a fourth
    g2 = np.einsum("pq,ps,qr->pqrs", both, np.eye(4), np.eye(4))
    with pytest.raises(hy.InputError, match="negative variance"):
        hy.number_variance(hy.Correlations(np.eye(4) / 2, g2=g2 - g2.swapaxes(2, 3)))


def test_states_on_the_edge_pass(rng):
    cat = np.zeros(16)
    cat[[0, 15]] = np.sqrt(0.5)
    for rho in (ef.State(cat), ef.State.occupation([1, 0, 1, 1]), ef.State.random(4, rng)):
        number = ef.quadratic(np.eye(4))
        variance = rho.expect(number * number) - rho.expect(number) ** 2
        close(hy.number_variance(hy.Correlations(rho.two_point(), g2=rho.four_point())), variance)
