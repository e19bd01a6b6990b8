"""A trajectory depends on its seed and number, and not on the last bits that a machine gives."""

import numpy as np
import pytest

import hierarchy as hy
from crosscheck import testing
from tests.references import close


def densities(process, time=5, seed=0):
    start = hy.domain_wall(process.size)
    return hy.trajectories(process, start, [time], count=3, seed=seed).samples["density"]


@pytest.mark.parametrize("sites", range(17, 31))
def test_the_last_bit_of_a_rate_changes_no_draw(sites):
    one, *others = (
        densities(hy.Lindblad(hy.chain(sites), dephasing=0.2 * (1 + bits * 2.0**-52)))
        for bits in (0, -1, 1, 2)
    )
    for other in others:
        close(other, one, 1e-9)


def test_rounding_does_not_pick_the_modes_of_a_degenerate_rate(rng):
    def run(noise):
        noise = noise * testing.random_hamiltonian(20, rng).real
        return densities(hy.Lindblad(hy.chain(20), loss=0.3 * np.eye(20) + 0.1 + noise), 2)

    close(run(1e-16), run(0), 1e-9)


def test_rounding_does_not_pick_the_modes_that_are_prepared(rng):
    def run(noise):
        g = hy.ground_state(hy.chain(6), 3) / 2 + noise * testing.random_hamiltonian(6, rng)
        return densities(hy.prepare(g), 1)

    close(run(1e-16), run(0), 1e-9)


def test_a_seed_may_have_128_bits():
    process, seed = hy.Lindblad(hy.chain(4), dephasing=1), 2**127 + 5
    assert np.array_equal(densities(process, seed=seed), densities(process, seed=seed))
    assert not np.allclose(densities(process, seed=seed), densities(process, seed=seed + 1))


@pytest.mark.parametrize("start", [hy.domain_wall(4), hy.Correlations(hy.domain_wall(4))])
def test_an_observable_may_reuse_its_array_and_overwrite_its_state(start):
    process, out = hy.Lindblad(hy.chain(4), dephasing=1), np.zeros(4)

    def reusing(state):
        out[:] = (g := getattr(state, "g", state)).diagonal().real
        g[:] = 0
        return out

    wanted = {"first": reusing, "second": reusing, "true": "density"}
    run = hy.trajectories(process, start, [1, 2], wanted, count=5, seed=0)
    for found in (run.samples, hy.record(process, start, [1, 2], wanted)):
        close(found["first"], found["true"])
        close(found["second"], found["true"])
