"""A Lindblad equation for Y, and its solution by Taylor series."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from crosscheck._reference.route.measure import EPS, map_norm
from crosscheck._reference.route.states import dagger
from crosscheck._reference.route.steps import (
    CALL,
    ELEMENT,
    Local,
    Part,
    Patch,
    Step,
    patched,
    product_work,
    sweep_work,
)
from crosscheck._types import Array

SPARSE = 0.05
"""With fewer of its elements filled, a matrix multiplies faster in sparse form."""

REACH = 2.0
"""The largest (time × rate) of one Taylor series. Its terms then stay below twice the first."""


def spectral_bound(matrix: Array) -> float:
    """The spectral norm, or for a sparse matrix a bound on it that costs no decomposition."""
    if np.count_nonzero(matrix) < SPARSE * matrix.size:
        return float(max(np.linalg.norm(matrix, 1), np.linalg.norm(matrix, np.inf)))
    return float(np.linalg.norm(matrix, 2))


def for_products(matrix: Array) -> Any:
    """The matrix in the form that multiplies faster."""
    sparse = np.count_nonzero(matrix) < SPARSE * matrix.size
    return scipy.sparse.csr_array(matrix) if sparse else matrix


@dataclass(frozen=True, eq=False)
class Generator(Part):
    """dY/dt, from i dΨ/dt = hΨ and from local terms with their rates.

    The terms are added up once, to dY/dt = DY + YD† + rest(Y) + source, where D is the drift.
    """

    h: Array
    terms: tuple[tuple[float, Local], ...]

    @property
    def children(self) -> Sequence[Local]:
        return [term for _, term in self.terms]

    def with_children(self, children: Sequence[Local]) -> "Generator":
        rates = (rate for rate, _ in self.terms)
        return Generator(self.h, tuple(zip(rates, children, strict=True)))

    def _total(self, part: Callable[[Local], Array]) -> Array:
        total = np.zeros(self.h.shape, dtype=complex)
        for rate, term in self.terms:
            patched(total, [term.spread(rate * part(term))])
        return total

    @cached_property
    def drift(self) -> Array:
        return np.asarray(1j * self.h.conj() + self._total(lambda term: term.map.amplitude))

    @cached_property
    def _stored_drift(self) -> Any:
        return for_products(self.drift)

    @cached_property
    def _source(self) -> Array:
        return self._total(lambda term: term.map.source)

    @cached_property
    def _rest_on_vectors(self) -> list[tuple[float, Local]]:
        return [(r, t) for r, t in self.terms if t.map.rest.any() and not _on_sites(t)]

    @cached_property
    def _rest_on_sites(self) -> tuple[Array, Array, Array]:
        """(to, origin, factor): the element `to` of Y.ravel() gains factor × the `origin`."""
        entries = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0, complex))]
        for rate, term in self.terms:
            if _on_sites(term):
                elements = np.add.outer(term.where * len(self.h), term.where).ravel()
                rest = term.map.rest.reshape(len(elements), -1)
                to, origin = np.nonzero(rest)
                entries.append((elements[to], elements[origin], rate * rest[to, origin]))
        to, origin, factor = map(np.concatenate, zip(*entries, strict=True))
        return to, origin, factor

    def change(self, y: Array, source: float = 1.0) -> Array:
        """dY/dt for a Hermitian Y. Half of it is computed, and the other half is the adjoint."""
        half = np.ascontiguousarray(self._stored_drift @ y)
        if source:
            half += source / 2 * self._source
        to, origin, factor = self._rest_on_sites
        np.add.at(half.reshape(-1), to, factor / 2 * y.flat[origin])
        for rate, term in self._rest_on_vectors:
            patched(half, [term.spread(rate / 2 * np.tensordot(term.map.rest, term.block(y), 2))])
        half += dagger(half)
        return half

    def work(self, modes: int) -> float:
        if isinstance(self._stored_drift, np.ndarray):
            drift = product_work(modes)
        else:
            drift = CALL + ELEMENT / 4 * self._stored_drift.nnz * modes
        rest = sum(term.work(modes) for _, term in self._rest_on_vectors)
        return drift + 4 * sweep_work(modes) + rest

    def busiest_mode(self, weight: Callable[[Local], float]) -> float:
        """The largest Σ rate × weight over the terms that touch any one mode.

        If no term is larger than its weight, this bounds the spectral norm of their sum.
        """
        load = np.zeros(len(self.h))
        for rate, term in self.terms:
            load[term.where] += rate * weight(term)
        return float(load.max())

    @cached_property
    def rate(self) -> float:
        """A bound on ‖dY/dt‖/‖Y‖ without the source, in the spectral norm."""
        return 2 * spectral_bound(self.drift) + self.busiest_mode(lambda t: map_norm(t.map.rest))


def _on_sites(term: Local) -> bool:
    return bool(np.array_equal(term.basis, np.eye(len(term.map.amplitude))))


@dataclass(frozen=True, eq=False)
class Flow(Step):
    """A Lindblad equation that runs for a time τ, in slices that one Taylor series can cover."""

    generator: Generator
    tau: float

    @property
    def children(self) -> Sequence[Generator]:
        return [self.generator]

    def with_children(self, children: Sequence[Generator]) -> "Flow":
        return Flow(children[0], self.tau)

    @property
    def slices(self) -> int:
        return max(1, math.ceil(self.tau * self.generator.rate / REACH))

    @property
    def slice(self) -> "Flow":
        return Flow(self.generator, self.tau / self.slices)

    @cached_property
    def order(self) -> int:
        """The number of terms after which the series of a slice has reached rounding."""
        reach, order = self.tau * self.generator.rate / self.slices, 1
        while reach**order / math.factorial(order + 1) > EPS / 4:
            order += 1
        return order

    def _series(self, y: Array, source: float) -> Iterator[tuple[int, Array]]:
        """(n, tⁿ/n! × the nth derivative of Y) for n ≥ 1, where t is the time of one slice."""
        time = self.tau / self.slices
        for n in range(1, self.order + 1):
            y = self.generator.change(y, source if n == 1 else 0)
            y *= time / n
            yield n, y

    def patches(self, y: Array, source: float) -> list[Patch]:
        total = np.zeros_like(y)
        for _ in range(self.slices):
            total += sum(term for _, term in self._series(y + total, source))
        return [(..., total)]

    def average(self, y: Array, source: float = 1.0) -> Array:
        """The mean of Y over the time τ."""
        total = np.zeros_like(y)
        for _ in range(self.slices):
            total += y
            for n, term in self._series(y, source):
                total += term / (n + 1)
                y = y + term
        return total / self.slices

    def creators(self, columns: Array) -> Array:
        return np.asarray(scipy.linalg.expm(self.tau * self.generator.drift) @ columns)

    def work(self, modes: int) -> float:
        return self.slices * self.order * (self.generator.work(modes) + 2 * sweep_work(modes))
