"""Each method of the steady state is offered where it is meant to be, and is quick there."""

import numpy as np
import pytest

import hierarchy as hy
from hierarchy._core.moments import Level
from hierarchy._steady import choice, methods
from hierarchy._steady.choice import plans
from hierarchy._steady.congruence import Congruence
from hierarchy._steady.krylov import Iterative
from hierarchy._steady.methods import dephasing, gmres, random_durations, sparse_higher, woodbury
from hierarchy._steady.plan import Inverse
from hierarchy._steady.task import Problem, Task
from tests.hierarchy.test_methods import NAMES, cases, noise
from tests.references import close


def task_of(process, sites, rank=1, on_sites=False):
    problem = Problem(process._compile(Level(sites, order=2 * rank)))
    return Task(problem, problem.sites if on_sites else problem.energy, rank, 0)


def wire(sites, dephasing):
    return hy.Lindblad(hy.ring(sites, flux=1), {0: 1}, {3: 1}, dephasing)


@pytest.mark.parametrize(("dephased", "applies"), [(0, False), (4, False), (5, True), (10, True)])
def test_the_method_on_pairs_needs_half_of_the_sites_dephased(dephased, applies):
    process = wire(10, dict.fromkeys(range(dephased), 1))
    assert sparse_higher.METHOD.applies(task_of(process, 10, rank=2)) == applies
    assert not sparse_higher.METHOD.applies(task_of(process, 10))


def test_the_sites_come_first_only_under_strong_dephasing_of_sites():
    mode = (0.6, 0.8j, 0, 0, 0, 0)
    for rates, on_sites in ((3, True), (1e-4, False), (0, False), ({mode: 30}, False)):
        problem = task_of(wire(6, rates), 6).problem
        first, second, *_ = plans(problem)
        assert (first.equation is problem.sites) == on_sites
        assert second.methods == first.methods
        assert second.equation is not first.equation


@pytest.mark.parametrize("name", NAMES)
def test_an_ordinary_process_is_solved_at_the_first_attempt(name, rng, counted):
    """Two solves reach the state, up to two more confirm it, and four sample its error."""
    solves = counted(Inverse, "__call__")
    found = choice.settle(task_of(cases(5, rng)[name], 5).problem, None)
    attempts = {id(inverse) for inverse, *_ in solves}
    assert (len(attempts), found.conserves_more) == (1, False)
    assert len(solves) <= 8
    assert 2.0**-52 < found.error < 1e-11


def test_the_local_correction_takes_one_solve_for_two_elements_and_then_one_a_call(rng, counted):
    task = task_of(cases(8, rng)["local kick"], 8)
    responses = counted(Congruence, "of_product")
    solve, b = woodbury.METHOD.build(task), noise(rng, 8, 8)
    close(task.operator(solve(b)), b)
    assert len(responses) == 5  # the kick touches 3 modes


@pytest.mark.parametrize("name", ["detection first", "detection last", "dephased ring"])
def test_the_master_equation_needs_no_iteration_on_single_sites(name, rng):
    task = task_of(cases(6, rng)[name], 6, on_sites=True)
    assert methods.by_cost(task)[0] is not gmres.METHOD
    assert not isinstance(dephasing.METHOD.build(task), Iterative)


@pytest.mark.parametrize(("name", "rank"), [("baths", 1), ("baths", 2), ("one dephased site", 1)])
def test_gmres_ends_at_once_where_its_preconditioner_is_exact(name, rank, rng, counted):
    task = task_of(cases(6, rng)[name], 6, rank)
    solve, b = gmres.METHOD.build(task), noise(rng, task.rows, task.rows)
    images = counted(Task, "operator")
    close(task.operator(solve(b)), b, 1e-9)
    assert len(images) <= 6


@pytest.mark.parametrize("rank", [1, 2])
def test_averaged_phases_are_exact_under_a_uniform_loss(rank, rng):
    """To first order in the loss, which is how far their damping goes."""
    free = [(0.5, hy.FreeEvolution(hy.ring(5, flux=1), tau)) for tau in (0.7, 1)]
    task = task_of(hy.Cycle([*(hy.Extract(k, 1e-4) for k in range(5)), hy.Mix(free)]), 5, rank)
    x = noise(rng, task.rows, task.rows)
    close(random_durations.by_own_rate(task)(task.operator(x)), x, 1e-3)


def test_the_preconditioner_on_pairs_becomes_exact_under_strong_dephasing(rng, monkeypatch):
    """It leaves out the hopping between coherences, which is 1e-4 of their decay."""
    monkeypatch.setattr(sparse_higher, "gcrotmk", lambda _, guess, **options: (guess, 0))
    task = task_of(wire(6, 1e4), 6, rank=2, on_sites=True)
    x = np.diag(rng.uniform(size=task.rows)) + 1e-4 * noise(rng, task.rows, task.rows)
    close(sparse_higher.METHOD.build(task)(task.operator(x)), x, 1e-3)


def test_the_method_on_pairs_takes_neither_periods_nor_dark_modes(rng):
    dark = hy.Lindblad(np.pad(hy.chain(3), (0, 1)), {0: 1}, {}, dict.fromkeys(range(3), 1))
    for process in (dark, cases(4, rng)["detection first"]):
        assert not sparse_higher.METHOD.applies(task_of(process, 4, rank=2))


def test_the_master_equation_needs_the_unitaries_together():
    free, watch = hy.FreeEvolution(hy.ring(4, flux=1), 0.7), list(map(hy.Detect, range(4)))
    for steps, applies in (([free, *watch], True), ([free, *watch[:2], free, *watch[2:]], False)):
        task = task_of(hy.Cycle([*steps, hy.Inject(0, 0.5)]), 4, on_sites=True)
        assert dephasing.METHOD.applies(task) == applies


def test_the_sparse_method_converges_under_weak_dephasing_and_a_potential(rng):
    h, pairing = hy.kitaev_chain(7, delta=0.5, mu=2)
    equation = hy.Lindblad(h, {0: 1}, {6: 1}, 0.5, pairing=pairing)
    problem = Problem(equation._compile(Level(7, paired=True, order=4)))
    task = Task(problem, problem.sites, 2, 0)
    x = noise(rng, task.rows, task.rows)
    close(sparse_higher.METHOD.build(task)(task.operator(x)), x, 1e-5)
