"""A process with one reservoir singled out, whose current is Σ_k p_k Tr[K_k(G_k) − G_k].

Its operation K_k acts with the probability p_k, and meets the state G_k.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.condense import condense
from hierarchy._core.moments import Level, Moments
from hierarchy._core.stages import Stage, Sum
from hierarchy._describe.combined import Combined
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, Process
from hierarchy._describe.on_mode import ModePart
from hierarchy._describe.process import LocalPart
from hierarchy._support.inputs import Array, InputError
from hierarchy._transport.marks import Marked, marks, meetings
from hierarchy._transport.through import Listed


@dataclass(frozen=True, eq=False)
class Contact(Marked):
    """One operation of the reservoir, or a Lindblad equation that holds some of its terms."""

    own: Stage
    """The reservoir's share of `stage`, or of its generator."""
    members: Sequence[LocalPart]
    equation: Lindblad | None = None


@dataclass(frozen=True)
class Reservoir:
    """The local operations and baths that are listed, or that act on the listed sites."""

    level: Level
    listed: Listed
    keeps_energy: Callable[[LocalPart, Lindblad | None], bool] | None = None
    """Given if energy is measured, and not particles. It judges what straddles the edge."""
    counts_jumps: bool = False
    """Whether each particle counts, as for the noise, and not only their mean."""

    @cached_property
    def number(self) -> Array:
        """The n with ⟨N⟩ = Σ n_i X_ii + constant, for the particles N on all its sites."""
        sites = set(self.listed.sites)
        for part in (part for whole in self.listed.parts.values() for part in whole._parts()):
            for local in part._baths() if isinstance(part, Lindblad) else [part]:
                sites |= local._sites() if isinstance(local, LocalPart) else set()
        inside = np.isin(np.arange(self.level.sites), list(sites)).astype(float)
        return np.concatenate([inside, -inside]) / 2 if self.level.paired else inside

    def within(self, process: Process, whole: bool = False) -> Stage:
        """The stage of the process, with each `Contact` marked.

        `whole` says that an operation around this one is listed.
        """
        whole = whole or id(process) in self.listed.parts
        if isinstance(process, Combined):
            return process._tree(partial(self.within, whole=whole))
        stage = process._stage(self.level)
        if isinstance(process, LocalPart) and self._own([process], whole, None):
            return Contact(stage, process, stage, [process])
        equation = process.equation if isinstance(process, LindbladEvolution) else process
        if not isinstance(equation, Lindblad):
            return stage
        whole = whole or id(equation) in self.listed.parts
        if not (terms := self._own([*equation.terms, *equation._baths()], whole, equation)):
            return stage
        own: Stage = Sum([(1.0, term._stage(self.level)) for term in terms])
        if self.level.order == 2:
            own = condense(own, self.level.modes, CONTINUOUS)
        return Contact(stage, process, own, terms, equation)

    def _own(
        self, parts: Iterable[LocalPart], whole: bool, equation: Lindblad | None
    ) -> list[LocalPart]:
        return [
            part
            for part in parts
            if (self.keeps_energy or not _dephases(part))
            and (whole or id(part) in self.listed.parts or self._on_sites(part, equation))
        ]

    def _on_sites(self, part: LocalPart, equation: Lindblad | None) -> bool:
        """What straddles the edge is refused, unless it would add nothing to the result."""
        inside, outside = part._sites() & self.listed.sites, part._sites() - self.listed.sites
        if not (inside and outside):
            return bool(inside)
        if self.keeps_energy:
            idle = self.keeps_energy(part, equation)
        else:
            sides = inside, outside
            idle = all(part._keeps_number(side, always=self.counts_jumps) for side in sides)
        if not idle:
            brought = "The energy that it brings in" if self.keeps_energy else "What it brings in"
            raise InputError(
                f"{part._name()} straddles the edge of `through`: it acts on site {min(inside)}, "
                f"which is listed, and on site {min(outside)}, which is not. {brought} cannot be "
                "divided between sites, so list all of its sites or none, or else list the "
                "operations or terms that form the reservoir"
            )
        return False


def _dephases(part: LocalPart) -> bool:
    """Detection and dephasing of a mode bring in energy, but no particles on any side."""
    return isinstance(part, ModePart) and part._keeps_number(part._sites(), always=True)


def contacts(tree: Stage) -> list[Contact]:
    return [mark for mark in marks(tree) if isinstance(mark, Contact)]


def changes(tree: Stage, x: Moments) -> Iterator[tuple[Contact, Array]]:
    """What each contact adds to G on average, in a period or in unit time that starts from x."""
    for contact, met, weight in meetings(tree, x):
        assert isinstance(contact, Contact)
        yield contact, weight * contact.own.change(contact.exposure(met))[1]


def particles(tree: Stage, number: Array, x: Moments) -> float:
    """The mean of the particles that enter, for the `number` of the reservoir."""
    return float(sum(number @ change.diagonal().real for _, change in changes(tree, x)))
