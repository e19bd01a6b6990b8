"""A kick on k modes, in O(k²N³).

The equation is (C + E)X = B, where C is a Lyapunov or Stein equation, and E writes only to the k ×
k block of G that belongs to those modes. Woodbury's identity (Hager, SIAM Rev. 31, 221, 1989) then
gives

    X = C⁻¹B − C⁻¹(1 + EC⁻¹)⁻¹ EC⁻¹B,

which takes k² solves with C and one linear system of size k².
"""

import numpy as np

from hierarchy._core.local import OnModes
from hierarchy._core.moments import dagger
from hierarchy._steady.congruence import Congruence
from hierarchy._steady.task import SOLVES, Linear, Method, Task
from hierarchy._support.inputs import Array

STORAGE = 2**29
"""Bytes to spend on keeping the responses, which saves a second solve in each call."""

SINGULAR = 1e-15
"""A singular value of the small system this far below its largest is rounding."""


class Woodbury:
    """Solves operator(X) = B, when operator∘solve − 1 has its range in the span of the E_ij.

    E_ij = ½(1 + i) y_i y_j† + h.c. for the columns y, with every (i, j) if `coherent` and with
    i = j otherwise. If the range is larger, this is a two-level preconditioner.
    """

    def __init__(self, operator: Linear, solve: Congruence, columns: Array, coherent: bool) -> None:
        self._operator, self._solve, self._columns = operator, solve, columns
        count = columns.shape[1]
        self._i, self._j = np.nonzero(np.ones((count, count)) if coherent else np.eye(count))
        size = len(self._i)
        self._responses: list[Array] = []
        capacitance = np.zeros((size, size + 1))
        for first in range(0, size, 2):
            # Hermitian matrices stay Hermitian, so one complex solve does two of them.
            response = self._respond(np.eye(1, size, first)[0] + 1j * np.eye(1, size, first + 1)[0])
            image = self._coordinates(operator(response))
            capacitance[:, first], capacitance[:, first + 1] = image.real, image.imag
            if size * response.nbytes <= STORAGE:
                adjoint = dagger(response)
                self._responses += [(response + adjoint) / 2, (response - adjoint) / 2j]
        # What overflowed is singular. It is left unsolved, and the caller notices.
        finite = np.where(np.isfinite(capacitance), capacitance, 0)[:, :size]
        # Applied one after the other, these factors keep the errors of a nearly singular system
        # in its null vector. Multiplied out to an inverse, they would spread them.
        left, values, right = np.linalg.svd(finite)
        kept = values > SINGULAR * values[0]
        self._first, self._second = (left[:, kept] / values[kept]).T, right[kept].T

    def _respond(self, coordinates: Array) -> Array:
        """The plain solution for B = Σ coordinates · E."""
        used = coordinates != 0
        one, other = self._columns[:, self._i[used]], self._columns[:, self._j[used]]
        halves = coordinates[used] / 2
        left = np.hstack([(1 + 1j) * halves * one, (1 - 1j) * halves * other])
        return self._solve.of_product(left, np.hstack([other, one]))

    def _coordinates(self, x: Array) -> Array:
        block = dagger(self._columns) @ x @ self._columns
        both = (1 + 1j) * block[self._j, self._i] + (1 - 1j) * block[self._i, self._j]
        return np.asarray(both / 2)

    def __call__(self, b: Array) -> Array:
        x = self._solve(b)
        weights = self._second @ (self._first @ self._coordinates(b - self._operator(x)))
        if not self._responses:
            return np.asarray(x + self._respond(weights))
        for weight, response in zip(weights, self._responses, strict=False):
            x += weight * response
        return x


def corrected_on(task: Task, columns: Array, coherent: bool) -> Linear:
    """The inverse of the congruence, made exact on `columns` of the energy basis."""
    energy, inner = task.problem.energy, task.in_energy_basis()
    solve = Woodbury(inner.operator, inner.congruence(), energy.after_phases(columns), coherent)
    return task.adapted(solve, energy)


def _build(task: Task) -> Linear:
    kick = task.problem.energy.kick
    assert isinstance(kick, OnModes)
    return corrected_on(task, kick.columns, coherent=True)


def _applies(task: Task) -> bool:
    return task.rank == 1 and isinstance(task.problem.energy.kick, OnModes)


def _cost(task: Task) -> float:
    kick = task.problem.energy.kick
    assert isinstance(kick, OnModes)
    return task.cost_with_congruence(SOLVES + kick.columns.shape[1] ** 2 / 4)


METHOD = Method("Lyapunov equation with a local correction", _applies, _cost, _build)
