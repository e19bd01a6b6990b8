"""A process, with the operations of one reservoir singled out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.condense import condense
from hierarchy._core.flow import Flow
from hierarchy._core.moments import Level, Moments
from hierarchy._core.stages import Stage, Sum
from hierarchy._describe.derived import Derived, DerivedTerm
from hierarchy._describe.lindblad import BATHS, Lindblad, LindbladEvolution, LinearJump, Process
from hierarchy._describe.operations import (
    Bogoliubov,
    Cycle,
    Detect,
    Extract,
    FreeEvolution,
    Identity,
    Inject,
    Mix,
    Rotation,
)
from hierarchy._describe.process import Part, on_mode
from hierarchy._support import inputs
from hierarchy._support.inputs import Array, InputError, Mode
from hierarchy._support.types import Integer

Sites = Iterable[Integer] | Integer

STRAY_AMPLITUDE = 1e-13
"""A computed eigenvector has components of this relative size where it should have none."""


class Contact(NamedTuple):
    """One operation of the reservoir, or all its terms in one Lindblad equation."""

    stage: Stage
    parts: Sequence[Part]
    """The operation, or those terms that are not plain gain, loss or dephasing."""
    equation: Lindblad | None = None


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
    """The local operations and baths that act on `sites`."""

    level: Level
    sites: frozenset[int]
    with_dephasing: bool
    """Whether to include detection and dephasing, which bring in energy but no particles."""

    @staticmethod
    def on(through: Sites, level: Level, *, with_dephasing: bool = False) -> "Reservoir":
        listed = [through] if isinstance(through, Integral) else through
        sites = set[int]()
        for entry in inputs.items(listed, "sites for `through`", ordered=False):
            inputs.require_inside(site := inputs.count(entry, "a site of `through`"), level.sites)
            if site in sites:  # such as a mask of 0 and 1
                raise InputError(f"`through` must list each site once; got site {site} twice")
            sites.add(site)
        if not sites:
            raise InputError("`through` must list at least one site; got none")
        return Reservoir(level, frozenset(sites), with_dephasing)

    @property
    def number(self) -> Array:
        """The n with ⟨N⟩ = Σ n_i X_ii + constant, for the particles N on its sites."""
        inside = np.isin(np.arange(self.level.sites), list(self.sites)).astype(float)
        return np.concatenate([inside, -inside]) / 2 if self.level.paired else inside

    def within(self, process: Process) -> Node:
        match process:
            case Lindblad():
                return self._terms(process) or Elsewhere(process._stage(self.level))
            case Cycle():
                return InTurn([self.within(step) for step in process.steps])
            case Mix():
                return AtRandom([(p, self.within(op)) for p, op in process.branches if p > 0])
        stage = process._stage(self.level)
        match process:
            case LindbladEvolution():
                if contact := self._terms(process.equation):
                    assert isinstance(stage, Flow)
                    return During(stage, contact)
            case Inject() | Extract() | Detect() | Derived():
                if self._holds_part(process) and self._counts(isinstance(process, Detect)):
                    return Contact(stage, [process])
            case Identity() | FreeEvolution() | Rotation() | Bogoliubov():
                pass
            case _:
                raise InputError(f"no current is defined for {process._name()}")
        return Elsewhere(stage)

    def _counts(self, dephases: bool) -> bool:
        return self.with_dephasing or not dephases

    def _terms(self, equation: Lindblad) -> Contact | None:
        terms = [term for term in equation.terms if self._holds_part(term)]
        stages = [(1.0, term._stage(self.level)) for term in terms]
        for bath, changes in BATHS.items():
            for mode, rate in getattr(equation, bath).items():
                holds = rate > 0 and self._holds(_support(mode), f"{bath} on a mode vector")
                if holds and self._counts(bath == "dephasing"):
                    stages.append((rate, on_mode(mode, self.level, *changes, CONTINUOUS)))
        if not stages:
            return None
        stage: Stage = Sum(stages)
        if self.level.order == 2:
            stage = condense(stage, self.level.modes, CONTINUOUS)
        return Contact(stage, terms, equation)

    def _holds_part(
        self, part: Inject | Extract | Detect | Derived | DerivedTerm | LinearJump
    ) -> bool:
        if isinstance(part, LinearJump):
            sites = _support(np.abs(part.annihilate) + np.abs(part.create))
        else:
            sites = {site for mode in part._modes() for site in _support(mode)}
        return self._holds(sites, part._name())

    def _holds(self, sites: set[int], name: str) -> bool:
        inside, outside = sites & self.sites, sites - self.sites
        if inside and outside:
            raise InputError(
                f"{name} straddles the edge of `through`: it acts on site {min(inside)}, which is "
                f"listed, and on site {min(outside)}, which is not. What it brings in cannot be "
                "divided between sites, so list all of its sites or none"
            )
        return bool(inside)


def _support(mode: Mode | Array) -> set[int]:
    if isinstance(mode, int):
        return {mode}
    sizes = np.abs(mode)
    return set(np.flatnonzero(sizes > STRAY_AMPLITUDE * sizes.max()).tolist())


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
