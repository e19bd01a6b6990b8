"""Comparison with the full density matrix: of the model itself, or of a smaller instance of it.

A smaller instance runs other numbers, and may run other code. So it can show that a result is
wrong, but the result itself stays "not verified". It serves only where nothing else can be had:
for a noise without a bound, for dark modes, and for a gap without a bracket.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.gaussian import gaussian_state
from crosscheck._reference.route.lindblad import Generator
from crosscheck._reference.route.states import centred, uncentred
from crosscheck._reference.translate import to_exact
from crosscheck._run.check.evidence import (
    STEADY_TOLERANCE,
    TOLERANCE,
    CheckResult,
    Miss,
    judged,
    miss,
)
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import Observable, Values
from crosscheck._run.model.references import EIGENVALUE_ERROR
from crosscheck._run.model.system import System
from crosscheck._run.model.wording import listing, reason
from crosscheck._types import Array
from crosscheck._verify.compare import compare

SEED = 0
MAX_RECORDS = 101
MAX_PERIODS = 500
MAX_TIME_SCALES = 200
"""These three keep the comparison of an evolution to a few seconds."""

RATE_TOLERANCE = 1e-4
"""What `hierarchy.gap` promises."""

RESOLVED = 1e4 * EIGENVALUE_ERROR
"""The least eigenvalue of a period, and the least decay in one, that is known to four digits."""


def _horizon(system: System, duration: float) -> float:
    if isinstance(step := system.route.step, Generator):
        return min(duration, MAX_TIME_SCALES / step.rate) if step.rate else duration
    return min(duration, max(1, MAX_PERIODS // (1 + 10 * system.lindblad_steps)))


def random_state(system: System) -> ef.State:
    return ef.State.random(system.sites, SEED, conserve_number=not system.paired)


def _compared(
    system: System,
    instance: System | str,
    misses: Callable[[System], list[Miss]],
    tolerance: float,
    extent: str = "",
) -> CheckResult:
    """`misses` raises InputError where Fock space cannot decide."""
    needed = "checking this needs the exact density matrix"
    if isinstance(instance, str):
        return CheckResult("not verified", f"{needed}. But {instance}")
    try:
        found = misses(instance)
    except (InputError, ef.InputError, hy.InputError) as error:
        attempt = f"the comparison with Fock space on {instance.size}"
        return CheckResult("not verified", f"{attempt} gave no answer: {reason(error)}")
    if instance is system:
        how = f"against the exact density matrix of all {system.size}{extent}"
        return judged(how, found, tolerance)
    how = f"this model cut down to {instance.size}, against its exact density matrix"
    if (outcome := judged(how, found, tolerance)).status == "failed":
        return outcome
    return CheckResult(
        "not verified",
        f"{needed}, and {system.size} are too many for that. The same model cut down to "
        f"{instance.size} was checked instead, and is right to {max(found).error:.1e}",
    )


def check_steady_state(job: Job, steady: hy.SteadyState, values: Values) -> CheckResult:
    system, order = job.system, job.request.order

    def misses(instance: System) -> list[Miss]:
        if instance is system:
            start = gaussian_state(job.start or system.uniform(0))
            return _steady_misses(system, steady, values, start)
        by_wick = order == 2 and any(row.four_point for row in values)
        start = gaussian_state(instance.uniform(0)) if by_wick else random_state(instance)
        initial = correlations_of(start, order, instance.paired)
        small = hy.steady_state(instance.process, initial, order=order)
        if small.caveat:
            raise InputError("some of its modes may be dark only to rounding")
        small_values = {row: row.of(instance, small) for row in values}
        return _steady_misses(instance, small, small_values, start)

    covered = (["G2"] if order == 4 else []) + [row.words for row in values if row.exact]
    extent = f", with its {listing(covered)}" if covered else ""
    return _compared(system, job.for_steady_state, misses, STEADY_TOLERANCE, extent)


def _state_misses(ours: hy.SteadyState, rho: ef.State) -> Iterator[Miss]:
    exact = correlations_of(rho, 2 if ours.g2 is None else 4, ours.f is not None)
    for name in ("g", "f", "g2"):
        if (expected := getattr(exact, name)) is not None:
            yield miss(name.upper(), getattr(ours, name), expected)


def _value_misses(system: System, values: Values, rho: ef.State, when: str = "") -> Iterator[Miss]:
    for row, value in values.items():
        if row.exact is not None:
            yield miss(f"the {row.words}{when}", value, row.exact(system, rho), row.scale(system))


def _steady_misses(
    system: System, steady: hy.SteadyState, values: Values, start: ef.State
) -> list[Miss]:
    rho = ef.steady_state(to_exact(system.process), start)
    misses = list(_state_misses(steady, rho))
    if max(misses).error > STEADY_TOLERANCE and _dark_modes(system) > steady.dark_modes:
        raise InputError(
            "a mode that the solver finds to relax does not relax there. Fock space cannot tell a "
            "very slow decay from none, so it cannot say which of the two is right"
        )
    return [*misses, *_value_misses(system, values, rho)]


def _dark_modes(system: System) -> int:
    """How many modes remember, in Fock space, whether they started empty or full."""
    process, starts = to_exact(system.process), map(system.uniform, (0, 1))
    ends = (ef.steady_state(process, gaussian_state(start)) for start in starts)
    empty, full = (centred(correlations_of(end, pairing=system.paired)) for end in ends)
    return int(np.linalg.matrix_rank(full - empty, STEADY_TOLERANCE)) // (1 + system.paired)


def check_noise(job: Job, row: Observable, noise: float) -> CheckResult:
    def misses(instance: System) -> list[Miss]:
        ours = noise if instance is job.system else row.of(instance, None)
        return list(_value_misses(instance, {row: np.array(ours)}, ef.State.vacuum(instance.sites)))

    return _compared(job.system, job.for_steady_state, misses, STEADY_TOLERANCE)


def check_gap(job: Job, row: Observable, gap: float) -> CheckResult:
    def misses(instance: System) -> list[Miss]:
        ours = gap if instance is job.system else row.of(instance, None)
        return [_rate_miss(instance, row, float(ours))]

    return _compared(job.system, job.for_steady_state, misses, RATE_TOLERANCE)


def _rate_miss(system: System, row: Observable, ours: float) -> Miss:
    """Two routes can agree on a rate that rounding gave them, or overlook the same slow mode."""
    assert row.exact is not None
    exact = float(np.asarray(row.exact(system, ef.State.vacuum(system.sites))))
    # Rounding turns an eigenvalue 0 of a chain of k modes into its own k-th root.
    periods = 2 * system.route.modes if math.exp(-ours) < RESOLVED else 1
    if not system.continuous and math.exp(-periods * min(ours, exact)) < RESOLVED:
        raise InputError("so little is left after a period that it cannot be told from rounding")
    if 0 < min(ours, exact) < row.scale(system):
        raise InputError("the decay is too slow to be told from rounding there")
    found = miss(f"the {row.words}", ours, exact, row.scale(system))
    lasting, blur = _slow_modes(system)
    if found.error > RATE_TOLERANCE and abs(ours - exact) <= blur:
        raise InputError("modes merge at the gap, so that rounding moves it too far there")
    if found.error <= RATE_TOLERANCE and lasting > _keeps_particles(system):
        raise InputError("some modes seem never to decay, and a very slow decay would be the gap")
    return found


def _slow_modes(system: System) -> tuple[int, float]:
    """(How many modes of G show no decay, how far rounding may move the rate of the next).

    Both come from the reference route. Where k modes merge, an error moves them by its k-th root.
    """
    route, step = system.route, system.route.step
    duration = 1 / (step.rate or 1.0) if isinstance(step, Generator) else 1
    unresolved = max(RESOLVED, 1e4 * route.rounding(duration))

    def image(values: Array) -> Array:
        """Re Y + Im Y fixes a Hermitian Y. An eighth of a unit leaves it a valid state."""
        state = uncentred((1 + 1j) * values.reshape(route.modes, -1) / 8, system.sites)
        y = centred(route.advance(state, duration))
        return np.ravel(8 * (y.real + y.imag))

    units = np.eye(route.modes**2)
    table = np.array([image(unit) for unit in units]) - image(0 * units[0])
    shaken = table + EIGENVALUE_ERROR * np.random.default_rng(SEED).normal(size=table.shape)
    kept, moved = (np.sort(np.abs(np.linalg.eigvals(x)))[::-1] for x in (table, shaken))
    lasting = int(np.count_nonzero(kept > 1 - unresolved))
    # With pairing, the slowest modes here may be some that no state has.
    slowest = np.s_[lasting : lasting + route.modes]
    shift = np.abs(moved - kept)[slowest].max(initial=0) / kept[lasting:].max(initial=RESOLVED)
    return lasting, 2 * float(shift) / duration


def _keeps_particles(system: System) -> bool:
    """Whether the very form of the process conserves their number, so that no decay can hide."""
    local = system.route.locals
    return not system.paired and all(part.size == 1 and part.changes <= {0} for part in local)


def check_evolution(job: Job, times: Array, records: Values) -> CheckResult:
    system, order, start = job.system, job.request.order, job.start
    assert start is not None

    def misses(instance: System) -> list[Miss]:
        if instance is system:
            return _evolution_misses(system, gaussian_state(start), times, records, order)
        rho, ends = random_state(instance), np.array([0, _horizon(instance, times[1])])
        wanted = {row.name: row.for_record(instance) for row in records}
        initial = correlations_of(rho, order, instance.paired)
        recorded = hy.record(instance.process, initial, ends, wanted, h=instance.h)
        small_records = {row: recorded[row.name] for row in records}
        return _evolution_misses(instance, rho, ends, small_records, order)

    horizon = _horizon(system, float(times[-1]))
    extent = f", from the initial state and from a random one, up to {system.clock} {horizon:g}"
    return _compared(system, job.for_evolution, misses, TOLERANCE, extent)


def check_coverage(system: System, times: Array) -> CheckResult:
    """Whether `check_evolution` reaches every record."""
    if (count := len(_compared_records(system, times))) == len(times):
        return CheckResult("verified", f"the comparison in Fock space covers all {count} of them")
    return CheckResult(
        "not verified",
        f"only {count} of the {len(times)} records were checked. That needs the exact "
        "density matrix, which would take too long for all of them",
    )


def _compared_records(system: System, times: Array) -> Array:
    reached = int(np.count_nonzero(times <= _horizon(system, float(times[-1]))))
    return np.unique(np.linspace(0, reached - 1, MAX_RECORDS).round().astype(int))


def _evolution_misses(
    system: System, rho: ef.State, times: Array, records: Values, order: int
) -> list[Miss]:
    """Follow the records from `rho`, and the correlators from a random non-Gaussian state."""
    horizon, process, now = _horizon(system, float(times[-1])), to_exact(system.process), 0.0
    comparison = compare(
        system.process, random_state(system), horizon, order=order, pairing=system.paired
    )
    misses = [miss("the correlators from a random state", comparison.max_error, 0)]
    for index in _compared_records(system, times):
        time = float(times[index])
        rho, now = ef.evolve(process, rho, time - now), time
        values = {row: recorded[index] for row, recorded in records.items()}
        misses += _value_misses(system, values, rho, f" at {system.clock} {now:.10g}")
    return misses
