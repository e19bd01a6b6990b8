"""Choosing how to solve (σ − change) x = b, one order after another."""

from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from hierarchy._core.local import Elementwise, OnModes
from hierarchy._core.moments import Moments
from hierarchy._core.stages import Rotated
from hierarchy._inputs import Array
from hierarchy._steady.congruence import Congruence
from hierarchy._steady.diagonal import diagonal_solver, has_random_phases
from hierarchy._steady.equation import Equation
from hierarchy._steady.factor import Factors, factorise
from hierarchy._steady.sparse_lu import SparseLU, is_narrow
from hierarchy._steady.woodbury import Linear, Woodbury

FEW_SITES = 8
KRYLOV_STORAGE = 2**29
KRYLOV_STEPS = 1200
KRYLOV_TOLERANCE = 1e-8


class Solvers:
    """Approximate inverses of one Equation. The caller checks and refines what they return."""

    def __init__(self, equation: Equation) -> None:
        self._equation = equation

    @cached_property
    def _factors(self) -> Factors:
        return factorise(self._equation)

    def with_shift(self, shift: float) -> "Triangular":
        equation = self._equation
        if has_random_phases(equation.kick):
            ranks = range(1, equation.level.order // 2 + 1)
            by_rank = [self._krylov(n, shift, diagonal_solver(equation, n, shift)) for n in ranks]
            return Triangular(equation, by_rank, shift)
        by_rank = [self._for_g(shift)]
        if equation.level.order == 4:
            factors = self._factors.on_pairs(equation.continuous)
            congruence = Congruence(factors, equation.continuous, shift, equation.frozen(2))
            corrected = any(coupling.corrected for coupling in equation.couplings)
            exact = equation.continuous and not corrected
            by_rank.append(congruence if exact else self._krylov(2, shift, congruence))
        return Triangular(equation, by_rank, shift)

    def _operator(self, rank: int, shift: float, matrix: Array) -> Array:
        sizes = (1, self._equation.level.modes)[:rank]
        lower = [np.zeros((size, size), dtype=complex) for size in sizes]
        image = self._equation.change([*lower, matrix])[rank]
        return np.asarray(shift * matrix - image if shift else -image)

    def _for_g(self, shift: float) -> Linear:
        equation, kick = self._equation, self._equation.kick
        corrected = [c.modes for c in equation.couplings if c.corrected and c.modes is not None]
        on_sites, h = kick.stage if isinstance(kick, Rotated) else None, equation.hamiltonian
        if isinstance(on_sites, Elementwise) and h is not None:
            if len(corrected) > FEW_SITES and not equation.dark and is_narrow(h):
                return SparseLU(h, on_sites.mask, equation.spectrum.basis, shift)
            return self._with_woodbury(shift, corrected)

        if isinstance(kick, OnModes):
            return self._with_woodbury(shift, [kick.columns] * kick.table.corrected, coherent=True)
        return self._krylov(1, shift, self._with_woodbury(shift, corrected))

    def _with_woodbury(
        self, shift: float, corrected: list[Array], coherent: bool = False
    ) -> Linear:
        equation = self._equation
        solve = Congruence(self._factors, equation.continuous, shift, equation.frozen(1))
        if not corrected:
            return solve
        columns = np.unique(np.hstack(corrected), axis=1)
        if not equation.continuous:
            # The correction enters before the phases of the period.
            columns = np.exp(1j * equation.spectrum.phases)[:, None] * columns
        return Woodbury(partial(self._operator, 1, shift), solve, columns, coherent)

    def _krylov(self, rank: int, shift: float, precondition: Linear) -> Linear:
        def solve(b: Array) -> Array:
            def apply(vector: Array) -> Array:
                return precondition(self._operator(rank, shift, vector.reshape(b.shape))).ravel()

            if not b.any():
                return b
            guess = precondition(b).ravel()
            restart = int(np.clip(KRYLOV_STORAGE // b.nbytes, 10, KRYLOV_STEPS))
            matrix = LinearOperator((b.size, b.size), apply, dtype=complex)
            x, _ = gmres(
                matrix,
                guess,
                rtol=KRYLOV_TOLERANCE,
                restart=restart,
                maxiter=KRYLOV_STEPS // restart,
            )
            return np.asarray(x).reshape(b.shape)

        return solve


class Triangular:
    """Lower orders feed higher ones and never the reverse, so they are solved in turn."""

    def __init__(self, equation: Equation, by_rank: list[Linear], shift: float) -> None:
        self._equation, self._by_rank, self._shift = equation, by_rank, shift

    def __call__(self, b: Moments) -> Moments:
        x = [np.zeros_like(b[0]), self._by_rank[0](b[1])]
        if len(b) == 3:
            fed = self._equation.change([*x, np.zeros_like(b[2])])[2]
            x.append(self._by_rank[1](b[2] + fed))
        return x

    def accurately(self, b: Moments) -> Moments:
        """With one step of refinement, for callers that cannot mend an error later."""
        x = self(b)
        parts = zip(b, self._equation.change(x), x, strict=True)
        correction = self([given + change - self._shift * y for given, change, y in parts])
        return [y + step for y, step in zip(x, correction, strict=True)]
