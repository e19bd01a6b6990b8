"""Dephasing or detection on any number of sites, in O(N³).

Such an operation takes a particle out of its coherent motion at the rate w_i, and puts it back on
the same site. Between two of these events the process is quasi-free. So the numbers of events on
the sites obey a classical master equation, whose matrix holds the chance that an event at j is
followed by one at i. That chance is w_i Σ_c |f_c(A)_ij|², for a few rational functions f_c of the
average map A.

The diagonal of that matrix is the chance to go anywhere else or to be lost. Adding up those
chances, in place of subtracting the chance to stay from 1, keeps every digit when hopping is weak.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg
from scipy.linalg.lapack import dgetrf, dgetrs

from hierarchy._core.condense import elementwise, flat_steps, on_one_site
from hierarchy._core.cost import CALL
from hierarchy._core.generator import Generator
from hierarchy._core.moments import dagger, with_constant
from hierarchy._core.stages import Chain, Stage, Sum, flat_terms
from hierarchy._core.table import TABLE_ROUNDING
from hierarchy._core.unitary import Unitary
from hierarchy._steady.factor import Factors
from hierarchy._steady.krylov import iterated
from hierarchy._steady.task import SOLVES, Linear, Method, Problem, Task
from hierarchy._support.inputs import EPS, Array

NEGLECTED = 1e-8
"""The share of a site's chance to be left that may be missing. Refinement restores it."""


def _functions(factors: Factors, shift: float, bright: int) -> Iterator[tuple[Array, float]]:
    """Each f_c(T) in turn, with a bound on the chance that the later ones still hold.

    They are the pivoted Cholesky factors of 1/d(λ_k, λ_l), where d is what the congruence divides
    by. Each pivot μ multiplies what remains by (λ − μ)/d(λ, μ), so no subtraction loses digits.
    """
    t, cross_term = factors.triangle, factors.clock.cross_term
    values, own = factors.eigenvalues, np.maximum(shift + factors.decay, EPS**2)
    unused = np.arange(len(values)) < bright
    remains = unused.astype(complex)
    matrix = np.diag(remains) if t.ndim == 2 else remains
    for _ in range(bright):
        k = np.where(unused, np.abs(remains) ** 2 / own, -1).argmax()
        unused[k], pivot, scale = False, values[k], np.sqrt(1 + cross_term * shift)
        divisors = shift - factors.clock.of_product(values, pivot.conj())
        divisors[k], divisors[bright:] = own[k], 1
        divisors[divisors == 0] = own[k]
        remains = remains / divisors * (values - pivot) * scale
        if t.ndim == 1:
            quotient, matrix = matrix / divisors, remains
        else:
            left = -(1 + cross_term * pivot.conj()) * t
            np.fill_diagonal(left, divisors)
            quotient = scipy.linalg.solve_triangular(left, matrix, check_finite=False)
            matrix = (t - pivot * np.eye(len(t))) @ quotient * scale
        yield np.sqrt(own[k]) * quotient, float((np.abs(matrix) ** 2 / own).max())


class _Events:
    """Solves a kick on single sites, which comes before the unitary, in the basis of sites."""

    def __init__(self, problem: Problem, shift: float) -> None:
        process, energy = problem.process, problem.energy
        assert process.split is not None
        kick, modes = process.split.kick, process.level.modes
        single, others = kick, []
        if not process.clock.discrete:
            single = Sum([term for term in flat_terms(kick) if on_one_site(term[1])])
            others = [term for term in flat_terms(kick) if not on_one_site(term[1])]
        masked = elementwise(single, modes)
        coherent = process.clock.of_product(masked.damping, dagger(masked.damping))
        self._rates = np.diag(masked.mask - coherent).real.copy()
        self._rates[np.abs(self._rates) <= TABLE_ROUNDING * np.abs(np.diag(coherent))] = 0
        self._sites = np.flatnonzero(self._rates)
        defect = np.abs(masked.mask - coherent - np.diag(self._rates))
        self.exact = bool((defect <= TABLE_ROUNDING * np.abs(coherent)).all())

        self._congruence = Task(problem, problem.sites, 1, shift).congruence()
        reborn = energy.after_phases(dagger(energy.spectrum.basis[self._sites]))
        self._reborn = problem.factors.inverse @ reborn
        """Where an event leaves its particle, in the basis of the factors."""

        losses, baths = shift - np.diag(masked.mask).real, None
        if others:
            baths = -2 * Sum(others).amplitude(np.eye(modes))
            self.exact &= all(c.quasi_free for c in Sum(others).couplings(modes))
        chances = self._chances(problem, self._congruence.factors, shift, losses, baths)
        if process.structure.conserves_number and not shift and chances.size:
            # A leak at one site picks one of the solutions, and changes none.
            chances[0, 0] += np.diag(chances).max() or 1
        self._factors = dgetrf(chances, overwrite_a=True)[:2] if chances.size else None

    def _chances(
        self, problem: Problem, factors: Factors, shift: float, losses: Array, baths: Array | None
    ) -> Array:
        sites, bright = self._sites, len(self._rates) - problem.energy.dark
        moved, lost = np.zeros((len(sites), len(sites))), np.zeros(len(sites))
        for count, (function, rest) in enumerate(_functions(factors, shift, bright), start=1):
            problem.announce("following the particles between dephasings", f"term {count}")
            if function.ndim == 1:
                arrived = factors.basis @ (function[:, None] * self._reborn)
            else:
                arrived = factors.basis @ (function @ self._reborn)
            density = arrived.real**2 + arrived.imag**2
            lost += losses @ density
            if baths is not None:
                lost += np.einsum("ij,ij->j", arrived.conj(), baths @ arrived).real
            moved += self._rates[sites, None] * density[sites]
            np.fill_diagonal(moved, 0)
            leaving = np.abs(moved.sum(axis=0) + lost).min(initial=1)
            if rest * problem.energy.rate <= NEGLECTED * max(leaving, EPS**2):
                break
        return np.asarray(np.diag(moved.sum(axis=0) + lost) - moved)

    def __call__(self, b: Array) -> Array:
        solve, sites = self._congruence, self._sites
        x = solve.in_own_basis(solve.factors.inverse @ b @ dagger(solve.factors.inverse))
        if self._factors is not None:
            rows = solve.factors.basis[sites]
            first = self._rates[sites] * np.einsum("ik,ik->i", rows @ x, rows.conj())
            events = dgetrs(*self._factors, np.column_stack([first.real, first.imag]))[0] @ [1, 1j]
            x += solve.in_own_basis((self._reborn * events) @ dagger(self._reborn))
        return np.asarray(solve.factors.basis @ x @ dagger(solve.factors.basis))


def _cut(period: Stage) -> tuple[list[Stage], list[Stage]] | None:
    """The steps up to the last unitary and those after it, if the unitaries stand together."""
    steps = flat_steps(period)
    free = [index for index, step in enumerate(steps) if isinstance(step, Unitary)]
    if not free or free[-1] - free[0] >= len(free):
        return None
    return steps[: free[-1] + 1], steps[free[-1] + 1 :]


def _applies(task: Task) -> bool:
    stage, structure = task.process.stage, task.structure
    if task.rank > 1 or not structure.dephased_sites:
        return False
    if isinstance(stage, Generator):
        return True
    in_sequence = sum(isinstance(step, Unitary) for step in flat_steps(stage))
    return structure.on_single_sites and in_sequence == structure.unitaries and bool(_cut(stage))


def _build(task: Task) -> Linear:
    process = task.process
    start, end = _cut(process.stage) or ([], [])
    if not end:
        solve: Linear = (events := _Events(task.problem, task.shift))
    else:
        # (s − BA)⁻¹ = (1 + B (s − AB)⁻¹ A)/s lets the period begin where the unitary has ended.
        reordered = replace(process, stage=Chain([*end, *start]))
        events = _Events(Problem(reordered, task.problem.announce), task.shift)

        def solve(b: Array) -> Array:
            inner = events(Chain(start).apply(with_constant(0, b))[1])
            return np.asarray((b + Chain(end).apply(with_constant(0, inner))[1]) / (1 + task.shift))

    solve = task.adapted(solve, task.problem.sites)
    return solve if events.exact else iterated(task, solve)


def _cost(task: Task) -> float:
    # The weaker the dephasing beside the width of the band, the more functions it takes.
    sites = task.structure.dephased_sites
    terms = min(task.rows, 10 + 8 * task.rows / max(task.problem.scattering, 1))
    each = sites * task.rows**2 + 10 * CALL
    return task.cost_with_congruence(2 * SOLVES) + terms * each


METHOD = Method("master equation between dephasings", _applies, _cost, _build)
