"""The Stein and Lyapunov equations: the steady state without its correction.

SciPy's solvers form 1 − |λ|² by subtraction, which loses the slow modes, and factorise anew
for each right-hand side.
"""

import numpy as np
from scipy.linalg.blas import ztrsv

from hierarchy._core.moments import dagger
from hierarchy._inputs import Array
from hierarchy._steady.factor import Factors

LEAF = 64
"""Blocks up to this size are solved by columns. Above it, matrix products do the work."""


class Congruence:
    """Solves σX − (MX + XM† + MXM†) = B for M = S T S⁻¹. The last term is absent if continuous."""

    def __init__(
        self, factors: Factors, continuous: bool, shift: float, frozen: tuple[Array, ...]
    ) -> None:
        self._factors, self._product = factors, 0 if continuous else 1
        t = factors.triangle if factors.triangle.ndim == 1 else np.diag(factors.triangle)
        divisors = -np.add.outer(t, t.conj()) - self._product * np.outer(t, t.conj())
        np.fill_diagonal(divisors, factors.decay)
        divisors += shift
        # An exact zero is a conserved quantity. The caller notices that it does not relax.
        divisors[divisors == 0] = 1
        divisors[frozen] = 1
        self._divisors, self._frozen = divisors, frozen

    def __call__(self, b: Array) -> Array:
        return self._solve(self._factors.inverse @ b @ dagger(self._factors.inverse))

    def of_product(self, left: Array, right: Array) -> Array:
        """The solution for B = left @ right†, at half the cost if those are thin."""
        return self._solve(self._factors.inverse @ left @ dagger(self._factors.inverse @ right))

    def _solve(self, x: Array) -> Array:
        basis, _, triangle, _ = self._factors
        x[self._frozen] = 0
        if triangle.ndim == 1:
            x /= self._divisors
        else:
            self._substitute(x, triangle, triangle.conj(), self._divisors)
        return np.asarray(basis @ x @ dagger(basis))

    def _substitute(self, x: Array, left: Array, right: Array, divisors: Array) -> None:
        """Overwrite B with X, where the two triangles act as left @ X and X @ rightᵀ."""
        rows, columns = x.shape
        if rows < columns:
            self._substitute(x.T, right, left, divisors.T)
        elif rows > LEAF:
            top, bottom = slice(rows // 2), slice(rows // 2, None)
            self._substitute(x[bottom], left[bottom, bottom], right, divisors[bottom])
            known = left[top, bottom] @ x[bottom]
            x[top] += known + known @ right.T if self._product else known
            self._substitute(x[top], left[top, top], right, divisors[top])
        else:
            left, solved = np.asfortranarray(left), np.array(x.T, order="C")
            for j in reversed(range(columns)):
                known = right[j, j + 1 :] @ solved[j + 1 :]
                if self._product:
                    known += np.einsum("ik,k->i", left, known)
                matrix = left * -(1 + self._product * right[j, j])
                np.fill_diagonal(matrix, divisors[:, j])
                solved[j] = ztrsv(matrix, solved[j] + known)
            x[:] = solved.T
