"""GMRES on S·(σ − change) X = S·B, for methods that have only a rough inverse S.

Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856 (1986).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from hierarchy._steady.task import Linear, Task
from hierarchy._support.inputs import Array

STORAGE = 2**29
"""Bytes to spend on the Krylov vectors."""

MAX_ITERATIONS = 1200
"""The slowest ordinary case, a mixture of Hamiltonians, takes about N."""

TOLERANCE = 1e-8
"""Two rounds of refinement then reach rounding."""

ROUGH_TOLERANCE = 1e-4
"""Enough for a small correction or an error estimate, once TOLERANCE has been seen to work."""


@dataclass(frozen=True)
class Iterative:
    """An inverse that can stop early."""

    to_tolerance: Callable[[Array, float], Array]

    def __call__(self, b: Array, rough: bool = False) -> Array:
        return self.to_tolerance(b, ROUGH_TOLERANCE if rough else TOLERANCE)


def iterated(task: Task, precondition: Linear) -> Iterative:
    """The inverse of the task's operator, given a rough one."""
    done, longest = 0, 0

    def preconditioned(b: Array) -> Array:
        return task.equation.without_number(precondition(b), task.rank).ravel()

    def solve(b: Array, tolerance: float) -> Array:
        nonlocal longest

        def apply(vector: Array) -> Array:
            nonlocal done
            done += 1
            task.problem.announce("GMRES", f"iteration {done}")
            return preconditioned(task.operator(vector.reshape(b.shape)))

        guess, before = preconditioned(b), done
        if not guess.any() or not np.isfinite(guess).all():
            return guess.reshape(b.shape)
        # With a conserved quantity, a source of pure rounding has no solution to converge on.
        allowed = min(50 + 3 * longest, MAX_ITERATIONS) if longest else MAX_ITERATIONS
        restart = min(max(STORAGE // b.nbytes, 10), allowed)
        matrix = LinearOperator((b.size, b.size), apply, dtype=complex)
        rounds = 1 if restart > b.size else allowed // restart
        x, failed = gmres(matrix, guess, rtol=tolerance, atol=0, restart=restart, maxiter=rounds)
        longest = longest if failed else max(longest, done - before)
        return np.asarray(x).reshape(b.shape)

    return Iterative(solve)
