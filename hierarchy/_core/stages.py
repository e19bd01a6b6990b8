"""The tree that a process compiles to, and the nodes that combine other stages."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hierarchy._core.moments import Moments, dagger, largest, transform
from hierarchy._support.inputs import EPS, Array


class Patch(NamedTuple):
    """x[rank][index] += values. Patches let an operation on a site cost O(N), not O(N²)."""

    rank: int
    where: Any
    values: Array


class Coupling(NamedTuple):
    """One leaf of the tree, as the solvers need to know it."""

    rate: float
    """A bound on how fast it changes anything."""
    slowest_rate: float
    """How fast it changes what it drives least."""
    modes: Array | None
    """Orthonormal columns that span what it touches. None means everything."""
    quasi_free: bool

    def times(self, weight: float) -> Coupling:
        return Coupling(weight * self.rate, weight * self.slowest_rate, *self[2:])


def whole(x: Moments) -> list[Patch]:
    return [Patch(rank, ..., x[rank]) for rank in range(1, len(x))]


def add(x: Moments, patches: Sequence[Patch]) -> Moments:
    for rank, where, values in patches:
        x[rank][where] += values
    return x


def _weighted(terms: Iterable[tuple[float, list[Patch]]]) -> list[Patch]:
    """The sum of weight · patches, with those that cover a whole matrix added up at once."""
    local: list[Patch] = []
    dense: dict[int, Any] = {}
    for weight, patches in terms:
        for rank, where, values in patches:
            if where is ...:
                dense[rank] = dense.get(rank, 0) + weight * values
            else:
                local.append(Patch(rank, where, weight * values))
    return local + [Patch(rank, ..., values) for rank, values in dense.items()]


class Stage(ABC):
    """A linear map on moments, held as its change: Λ − 1, or a Lindblad generator."""

    @abstractmethod
    def patches(self, x: Moments) -> list[Patch]:
        """The change of x."""

    @abstractmethod
    def amplitude(self, columns: Array) -> Array:
        """Δ @ columns, where a†_i changes on average by Σ Δ_ij a†_j."""

    def couplings(self, modes: int) -> Iterator[Coupling]:
        yield from ()

    def within(self, basis: Array) -> Stage:
        """The same map on G in the coordinates of `basis`, which spans all that it touches."""
        raise NotImplementedError

    def exchange(self, x: Moments) -> Array:
        """The particles that enter and that leave, each leaf counted by its net effect."""
        return np.zeros(2)

    def magnitude(self, x: Moments) -> list[Patch]:
        """For each element of the change, the size of the terms that are summed in it."""
        raise NotImplementedError

    def parts(self) -> Sequence[Stage] | None:
        """The stages that it combines. None for a leaf."""
        return None

    def change(self, x: Moments) -> Moments:
        return add([np.zeros_like(matrix) for matrix in x], self.patches(x))

    def apply(self, x: Moments) -> Moments:
        return add([matrix.copy() for matrix in x], self.patches(x))


@dataclass(frozen=True, eq=False)
class Sum(Stage):
    """Σ weight · change: the terms of a generator."""

    terms: Sequence[tuple[float, Stage]]

    def patches(self, x: Moments) -> list[Patch]:
        return _weighted((weight, stage.patches(x)) for weight, stage in self.terms)

    def amplitude(self, columns: Array) -> Array:
        total = np.zeros(columns.shape, dtype=complex)
        for weight, stage in self.terms:
            total += weight * stage.amplitude(columns)
        return total

    def couplings(self, modes: int) -> Iterator[Coupling]:
        for weight, stage in self.terms:
            for coupling in stage.couplings(modes):
                yield coupling.times(weight)

    def within(self, basis: Array) -> Stage:
        return replace(self, terms=[(weight, stage.within(basis)) for weight, stage in self.terms])

    def exchange(self, x: Moments) -> Array:
        return sum((weight * stage.exchange(x) for weight, stage in self.terms), np.zeros(2))

    def magnitude(self, x: Moments) -> list[Patch]:
        return _weighted((weight, stage.magnitude(x)) for weight, stage in self.terms)

    def parts(self) -> Sequence[Stage]:
        return [stage for _, stage in self.terms]


class Mixture(Sum):
    """A Sum whose weights are probabilities. An average of congruences is not a congruence."""

    def couplings(self, modes: int) -> Iterator[Coupling]:
        return (coupling._replace(quasi_free=False) for coupling in super().couplings(modes))


@dataclass(frozen=True, eq=False)
class Chain(Stage):
    """One step after another. With no steps it is the identity."""

    steps: Sequence[Stage] = ()

    def patches(self, x: Moments) -> list[Patch]:
        if not self.steps:
            return []
        # Summing the changes of the steps avoids subtracting x from something close to it.
        current, total = [matrix.copy() for matrix in x], [np.zeros_like(matrix) for matrix in x]
        for step in self.steps:
            patches = step.patches(current)
            add(current, patches)
            add(total, patches)
        return whole(total)

    def apply(self, x: Moments) -> Moments:
        x = [matrix.copy() for matrix in x]
        for step in self.steps:
            x = step.apply(x) if isinstance(step, Dense) else add(x, step.patches(x))
        return x

    def amplitude(self, columns: Array) -> Array:
        total = np.zeros(columns.shape, dtype=complex)
        for step in self.steps:
            total += step.amplitude(columns + total)
        return total

    def couplings(self, modes: int) -> Iterator[Coupling]:
        for step in self.steps:
            yield from step.couplings(modes)

    def within(self, basis: Array) -> Stage:
        return Chain([step.within(basis) for step in self.steps])

    def exchange(self, x: Moments) -> Array:
        total = np.zeros(2)
        for done, step in enumerate(self.steps, start=1):
            total += step.exchange(x)
            if done < len(self.steps):
                x = step.apply(x)
        return total

    def magnitude(self, x: Moments) -> list[Patch]:
        total = [np.zeros(matrix.shape) for matrix in x]
        for step in self.steps:
            add(total, step.magnitude(x))
            x = step.apply(x)
        return whole(total)

    def parts(self) -> Sequence[Stage]:
        return self.steps


def leaves(stage: Stage) -> list[Stage]:
    """The leaves of the tree, in the order in which they act."""
    found, waiting = [], [stage]
    while waiting:
        if (parts := (last := waiting.pop()).parts()) is None:
            found.append(last)
        else:
            waiting += parts
    return found[::-1]


def flat_terms(stage: Stage, weight: float = 1.0) -> Iterator[tuple[float, Stage]]:
    """The terms of nested sums, each with its whole weight."""
    if isinstance(stage, Sum):
        for own, term in stage.terms:
            yield from flat_terms(term, weight * own)
    else:
        yield weight, stage


class Dense(Stage):
    """A stage that rewrites every element, and has a quicker way to its image than its change."""

    @abstractmethod
    def apply(self, x: Moments) -> Moments: ...

    @abstractmethod
    def rounding(self, rank: int) -> float:
        """The error of the change of X_rank, relative to the largest element of the state."""

    def magnitude(self, x: Moments) -> list[Patch]:
        size = largest(x) / EPS
        return [Patch(rank, ..., np.array(size * self.rounding(rank))) for rank in range(1, len(x))]


@dataclass(frozen=True, eq=False)
class Rotated(Stage):
    """`stage`, seen from coordinates in which X becomes W X W† before it acts."""

    stage: Stage
    unitary: Array

    def patches(self, x: Moments) -> list[Patch]:
        change = self.stage.change(transform(self.unitary, x))
        return whole(transform(dagger(self.unitary), change))

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(dagger(self.unitary) @ self.stage.amplitude(self.unitary @ columns))

    def couplings(self, modes: int) -> Iterator[Coupling]:
        back = dagger(self.unitary)
        for coupling in self.stage.couplings(modes):
            yield coupling._replace(modes=None if coupling.modes is None else back @ coupling.modes)

    def within(self, basis: Array) -> Stage:
        return self.stage.within(self.unitary @ basis)
