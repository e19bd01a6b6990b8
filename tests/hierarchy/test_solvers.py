"""The linear solvers by themselves. Refinement would mend their mistakes and hide the cost."""

import numpy as np
import pytest

import hierarchy as hy
from crosscheck.testing import random_hamiltonian
from hierarchy._core.local import Elementwise, OnModes
from hierarchy._core.moments import Level, largest
from hierarchy._core.simplify import as_period, condense
from hierarchy._evolution.discrete import Batched, Repeated, stepper_for
from hierarchy._steady import linear
from hierarchy._steady.congruence import Congruence
from hierarchy._steady.diagonal import diagonal_solver
from hierarchy._steady.equation import Equation
from hierarchy._steady.factor import Factors, factorise
from hierarchy._steady.secular import secular_modes
from hierarchy._steady.sparse_lu import is_narrow
from tests.references import close


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def defect(equation, solve, shift, rng):
    """How far `solve` is from inverting shift − change."""
    x = equation.level.zeros()
    for rank in range(1, len(x)):
        x[rank] = noise(rng, *x[rank].shape)
        x[rank][equation.frozen(rank)] = 0
    b = [shift * given - change for given, change in zip(x, equation.change(x), strict=True)]
    return largest([found - given for found, given in zip(solve(b), x, strict=True)])


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("size", [5, 150])
def test_triangular_solver(rng, size, continuous):
    t = np.triu(noise(rng, size, size)) / size - 0.5 * np.eye(size)
    decay = -2 * np.diag(t).real - (not continuous) * np.abs(np.diag(t)) ** 2
    nothing = np.ix_([], [])
    solve = Congruence(Factors(np.eye(size), np.eye(size), t, decay), continuous, 0.1, nothing)
    x = noise(rng, size, size)
    close(solve(0.1 * x - t @ x - x @ t.conj().T - (not continuous) * t @ x @ t.conj().T), x)


@pytest.mark.parametrize("strength", [1e-12, 0.01, 1])
def test_secular_equation(rng, strength):
    levels, right = 1j * np.linspace(-2, 2, 60), noise(rng, 60, 2) / 8
    left = -strength * right.conj() @ np.array([[1, 0.3], [0.1j, 0.5]])
    values, vectors = secular_modes(levels, left, right)
    close((np.diag(levels) + left @ right.T) @ vectors, vectors * values)
    close(np.linalg.norm(vectors, axis=0), 1)
    assert np.linalg.cond(vectors) < 100


def test_secular_equation_admits_defeat():
    assert secular_modes(np.zeros(3), np.ones((3, 1)) + 0j, np.ones((3, 1))) is None


@pytest.mark.parametrize("shift", [0, 0.05])
@pytest.mark.parametrize(
    ("name", "sites", "order"),
    [
        *((name, sites, 2) for name in ("mix", "baths", "dephasing") for sites in (6, 50)),
        *((name, 20, 2) for name in ("narrow", "wide", "detectors")),
        ("dark", 12, 2),
        ("dark", 110, 2),
        ("baths", 6, 4),
        ("cycle", 6, 4),
        ("cycle", 48, 4),
        ("dark baths", 8, 4),
    ],
)
def test_one_solve_is_exact_without_krylov(rng, monkeypatch, name, sites, order, shift):
    monkeypatch.setattr(linear.Solvers, "_krylov", lambda self, rank, shift, solve: solve)
    h, everywhere = random_hamiltonian(sites, rng), dict.fromkeys(range(sites), 0.4)
    cycle = hy.Cycle([hy.Inject(0, 0.5), hy.Extract(1, 0.8), hy.FreeEvolution(h, 0.7)])
    process = {
        "mix": hy.current_injection(h, 0, 3, r=0.8, alpha=0.3, tau=0.7),
        "baths": hy.Lindblad(h, {0: 0.3}, {3: 0.5}),
        "dephasing": hy.Lindblad(h, {0: 0.3}, {3: 0.5}, {2: 0.4}),
        "narrow": hy.Lindblad(hy.ring(sites, flux=1), {0: 0.3}, {3: 0.5}, everywhere),
        "wide": hy.Lindblad(h, {0: 0.3}, {3: 0.5}, everywhere),
        "detectors": hy.Cycle([*map(hy.Detect, range(sites)), cycle]),
        "dark": hy.current_injection(hy.ring(sites), 0, 0, r=0.8, alpha=0.3, tau=0.7),
        "dark baths": hy.Lindblad(hy.ring(sites), {0: 0.3}),
        "cycle": cycle,
    }[name]
    equation = Equation.of(process, Level(sites, order=order))
    assert defect(equation, linear.Solvers(equation).with_shift(shift), shift, rng) < 1e-8


def test_woodbury_without_stored_responses(rng, monkeypatch):
    monkeypatch.setattr("hierarchy._steady.woodbury.STORAGE", 0)
    kick = hy.Mix([(0.3, hy.Inject(0)), (0.3, hy.Detect(1)), (0.4, hy.Extract(2))])
    equation = Equation.of(
        hy.Cycle([kick, hy.FreeEvolution(random_hamiltonian(5, rng), 1)]), Level(5)
    )
    assert defect(equation, linear.Solvers(equation).with_shift(0), 0, rng) < 1e-12


@pytest.mark.parametrize("rank", [1, 2])
def test_diagonal_preconditioner_is_right_for_weak_kicks(rng, rank):
    h = np.diag([0.0, 1.0, 2.3, 4.1])
    free = hy.Mix([(0.5, hy.FreeEvolution(h, 0.3)), (0.5, hy.FreeEvolution(h, 0.5))])
    process = hy.Cycle([free, *(hy.Extract(site, 1e-4 * (1 + site)) for site in range(4))])
    equation = Equation.of(process, Level(4, order=2 * rank))
    solvers = [diagonal_solver(equation, n + 1, 1e-4) for n in range(rank)]
    assert defect(equation, linear.Triangular(equation, solvers, 1e-4), 1e-4, rng) < 5e-3


def test_fast_methods_are_chosen(rng, monkeypatch):
    level, h = Level(60), hy.chain(60)
    process = hy.current_injection(h, 0, 59, r=1, alpha=0.3, tau=0.5)
    stage, x = process._compile(level), level.zeros()
    assert type(stepper_for(stage, level, x, 100)) is Batched
    assert type(stepper_for(stage, level, x, 1)) is Repeated
    for count, kind in ((16, OnModes), (17, Elementwise)):
        kick = hy.Cycle([hy.Detect(site) for site in range(count)])._compile(level)
        assert type(condense(kick, level, continuous=False)) is kind
    same = hy.Mix([(0.5, process), (0.5, hy.FreeEvolution(h, 0.5))])
    assert as_period(same._compile(level)) is not None
    assert is_narrow(hy.ring(30))
    assert not is_narrow(hy.square_lattice(6, 6))

    detected = hy.Cycle([*map(hy.Detect, range(20)), process])
    assert factorise(Equation.of(detected, level)).triangle.ndim == 1
    monkeypatch.delattr("scipy.linalg.schur")
    monkeypatch.delattr(linear, "gmres")
    assert hy.steady_state(process).error_estimate < 1e-11
    monkeypatch.delattr(linear, "factorise")
    dephased = hy.Lindblad(h, {0: 1}, {59: 1}, dict.fromkeys(range(60), 1))
    assert hy.steady_state(dephased).error_estimate < 1e-11
