"""The stage that lets a Lindblad generator act for a while, as a step of a period."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._core.condense import Congruent
from hierarchy._core.generator import TAYLOR_STEP, Generator, taylor_change
from hierarchy._core.local import Elementwise
from hierarchy._core.moments import (
    Moments,
    flattened,
    matrix_of,
    shaped_like,
    sparse_change,
)
from hierarchy._core.stages import Chain, Coupling, Dense, Patch, Stage, whole
from hierarchy._support.inputs import EPS, Array

OnVectors = Callable[[Array], Array]

MAX_SPARSE = 30_000
"""Half the entries of a sparse generator that is worth keeping for each step of a period."""

MAX_DENSE, DENSE_PER_STEP = 1100, 1e6
"""For up to so many moments n, the exponential pays if it saves n³/1e6 Taylor steps."""


def _sparse_matrix(rotation: Array, baths: Elementwise) -> Any:
    source = scipy.sparse.csr_array(np.diag(baths.source).reshape(-1, 1))
    blocks = [[scipy.sparse.csr_array((1, 1)), None], [source, sparse_change(rotation, baths.mask)]]
    return scipy.sparse.block_array(blocks, format="csr")


@dataclass(frozen=True, eq=False)
class Flow(Dense):
    """exp(τL), as a step of a period."""

    generator: Generator
    tau: float

    @cached_property
    def _congruence(self) -> Congruent | None:
        if self.generator.congruence is None:
            return None
        halvings = self.generator.halvings(self.tau)
        period = self.generator.short_period(self.tau / 2**halvings)
        for _ in range(halvings):
            period = period.twice()
        return period

    @cached_property
    def _shortcuts(self) -> dict[int, OnVectors | None]:
        return {}

    def _shortcut(self, x: Moments) -> OnVectors | None:
        """The change of `flattened(x)`, where a matrix for it is small: one call for dozens."""
        generator, rank, size = self.generator, len(x) - 1, sum(matrix.size for matrix in x)
        steps = self.tau * rank * generator.norm / TAYLOR_STEP
        if size <= MAX_DENSE and size**3 <= DENSE_PER_STEP * max(steps, 1):
            change = self._change_under(matrix_of(generator.change, x), rank)
            return lambda vector: change @ vector
        entries = np.count_nonzero(generator.h) * len(generator.h)
        if rank == 1 and isinstance(generator.condensed, Elementwise) and entries <= MAX_SPARSE:
            rate = _sparse_matrix(generator.rotation, generator.condensed)
            return lambda vector: self._integrated(lambda now: [rate @ now[0]], [vector], 1)[0]
        return None

    def _change_under(self, rate: Array, rank: int) -> Array:
        """exp(τ·rate) − 1, with no subtraction."""
        halvings, identity = self.generator.halvings(rank * self.tau), np.eye(len(rate)) + 0j
        (change,) = taylor_change(lambda x: [rate @ x[0]], [identity], self.tau / 2**halvings)
        for _ in range(halvings):
            change = 2 * change + change @ change
        return change

    def _integrated(self, rate: Callable[[Moments], Moments], x: Moments, rank: int) -> Moments:
        steps, total = self.generator.steps(self.tau, rank), [np.zeros_like(m) for m in x]
        for _ in range(steps):
            now = [start + moved for start, moved in zip(x, total, strict=True)]
            for summed, moved in zip(
                total, taylor_change(rate, now, self.tau / steps), strict=True
            ):
                summed += moved
        return total

    def change(self, x: Moments) -> Moments:
        if len(x) == 2 and self._congruence is not None:
            return self._congruence.change(x)
        if len(x) not in self._shortcuts:
            self._shortcuts[len(x)] = self._shortcut(x)
        if (shortcut := self._shortcuts[len(x)]) is None:
            return self._integrated(self.generator.change, x, len(x) - 1)
        return shaped_like(x, shortcut(flattened(x)))

    def patches(self, x: Moments) -> list[Patch]:
        return whole(self.change(x))

    def apply(self, x: Moments) -> Moments:
        return [start + moved for start, moved in zip(x, self.change(x), strict=True)]

    def integral(self, x: Moments) -> Moments:
        """∫ x(t) dt over the step, starting from x."""

        def rate(both: Moments) -> Moments:
            now = both[: len(x)]
            return [*self.generator.change(now), *(matrix.copy() for matrix in now)]

        return self._integrated(rate, [*x, *(0 * matrix for matrix in x)], len(x) - 1)[len(x) :]

    def exchange(self, x: Moments) -> Array:
        return self.generator.exchange(self.integral(x))

    @cached_property
    def _delta(self) -> Array:
        """The amplitude without the phase that the mean energy gives."""
        if self._congruence is not None:
            return self._congruence.delta
        damping = self.generator.condensed.amplitude(np.eye(len(self.generator.h)))
        return self._change_under(self.generator.rotation + damping, 1)

    def amplitude(self, columns: Array) -> Array:
        mean_energy, moved = np.diag(self.generator.h).real.mean(), self._delta @ columns
        return np.asarray(moved + np.expm1(1j * self.tau * mean_energy) * (columns + moved))

    def rounding(self, rank: int) -> float:
        return 2 * rank * EPS * self.tau * self.generator.norm

    def within(self, basis: Array) -> Stage:
        """A step has no couplings, and so fits in a few modes, only if it leaves G alone."""
        return Chain()

    def couplings(self, modes: int) -> Iterator[Coupling]:
        if rate := min(self.tau * self.generator.norm, 1.0):
            inner = [c.slowest_rate * self.tau for c in self.generator.couplings(modes)]
            yield Coupling(rate, min([rate, *inner]), None, self.generator.congruence is not None)
