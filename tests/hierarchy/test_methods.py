"""Every named method that applies to a process, by itself, against the dense reference."""

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck.testing import random_g, random_hamiltonian, random_mode, random_unitary
from hierarchy._core.moments import Level, largest, with_constant
from hierarchy._evolution import methods as evolution
from hierarchy._evolution.stepper import Run
from hierarchy._steady import methods as steady
from hierarchy._steady.plan import Inverse, Plan
from hierarchy._steady.task import Problem, Task
from tests.references import close, evolved, linear_system

ONE_SOLVE = 1e-6
"""The iterative methods stop at 1e-8, and these equations amplify an error less than 100 times."""


def cases(sites, rng):
    h, everywhere, ring = random_hamiltonian(sites, rng), range(sites), hy.ring(sites, flux=2)
    free, other = hy.FreeEvolution(h, 0.7), hy.FreeEvolution(random_hamiltonian(sites, rng), 0.4)
    attempt = hy.Mix([(0.4, hy.Inject(0)), (0.6, hy.Extract(3, 0.7))])
    feed = hy.Cycle([hy.Inject(0, 0.5), hy.Extract(1, 0.8)])
    detect, mode = hy.Cycle(map(hy.Detect, everywhere)), tuple(random_mode(sites, rng))
    durations = hy.Mix([(0.5, free), (0.5, hy.FreeEvolution(h, 1))])
    half = hy.Cycle(map(hy.Detect, everywhere[::2]))
    shift = hy.Rotation(np.roll(np.eye(sites), 1, axis=0) * np.exp(1j * rng.normal(size=sites)))
    kappa, baths = dict(enumerate(rng.uniform(0.3, 1, sites))), ({0: 0.3}, {3: 0.5})
    many = {tuple(vector): 0.2 + k / sites for k, vector in enumerate(random_unitary(sites, rng))}
    slices = [
        hy.LindbladEvolution(hy.Lindblad(matrix, *rates), 0.6)
        for matrix, rates in ((h + np.eye(sites), baths), (ring, ({2: 1}, {}, {1: 0.5})))
    ]
    return {
        "quasi-free period": hy.Cycle([feed, free]),
        "local kick": hy.Cycle([attempt, free, hy.Detect(mode)]),
        "no free evolution": hy.Cycle([*(hy.Inject(k, 0.3) for k in everywhere), hy.Extract(mode)]),
        "defective": hy.Cycle([attempt, hy.Inject(2), hy.Detect(1), shift]),
        "detection first": hy.Cycle([detect, feed, free]),
        "detection last": hy.Cycle([feed, free, other, half]),
        "detection at random": hy.Cycle([hy.Mix([(0.3, detect), (0.7, attempt)]), free]),
        "several detections": hy.Cycle([free, half, attempt, other, detect, shift, half]),
        "random durations": hy.Cycle([feed, durations]),
        "weak kick, random durations": hy.Cycle(
            [hy.Mix([(0.02, feed), (0.98, hy.Identity())]), durations]
        ),
        "random unitaries": hy.Cycle([attempt, hy.Mix([(0.5, free), (0.5, shift)])]),
        "conserved number": hy.Cycle([half, free]),
        "dark modes": hy.Cycle([hy.Detect(0), feed.steps[0], hy.FreeEvolution(hy.ring(sites), 1)]),
        "baths for a while": hy.Cycle([slices[0], hy.Extract(2, 0.4), free]),
        "dephasing for a while": hy.Cycle([slices[0], hy.Detect(0), slices[1]]),
        "baths": hy.Lindblad(h + 3 * np.eye(sites), *baths),
        "many baths": hy.Lindblad(h, many, {1: 0.4}),
        "many baths, dephased": hy.Lindblad(h, many, {1: 0.4}, {**kappa, mode: 0.3}),
        "one dephased site": hy.Lindblad(h, *baths, {2: 0.4}),
        "dephased ring": hy.Lindblad(ring, *baths, kappa),
        "dephased, bath on a mode": hy.Lindblad(ring, {mode: 0.3}, {3: 0.5}, kappa),
        "dephasing alone": hy.Lindblad(ring, dephasing=kappa),
        "dephasing beside dark modes": hy.Lindblad(hy.ring(sites), {0: 1}, {}, {0: 0.5}),
    }


NAMES = list(cases(4, np.random.default_rng(0)))


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def inverses(problem, rank, shift):
    """Each method that applies, in each basis that applies."""
    for equation in (problem.energy, problem.sites)[: 1 if problem.energy.dark else 2]:
        lower = steady.by_cost(Task(problem, equation, 1, shift))[: rank - 1]
        for method in steady.by_cost(Task(problem, equation, rank, shift)):
            yield Inverse(Plan(problem, equation, (*lower, method)), shift)


def unknown(equation, level, rng):
    """Random moments, without what the process conserves."""
    x = level.zeros()
    for rank in range(1, len(x)):
        x[rank] = equation.without_number(noise(rng, *x[rank].shape), rank)
        x[rank][equation.dark_block(rank)] = 0
    return x


@pytest.mark.parametrize(("sites", "shift"), [(6, 0), (6, 0.05), (18, 0)])
@pytest.mark.parametrize("name", NAMES)
def test_steady_methods_invert_the_dense_matrix(rng, name, sites, shift):
    process, level = cases(sites, rng)[name], Level(sites)
    matrix = shift * np.eye(sites**2) - linear_system(process, sites)[0]
    for inverse in inverses(Problem(process._compile(level)), 1, shift):
        equation = inverse.plan.equation
        x = unknown(equation, level, rng)
        b = (matrix @ equation.to_sites(x)[1].ravel()).reshape(sites, sites)
        found = inverse(equation.from_sites(with_constant(0, b)))
        assert largest([x[0], found[1] - x[1]]) < ONE_SOLVE, inverse.plan.name


@pytest.mark.parametrize(
    ("name", "sites", "order"),
    [
        *((name, 4, 4) for name in NAMES),
        *((name, 50, 2) for name in ("local kick", "detection last", "dephased ring")),
    ],
)
def test_steady_methods_invert_the_process(rng, name, sites, order):
    """Past the reach of the dense reference. Other tests hold the process against Fock space."""
    level = Level(sites, order=order)
    problem = Problem(cases(sites, rng)[name]._compile(level))
    for inverse in inverses(problem, level.rank, 0.01):
        equation = inverse.plan.equation
        x = unknown(equation, level, rng)
        found = inverse(
            [0.01 * y - change for y, change in zip(x, equation.change(x), strict=True)]
        )
        errors = [y - z for y, z in zip(x, found, strict=True)]
        assert largest(errors) < 10 * ONE_SOLVE, inverse.plan.name


@pytest.mark.parametrize("name", ["dephased ring", "random durations"])
def test_a_tiny_source_is_solved_as_well_as_a_large_one(rng, name):
    """Refinement hands over residuals near rounding, which an absolute tolerance would skip."""
    level, tiny = Level(5, order=4), 1e-20
    for inverse in inverses(Problem(cases(5, rng)[name]._compile(level)), 2, 0):
        x = unknown(inverse.equation, level, rng)
        found = inverse([-tiny * change for change in inverse.equation.change(x)])
        errors = [y - z / tiny for y, z in zip(x, found, strict=True)]
        assert largest(errors) < 10 * ONE_SOLVE, inverse.plan.name


@pytest.mark.parametrize("sites", [5, 18])
@pytest.mark.parametrize("name", NAMES)
def test_evolution_methods(rng, name, sites):
    process, g = cases(sites, rng)[name], random_g(sites, rng)
    intervals = [2.5, 2.5, 1e-9, 0.7, 31] if isinstance(process, hy.Lindblad) else [1, 9, 50]
    run, expected = (
        Run(process._compile(Level(sites)), intervals),
        evolved(process, g, sum(intervals)),
    )
    for method in evolution.METHODS:
        if method.applies(run):
            stepper, covered = method.build(run, with_constant(1, g.copy())), []
            for interval in intervals:
                stepper.advance(interval, covered.append)
            close(stepper.moments()[1], expected)
            close(sum(covered), sum(intervals))


def test_every_method_meets_a_case(rng):
    used = set()
    for process in cases(5, rng).values():
        problem = Problem(process._compile(Level(5, order=4)))
        used |= {
            m for rank in (1, 2) for m in steady.by_cost(Task(problem, problem.energy, rank, 0))
        }
        used |= {m for m in evolution.METHODS if m.applies(Run(process._compile(Level(5)), [9]))}
    assert used == {*steady.METHODS, *evolution.METHODS}


@pytest.mark.parametrize(
    ("name", "for_steady_state", "for_evolution"),
    [
        ("quasi-free period", "Lyapunov equation", "interaction picture"),
        ("local kick", "Lyapunov equation with a local correction", "interaction picture"),
        ("detection first", "master equation between dephasings", "unitaries and masks"),
        ("conserved number", "master equation between dephasings", "unitaries and masks"),
        ("weak kick, random durations", "GMRES on the averaged phases", "period by period"),
        ("baths for a while", "Lyapunov equation", "period by period"),
        ("many baths", "Lyapunov equation", "doubling the time"),
        ("dephased ring", "master equation between dephasings", "Chebyshev series"),
        ("dephased, bath on a mode", "master equation between dephasings", "Taylor series"),
    ],
)
def test_large_systems_get_the_fast_methods(rng, name, for_steady_state, for_evolution):
    process = cases(60, rng)[name]
    assert hy.steady_state(process, hy.domain_wall(60)).method == for_steady_state
    assert evolution.cheapest(Run(process._compile(Level(60)), [100])).name == for_evolution


def test_other_choices(rng):
    small = cases(4, rng)["dephased ring"]._compile(Level(4))
    assert evolution.cheapest(Run(small, [1e6])).name == "dense exponential"
    one_period = cases(60, rng)["local kick"]._compile(Level(60))
    assert evolution.cheapest(Run(one_period, [1])).name == "period by period"
    chain = hy.Lindblad(hy.chain(16), {0: 2}, {15: 2}, dict.fromkeys(range(16), 2))
    assert hy.steady_state(chain, order=4).method.endswith("for G2, sparse GCROT")


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("_steady.methods.woodbury", "local kick"),
        ("_steady.krylov", "random durations"),
        ("_core.propagators.doubling", "baths"),
    ],
)
def test_without_spare_memory(rng, monkeypatch, limit, name):
    monkeypatch.setattr(f"hierarchy.{limit}.STORAGE", 0)
    process, g = cases(12, rng)[name], random_g(12, rng)
    result, times = hy.steady_state(process), [3, 50, 51, 200]
    close(evolved(process, result.g, 1), result.g)
    assert "dense" not in result.method
    recorded = hy.record(process, g, times, {"g": np.copy})["g"]
    close(recorded, [evolved(process, g, time) for time in times])


def test_steps_are_short_enough_for_a_large_potential_in_a_term(rng):
    h, g, rates = hy.ring(6, flux=1), random_g(6, rng), ({0: 0.3}, {3: 0.5}, 0.2)
    term = cc.check(hamiltonian="80*n(2)").operation
    run = Run(hy.Lindblad(h, *rates, terms=[term])._compile(Level(6)), [8])
    expected = evolved(hy.Lindblad(h + 80 * np.diag(np.eye(6)[2]), *rates), g, 8)
    for method in evolution.METHODS:
        if method.applies(run):
            stepper = method.build(run, with_constant(1, g.copy()))
            stepper.advance(8, lambda _: None)
            # A phase of 640 is itself known to only 1e-13.
            close(stepper.moments()[1], expected, 1e-11)
