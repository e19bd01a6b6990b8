"""Arnoldi's iteration on (σ − change)⁻¹, which magnifies the slowest modes most.

An eigenvalue θ of that inverse belongs to the eigenvalue μ = σ − 1/θ of the change. See Saad,
Numerical Methods for Large Eigenvalue Problems (2011), on shift and invert.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from hierarchy._core.clock import Clock
from hierarchy._core.moments import Moments, as_hermitian, as_real, largest, mirrored, with_constant
from hierarchy._steady.plan import Inverse
from hierarchy._support.inputs import EPS, Array
from hierarchy._transport.slowest.decay import Decay, rates_of, rounding_of

STORAGE = 2**30
"""Bytes to spend on the Krylov vectors."""

GOAL = 1e-8
"""The estimated relative error at which to stop."""

SOLVED = 1e-10
"""A solver that misses by less than this, relative to its result, needs no refinement."""


class Modes(NamedTuple):
    """Eigenvalues μ of the change, those nearest to the shift first."""

    values: Array
    errors: Array
    final: Array
    """Whether the solver's own error keeps each from improving."""

    def decay(self, index: int, clock: Clock) -> Decay:
        slope = 1 / np.abs(1 + self.values[index]) if clock.discrete else 1
        return Decay.within(rates_of(self.values, clock)[index], slope * self.errors[index])


class Solver:
    """(shift − change)⁻¹ on the Hermitian matrices that states can differ by, dark modes apart."""

    def __init__(self, inverse: Inverse, start: Array) -> None:
        self.inverse, self.error, self._refines = inverse, EPS, True
        """The largest relative error of a solution so far."""
        self.first = self(start)
        self.magnified = np.linalg.norm(self.first) / np.abs(start).max()

    def __call__(self, matrix: Array) -> Array:
        b, equation = with_constant(0, matrix), self.inverse.equation
        x = self._refined(b) if self._refines else self.inverse(b)
        if equation.process.level.paired:
            on_sites = equation.to_sites(x)[1]
            x = equation.from_sites(with_constant(0, (on_sites - mirrored(on_sites)) / 2))
        x[1][equation.is_dark], x[1][:, equation.is_dark] = 0, 0
        return x[1]

    def _refined(self, b: Moments) -> Moments:
        x, sizes = self.inverse.refined(b, SOLVED)
        self._refines = len(sizes) > 1 and not sizes[0] <= 4 * sizes[-1]
        self.error = float(np.maximum(self.error, np.divide(sizes[-1], largest(x))))
        return x


def iterate(solve: Solver, steps: int) -> Iterator[Modes]:
    """Better and better estimates."""
    shape, size = solve.first.shape, solve.first.size
    steps = min(steps, size, max(STORAGE // (8 * size), 20))
    basis, hessenberg = np.empty((steps, size)), np.zeros((steps + 1, steps))
    vector = as_real(solve.first).ravel()
    for k in range(steps):
        basis[k] = vector / np.linalg.norm(vector)
        vector = as_real(solve(as_hermitian(basis[k].reshape(shape)))).ravel()
        if not np.isfinite(vector).all():
            return
        for _ in range(2):
            hessenberg[: k + 1, k] += (overlaps := basis[: k + 1] @ vector)
            vector -= overlaps @ basis[: k + 1]
        hessenberg[k + 1, k] = np.linalg.norm(vector)
        is_complete = hessenberg[k + 1, k] <= 16 * EPS * np.abs(hessenberg).max()
        if is_complete or k % (1 + k // 20) == 0 or k == steps - 1:
            yield _estimates(hessenberg[: k + 2, : k + 1], solve)
        if is_complete:
            return


def _estimates(hessenberg: Array, solve: Solver) -> Modes:
    """A residual moves an eigenvalue by itself times the condition number.

    Far from a normal map that number is huge, and shows in two places: in the angle between the
    left and right eigenvectors, and in how much more than any eigenvalue the first solve magnified.
    """
    values, left, right = scipy.linalg.eig(hessenberg[:-1], left=True)
    sizes = np.abs(values)
    residuals, floor = (
        hessenberg[-1, -1] * np.abs(right[-1]),
        solve.error * np.abs(hessenberg).max(),
    )
    overlaps = np.abs(np.einsum("ik,ik->k", left.conj(), right))
    conditions = max(solve.magnified / sizes.max(), 1) / overlaps
    changes = solve.inverse.shift - 1 / values
    # No solver sees the rounding of the process itself, which is all of a multiplier near 0.
    rounded = np.abs(changes) * rounding_of(np.ones(1), solve.inverse.plan.process)
    errors = conditions * ((residuals + floor) / sizes**2 + rounded)
    order = np.argsort(-sizes)
    return Modes(*(column[order] for column in (changes, errors, residuals <= floor)))
