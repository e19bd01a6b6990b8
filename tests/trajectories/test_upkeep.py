"""What keeps a long run accurate, and what the schedule assumes about its own events."""

import numpy as np
import pytest
import scipy.linalg

import hierarchy as hy
from crosscheck._reference.route.outcomes import Rules, Walk, read_history
from crosscheck._reference.route.route import Route
from crosscheck.testing import random_hamiltonian, random_unitary
from hierarchy._core.moments import Level
from hierarchy._describe.purity import Occupations
from hierarchy._trajectories import ensemble
from hierarchy._trajectories.moves import Wait, mirror_matrix, repaired
from hierarchy._trajectories.schedule import Schedule, uniforms
from tests.references import close


def test_a_repair_squares_the_distance_from_a_pure_paired_state(rng):
    basis, noise = random_unitary(4, rng), 1e-6 * rng.normal(size=(4, 4))
    x = basis.conj().T @ np.diag([1, 0, 0, 1]) @ basis
    mirror, mended = mirror_matrix(basis), repaired(x + noise + noise.T, True, mirror_matrix(basis))
    close(mended, x, 1e-5)
    close(mended @ mended, mended, 1e-10)
    close(mended + mirror @ mended.conj() @ mirror.conj().T, np.eye(4))
    close(repaired(x / 2 + noise - noise.T, False, None), x / 2)


@pytest.mark.parametrize("sites", [2, 40])
def test_a_small_occupation_is_not_taken_for_rounding(sites, rng):
    u, filled = random_unitary(sites, rng), np.arange(sites) % 2
    assert Occupations(u * filled @ u.conj().T).sharp == len(u)
    assert Occupations(u * np.maximum(filled, 1e-11) @ u.conj().T).sharp == filled.sum()


def test_a_long_run_is_repaired_regularly_but_seldom(monkeypatch):
    repairs = []
    monkeypatch.setattr(ensemble, "repaired", lambda x, *_: repairs.append(len(x)) or x)
    period = hy.Cycle([hy.FreeEvolution(hy.chain(4), 0.3), *map(hy.Detect, range(4))])
    hy.trajectories(period, hy.domain_wall(4), [300], count=1, seed=0)
    assert 1200 / 500 < sum(repairs) < 1200 / 4


@pytest.mark.parametrize("loss", [0, 0.5, 2, 40])
def test_a_wait_is_cut_into_pieces_that_keep_their_small_numbers(loss):
    """At a loss of 2 the drift has an exceptional point, and no basis of eigenvectors."""
    h = np.array([[0, 0.5j], [-0.5j, 0]])
    wait = Wait.of(hy.Lindblad(h, loss={0: loss}), Level(2))
    pieces, drift = wait.pieces(50.0), 1j * h.conj() - np.diag([loss / 2, 0])
    (piece,) = wait.matrices(np.array([50 / pieces]))
    close(piece, scipy.linalg.expm(50 / pieces * drift))
    assert np.linalg.cond(piece) < 10
    assert 1 <= pieces <= max(1, 50 * loss)


def test_random_numbers_are_those_of_numpy():
    close(uniforms(np.random.PCG64(5), 99), np.random.default_rng(5).random(99), 0)


@pytest.mark.parametrize("chance", [0.02, 1])
def test_a_stretch_holds_as_many_rows_as_expected(chance, rng):
    """A count is a sum of independent terms, and misses by six deviations once in 1e8 times."""
    h = random_hamiltonian(3, rng)
    equation = hy.Lindblad(h, {0: 2 * chance}, {1: 3}, 0.5)
    rare = hy.Mix([(1 - chance, hy.Identity()), (chance, hy.LindbladEvolution(equation, 0.4))])
    either = hy.Mix([(0.3, hy.Detect(0)), (0.7, hy.Mix([(0.5, rare), (0.5, hy.Inject(2))]))])
    for process in (equation, hy.Cycle([hy.FreeEvolution(h, 1), either])):
        schedule, stream = Schedule(process, Level(3), 0.5), np.random.PCG64(0)
        rows = np.array([len(schedule.draw(stream).time) for _ in range(100)]) - schedule.continuous
        assert abs(rows.mean() - schedule.rows_per_time * schedule.length) < 6 * rows.std() / 10
        assert 50 < rows.mean() < 1000


def test_the_limit_is_on_the_events_of_a_whole_trajectory(monkeypatch):
    monkeypatch.setattr("hierarchy._trajectories.run.MOST_EVENTS", 100)
    period = hy.Cycle(map(hy.Detect, range(4)))
    assert hy.trajectories(period, hy.domain_wall(4), [25], count=1, seed=0).history(0)
    with pytest.raises(hy.InputError, match="events"):
        hy.trajectories(period, hy.domain_wall(4), [26], count=1, seed=0)


def test_the_reference_route_keeps_a_pure_state_pure():
    """Left alone, these errors would add up to some 1e-9."""
    start, free = hy.Correlations(hy.domain_wall(4)), hy.FreeEvolution(hy.ring(4, flux=1), 0.5)
    walk = Walk(Rules(Route.of(free, start).builder), start, noise=1e-10)
    for item in read_history([free] * 100):
        walk.take(item)
    assert np.abs(walk.x @ walk.x - walk.x).max() < 1e-13
