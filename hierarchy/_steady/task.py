"""What a method is given to solve (σ − change) X_n = B for one order, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled, Structure
from hierarchy._core.cost import CALL, SCHUR
from hierarchy._core.moments import Level, dagger
from hierarchy._core.subsets import compound
from hierarchy._steady.congruence import Congruence
from hierarchy._steady.darkness import reaches_more_than
from hierarchy._steady.energy_basis import InEnergyBasis
from hierarchy._steady.equation import Equation, OnTheSites
from hierarchy._steady.factor import SMALL_SYSTEM, Factors, factorise
from hierarchy._support.inputs import Array
from hierarchy._support.progress import Announce, silent

Linear = Callable[[Array], Array]

SOLVES = 4
"""How often a method is usually called: to solve, to refine twice, and to estimate the error."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A process, with the decompositions that all methods share."""

    process: Compiled
    announce: Announce = silent

    @cached_property
    def energy(self) -> InEnergyBasis:
        """The equation in the eigenbasis of the free evolution."""
        self.announce("diagonalising the free evolution")
        return InEnergyBasis.of(self.process)

    @cached_property
    def sites(self) -> Equation:
        """The equation in the basis of sites."""
        return OnTheSites(self.process, None, 0)

    @cached_property
    def factors(self) -> Factors:
        energy = self.energy
        self.announce("finding the damped modes")
        return factorise(energy)

    @cached_property
    def has_false_dark_modes(self) -> bool:
        """Whether the kick reaches, in exact arithmetic, a mode that seems to be dark."""
        dark = self.energy.dark
        return dark > 0 and reaches_more_than(self.process, self.process.level.modes - dark)

    @property
    def quasi_free(self) -> bool:
        return self.process.split is not None and all(c.quasi_free for c in self.energy.couplings)

    @cached_property
    def scattering(self) -> float:
        """How many events that are not quasi-free happen while a particle crosses the system."""
        rate = sum(c.rate for c in self.energy.couplings if not c.quasi_free)
        band = np.ptp(self.process.clock.reduced(self.energy.spectrum.phases))
        return float(rate / band) if band else np.inf


class Task(NamedTuple):
    """Find X_rank from (shift − change) X_rank = B, with all lower moments 0."""

    problem: Problem
    equation: Equation
    """X and B are written in its basis."""
    rank: int
    shift: float

    @property
    def process(self) -> Compiled:
        return self.problem.process

    @property
    def level(self) -> Level:
        return self.process.level

    @property
    def structure(self) -> Structure:
        return self.process.structure

    @property
    def rows(self) -> int:
        return self.level.sizes[self.rank]

    @property
    def product(self) -> float:
        """The cost of one product of such matrices."""
        return self.rows**3 + CALL

    def cost_with_congruence(self, calls: float) -> float:
        """The cost of factorising, and of so many calls of `congruence` and of `operator`."""
        by_columns = 2 * self.rows * CALL * (self.rows < SMALL_SYSTEM)
        each = 8 * self.product + 20 * CALL + by_columns
        return SCHUR * self.level.modes**3 + calls * each

    def operator(self, matrix: Array) -> Array:
        sizes = self.level.sizes[: self.rank]
        lower = [np.zeros((size, size), dtype=complex) for size in sizes]
        image = self.equation.change([*lower, matrix])[self.rank]
        return np.asarray(self.shift * matrix - image if self.shift else -image)

    def in_energy_basis(self) -> "Task":
        return self._replace(equation=self.problem.energy)

    def congruence(self) -> Congruence:
        """Solves the quasi-free part of the equation, in the basis of the task."""
        factors, energy = self.problem.factors, self.problem.energy
        if self.equation is not energy:
            factors = factors.seen_from(energy.spectrum.basis)
        return Congruence(factors.on_subsets(self.rank), self.shift, energy.dark_block(self.rank))

    def adapted(self, solve: Linear, basis_of: Equation) -> Linear:
        """`solve`, which works in another basis, in that of the task."""
        if basis_of is self.equation:
            return solve
        into = self.problem.energy.spectrum.basis
        into = compound(into if basis_of.basis is None else dagger(into), self.rank)
        return lambda b: np.asarray(dagger(into) @ solve(into @ b @ dagger(into)) @ into)


class Method(NamedTuple):
    name: str
    applies: Callable[[Task], bool]
    cost: Callable[[Task], float]
    build: Callable[[Task], Linear]
    """An approximate inverse. The caller refines what it returns, and measures its error."""
