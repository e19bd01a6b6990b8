"""A stack of trajectories, each of which draws its outcomes along a schedule of its own.

They advance in rounds. In a round, each takes the move of its next row and then a block of probes.
What one of them computes does not depend on the others, not even in its rounding.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from hierarchy._core.moments import dagger
from hierarchy._describe.lindblad import LindbladEvolution
from hierarchy._describe.operations import FreeEvolution
from hierarchy._describe.purity import Occupations
from hierarchy._support import inputs
from hierarchy._support.progress import Advanced, silent
from hierarchy._support.types import Array
from hierarchy._trajectories.follow import Item
from hierarchy._trajectories.moves import Wait, mirror_matrix, repaired, turned
from hierarchy._trajectories.probes import apply_probes, has_jumps
from hierarchy._trajectories.schedule import Rows, Schedule

REPAIR_ROWS = 8
"""A state is repaired after this many rows for each mode, which makes that a small cost."""

ITEM_BYTES = 300
"""Of a history, roughly."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """All that the trajectories of a run share."""

    schedule: Schedule
    on_sites: Array
    """The X at the start."""
    seed: int
    block: int
    """The most probes in a round."""

    @staticmethod
    def of(schedule: Schedule, x: Array, seed: int, times: Sequence[float]) -> "Ensemble":
        rows = [step.rows for step in schedule.steps]
        alone = (s.move is not None or s.probe in schedule.measurements for s in schedule.steps)
        with_moves = sum(compress(rows, alone))
        # A block ends at each move and at each record, and what is left of it is wasted.
        rows_in_all = schedule.rows_per_time * times[-1] + 1
        share = with_moves / (sum(rows) or 1) + len(times) / rows_in_all
        most = np.clip(math.isqrt(4 * schedule.level.modes), 1, 64)
        block = int(np.clip(1.5 / share, 1, most))
        return Ensemble(schedule, x, seed, block)

    @cached_property
    def start(self) -> Array:
        return turned(self.on_sites, dagger(self.schedule.frame.basis))

    @cached_property
    def pure(self) -> bool:
        """To the last digits, since keeping it so must remove nothing but rounding."""
        return Occupations(self.on_sites).sharp == len(self.on_sites)

    @cached_property
    def mirror(self) -> Array | None:
        return mirror_matrix(self.schedule.frame.basis) if self.schedule.level.paired else None


class Stack:
    def __init__(self, ensemble: Ensemble, members: range) -> None:
        self._ensemble, self._schedule = ensemble, ensemble.schedule
        seeds = (np.random.SeedSequence(ensemble.seed, spawn_key=(k,)) for k in members)
        self._streams = [np.random.PCG64(seed) for seed in seeds]
        self._x = np.repeat(ensemble.start[None], len(members), axis=0)
        self.counted = np.zeros((2, len(members)), dtype=int)
        """The particles that have jumped in, and out."""
        moves = [step.move is not None for step in self._schedule.steps]
        self._has_move = np.array([*moves, False])  # padding has the step −1
        self._stretch, self._time, self._unrepaired = 0, 0.0, np.zeros(len(members), dtype=int)
        self._draw()

    def _draw(self) -> None:
        """The rows of a stretch, padded with ones that never come."""
        drawn = [self._schedule.draw(stream) for stream in self._streams]
        lengths = np.array([len(rows.time) for rows in drawn])
        used = np.arange(lengths.max() + self._ensemble.block) < lengths[:, None]
        self._rows = Rows(*(np.full(used.shape, pad) for pad in (np.inf, -1, 0.0, 0, 0.0)))
        for padded, columns in zip(self._rows, zip(*drawn, strict=True), strict=True):
            padded[used] = np.concatenate(columns)
        self._next, self._outcomes = np.zeros_like(lengths), np.zeros(used.shape, dtype=int)

    @property
    def _begin(self) -> float:
        return self._stretch * self._schedule.length

    def advance(self, time: float, advanced: Advanced = silent) -> None:
        while time - self._begin >= self._schedule.length:
            self._run(math.inf)
            self._end_stretch()
            advanced(self._begin - self._time)
            self._time = self._begin
        self._run(time - self._begin)
        advanced(time - self._time)
        self._time = time

    def _end_stretch(self) -> None:
        self._x = self._in_phase(self._x, -self._schedule.length)
        self._unrepaired += self._next
        if (due := self._unrepaired >= REPAIR_ROWS * self._schedule.level.modes).any():
            self._x[due] = repaired(self._x[due], self._ensemble.pure, self._ensemble.mirror)
            self._unrepaired[due] = 0
        self._stretch += 1
        self._draw()

    def states(self) -> Array:
        """The X of each trajectory now, on the sites."""
        x, now, wait = self._x, self._time - self._begin, self._schedule.steps[:1]
        if self._schedule.continuous and isinstance(wait[0].move, Wait):
            last = self._rows.time[np.arange(len(x)), self._next - 1]
            since = now - np.where(self._next, last, 0)
            x = self._waited(x.copy(), wait[0].move, since, np.zeros(len(x)))
        return turned(self._in_phase(x, -now), self._schedule.frame.basis)

    def _run(self, stop: float) -> None:
        rows, everyone = self._rows, np.arange(len(self._x))
        while len(active := np.flatnonzero(rows.time[everyone, self._next] < stop)):
            window = active[:, None], self._next[active, None] + np.arange(self._ensemble.block)
            times, steps = rows.time[window], rows.step[window]
            moves = self._has_move[steps]
            x = self._x if len(active) == len(everyone) else self._x[active]
            for step in np.unique(steps[moves[:, 0], 0]):
                some = steps[:, 0] == step
                x[some] = self._moved(x[some], step, rows.duration[window][some, 0], times[some, 0])
            # Like a move, a measurement comes first in its block.
            measured = self._schedule.is_measurement[rows.probe[window]]
            moves |= measured
            moves[:, 0] = False
            live = np.logical_and.accumulate((times < stop) & ~moves, axis=1)
            if (events := rows.probe[window] * live).any():
                outcomes = self._drawn(x, events, np.where(live, times, 0), rows.draw[window])
                self._outcomes[window] = outcomes
                moved = self._schedule.moved[events, outcomes]
                self.counted[:, active] += moved.clip(min=0).sum(1), -moved.clip(max=0).sum(1)
            if x is not self._x:
                self._x[active] = x
            self._next[active] += live.sum(axis=1)

    def _drawn(self, x: Array, events: Array, times: Array, draws: Array) -> Array:
        """The outcomes of a block of events, which change x in place."""
        outcomes, measured = np.zeros_like(events), self._schedule.is_measurement[events]
        for event in np.unique(events[measured]):
            some = np.flatnonzero(events[:, 0] == event)
            outcomes[some, 0] = self._measured(x, some, event, times[some, 0], draws[some, 0])
        if (probes := events * ~measured).any():
            outcomes += self._probed(x, probes, times, draws) & (probes > 0)
        return outcomes

    def _measured(self, x: Array, some: Array, event: int, times: Array, draws: Array) -> Array:
        measurement = self._schedule.measurements[event]
        columns = self._phases(times)[..., None] * measurement.columns
        chances = measurement._replace(columns=columns).chances(x[some])
        # As in a probe, the small numbers go to the last outcome, and outcome 0 takes the rest.
        outcomes = (draws[:, None] < np.cumsum(chances[:, :0:-1], axis=1)).sum(axis=1)
        acts = measurement.weights[outcomes] > 0  # a proposal that is turned down does not
        measurement = measurement._replace(columns=columns[acts])
        x[some[acts]] = measurement.apply(x[some[acts]], outcomes[acts])
        return np.asarray(outcomes)

    def _probed(self, x: Array, probes: Array, times: Array, draws: Array) -> Array:
        vectors, tables = self._schedule.vectors[probes], self._schedule.tables[probes]
        vectors *= self._phases(times)[..., None, :]
        # The outcome is 1 if the number drawn lies below its probability, constant + slope·g.
        constant, slope = np.moveaxis(tables[:, :, 1, :, 0, 4], -1, 0)
        events = int(np.flatnonzero(probes.any(axis=0))[-1]) + 1
        return apply_probes(x, vectors, tables, slope, draws - constant, events)[0]

    def _moved(self, x: Array, step: int, durations: Array, times: Array) -> Array:
        move = self._schedule.steps[step].move
        if isinstance(move, Wait):
            return self._waited(x, move, durations, times)
        assert move is not None
        return turned(x, self._in_phase(move, times))

    def _waited(self, x: Array, wait: Wait, durations: Array, times: Array) -> Array:
        pieces = wait.pieces(durations)
        b = self._in_phase(wait.matrices(durations / pieces), times)
        for piece in range(int(pieces.max())):
            some = pieces > piece
            x[some] = wait.apply(x[some], b[some])
        return x

    def _phases(self, times: Array) -> Array:
        """The factors that turn a mode into the frame, at each of these times."""
        distinct, where = np.unique(times, return_inverse=True)
        phases = np.exp(-1j * np.multiply.outer(distinct, self._schedule.frame.phases))
        return np.asarray(phases[where.reshape(np.shape(times))])

    def _in_phase(self, matrices: Array, times: Array | float) -> Array:
        phases = self._phases(np.asarray(times))
        return np.asarray(phases[..., :, None] * matrices * phases[..., None, :].conj())


class Diary(Stack):
    """One trajectory, which writes down its history."""

    def __init__(self, ensemble: Ensemble, member: int) -> None:
        self._items: list[Item] = []
        self._quiet = {
            index: _without_events(step.operation)
            for index, step in enumerate(ensemble.schedule.steps)
            if isinstance(step.operation, LindbladEvolution)
        }
        super().__init__(ensemble, range(member, member + 1))

    def advance(self, time: float, advanced: Advanced = silent) -> None:
        schedule = self._schedule
        items = time * (2 * schedule.rows_per_time + sum(step.in_frame for step in schedule.steps))
        inputs.require_memory(ITEM_BYTES * items, f"a history of {items:.2g} items")
        super().advance(time, advanced)

    def history(self, time: float) -> list[Item]:
        self.advance(time)
        self._write(time - self._begin)
        if self._schedule.continuous:
            last = self._rows.time[0, self._next[0] - 1] if self._next[0] else 0.0
            self._items += self._lasting(0, time - self._begin - last)
        return self._items

    def bookmark(self, time: float) -> tuple[int, list[Item]]:
        """How many items come before the last one up to this time, and that one. It can go on."""
        self.advance(time)
        stopped = copy.copy(self)
        stopped._items = self._items[-1:]
        earlier, latest = len(self._items[:-1]), stopped.history(time)
        return earlier + len(latest[:-1]), latest[-1:]

    def _end_stretch(self) -> None:
        self._write(self._schedule.length)
        super()._end_stretch()

    def _write(self, periods: float) -> None:
        schedule, count = self._schedule, self._next[0]
        columns = (*self._rows[:4], self._outcomes)
        rows = list(zip(*(column[0, :count].tolist() for column in columns), strict=True))
        for index, step in enumerate(schedule.steps):
            if step.in_frame:
                rows += [(period, index, 0.0, 0, 0) for period in range(int(periods))]
        for _, index, duration, probe, outcome in sorted(rows, key=lambda row: row[:2]):
            event = schedule.events[probe]
            if index in self._quiet:
                self._items += self._lasting(index, duration)
            elif event is None:
                self._items.append(schedule.steps[index].operation)
            # A jump that was proposed and did not happen leaves no trace.
            if event is not None and (outcome or event.jump is None):
                self._items.append((event.part, outcome if event.jump is None else event.jump))

    def _lasting(self, step: int, duration: float) -> Iterator[Item]:
        if duration > 0:
            part = copy.copy(self._quiet[step])  # the copies share h, which a long history needs
            part._set(tau=float(duration))
            yield part if isinstance(part, FreeEvolution) else (part, 0)


def _without_events(step: LindbladEvolution) -> FreeEvolution | LindbladEvolution:
    """What goes on between the events of a Lindblad step. Its dephasing is among the events."""
    equation = step.equation
    if has_jumps(equation):
        return LindbladEvolution(replace(equation, dephasing={}), 0)
    return FreeEvolution(equation.h, 0, pairing=equation.pairing)
