"""The steady state of a quasi-free process: X − AXA† = B, or −MX − XM† = B in continuous time.

These are the equations of Stein and Lyapunov. With M = A − 1 in triangular form they are solved by
substitution (Bartels and Stewart, Commun. ACM 15, 820, 1972), and in diagonal form by a division.
SciPy's solvers form 1 − |λ|² by subtraction, which loses the slow modes, and factorise anew for
each right-hand side.
"""

import numpy as np
from scipy.linalg.blas import ztrsv

from hierarchy._core.moments import dagger
from hierarchy._steady.factor import Factors
from hierarchy._support.inputs import Array

LEAF = 64
"""Blocks up to this size are solved by columns. Above it, matrix products do the work."""


class Congruence:
    """Solves σX − (MX + XM† + MXM†) = B for M = S T S⁻¹. Continuous time lacks the last term."""

    def __init__(self, factors: Factors, shift: float, dark: tuple[Array, ...]) -> None:
        self.factors, self._clock, self._dark = factors, factors.clock, dark
        t = factors.eigenvalues
        divisors = -factors.clock.of_product(t[:, None], t.conj())
        np.fill_diagonal(divisors, factors.decay)
        divisors += shift
        # An exact zero is a conserved quantity. The caller notices that it does not relax.
        divisors[divisors == 0] = 1
        divisors[dark] = 1
        self._divisors = divisors

    def __call__(self, b: Array) -> Array:
        return self._solve(self.factors.inverse @ b @ dagger(self.factors.inverse))

    def of_product(self, left: Array, right: Array) -> Array:
        """The solution for B = left @ right†, at half the cost if those are thin."""
        return self._solve(self.factors.inverse @ left @ dagger(self.factors.inverse @ right))

    def _solve(self, b: Array) -> Array:
        return np.asarray(self.factors.basis @ self.in_own_basis(b) @ dagger(self.factors.basis))

    def in_own_basis(self, x: Array) -> Array:
        """Overwrite S⁻¹BS⁻† with S⁻¹XS⁻†."""
        x[self._dark], triangle = 0, self.factors.triangle
        if triangle.ndim == 1:
            x /= self._divisors
        else:
            self._substitute(x, triangle, triangle.conj(), self._divisors)
        return x

    def _substitute(self, x: Array, left: Array, right: Array, divisors: Array) -> None:
        """Overwrite B with X, where the two triangles act as left @ X and X @ rightᵀ."""
        rows, columns = x.shape
        if rows < columns:
            self._substitute(x.T, right, left, divisors.T)
        elif rows > LEAF:
            top, bottom = slice(rows // 2), slice(rows // 2, None)
            self._substitute(x[bottom], left[bottom, bottom], right, divisors[bottom])
            known = left[top, bottom] @ x[bottom]
            x[top] += known + known @ right.T if self._clock.discrete else known
            self._substitute(x[top], left[top, top], right, divisors[top])
        else:
            left, solved = np.asfortranarray(left), np.array(x.T, order="C")
            for j in reversed(range(columns)):
                known = right[j, j + 1 :] @ solved[j + 1 :]
                if self._clock.discrete:
                    known += np.einsum("ik,k->i", left, known)
                matrix = left * -(1 + self._clock.cross_term * right[j, j])
                np.fill_diagonal(matrix, divisors[:, j])
                solved[j] = ztrsv(matrix, solved[j] + known)
            x[:] = solved.T
