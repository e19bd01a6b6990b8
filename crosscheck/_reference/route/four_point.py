"""The steps of a process without pairing, extended to G2.

They act on Z = Y ⊕ P, where P[pq, rs] = ⟨a_p† a_q† a_s a_r⟩ for p < q and r < s is G2 as a matrix
on pairs of sites. A pair holds a mode once at most. So an operation on one mode does to the pairs
that hold it what it does to the mode itself, while the partner looks on. For an operation on
several sites, `pair_maps` measures the rest.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, overload

import numpy as np
import scipy.linalg
import scipy.sparse

from crosscheck._reference.route.lindblad import Flow, Generator, for_products
from crosscheck._reference.route.pair_maps import PairMap, Sites, measure_pairs
from crosscheck._reference.route.states import dagger
from crosscheck._reference.route.steps import (
    Local,
    Patch,
    Step,
    Unitary,
    patched,
    product_work,
    sweep_work,
)
from crosscheck._types import Array


def on_pairs(g2: Array) -> Array:
    """The P of a G2, or of its antisymmetric part."""
    p, q = np.triu_indices(len(g2), 1)
    rows = g2[p, q] - g2[q, p]
    return np.asarray((rows[:, q, p] - rows[:, p, q]) / 4)


def on_sites(pairs: Array, sites: int) -> Array:
    """The G2 of a P."""
    p, q = np.triu_indices(sites, 1)
    rows = np.zeros((len(pairs), sites, sites), dtype=complex)
    rows[:, q, p], rows[:, p, q] = pairs, -pairs
    g2 = np.zeros((sites,) * 4, dtype=complex)
    g2[p, q], g2[q, p] = rows, -rows
    return g2


def joined(y: Array, pairs: Array) -> Array:
    return np.asarray(scipy.linalg.block_diag(y, pairs), dtype=complex)


def on_either(matrix: Array) -> Array:
    """M ⊗ 1 + 1 ⊗ M on pairs."""
    one = np.eye(len(matrix))
    return np.asarray(_wedge(matrix, one) + _wedge(one, matrix))


def _wedge(first: Array, second: Array) -> Array:
    p, q = np.triu_indices(len(first), 1)
    direct = first[np.ix_(p, p)] * second[np.ix_(q, q)]
    return np.asarray(direct - first[np.ix_(p, q)] * second[np.ix_(q, p)])


@overload
def with_pairs(part: Generator, sites: int) -> Generator: ...
@overload
def with_pairs(part: Step, sites: int) -> Step: ...
def with_pairs(part: Any, sites: int) -> Any:
    """The step on Z that extends a step on Y."""
    match part:
        case Local():
            return PairLocal(part, sites) if part.size == 1 else PairSites(part, sites)
        case Unitary():
            return PairUnitary(part)
        case Generator():
            return PairGenerator(part.h, part.terms)
        case Flow():
            return Flow(with_pairs(part.generator, sites), part.tau)
    return part.with_children([with_pairs(child, sites) for child in part.children])


def filling(local: Local) -> float:
    """What an operation on one mode puts into it if it is empty, that is, if its Y is −½."""
    measured = local.map
    return float((measured.source - measured.amplitude.real - measured.rest / 2).real.item())


@dataclass(frozen=True, eq=False)
class PairLocal(Step):
    """An operation on one mode."""

    single: Local
    sites: int

    @property
    def children(self) -> list[Local]:
        return [self.single]

    @cached_property
    def _partners(self) -> tuple[Array, Array]:
        """(rows of Z, L): column j of L has the components there of the pair (mode, site j)."""
        mode = np.zeros(self.sites, dtype=complex)
        mode[self.single.where] = self.single.basis[:, 0]
        p, q = np.triu_indices(self.sites, 1)
        rows = np.flatnonzero((mode[p] != 0) | (mode[q] != 0))
        one, p, q = np.eye(self.sites), p[rows], q[rows]
        return self.sites + rows, mode[p, None] * one[q] - mode[q, None] * one[p]

    def block(self, z: Array) -> Array:
        """⟨n a_i† a_j⟩ on the modes that are orthogonal to its own, and 0 on its own."""
        rows, partners = self._partners
        return np.asarray(dagger(partners) @ z[rows[:, None], rows] @ partners)

    def inner(self, z: Array, source: float) -> Patch:
        """The change of P beside that from the amplitude. A new particle pairs up with G."""
        rows, partners = self._partners
        g = z[: self.sites, : self.sites] + source * np.eye(self.sites) / 2
        change = self.single.map.rest.item() * self.block(z) + filling(self.single) * g
        return (rows[:, None], rows), partners @ change @ dagger(partners)

    def patches(self, z: Array, source: float) -> list[Patch]:
        (rows, partners), top = self._partners, np.s_[: self.sites, : self.sites]
        moved = self.single.map.amplitude.item() * partners @ (dagger(partners) @ z[rows])
        return [
            (top, self.single.change(z[top], source)),
            (rows, moved),
            ((slice(None), rows), dagger(moved)),
            self.inner(z, source),
        ]

    def creators(self, columns: Array) -> Array:
        return self.single.creators(columns)

    def work(self, modes: int) -> float:
        touched = min(1, 2 * len(self.single.where) / self.sites)
        return 2 * self.single.work(self.sites) + 8 * touched * sweep_work(modes)


def pair_map(local: Local) -> PairMap:
    return measure_pairs(local.map.operation, local.size, local.name)


@dataclass(frozen=True, eq=False)
class PairSites(Step):
    """An operation on several sites."""

    single: Local
    sites: int

    @property
    def children(self) -> list[Local]:
        return [self.single]

    @cached_property
    def _rows(self) -> dict[tuple[Sites, int], tuple[Array, Array]]:
        """[I, n]: the rows of 1 ⊕ G ⊕ P, and their signs, of a†_I times n creators elsewhere."""
        own, (p, q) = self.single.where, np.triu_indices(self.sites, 1)
        others = np.setdiff1d(np.arange(self.sites), own)
        place = np.zeros((self.sites, self.sites), dtype=int)
        place[p, q] = place[q, p] = 1 + self.sites + np.arange(len(p))
        found = {}
        for subset in dict.fromkeys(i for i, _ in pair_map(self.single).changes):
            for count in range(3 - len(subset)):
                modes = [(*own[list(subset)], *rest) for rest in combinations(others, count)]
                rows = [place[m] if len(m) == 2 else 1 + m[0] if m else 0 for m in modes]
                signs = [-1 if len(m) == 2 and m[0] > m[1] else 1 for m in modes]
                found[subset, count] = np.array(rows, dtype=int), np.array(signs)
        return found

    @cached_property
    def _entries(self) -> tuple[Array, Any]:
        """The elements of Z.ravel() that change, and the matrix that gives that from 1 ⊕ G ⊕ P."""
        size = self.sites * (self.sites + 1) // 2
        entries = [(np.zeros(0, complex), np.zeros(0, int), np.zeros(0, int))]
        for (i, j), image in pair_map(self.single).changes.items():
            beside = 2 - len(i), 2 - len(j)
            for (k, m), coefficient in image.items():
                (rows, columns), to_signs = self._grid(i, j, beside)
                (read_rows, read_columns), signs = self._grid(k, m, beside)
                # a_J passes the operators elsewhere on its way to a†_I, and a_L on its way back.
                factors = (-1) ** ((len(j) - len(m)) * sum(beside)) * coefficient * to_signs * signs
                to, origin = (rows - 1) * size + columns - 1, read_rows * (size + 1) + read_columns
                entries.append((factors.ravel(), to.ravel(), origin.ravel()))
        factors, to, origin = map(np.concatenate, zip(*entries, strict=True))
        changed, rows = np.unique(to, return_inverse=True)
        shape = len(changed), (size + 1) ** 2
        return changed, scipy.sparse.csr_array((factors, (rows, origin)), shape=shape)

    def on_pairs(self, z: Array, source: float) -> Patch:
        whole, (changed, matrix) = np.zeros((len(z) + 1,) * 2, dtype=complex), self._entries
        whole[0, 0], whole[1:, 1:] = source, z
        whole[1 : 1 + self.sites, 1 : 1 + self.sites] += source * np.eye(self.sites) / 2
        return np.divmod(changed, len(z)), matrix @ whole.ravel()

    def _grid(self, i: Sites, j: Sites, beside: tuple[int, int]) -> tuple[Any, Array]:
        (rows, down), (columns, across) = self._rows[i, beside[0]], self._rows[j, beside[1]]
        return np.ix_(rows, columns), np.outer(down, across)

    def patches(self, z: Array, source: float) -> list[Patch]:
        top = np.s_[: self.sites, : self.sites]
        return [(top, self.single.change(z[top], source)), self.on_pairs(z, source)]

    def creators(self, columns: Array) -> Array:
        return self.single.creators(columns)

    def work(self, modes: int) -> float:
        return 2 * self.single.work(self.sites) + 2 * sweep_work(modes)


@dataclass(frozen=True, eq=False)
class PairUnitary(Unitary):
    """W on each particle of a pair."""

    single: Unitary

    @cached_property
    def shift(self) -> Array:
        shift = self.single.shift
        return joined(shift, on_either(shift) + _wedge(shift, shift))

    def creators(self, columns: Array) -> Array:
        return self.single.creators(columns)


class PairGenerator(Generator):
    """dZ/dt. The drift acts on either particle of a pair."""

    @cached_property
    def single(self) -> Generator:
        return Generator(self.h, self.terms)

    @cached_property
    def _pair_drift(self) -> Any:
        """That of the terms on several sites is part of their measured maps."""
        on_one_mode = tuple((rate, term.single) for rate, term in self._pair_terms)
        return for_products(on_either(Generator(self.h, on_one_mode).drift))

    @cached_property
    def _pair_terms(self) -> list[tuple[float, PairLocal]]:
        return [(rate, PairLocal(term, len(self.h))) for rate, term in self.terms if term.size == 1]

    @cached_property
    def on_several(self) -> list[tuple[float, PairSites]]:
        return [(rate, PairSites(term, len(self.h))) for rate, term in self.terms if term.size > 1]

    def change(self, y: Array, source: float = 1.0) -> Array:
        sites = len(self.h)
        half = self._pair_drift @ y[sites:, sites:]
        total = joined(self.single.change(y[:sites, :sites], source), half + dagger(half))
        for rate, term in self._pair_terms:
            index, values = term.inner(y, source)
            patched(total, [(index, rate * values)])
        for rate, wide in self.on_several:
            index, values = wide.on_pairs(y, source)
            patched(total, [(index, rate * values)])
        return total

    def work(self, modes: int) -> float:
        dense = isinstance(self._pair_drift, np.ndarray)
        terms = sum(term.work(modes) for _, term in self._pair_terms) / 4
        terms += sum(term.work(modes) for _, term in self.on_several)
        return dense * product_work(modes) + 6 * sweep_work(modes) + terms

    @cached_property
    def rate(self) -> float:
        # An element of P has four sites, and only the terms on those change it.
        several = self.busiest_mode(lambda term: pair_map(term).size if term.size > 1 else 0)
        filled = self.busiest_mode(lambda term: abs(filling(term)) if term.size == 1 else 0)
        return 2 * (self.single.rate + filled) + 4 * several
