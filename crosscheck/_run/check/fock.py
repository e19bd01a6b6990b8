"""Comparison with the full density matrix: of the model itself, or of a smaller instance of it.

A smaller instance runs other numbers, and may run other code. So it can show that a result is
wrong, but the result itself stays "not verified".
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.plain.lindblad import Generator
from crosscheck._reference.plain.states import centred
from crosscheck._reference.translate import to_exact
from crosscheck._run.check.judging import STEADY_TOLERANCE, TOLERANCE, Miss, judged, miss
from crosscheck._run.model.observables import Observable
from crosscheck._run.model.result import Finding
from crosscheck._run.model.system import System
from crosscheck._types import Array
from crosscheck._verify.compare import compare, correlations_of

EVOLUTION = "Evolution in Fock space"
SEED = 0
MAX_RECORDS = 101
MAX_PERIODS = 500
MAX_TIME_SCALES = 200
"""These three keep the comparison of an evolution to a few seconds."""

RATE_TOLERANCE = 1e-4
"""Where three modes merge, rounding moves their decay rate by its own cube root, about 1e-5."""

Values = Mapping[Observable, Array]


def _horizon(system: System, duration: float) -> float:
    if isinstance(step := system.route.step, Generator):
        return min(duration, MAX_TIME_SCALES / step.rate) if step.rate else duration
    return min(duration, max(1, MAX_PERIODS // (1 + 10 * system.lindblad_steps)))


def random_state(system: System) -> ef.State:
    return ef.State.random(system.sites, SEED, conserve_number=not system.paired)


def gaussian_state(state: hy.Correlations) -> ef.State:
    """The product of 1 + 2y(2b†b − 1) over the modes b of the state that hold ½ + y, for y > 0."""
    if state.f is None or not state.f.any():
        return ef.State.gaussian(state.g)
    sites = len(state.g)
    lowering = [ef.a(site).to_sparse(sites).toarray() for site in range(sites)]
    ladders, one = np.array([*lowering, *(a.T for a in lowering)]), np.eye(2**sites)
    excesses, modes = np.linalg.eigh(centred(state))
    rho = one / 2**sites
    for excess, mode in zip(excesses[sites:], modes.T[sites:], strict=True):
        b = np.tensordot(mode, ladders, 1)
        rho = rho @ (one + 2 * excess * (2 * b.conj().T @ b - one))
    return ef.State(rho)


def _state_misses(ours: hy.SteadyState, rho: ef.State) -> Iterator[Miss]:
    exact = correlations_of(rho, 2 if ours.g2 is None else 4, ours.f is not None)
    for name in ("g", "f", "g2"):
        if (expected := getattr(exact, name)) is not None:
            yield miss(name.upper(), getattr(ours, name), expected)


def _value_misses(system: System, values: Values, rho: ef.State, when: str = "") -> Iterator[Miss]:
    for row, value in values.items():
        if row.exact is not None:
            yield miss(f"the {row.words}{when}", value, row.exact(system, rho), row.scale(system))


def steady_misses(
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


def rate_misses(system: System, row: Observable, rate: Array) -> list[Miss]:
    """A rate per period may be infinite, so the share that decays in a period is compared."""
    assert row.exact is not None
    both = np.array([rate, row.exact(system, ef.State.vacuum(system.sites))])
    if 0 < both.min() < row.scale(system):
        raise InputError("the decay is too slow to be told from rounding there")
    ours, exact = both if system.continuous else -np.expm1(-both)
    return [miss(f"the {row.words}", ours, exact, row.scale(system))]


def direct(subject: str, system: System, misses: Sequence[Miss], tolerance: float) -> Finding:
    how = f"against the exact density matrix of all {system.size}"
    return judged(subject, how, misses, tolerance)


def on_smaller(
    subject: str, system: System, instance: System, misses: Sequence[Miss], tolerance: float
) -> Finding:
    how = f"this model cut down to {instance.size}, against its exact density matrix"
    if (finding := judged(subject, how, misses, tolerance)).status == "failed":
        return finding
    return Finding(
        "not verified",
        subject,
        f"checking this needs the exact density matrix, and {system.size} are too many for that. "
        f"The same model cut down to {instance.size} was checked instead, and is right to "
        f"{max(miss.error for miss in misses):.1e}",
    )


def evolution_misses(
    system: System, rho: ef.State, times: Array, records: Values, order: int
) -> tuple[list[Miss], float, int]:
    """Follow the records from `rho`, and the correlators from a random non-Gaussian state.

    Also returns how far that went in time, and how many records it compared.
    """
    horizon, process, now = _horizon(system, float(times[-1])), to_exact(system.process), 0.0
    comparison = compare(
        system.process, random_state(system), horizon, order=order, pairing=system.paired
    )
    misses = [miss("the correlators from a random state", comparison.max_error, 0)]
    reached = int(np.count_nonzero(times <= horizon))
    indices = np.unique(np.linspace(0, reached - 1, MAX_RECORDS).round().astype(int))
    for index in indices:
        time = float(times[index])
        rho, now = ef.evolve(process, rho, time - now), time
        values = {row: recorded[index] for row, recorded in records.items()}
        misses += _value_misses(system, values, rho, f" at {system.clock} {now:.10g}")
    return misses, horizon, len(indices)


def check_evolution(
    system: System, start: hy.Correlations, times: Array, records: Values, order: int
) -> tuple[Finding, int]:
    """For a model that fits in Fock space. Also returns how many records were compared."""
    misses, horizon, count = evolution_misses(system, gaussian_state(start), times, records, order)
    how = (
        f"against the exact density matrix of all {system.size}, from the initial state and from "
        f"a random one, up to {system.clock} {horizon:g}"
    )
    return judged(EVOLUTION, how, misses, TOLERANCE), count


def smaller_evolution_misses(
    instance: System, duration: float, observables: Sequence[Observable], order: int
) -> list[Miss]:
    rho, times = random_state(instance), np.array([0, _horizon(instance, duration)])
    wanted = {row.name: row.for_record(instance) for row in observables}
    start = correlations_of(rho, order, instance.paired)
    recorded = hy.record(instance.process, start, times, wanted, h=instance.h)
    records = {row: recorded[row.name] for row in observables}
    return evolution_misses(instance, rho, times, records, order)[0]
