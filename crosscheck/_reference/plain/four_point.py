"""The steps of a process without pairing, extended to G2.

They act on Z = Y ⊕ P, where P[pq, rs] = ⟨a_p† a_q† a_s a_r⟩ for p < q and r < s is G2 as a matrix
on pairs of sites. Nothing new has to be measured. Every built-in operation that is not unitary
acts on one mode, and a pair holds that mode once at most. So the operation does to the pairs that
hold its mode what it does to the mode itself, while the partner looks on.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
import scipy.linalg

from crosscheck._reference.plain.lindblad import Flow, Generator, for_products
from crosscheck._reference.plain.states import dagger
from crosscheck._reference.plain.steps import (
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
    """The step on Z that extends a step on Y. No derived operation may be within it."""
    match part:
        case Local():
            return PairLocal(part, sites)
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
        return for_products(on_either(self.drift))

    @cached_property
    def _pair_terms(self) -> list[tuple[float, PairLocal]]:
        return [(rate, PairLocal(term, len(self.h))) for rate, term in self.terms]

    def change(self, y: Array, source: float = 1.0) -> Array:
        sites = len(self.h)
        half = self._pair_drift @ y[sites:, sites:]
        total = joined(self.single.change(y[:sites, :sites], source), half + dagger(half))
        for rate, term in self._pair_terms:
            index, values = term.inner(y, source)
            patched(total, [(index, rate * values)])
        return total

    def work(self, modes: int) -> float:
        dense = isinstance(self._pair_drift, np.ndarray)
        terms = sum(term.work(modes) for _, term in self._pair_terms) / 4
        return dense * product_work(modes) + 6 * sweep_work(modes) + terms

    @cached_property
    def rate(self) -> float:
        return 2 * (self.single.rate + self.busiest_mode(lambda term: abs(filling(term))))
