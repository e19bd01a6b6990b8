"""The particles and the energy that the local operations bring in, in a period or in unit time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from crosscheck._io.errors import InputError
from crosscheck._reference.route.lindblad import Flow, Generator
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import centred, read_state
from crosscheck._reference.route.steps import Local, Mixture, Part, Series, patched
from crosscheck._reference.through import Listed, Through
from crosscheck._types import Array, State

STRAY = 1e-13
"""A mode that was computed has components of this relative size on sites that it does not reach."""

Choice = Callable[[Local], bool]
"""Whether a local operation belongs to the reservoir."""


class Event(NamedTuple):
    """A local operation, and the Y that it meets. That array changes once the next is drawn."""

    weight: float
    """Its probability, its rate, or its rate times the time for which it acts."""
    local: Local
    y: Array
    h: Array | None = None
    """The Hamiltonian of the Lindblad equation that it is a term of, on the modes of Y."""

    @property
    def particles(self) -> float:
        """The mean of the particles that its jumps bring in."""
        measured = self.local.map
        counted = np.sum(measured.count * self.local.block(self.y)).real
        return float(self.weight * (counted + measured.count_when_mixed))


def events(step: Part, y: Array, weight: float = 1.0, source: float = 1.0) -> Iterator[Event]:
    match step:
        case Local():
            yield Event(weight, step, y)
        case Generator():
            yield from (Event(weight * rate, term, y, step.h) for rate, term in step.terms)
        case Flow():
            # What a term brings in is linear in Y, so the mean of Y gives its integral over time.
            yield from events(step.generator, step.average(y, source), weight * step.tau, source)
        case Mixture():
            for probability, branch in step.branches:
                yield from events(branch, y, weight * probability, source)
        case Series() if step.steps:
            y = y.copy()
            for part in step.steps[:-1]:
                yield from events(part, y, weight, source)
                patched(y, part.patches(y, source))
            yield from events(step.steps[-1], y, weight, source)


def particles_in_and_out(route: Route, state: State) -> tuple[float, float]:
    """Each operation or bath counts by its net effect: as in if it adds particles, else as out."""
    net = np.array([event.particles for event in events(route.step, centred(read_state(state)))])
    return float(net[net > 0].sum()), float(-net[net < 0].sum() + 0.0)


def particle_flow(route: Route, state: State, through: Through) -> float:
    """The particles that the operations of the reservoir `through` bring in, net."""
    return float(sum(event.particles for event in _inside(route, state, through)))


def energy_flow(
    route: Route,
    state: State,
    through: Through,
    h: Array | None = None,
    pairing: Array | None = None,
) -> float:
    """The change of ⟨H⟩ that the operations of the reservoir `through` cause.

    H has the matrices `h` and `pairing`. A term of a Lindblad equation defaults to the H of
    that equation.
    """
    given = None if h is None else route.builder.hamiltonian(h, pairing)
    total = 0.0
    for event in _inside(route, state, through):
        hamiltonian = event.h if given is None else given
        if hamiltonian is None:
            raise InputError(f"the energy that {event.local.name} brings in needs a Hamiltonian")
        for index, values in event.local.patches(event.y, 1.0):
            total += event.weight * np.sum(hamiltonian[index] * values).real
    # With pairing, Y holds every correlator twice.
    return total / 2 if route.builder.paired else total


def _inside(route: Route, state: State, through: Through) -> Iterator[Event]:
    counts = counted_through(route, through)
    return (e for e in events(route.step, centred(read_state(state))) if counts(e.local))


def counted_through(route: Route, through: Through) -> Choice:
    """What `through` means to every current and noise: what it lists, and what is on its sites.

    An operation on the edge of those sites is refused if it brings in particles. Otherwise it is
    counted, which shows up any noise or energy that `hierarchy` was wrong to leave out.
    """
    size = route.builder.sites
    listed = Listed.read(through, route.process, size)

    def counts(local: Local) -> bool:
        if listed.holds(*local.within):
            return True
        sites, measured = sites_of(local, size), local.map
        inside, outside = sites & listed.sites, sites - listed.sites
        brought = max(np.abs(measured.count).max(), abs(measured.count_when_mixed))
        if inside and outside and brought > measured.error:
            raise InputError(
                f"{local.name} acts on site {min(inside)}, which is among the "
                f"chosen sites, and on site {min(outside)}, which is not"
            )
        return bool(inside)

    return counts


def sites_of(local: Local, size: int) -> set[int]:
    weights = np.abs(local.basis).max(axis=1)
    return set((local.where[weights > STRAY * weights.max()] % size).tolist())
