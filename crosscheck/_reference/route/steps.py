"""How each kind of discrete step changes a large Y.

A step reports the change of Y and not its image, so that weak driving is not lost to rounding.
With `source` = 0 it leaves out the constant term, and what remains is linear in Y.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

import exactfock as ef
from crosscheck._reference.route.measure import LocalMap
from crosscheck._reference.route.states import dagger
from crosscheck._types import Array

Patch = tuple[Any, Array]
"""(index, values): the change ``y[index] += values``."""

CALL = 1e5
"""The work of one call of NumPy on a small array."""

ELEMENT = 200
"""The work of one element in a pass over a large array, which waits for memory."""


def sweep_work(modes: int) -> float:
    return CALL + ELEMENT * modes**2


def product_work(modes: int) -> float:
    return CALL + 8 * modes**3


class Part(ABC):
    """A step, or the generator of a Lindblad equation. Together they form a tree."""

    @abstractmethod
    def change(self, y: Array, source: float = 1.0) -> Array:
        """The change of a Hermitian Y in one application, or in unit time."""

    @abstractmethod
    def work(self, modes: int) -> float:
        """The rough cost of `change` for a Y with `modes` rows, on any machine.

        The unit is one floating-point operation of a large matrix product. A core does about 4e10
        of those in a second.
        """

    @property
    def children(self) -> Sequence["Part"]:
        """The parts directly within it."""
        return ()

    def with_children(self, children: Sequence[Any]) -> "Part":
        """A copy with these in the places of its `children`, each of the same kind."""
        return self

    def walk(self) -> Iterator["Part"]:
        """Itself, and then every part within it."""
        yield self
        for child in self.children:
            yield from child.walk()


class Step(Part):
    @abstractmethod
    def patches(self, y: Array, source: float) -> list[Patch]:
        """The change of a Hermitian Y, in pieces."""

    @abstractmethod
    def creators(self, columns: Array) -> Array:
        """E @ columns, where E is the average map of the operators Ψ_i†."""

    def change(self, y: Array, source: float = 1.0) -> Array:
        return patched(np.zeros_like(y), self.patches(y, source))

    def apply(self, y: Array, source: float = 1.0) -> Array:
        return patched(y.copy(), self.patches(y, source))


def patched(y: Array, patches: list[Patch]) -> Array:
    """Add the patches to `y` in place."""
    for index, values in patches:
        y[index] += values
    return y


@dataclass(frozen=True, eq=False)
class Local(Step):
    """A measured map on a few modes. Their components on the rows `where` are `basis`."""

    name: str
    map: LocalMap
    where: Array
    basis: Array
    within: tuple[object, ...] = ()
    """The operations, equation and term of `hierarchy` that it belongs to, from the outermost."""

    @property
    def size(self) -> int:
        """The number of its modes, with a and a† counted apart if F is carried."""
        return len(self.map.amplitude)

    @property
    def jumps(self) -> Sequence[ef.Polynomial]:
        """Its Kraus operators or jumps."""
        operation = self.map.operation
        return operation.operators if isinstance(operation, ef.Kraus) else operation.jumps

    @property
    def changes(self) -> set[int]:
        """The amounts by which those can change the number of particles."""
        return {len(i) - len(j) for jump in self.jumps for i, j in jump.terms}

    @property
    def gaussian(self) -> bool:
        """Whether it is known to keep a state Gaussian. One site has no higher correlators."""
        operation = self.map.operation
        if isinstance(operation, ef.Kraus):
            return self.map.quasi_free and all(set(a.support) <= {0} for a in self.jumps)
        degrees = {len(i + j) for jump in self.jumps for i, j in jump.terms}
        return degrees <= {1} and all(len(i + j) <= 2 for i, j in operation.hamiltonian.terms)

    def block(self, y: Array) -> Array:
        return np.asarray(dagger(self.basis) @ y[self.where[:, None], self.where] @ self.basis)

    def spread(self, block: Array) -> Patch:
        return (self.where[:, None], self.where), self.basis @ block @ dagger(self.basis)

    def patches(self, y: Array, source: float) -> list[Patch]:
        rows = self.basis @ (self.map.amplitude @ (dagger(self.basis) @ y[self.where]))
        columns = y[:, self.where] @ self.basis @ dagger(self.map.amplitude) @ dagger(self.basis)
        inner = np.einsum("ijkl,kl->ij", self.map.rest, self.block(y)) + source * self.map.source
        return [(self.where, rows), ((slice(None), self.where), columns), self.spread(inner)]

    def creators(self, columns: Array) -> Array:
        rows = self.basis @ (self.map.amplitude @ (dagger(self.basis) @ columns[self.where]))
        return patched(columns.copy(), [(self.where, rows)])

    def work(self, modes: int) -> float:
        return 20 * CALL + 10 * ELEMENT * modes * len(self.where)


class Unitary(Step):
    """Y → WYW†."""

    @property
    @abstractmethod
    def shift(self) -> Array:
        """W − 1."""

    def patches(self, y: Array, source: float) -> list[Patch]:
        left = self.shift @ y
        return [(..., left + (y + left) @ dagger(self.shift))]

    def creators(self, columns: Array) -> Array:
        return np.asarray(columns + self.shift @ columns)

    def work(self, modes: int) -> float:
        return 2 * product_work(modes) + 4 * sweep_work(modes)


@dataclass(frozen=True, eq=False)
class Rotation(Unitary):
    """The modes become uΨ, so W = conj(u)."""

    u: Array

    @cached_property
    def shift(self) -> Array:
        return np.asarray(self.u.conj() - np.eye(len(self.u)))


@dataclass(frozen=True, eq=False)
class Free(Unitary):
    """The modes follow i dΨ/dt = hΨ for a time τ, so W = conj(exp(−iτh))."""

    h: Array
    tau: float

    @cached_property
    def shift(self) -> Array:
        u = scipy.linalg.expm(-1j * self.tau * self.h)
        return np.asarray(u.conj() - np.eye(len(u)))


@dataclass(frozen=True, eq=False)
class Mixture(Step):
    """One of the steps, each with its probability."""

    branches: tuple[tuple[float, Step], ...]

    @property
    def children(self) -> Sequence[Step]:
        return [step for _, step in self.branches]

    def with_children(self, children: Sequence[Step]) -> "Mixture":
        return Mixture(tuple(zip((p for p, _ in self.branches), children, strict=True)))

    def patches(self, y: Array, source: float) -> list[Patch]:
        weighted: list[Patch] = []
        for probability, step in self.branches:
            patches = step.patches(y, source)
            weighted += [(index, probability * values) for index, values in patches]
            if any(values.shape == y.shape for _, values in patches):
                # Full matrices are added up at once, or many branches would fill the memory.
                weighted = [(..., patched(np.zeros_like(y), weighted))]
        return weighted

    def creators(self, columns: Array) -> Array:
        changes = (p * (step.creators(columns) - columns) for p, step in self.branches)
        return np.asarray(columns + sum(changes))

    def work(self, modes: int) -> float:
        return sum(step.work(modes) for step in self.children)


@dataclass(frozen=True, eq=False)
class Series(Step):
    """One step after another."""

    steps: tuple[Step, ...]

    @property
    def children(self) -> Sequence[Step]:
        return self.steps

    def with_children(self, children: Sequence[Step]) -> "Series":
        return Series(tuple(children))

    def patches(self, y: Array, source: float) -> list[Patch]:
        if not self.steps:
            return []
        current, total = y.copy(), np.zeros_like(y)
        for step in self.steps:
            patches = step.patches(current, source)
            patched(current, patches)
            patched(total, patches)
        return [(..., total)]

    def creators(self, columns: Array) -> Array:
        for step in self.steps:
            columns = step.creators(columns)
        return columns

    def work(self, modes: int) -> float:
        own = 3 * sweep_work(modes) if self.steps else 0
        return own + sum(step.work(modes) for step in self.steps)
