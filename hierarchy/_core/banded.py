"""Many Lindblad terms on a few sites each, as sparse matrices that act on G."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse

from hierarchy._core.local import OnSites
from hierarchy._core.moments import Moments, dagger
from hierarchy._core.stages import Coupling, Patch, Stage, flat_terms
from hierarchy._support.inputs import Array


@dataclass(frozen=True, eq=False)
class Banded(Stage):
    """G changes by mask∘G + drift·G + G·drift† + links(G) + source."""

    original: Stage
    damping: Array
    """The diagonal of the amplitude, which is part of `mask`. `drift` holds the rest of it."""
    mask: Array
    drift: Any
    links: Any
    """What an element of G.ravel() adds to the others on the sites of the same term."""
    source: Array

    @classmethod
    def of(cls, terms: Stage, modes: int) -> Self:
        """Each leaf of `terms` must act on sites."""
        amplitude, source = np.zeros((2, modes, modes), dtype=complex)
        entries = [(np.zeros(0, dtype=complex), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]
        for rate, term in flat_terms(terms):
            assert isinstance(term, OnSites)
            block, extra = np.ix_(term.sites, term.sites), term.table.extra
            amplitude[block] += rate * term.table.amplitude
            source[block] += rate * term.table.source
            elements = (block[0] * modes + block[1]).ravel()
            to, origin = np.nonzero(extra := extra.reshape(len(elements), -1))
            entries.append((rate * extra[to, origin], elements[to], elements[origin]))
        values, to, origin = map(np.concatenate, zip(*entries, strict=True))
        damping, apart = amplitude.diagonal().copy(), to != origin
        mask = np.add.outer(damping, damping.conj())
        np.add.at(mask.reshape(-1), to[~apart], values[~apart])
        where = to[apart], origin[apart]
        links = scipy.sparse.csr_array((values[apart], where), shape=(modes**2, modes**2))
        drift = scipy.sparse.csr_array(amplitude - np.diag(damping))
        return cls(terms, damping, mask, drift, links, source)

    def patches(self, x: Moments) -> list[Patch]:
        change = self.mask * x[1] + (self.links @ x[1].ravel()).reshape(x[1].shape)
        if self.drift.nnz:
            change += self.drift @ x[1] + dagger(self.drift @ dagger(x[1]))
        return [Patch(1, ..., change + x[0].item() * self.source)]

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.damping[:, None] * columns + self.drift @ columns)

    def couplings(self, modes: int) -> Iterator[Coupling]:
        return self.original.couplings(modes)

    def magnitude(self, x: Moments) -> list[Patch]:
        return self.original.magnitude(x)
