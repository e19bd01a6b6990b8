"""Adding a correction of low rank to a solver that lacks it."""

from collections.abc import Callable

import numpy as np

from hierarchy._core.moments import dagger
from hierarchy._inputs import Array
from hierarchy._steady.congruence import Congruence

Linear = Callable[[Array], Array]

STORAGE = 2**29
"""Bytes to spend on keeping the responses, which saves a second solve in each call."""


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
        self._inverse = np.linalg.pinv(capacitance[:, :size], rcond=1e-15)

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
        weights = self._inverse @ self._coordinates(b - self._operator(x))
        if not self._responses:
            return np.asarray(x + self._respond(weights))
        for weight, response in zip(weights, self._responses, strict=False):
            x += weight * response
        return x
