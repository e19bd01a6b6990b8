"""The records of a run, by replaying it at full size on the reference route.

Where the whole run would take too long, windows of it are replayed. A window starts from the state
that the run itself had at that time, and must arrive at the records and the state that it wrote.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import centred, uncentred
from crosscheck._run.check.evidence import THOROUGH, TOLERANCE, CheckResult, Miss, judged, miss
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import Observable, Values, named
from crosscheck._run.model.system import System
from crosscheck._run.model.wording import listing
from crosscheck._types import Array
from hierarchy._support.progress import progress_bar

PER_MINUTE = 2.4e12
"""Floating-point operations on one core, roughly."""

BUDGET = 3e11
"""The floating-point operations that a replay may take: about eight seconds on one core."""

LAST_INTERVAL = 2e12
"""What the interval between the last two records may take, about a minute, if it is over the
budget. A shorter window makes the run stop on its way, perhaps in another method than it would."""


@dataclass(frozen=True, eq=False)
class Plan:
    stops: Array
    """The times of the records, and any others at which a window begins or ends."""
    windows: Sequence[tuple[int, int]]
    """Each as the indices of its first and last stop."""
    failure: Exception | None = None
    """What kept a plan from being made. The run goes ahead, and its check reports this."""

    @property
    def spans(self) -> list[tuple[float, float]]:
        return [(self.stops[first], self.stops[last]) for first, last in self.windows]

    @property
    def longest(self) -> float:
        return max(end - begin for begin, end in self.spans)

    @property
    def whole(self) -> bool:
        return sum(last - first for first, last in self.windows) == len(self.stops) - 1

    @property
    def states_wanted(self) -> list[int]:
        ends = {index for window in self.windows for index in window}
        return [] if len(self.windows) == 1 and self.whole else sorted(ends)


def plan_replay(
    system: System, times: Array, observables: Sequence[Observable], thorough: bool
) -> Plan:
    route, intervals = system.route, len(times) - 1
    # A unit of effort is a product or a step, at most.
    effort = sum(row.effort for row in observables)
    measuring = effort * max(8 * route.modes**3, route.step.work(route.modes))
    each = work_of(route, np.diff(times).max()) + measuring
    if thorough or intervals * each <= BUDGET or (intervals == 1 and each <= LAST_INTERVAL):
        return Plan(times, [(0, intervals)])
    if length := int(BUDGET / 3 / each):
        starts = (0, (intervals - length) // 2, intervals - length)
        return Plan(times, [(start, start + length) for start in starts])
    short = np.diff(times).min()
    while work_of(route, short) > BUDGET / 2 and (system.continuous or short > 1):
        short = short / 2 if system.continuous else short // 2
    last = times[-2] if each <= LAST_INTERVAL else times[-1] - short
    stops = np.union1d(times, [short, last])
    return Plan(stops, sorted({(0, 1), (len(stops) - 2, len(stops) - 1)}))


def work_of(route: Route, duration: float) -> float:
    try:
        return route.work(duration)
    except InputError:  # longer than the reference route ever goes
        return math.inf


@dataclass(frozen=True, eq=False)
class Run:
    """What was written, and the states of the same run at the ends of the windows."""

    plan: Plan
    start: hy.Correlations
    times: Array
    records: Values
    states: Mapping[int, hy.Correlations]


def check_records(
    system: System, run: Run, rows: Collection[Observable], progress: bool
) -> CheckResult:
    if (plan := run.plan).failure:
        raise plan.failure
    route = system.route_with_g2 if run.start.g2 is not None else system.route
    assert route is not None
    steps = sum(last - first for first, last in plan.windows)
    with progress_bar(progress, "checking the records", steps) as advanced:
        scales = {row: row.scale(system) for row in rows}
        windows = (_window(system, route, run, ends, scales, advanced) for ends in plan.windows)
        misses = [found for window in windows for found in window]
    # Both routes round at each step, and the run has done so all the way from its start.
    tolerance = TOLERANCE + route.rounding(plan.longest) * plan.stops[-1] / plan.longest
    how, count = f"replayed independently on all {system.size}", len(run.times)
    if plan.whole:
        how += f", from start to end, with all {count} records of {named(rows)}"
        return judged(how, misses, tolerance)
    inside = sum(any(begin <= time <= end for begin, end in plan.spans) for time in run.times)
    unit = "times" if system.continuous else "periods"
    spans = listing([f"{begin:.10g} to {end:.10g}" for begin, end in plan.spans])
    how += (
        f", in windows that start from the run's own state: the {unit} {spans}. They hold "
        f"{inside} of the {count} records of {named(rows)}"
    )
    return judged(how, misses, tolerance)


def check_g2_records(
    job: Job, run: Run, rows: Collection[Observable], progress: bool
) -> CheckResult:
    """G2 is too large to keep for windows, so it is replayed from the start for as long as pays."""
    route, start, intervals = job.system.route_with_g2, job.start, len(run.times) - 1
    assert route is not None
    assert start is not None
    each = work_of(route, np.diff(run.times).max()) + 8 * route.modes**3
    reach = intervals if job.thorough else min(intervals, max(int(BUDGET / each), 1))
    rest = not_replayed(route, Plan(run.times, [(0, 1)]))
    if each > LAST_INTERVAL and not job.thorough:
        return rest
    with_g2 = replace(run, plan=Plan(run.times, [(0, reach)]), start=start, states={})
    outcome = check_records(job.system, with_g2, rows, progress)
    if outcome.status == "failed" or reach == intervals:
        return outcome
    return rest._replace(detail=f"{outcome.detail}. But {rest.detail}")


def not_replayed(route: Route, plan: Plan) -> CheckResult:
    minutes = work_of(route, plan.longest) * plan.stops[-1] / plan.longest / PER_MINUTE
    if minutes == math.inf:
        return CheckResult(
            "not verified", "one interval is too long to replay; ask for more records"
        )
    cost = f"replaying the whole run would take about {max(1, round(minutes)):,} min"
    return CheckResult("not verified", f"{cost}. {THOROUGH}", cut_short=True)


def _window(
    system: System,
    route: Route,
    run: Run,
    ends: tuple[int, int],
    scales: Mapping[Observable, float],
    advanced: Callable[[float], object],
) -> Iterator[Miss]:
    plan, (first, last) = run.plan, ends
    state = _physical(run.states[first]) if first else run.start

    def compared(index: int) -> Iterator[Miss]:
        time = plan.stops[index]
        when = f"at {system.clock} {time:.10g}"
        if index in run.states:
            yield miss(f"the state {when}", centred(run.states[index]), centred(state))
        if run.times[record := np.searchsorted(run.times, time)] == time:
            for row, scale in scales.items():
                assert row.on_route is not None
                expected = row.on_route(system, state)
                yield miss(f"the {row.words} {when}", run.records[row][record], expected, scale)

    yield from compared(first)
    for before, index in pairwise(range(first, last + 1)):
        state = route.advance(state, plan.stops[index] - plan.stops[before])
        yield from compared(index)
        advanced(1)


def _physical(state: hy.Correlations) -> hy.Correlations:
    """The nearest valid state, as the reference route needs. Any difference is counted."""
    values, vectors = np.linalg.eigh(np.nan_to_num(centred(state), posinf=0, neginf=0))
    return uncentred((vectors * values.clip(-0.5, 0.5)) @ vectors.conj().T, len(state.g))
