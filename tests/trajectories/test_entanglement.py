"""Entropy and negativity against their definitions, and which states they take."""

import numpy as np
import pytest

import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.gaussian import exact_negativity, gaussian_state
from tests.references import close
from tests.trajectories.cases import monitored, start_of

STATES = pytest.mark.parametrize(("paired", "pure"), [(0, 0), (0, 1), (1, 0), (1, 1)])


@STATES
@pytest.mark.parametrize("region", [[1], [0, 2], [3, 0, 1], [0, 1, 2, 3]])
def test_entropy(paired, pure, region, rng):
    rho = gaussian_state(state := start_of(rng, paired, pure))
    for renyi in (0.5, 1, 2, 7.5):
        close(hy.entropy(state, region, renyi), rho.entropy(region, renyi), 1e-11)
    likeliest = np.linalg.eigvalsh(rho.partial_trace(region).to_array())[-1]
    close(hy.entropy(state, region, np.inf), -np.log(likeliest))
    close(hy.entropy(state, region, 1e13), -np.log(likeliest))
    close(hy.entropy(state, region, 1 + 1e-13), rho.entropy(region))


@STATES
@pytest.mark.parametrize(("first", "second"), [([0], [2]), ([3, 1], [0]), ([0, 2], [1, 3])])
def test_negativity(paired, pure, first, second, rng):
    state = start_of(rng, paired, pure)
    expected = exact_negativity(gaussian_state(state), first, second)
    close(hy.negativity(state, first, second), expected)
    close(hy.negativity(state, second, first), expected)


def test_product_states_and_empty_regions_have_none():
    wall = hy.domain_wall(4)
    assert hy.entropy(wall, [1, 2], 0.1) == hy.entropy(wall, []) == 0
    close([hy.negativity(wall, *pair) for pair in (([1], [2]), ([], [2]), ([], []))], [0, 0, 0])


def test_the_negativity_of_a_large_pure_state_is_its_entropy_of_order_one_half(rng):
    g = hy.ground_state(testing.random_hamiltonian(60, rng), 30)
    close(hy.negativity(g, range(20), range(20, 60)), hy.entropy(g, range(20), 0.5), 1e-11)


USES = {
    "entropy": lambda state: hy.entropy(state, [0, 1]),
    "negativity": lambda state: hy.negativity(state, [0], [1]),
    "variance": lambda state: hy.number_variance(state, [0, 1]),
    "correlations": hy.density_correlations,
}


@pytest.mark.parametrize("use", USES)
def test_only_a_state_that_is_known_to_be_gaussian_is_taken(use, rng):
    h, measure = testing.random_hamiltonian(4, rng), USES[use]
    pure, warm = hy.ground_state(h, 2), hy.Correlations(hy.thermal_state(h, 1), gaussian=True)
    baths, dephased = hy.Lindblad(h, {0: 1}, {3: 1}), hy.Lindblad(h, {0: 1}, {3: 1}, 0.5)
    close(measure(pure), measure(hy.Correlations(pure, gaussian=True)))
    for state in (
        hy.steady_state(baths),
        hy.evolve(baths, warm, 1),
        hy.evolve(baths, hy.Correlations(pure), 1),
        hy.Inject(0, 0.5)(warm),
        hy.follow(warm, [(hy.Detect(0, 0.5), 1)])[0],
        hy.thermal_state(h, 1, pairing=testing.random_pairing(4, rng)),
    ):
        assert state.gaussian
        assert np.isfinite(measure(state)).all()
    for state in (
        warm.g,
        hy.evolve(monitored(h, 0.3), pure, 5),
        hy.evolve(monitored(h, 0.3), warm, 5),
        hy.evolve(dephased, warm, 1),
        hy.evolve(hy.LindbladEvolution(dephased, 1), warm, 1),
        hy.Detect(0, 0.1)(warm),
        hy.Mix([(0.5, hy.Inject(0)), (0.5, hy.Extract(1))])(warm),
        hy.steady_state(dephased),
        hy.thermal_state(h, np.inf, pairing=testing.random_pairing(4, rng)).g,
    ):
        with pytest.raises(hy.InputError, match="known to be Gaussian.*gaussian=True"):
            measure(state)


def test_a_ground_state_has_the_variance_of_fock_space(rng):
    g = hy.ground_state(testing.random_hamiltonian(4, rng), 2)
    rho = gaussian_state(hy.Correlations(g))
    exact = hy.Correlations(rho.two_point(), g2=rho.four_point())
    close(hy.number_variance(g, [0, 3]), hy.number_variance(exact, [0, 3]))
    recorded = hy.record(hy.Extract(0), g, [1], "number_variance")["number_variance"]
    close(recorded, [hy.number_variance(hy.Extract(0)(exact))])


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("must not overlap; both hold site 1", lambda g: hy.negativity(g, [0, 1], [1])),
        ("site 2 is outside", lambda g: hy.entropy(g, [2])),
        ("renyi must be a number above 0", lambda g: hy.entropy(g, [0], 0)),
        (r"lie in \[0, 1\]", lambda g: hy.entropy(hy.Correlations(2 * g, gaussian=True), [1])),
        (r"lie in \[0, 1\]", lambda g: hy.entropy(np.diag([0.5, 0.5 + 0.5**0.5]), [0])),
    ],
)
def test_bad_input(message, call):
    with pytest.raises(hy.InputError, match=message):
        call(hy.domain_wall(2))
