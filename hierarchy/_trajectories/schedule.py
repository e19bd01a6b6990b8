"""When the events of a process fall, and on which modes.

Random choices and Poisson times do not depend on the state, so they are drawn in advance, for a
*stretch* of time. Its length depends on the process alone, so that a trajectory does not depend on
how long it runs or when it is looked at.

The unitaries that act in every period cost nothing. The state is held in a *frame* that turns with
them, in the eigenbasis of their product, and each event is turned into that frame instead.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from hierarchy._core.moments import Level, dagger
from hierarchy._core.unitary import Spectrum, Unitary
from hierarchy._describe.combined import Cycle, Mix
from hierarchy._describe.derived import Derived, DerivedTerm
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, LinearJump, Process
from hierarchy._describe.on_mode import Detect, OnMode
from hierarchy._describe.operations import FreeEvolution, Identity, Operation, UnitaryOperation
from hierarchy._describe.outcomes import GaussianOutcome, Outcome
from hierarchy._support import inputs
from hierarchy._support.types import Array
from hierarchy._trajectories.measurement import Measurement
from hierarchy._trajectories.moves import Wait, unitary_of
from hierarchy._trajectories.probes import NO_CHANGE, Probe, derived_terms, has_jumps, jumps_of

EVENTS_PER_MODE = 16
"""In a stretch. With fewer, drawing it would take longer than running it."""

CHOICES_PER_EVENT = 32
"""Where events are rare, this many random choices cost about as much as one of them."""

Condition = tuple[int, float, float]
"""The random number of the Mix with this index lies in [low, high)."""


class Event(NamedTuple):
    """Something whose outcome is drawn."""

    part: OnMode | LinearJump | Derived | DerivedTerm
    jump: int | None = None
    """The number of a jump that is proposed. Its outcome then says whether it happened."""


class Rows(NamedTuple):
    """What happens in a stretch. A row is the move of its step, if that has one, and a probe."""

    time: Array
    """Since the stretch began. In a discrete process it counts whole periods."""
    step: Array
    duration: Array
    """Since the last row within the same Lindblad step."""
    probe: Array
    """The number of its event. 0 stands for none."""
    draw: Array
    """The random number that decides the outcome."""


@dataclass(frozen=True, eq=False)
class Step:
    """An operation of the period that is neither a Cycle nor a Mix."""

    operation: Operation
    conditions: tuple[Condition, ...] = ()
    move: Wait | Array | None = None
    """In the frame. An array is a unitary."""
    probe: int = 0
    """Its own, or the first of those that a Lindblad step proposes."""
    rates: tuple[float, ...] = ()
    """Of those proposals."""

    @property
    def in_frame(self) -> bool:
        return not self.conditions and isinstance(self.operation, UnitaryOperation)

    @property
    def tau(self) -> float:
        return self.operation.tau if isinstance(self.operation, LindbladEvolution) else 0.0

    @property
    def rows(self) -> float:
        """Their mean number in a period."""
        chance = math.prod(min(high, 1) - low for _, low, high in self.conditions)
        return chance * (not self.in_frame) * (1 + self.tau * self.rate)

    @cached_property
    def rate(self) -> float:
        return total_rate(self.rates)


def total_rate(rates: Iterable[float]) -> float:
    """Their sum to 12 digits, which is the same on every machine.

    It decides how many random numbers are drawn. Its last bits would depend on the version of
    Python, and on the BLAS routines that have touched a rate.
    """
    return float(f"{math.fsum(rates):.12g}")


def uniforms(stream: np.random.PCG64, count: int) -> Array:
    """NumPy promises that these bits follow from the seed, and promises nothing of `Generator`."""
    return np.asarray((stream.random_raw(count) >> 11) * 2.0**-53)


class Schedule:
    """A process, made ready for drawing its events."""

    def __init__(self, process: Process, level: Level, strength: float) -> None:
        self.level, self.continuous = level, isinstance(process, Lindblad)
        self.events: list[Event | None] = [None]
        self.measurements: dict[int, Measurement] = {}
        """For the events on several modes, by their number. Their probes do nothing."""
        self._moved: list[list[int]] = [[]]
        self._probes = [Probe(np.zeros((1 + level.paired, level.modes)), (NO_CHANGE, NO_CHANGE))]
        self._strength, self._mixes = strength, 0
        budget = EVENTS_PER_MODE * max(level.modes, 16)
        if isinstance(process, Lindblad):
            # The equation counts as one period that is as long as a stretch.
            rate = total_rate(rate for _, rate in self._proposals(process))
            self.length = budget / max(rate, 1e-100)
            self._set_equation(LindbladEvolution(process, self.length))
            self.rows_per_time = rate
        else:
            self._set_period(list(self._flat(process, ())))
            self.rows_per_time = math.fsum(step.rows for step in self.steps)
            cost = self.rows_per_time + (1 + len(self.steps)) / CHOICES_PER_EVENT
            self.length = math.ceil(budget / cost)
        self._tabulate()

    def _flat(self, operation: Operation, conditions: tuple[Condition, ...]) -> Iterator[Step]:
        if isinstance(operation, Mix):
            branches, mix = [(p, branch) for p, branch in operation.branches if p], self._mixes
            self._mixes += 1
            edges = [0.0, *np.cumsum([p for p, _ in branches[:-1]]), math.inf]
            for (_, branch), low, high in zip(branches, edges, edges[1:], strict=False):
                choice = ((mix, low, high),) if len(branches) > 1 else ()
                yield from self._flat(branch, conditions + choice)
        elif isinstance(operation, Cycle | Identity):
            for step in getattr(operation, "steps", ()):
                yield from self._flat(step, conditions)
        else:
            yield Step(operation, conditions)

    def _proposals(self, equation: Lindblad) -> Iterator[tuple[Event, float]]:
        """A jump is proposed at its largest rate. A detection of strength ε dephases by 2ε."""
        for jump in jumps_of(equation):
            yield Event(jump, 1), max(jump._outcomes()[1][:2])
        for mode, rate in equation.dephasing.items():
            if rate:
                yield Event(Detect(mode, self._strength)), rate / (2 * self._strength)
        for term in derived_terms(equation):
            jumps = enumerate(term._outcomes())
            yield from ((Event(term, k), jump.largest) for k, jump in jumps if jump.largest)

    def _set_equation(self, whole: LindbladEvolution) -> None:
        equation, level = whole.equation, self.level
        if has_jumps(equation):
            self.frame = _at_rest(level)
            self.steps = [self._placed(Step(whole), self.frame.basis)]
        else:
            free = FreeEvolution(equation.h, 1, pairing=equation.pairing)
            self.frame = unitary_of(free, level).spectrum
            self.steps = [self._placed(Step(whole), self.frame.basis, moves=False)]

    def _set_period(self, steps: list[Step]) -> None:
        turns = [unitary_of(step.operation, self.level) for step in steps if step.in_frame]
        self.frame = _at_rest(self.level) if not turns else reduce(_then, turns).spectrum
        basis, self.steps = self.frame.basis, []
        for step in steps:
            if step.in_frame:
                turn = turns.pop(0)
                ends = self.frame.basis * np.exp(1j * self.frame.phases)
                basis = turn.matrix @ basis if turns else ends
            self.steps.append(step if step.in_frame else self._placed(step, basis))

    def _placed(self, step: Step, basis: Array, moves: bool = True) -> Step:
        """`basis` holds the modes of the frame, as they stand at this point of the first period."""
        operation, first = step.operation, len(self.events)
        if isinstance(operation, OnMode | Derived):
            self._add(Event(operation), basis)
            return replace(step, probe=first)
        if not isinstance(operation, LindbladEvolution):
            turn = unitary_of(operation, self.level).matrix
            return replace(step, move=dagger(basis) @ turn @ basis)
        proposals = list(self._proposals(operation.equation))
        for event, _ in proposals:
            self._add(event, basis)
        step = replace(step, probe=first, rates=tuple(rate for _, rate in proposals))
        inputs.require_memory(200 * step.rows, f"the events of one {operation!r}")
        if not moves:
            return step
        wait = Wait.of(replace(operation.equation, dephasing={}), self.level)
        return replace(step, move=replace(wait, drift=dagger(basis) @ wait.drift @ basis))

    def _add(self, event: Event, basis: Array) -> None:
        """Accepting a proposal with the probability ⟨L†L⟩/rate gives a jump its true rate."""
        part, outcomes = event.part, list[Outcome | GaussianOutcome]()
        if isinstance(part, Derived | DerivedTerm):
            own = list(part._outcomes())
            if event.jump is not None:
                jump = own[event.jump]
                accepted = jump._replace(weight=jump.weight / jump.largest)
                own = [jump._replace(weight=0, moved=0), accepted]
            measurement, probe = Measurement.of(part.sites, own, self.level), self._probes[0]
            columns = dagger(basis) @ measurement.columns
            self.measurements[len(self.events)] = measurement._replace(columns=columns)
            outcomes += own
        else:
            probe = Probe.of(part, self.level)
            touched = np.flatnonzero(probe.vectors.any(axis=0))
            probe = probe._replace(vectors=probe.vectors[:, touched] @ basis[touched].conj())
            if event.jump is not None:
                moved = probe.outcomes[1].moved
                probe = probe._replace(outcomes=(NO_CHANGE, Outcome(moved > 0, moved < 0, moved)))
            outcomes += probe.outcomes
        self.events.append(event)
        self._probes.append(probe)
        self._moved.append([outcome.moved or 0 for outcome in outcomes])

    def _tabulate(self) -> None:
        self.vectors = np.array([probe.vectors for probe in self._probes], dtype=complex)
        self.tables = np.array([probe.table for probe in self._probes])
        self.moved = np.array([*zip_longest(*self._moved, [0, 0], fillvalue=0)]).T
        """[event, outcome]: the particles that enter."""
        self.is_measurement = np.isin(np.arange(len(self.events)), list(self.measurements))
        del self._probes, self._moved
        self._drawn = np.flatnonzero([not step.in_frame for step in self.steps])
        conditions = [self.steps[index].conditions for index in self._drawn]
        depth = max(map(len, conditions), default=0)
        padded = [row + ((0, 0.0, math.inf),) * (depth - len(row)) for row in conditions]
        mixes, self._low, self._high = np.reshape(padded, (len(padded), depth, 3)).T
        self._choice = mixes.astype(int)
        self._first_probe = np.array([step.probe for step in self.steps], dtype=int)
        self._timed = [
            k for k, s in enumerate(self.steps) if isinstance(s.operation, LindbladEvolution)
        ]

    def draw(self, stream: np.random.PCG64) -> Rows:
        """The rows of one stretch of one trajectory."""
        periods = 1 if self.continuous else int(self.length)
        numbers = uniforms(stream, periods * self._mixes).reshape(periods, self._mixes)
        happens = np.ones((periods, len(self._drawn)), dtype=bool)
        for mix, low, high in zip(self._choice, self._low, self._high, strict=True):
            drawn = numbers[:, mix]
            happens &= (low <= drawn) & (drawn < high)
        period, index = np.nonzero(happens)
        step = self._drawn[index]
        if self._timed:
            rows = self._with_proposals(stream, period, step)
        else:
            rows = period, step, np.zeros(len(step)), self._first_probe[step]
        return Rows(*rows, uniforms(stream, len(rows[0])))

    def _with_proposals(
        self, stream: np.random.PCG64, period: Array, step: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Each row of a Lindblad step becomes one for each proposal, and one for its end."""
        owners, offsets = [np.arange(len(step))], [np.zeros(len(step))]
        probes = [self._first_probe[step]]
        for index in self._timed:
            timed, own = self.steps[index], np.flatnonzero(step == index)
            offsets[0][own], probes[0][own] = timed.tau, 0
            if mean := timed.tau * timed.rate:
                # All its occurrences are laid end to end, and share one Poisson process.
                occurrence, part = np.divmod(_arrivals(stream, len(own) * mean) / mean, 1)
                edges = np.cumsum(timed.rates[:-1]) / math.fsum(timed.rates)
                owners.append(own[occurrence.astype(int).clip(max=len(own) - 1)])
                offsets.append(part * timed.tau)
                chosen = edges.searchsorted(uniforms(stream, len(part)), "right")
                probes.append(timed.probe + chosen)
        owner, offset = np.concatenate(owners), np.concatenate(offsets)
        order = np.lexsort((offset, owner))
        owner, offset = owner[order], offset[order]
        duration = np.where(np.diff(owner, prepend=-1), offset, np.diff(offset, prepend=0))
        time = offset if self.continuous else period[owner]
        return time, step[owner], duration, np.concatenate(probes)[order]


def _arrivals(stream: np.random.PCG64, length: float) -> Array:
    """The points below `length` of a Poisson process of unit rate."""
    points = np.zeros(1)
    while points[-1] < length:
        gaps = -np.log1p(-uniforms(stream, math.ceil(length - points[-1]) + 16))
        points = np.concatenate([points, points[-1] + np.cumsum(gaps)])
    return points[1:][points[1:] < length]


def _then(first: Unitary, second: Unitary) -> Unitary:
    return first.then(second)


def _at_rest(level: Level) -> Spectrum:
    return Spectrum(np.eye(level.modes), np.zeros(level.modes), 0.0)
