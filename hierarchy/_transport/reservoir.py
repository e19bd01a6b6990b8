"""A process, with the operations of one reservoir singled out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.condense import condense
from hierarchy._core.flow import Flow
from hierarchy._core.moments import Level, Moments
from hierarchy._core.stages import Stage, Sum
from hierarchy._describe.combined import Cycle, Mix
from hierarchy._describe.derived import Derived, DerivedTerm
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, Process
from hierarchy._describe.operations import (
    Bogoliubov,
    Detect,
    Extract,
    FreeEvolution,
    Identity,
    Inject,
    Rotation,
)
from hierarchy._support.inputs import Array, InputError
from hierarchy._transport.local import Local, LocalPart, keeps_number, terms_of
from hierarchy._transport.through import Listed


class Contact(NamedTuple):
    """One operation of the reservoir, or all its terms in one Lindblad equation."""

    stage: Stage
    locals: Sequence[Local]
    equation: Lindblad | None


class Elsewhere(NamedTuple):
    stage: Stage


class During(NamedTuple):
    flow: Flow
    contact: Contact


class InTurn(NamedTuple):
    steps: Sequence["Node"]


class AtRandom(NamedTuple):
    branches: Sequence[tuple[float, "Node"]]


Node = Contact | Elsewhere | During | InTurn | AtRandom


@dataclass(frozen=True)
class Reservoir:
    """The local operations and baths that are listed, or that act on the listed sites."""

    level: Level
    listed: Listed
    keeps_energy: Callable[[Local, Lindblad | None], bool] | None = None
    """Given if energy is measured, and not particles. It judges what straddles the edge."""
    counts_jumps: bool = False
    """Whether each particle counts, as for the noise, and not only their mean."""

    @cached_property
    def number(self) -> Array:
        """The n with ⟨N⟩ = Σ n_i X_ii + constant, for the particles N on all its sites."""
        sites = set(self.listed.sites)
        for part in (part for whole in self.listed.parts.values() for part in whole._parts()):
            if isinstance(part, Lindblad):
                sites.update(*(term.sites for term in terms_of(part, self.level)))
            elif isinstance(part, LocalPart):
                sites |= Local.of(part, self.level).sites
        inside = np.isin(np.arange(self.level.sites), list(sites)).astype(float)
        return np.concatenate([inside, -inside]) / 2 if self.level.paired else inside

    def within(self, process: Process, whole: bool = False) -> Node:
        """`whole` says that an operation around this one is listed."""
        whole = whole or id(process) in self.listed.parts
        match process:
            case Lindblad():
                return self._terms(process, whole) or Elsewhere(process._stage(self.level))
            case Cycle():
                return InTurn([self.within(step, whole) for step in process.steps])
            case Mix():
                branches = process.branches
                return AtRandom([(p, self.within(op, whole)) for p, op in branches if p > 0])
            case Inject() | Extract() | Detect() | Derived():
                if self._own([local := Local.of(process, self.level)], whole, None):
                    return Contact(local.stage, [local], None)
                return Elsewhere(local.stage)
        stage = process._stage(self.level)
        match process:
            case LindbladEvolution():
                if contact := self._terms(process.equation, whole):
                    assert isinstance(stage, Flow)
                    return During(stage, contact)
            case Identity() | FreeEvolution() | Rotation() | Bogoliubov():
                pass
            case _:
                raise InputError(f"no current is defined for {process._name()}")
        return Elsewhere(stage)

    def _terms(self, equation: Lindblad, whole: bool) -> Contact | None:
        whole = whole or id(equation) in self.listed.parts
        if not (terms := self._own(terms_of(equation, self.level), whole, equation)):
            return None
        stage: Stage = Sum([(term.rate, term.stage) for term in terms])
        if self.level.order == 2:
            stage = condense(stage, self.level.modes, CONTINUOUS)
        return Contact(stage, terms, equation)

    def _own(self, locals_: Iterable[Local], whole: bool, equation: Lindblad | None) -> list[Local]:
        return [
            local
            for local in locals_
            if (self.keeps_energy or not local.dephases)
            and (whole or id(local.part) in self.listed.parts or self._on_sites(local, equation))
        ]

    def _on_sites(self, local: Local, equation: Lindblad | None) -> bool:
        """What straddles the edge is refused, unless it would add nothing to the result."""
        inside, outside = local.sites & self.listed.sites, local.sites - self.listed.sites
        if not (inside and outside):
            return bool(inside)
        if self.keeps_energy:
            idle = self.keeps_energy(local, equation)
        else:
            idle = isinstance(local.part, Derived | DerivedTerm) and all(
                keeps_number(local.part, side, always=self.counts_jumps)
                for side in (inside, outside)
            )
        if not idle:
            brought = "The energy that it brings in" if self.keeps_energy else "What it brings in"
            raise InputError(
                f"{local.name} straddles the edge of `through`: it acts on site {min(inside)}, "
                f"which is listed, and on site {min(outside)}, which is not. {brought} cannot be "
                "divided between sites, so list all of its sites or none, or else list the "
                "operations or terms that form the reservoir"
            )
        return False


def contacts(node: Node) -> Iterator[Contact]:
    match node:
        case Contact():
            yield node
        case During():
            yield node.contact
        case InTurn():
            for step in node.steps:
                yield from contacts(step)
        case AtRandom():
            for _, branch in node.branches:
                yield from contacts(branch)


def changes(node: Node, x: Moments, weight: float = 1.0) -> Iterator[tuple[Contact, Array]]:
    """What each contact adds to G on average, in a period or in unit time that starts from x."""
    match node:
        case Contact():
            yield node, weight * node.stage.change(x)[1]
        case During():
            # The change is linear in the state, so the state's integral gives its own.
            yield from changes(node.contact, node.flow.integral(x), weight)
        case AtRandom():
            for probability, branch in node.branches:
                yield from changes(branch, x, weight * probability)
        case InTurn():
            last = max((k for k, step in enumerate(node.steps) if any(contacts(step))), default=-1)
            for k, step in enumerate(node.steps[: last + 1]):
                yield from changes(step, x, weight)
                x = _after(step, x) if k < last else x


def _after(node: Node, x: Moments) -> Moments:
    match node:
        case During():
            return node.flow.apply(x)
        case InTurn():
            for step in node.steps:
                x = _after(step, x)
            return x
        case AtRandom():
            return average([(p, _after(branch, x)) for p, branch in node.branches])
    return node.stage.apply(x)


def average(outcomes: Sequence[tuple[float, Moments]]) -> Moments:
    ranks = range(len(outcomes[0][1]))
    return [np.asarray(sum(p * x[rank] for p, x in outcomes)) for rank in ranks]


def particles(node: Node, number: Array, x: Moments) -> float:
    """The mean of the particles that enter, for the `number` of the reservoir."""
    return float(sum(number @ change.diagonal().real for _, change in changes(node, x)))
