"""Stages that act on a few modes and leave the rest alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._core.moments import Moments, dagger, largest, spread
from hierarchy._core.stages import Coupling, Patch, Rotated, Stage
from hierarchy._core.subsets import joined, subsets
from hierarchy._core.table import ChangeTable
from hierarchy._support.inputs import Array


def _in_and_out(table: ChangeTable, block: Array, constant: complex) -> Array:
    net = np.trace(table.block_change(block, constant)).real
    return np.array([max(net, 0), max(-net, 0)])


@dataclass(frozen=True, eq=False)
class OnSites(Stage):
    """A ChangeTable applied to the given sites, at every order.

    A row of X_n splits into its sites inside the support and its spectators. The table maps the
    first part and the spectators come along.
    """

    sites: tuple[int, ...]
    table: ChangeTable
    _cache: dict[tuple[int, int, int], tuple[Array, Array]] = field(default_factory=dict)

    def patches(self, x: Moments) -> list[Patch]:
        g, sites, amplitude = x[1], list(self.sites), self.table.amplitude
        rows, columns = amplitude @ g[sites], g[:, sites] @ dagger(amplitude)
        rows[:, sites] = self.table.block_change(g[sites][:, sites], x[0].item())
        columns[sites] = 0
        patches = [Patch(1, sites, rows), Patch(1, (slice(None), sites), columns)]
        for rank in range(2, len(x)):
            patches += self._on_subsets(x, rank)
        return patches

    def _on_subsets(self, x: Moments, rank: int) -> Iterator[Patch]:
        modes = len(x[1])
        for (p, q, m), block in self.table.blocks.items():
            if max(p, q) <= rank and block.any():
                where, sign = self._grid(modes, p, q, rank)
                read, read_sign = self._grid(modes, p - m, q - m, rank - m)
                # Each removed pair a†a had the spectators standing between its two factors.
                signed = (-1) ** (m * (p + q)) * read_sign * x[rank - m][read]
                yield Patch(rank, where, sign * np.tensordot(block, signed))

    def as_sparse(self, modes: int, rank: int) -> Any:
        """Its action on X_rank.ravel(), with all lower moments 0."""
        size, entries = comb(modes, rank), list[tuple[Array, Array, Array]]()
        for (p, q, m), block in self.table.blocks.items():
            if max(p, q) <= rank and m == 0:
                (rows, columns), sign = self._grid(modes, p, q, rank)
                place, index = rows * size + columns, np.nonzero(block)
                to, origin = index[:2], index[2:]
                values = block[index][:, None, None] * sign[to] * sign[origin]
                entries.append((values, place[to], place[origin]))
        values, *where = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
        return scipy.sparse.csr_array((values, where), (size**2,) * 2)

    def _grid(self, modes: int, p: int, q: int, rank: int) -> tuple[tuple[Array, Array], Array]:
        """Index and sign of X_rank by (row subset, column subset, row spectators, column ones)."""
        rows, row_sign = self._rows(modes, p, rank - p)
        columns, column_sign = self._rows(modes, q, rank - q)
        down, across = np.s_[:, None, :, None], np.s_[None, :, None, :]
        return (rows[down], columns[across]), row_sign[down] * column_sign[across]

    def _rows(self, modes: int, inside: int, outside: int) -> tuple[Array, Array]:
        key = modes, inside, outside
        if key not in self._cache:
            own, spectators = np.array(self.sites), np.delete(np.arange(modes), self.sites)
            first, second = own[subsets(len(own), inside)], subsets(len(spectators), outside)
            self._cache[key] = joined(first, spectators[second], modes)
        return self._cache[key]

    def amplitude(self, columns: Array) -> Array:
        result = np.zeros(columns.shape, dtype=complex)
        result[list(self.sites)] = self.table.amplitude @ columns[list(self.sites)]
        return result

    def couplings(self, modes: int) -> Iterator[Coupling]:
        columns = np.zeros((modes, len(self.sites)))
        columns[self.sites, range(len(self.sites))] = 1
        return OnModes(columns, self.table).couplings(modes)

    def within(self, basis: Array) -> Stage:
        return OnModes(dagger(basis[list(self.sites)]), self.table)

    def exchange(self, x: Moments) -> Array:
        return _in_and_out(self.table, x[1][np.ix_(self.sites, self.sites)], x[0].item())

    def magnitude(self, x: Moments) -> list[Patch]:
        sizes = [np.abs(x[0]), np.abs(x[1]), *x[2:]]
        patches = replace(self, table=self.table.absolute).patches(sizes)
        return [patch._replace(values=np.abs(patch.values)) for patch in patches]


@dataclass(frozen=True, eq=False)
class OnModes(Stage):
    """A ChangeTable applied to the orthonormal columns V: the local form.

    G changes by VΔV†G + GVΔ†V† + V extra(V†GV) V†, an update of rank 2k.
    """

    columns: Array
    table: ChangeTable

    def patches(self, x: Moments) -> list[Patch]:
        if len(x) > 2:
            return self._as_sites.patches(x)
        v, amplitude = self.columns, self.table.amplitude
        rows, columns = dagger(v) @ x[1], x[1] @ v
        extra = self.table.block_extra(rows @ v, x[0].item())
        left = np.hstack([v, columns @ dagger(amplitude) + v @ extra])
        return [Patch(1, ..., left @ np.vstack([amplitude @ rows, dagger(v)]))]

    @cached_property
    def _as_sites(self) -> Stage:
        size = self.columns.shape[1]
        completed = np.linalg.qr(self.columns, mode="complete")[0]
        completed[:, :size] = self.columns
        return Rotated(OnSites(tuple(range(size)), self.table), dagger(completed))

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.columns @ (self.table.amplitude @ (dagger(self.columns) @ columns)))

    def couplings(self, modes: int) -> Iterator[Coupling]:
        if (table := self.table).rate > 0:
            yield Coupling(
                table.rate, table.slowest_rate, self.columns @ table.touched, table.quasi_free
            )

    def within(self, basis: Array) -> Stage:
        return OnModes(dagger(basis) @ self.columns, self.table)

    def exchange(self, x: Moments) -> Array:
        return _in_and_out(self.table, dagger(self.columns) @ x[1] @ self.columns, x[0].item())

    def magnitude(self, x: Moments) -> list[Patch]:
        if len(x) > 2:  # higher orders rotate all the modes, and with them the errors
            size = np.array(self.table.rate * largest(x))
            return [Patch(rank, ..., size) for rank in range(1, len(x))]
        reach = np.linalg.norm(self.columns, axis=1)
        touched = self.table.rate * np.outer(reach, reach)
        return [Patch(1, ..., spread(touched, x)[1] + touched * abs(self.table.source).any())]


@dataclass(frozen=True, eq=False)
class Elementwise(Stage):
    """Many operations on single sites at once: G_ij changes by mask_ij G_ij + δ_ij source_i."""

    original: Stage
    mask: Array
    source: Array
    damping: Array

    def patches(self, x: Moments) -> list[Patch]:
        diagonal = np.diag_indices(len(self.source))
        return [Patch(1, ..., self.mask * x[1]), Patch(1, diagonal, x[0].item() * self.source)]

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.damping * columns)

    def couplings(self, modes: int) -> Iterator[Coupling]:
        return self.original.couplings(modes)

    def magnitude(self, x: Moments) -> list[Patch]:
        return [patch._replace(values=np.abs(patch.values)) for patch in self.patches(x)]
