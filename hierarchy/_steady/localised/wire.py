"""A process whose a† evolve by A = exp(iτh)(1 + VΔV†), with a sparse h and few columns V."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from hierarchy._core.clock import Clock
from hierarchy._core.compiled import Compiled
from hierarchy._core.condense import MAX_LOCAL_MODES, flat_steps, on_few_modes, support
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import dagger, with_constant
from hierarchy._core.split import split, unitaries
from hierarchy._core.stages import Chain, Rotated, Stage
from hierarchy._core.table import two_sided
from hierarchy._core.unitary import Evolved
from hierarchy._support.inputs import EPS, Array

MAX_WORK = 2e10
"""N²(b² + k²) for the bandwidth b and a kick on k modes. This much takes about a minute."""

JITTER = 4 * EPS
"""The relative size of the random errors that stand for rounding."""


class Part(NamedTuple):
    """Sites that exchange particles with no others, in an order that makes h banded."""

    sites: Array
    bandwidth: int


@dataclass(frozen=True, eq=False)
class Wire:
    h: Array
    """The a† evolve with exp(iτh), so this is the transpose of the user's matrix."""
    tau: float
    clock: Clock
    parts: list[Part]
    contacts: Array
    """A label for each site. Sites share one if the kick alone can move a particle between them."""
    columns: Array
    """Orthonormal columns that span what the kick touches."""
    kick: Stage
    """In the coordinates of `columns`, like the two matrices below."""
    amplitude: Array
    quasi_free: bool
    rest: Stage
    """What follows the free evolution in a period. The kick starts with it."""

    @classmethod
    def of(cls, process: Compiled) -> Self | None:
        """None for a process of another form, or if the work would be too much."""
        steps, size = flat_steps(process.stage), process.level.modes
        end = max((k + 1 for k, step in enumerate(steps) if unitaries(step)), default=0)
        found = split(Chain(steps[end:] + steps[:end]) if end else process.stage)
        if found is None or not isinstance(found.free, Evolved) or not _is_local(found.kick):
            return None
        couplings = list(found.kick.couplings(size))
        quasi_free = all(coupling.quasi_free for coupling in couplings)
        most = min(size // 2, int(MAX_WORK**0.5 / size)) if quasi_free else 0
        columns = support(found.kick, size, max(most, MAX_LOCAL_MODES))
        if columns is None or not couplings:
            return None
        h = found.free.given if found.free.given.imag.any() else found.free.given.real
        touched = scipy.sparse.csr_array(
            np.array([c.modes.any(axis=1) for c in couplings if c.modes is not None])
        )
        joined = touched.T @ touched
        parts, contacts = _parts(h, joined), connected_components(joined, directed=False)[1]
        if sum((len(part.sites) * part.bandwidth) ** 2 for part in parts) > MAX_WORK:
            return None
        kick, rest = found.kick.within(columns), Chain(steps[end:] if end else ())
        amplitude = kick.amplitude(np.eye(columns.shape[1]))
        tau, clock = found.free.tau, process.clock
        return cls(h, tau, clock, parts, contacts, columns, kick, amplitude, quasi_free, rest)

    def around(self, sites: Array) -> Array:
        """The mask `sites`, with all other sites of their `contacts`."""
        return np.isin(self.contacts, self.contacts[sites])

    def columns_on(self, sites: Array) -> Array:
        """Which columns touch the mask `sites`."""
        return np.asarray(self.columns[sites].any(axis=0))

    def change(self, block: Array, constant: float = 0) -> Array:
        """What the kick does to the block of G on `columns`. A constant of 1 adds its source."""
        return self.kick.change(with_constant(constant, block.astype(complex)))[1]

    @cached_property
    def source(self) -> Array:
        return self.change(0 * self.amplitude, 1)

    @cached_property
    def damping(self) -> Array:
        """The source whose steady state is G = 1."""
        return -self.change(np.eye(len(self.amplitude)))

    def excess_source(self, own: Array) -> Array:
        """The source of G − f·1, where f is the filling at which the columns `own` are at rest.

        It drives the same currents, and baths with the same f then send each other nothing.
        """
        fed, lost = (matrix.diagonal()[own].sum().real for matrix in (self.source, self.damping))
        excess = self.source - fed / (lost or 1) * self.damping
        return np.where(np.abs(excess) <= JITTER * np.abs(self.source), 0, excess)

    @cached_property
    def feedback(self) -> Array:
        """The k² × k² matrix of what the kick does to its block beyond a congruence."""
        table = on_few_modes(self.kick, np.eye(len(self.amplitude)), self.clock).table
        beyond = table.extra - self.clock.cross_term * two_sided(table.amplitude)
        return np.asarray(beyond.reshape(self.amplitude.size, -1))

    def jittered(self, rng: np.random.Generator) -> Self:
        """The same wire with other rounding errors. A zero between two sites stays exact."""

        def blurred(matrix: Array) -> Array:
            noise = rng.standard_normal(matrix.shape)
            return np.asarray(matrix * (1 + JITTER * (noise + dagger(noise)) / 2))

        shifts = JITTER * np.abs(self.h).sum(axis=1).max() * rng.standard_normal(len(self.h))
        return replace(self, h=blurred(self.h) + np.diag(shifts), amplitude=blurred(self.amplitude))


def _is_local(stage: Stage) -> bool:
    """An operation between two free evolutions acts on a mode whose own tails are rounding."""
    if isinstance(stage, Rotated):
        return False
    parts = stage.parts()
    return isinstance(stage, OnSites | OnModes) if parts is None else all(map(_is_local, parts))


def _parts(h: Array, joined: scipy.sparse.csr_array) -> list[Part]:
    """`joined` marks the pairs of sites on which one operation acts."""
    hops = scipy.sparse.csr_array(h != 0)
    count, labels = connected_components(hops + joined, directed=False)
    order, parts = reverse_cuthill_mckee(hops, symmetric_mode=True), []
    for label in range(count):
        sites = order[labels[order] == label]
        rows, columns = np.nonzero(h[np.ix_(sites, sites)])
        parts.append(Part(sites, int(np.abs(rows - columns).max(initial=0))))
    return parts
