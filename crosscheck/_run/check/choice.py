"""Which check each result gets: the plain route at full size if it can, and else Fock space."""

from collections.abc import Callable, Iterator, Mapping

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import parts
from crosscheck._run.check import fock
from crosscheck._run.check.four_point import check_four_point
from crosscheck._run.check.judging import (
    STEADY_TOLERANCE,
    TOLERANCE,
    Miss,
    without_check,
)
from crosscheck._run.check.replay import Plan, Run, check_records
from crosscheck._run.check.steady import check_derived
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import Observable
from crosscheck._run.model.result import Finding
from crosscheck._run.model.system import System
from crosscheck._run.model.wording import listing, reason
from crosscheck._types import Array
from crosscheck._verify.compare import correlations_of

Values = Mapping[Observable, Array]


def _split(job: Job, values: Values) -> tuple[Values, Values, list[Observable]]:
    """Those that G decides, those that only Fock space can check, and those that nothing can."""
    plain = {
        row: value
        for row, value in values.items()
        if row.plain and not (row.four_point and job.request.order == 4)
    }
    rest = [row for row in values if row not in plain]
    return plain, {r: values[r] for r in rest if r.exact}, [r for r in rest if not r.exact]


def _linear(system: System) -> bool:
    """With a quadratic Hamiltonian, gain and loss alone, a unique steady state is Gaussian."""
    return all(
        not (part.terms or any(part.dephasing.values()))
        if isinstance(part, hy.Lindblad)
        else isinstance(part, hy.Cycle | hy.Identity | hy.FreeEvolution | hy.LindbladEvolution)
        for part in parts(system.process)
    )


def _subject(words: list[str]) -> str:
    text = listing(words)
    return text[0].upper() + text[1:]


def _no_answer(subject: str, instance: System, error: ValueError) -> Finding:
    detail = f"the comparison with Fock space on {instance.size} gave no answer: {reason(error)}"
    return Finding("not verified", subject, detail)


def _in_fock_space(
    subject: str,
    job: Job,
    instance: System | str,
    misses: Callable[[System], list[Miss]],
    tolerance: float = STEADY_TOLERANCE,
) -> Finding:
    if isinstance(instance, str):
        return Finding(
            "not verified", subject, f"checking this needs the exact density matrix. But {instance}"
        )
    try:
        found = misses(instance)
    except (InputError, ef.InputError, hy.InputError) as error:
        return _no_answer(subject, instance, error)
    if instance is job.system:
        return fock.direct(subject, instance, found, tolerance)
    return fock.on_smaller(subject, job.system, instance, found, tolerance)


def steady_findings(
    job: Job, steady: hy.SteadyState, values: Values, certified: Finding
) -> Iterator[Finding]:
    system, order, direct = job.system, job.request.order, job.for_steady_state is job.system
    plain, exact, unchecked = _split(job, values)
    unproved = certified.status == "not verified"
    # Values from Wick's theorem are checked at full size, but it must also be shown to apply.
    gaussian = [row for row in plain if row.four_point and (unproved or not _linear(system))]

    def misses(instance: System) -> list[Miss]:
        if direct:
            start = fock.gaussian_state(job.start or system.uniform(0))
            return fock.steady_misses(system, steady, values, start)
        start = (
            fock.gaussian_state(instance.uniform(0)) if gaussian else fock.random_state(instance)
        )
        initial = correlations_of(start, order, instance.paired)
        small = hy.steady_state(instance.process, initial, order=order)
        if small.caveat:
            raise InputError("some of its modes may be dark only to rounding")
        small_values = {row: row.of(instance, small) for row in [*exact, *gaussian]}
        return fock.steady_misses(instance, small, small_values, start)

    beyond_g = ["four-point function G2"] * (order == 4) + [row.words for row in exact]
    if not (direct and unproved):
        yield certified
    if direct:
        compared = _in_fock_space("Steady state in Fock space", job, system, misses)
        if beyond_g:
            compared = compared._replace(detail=f"with its {listing(beyond_g)}, {compared.detail}")
        if unproved and compared.status != "not verified":
            compared = compared._replace(subject=certified.subject)
        elif unproved:
            yield certified
        yield compared
    elif doubts := (
        beyond_g + ["slow and conserved modes"] * unproved + ["Gaussian form"] * bool(gaussian)
    ):
        subject = f"{_subject(doubts)} of the steady state"
        yield _in_fock_space(subject, job, job.for_steady_state, misses)
    if order == 4 and not direct:
        yield from check_four_point(system, steady)
    if plain:
        yield check_derived(system, steady, plain)
    yield from (without_check(f"Steady {row.words}") for row in unchecked)


def stateless_finding(job: Job, row: Observable, value: Array) -> Finding:
    def misses(instance: System) -> list[Miss]:
        found = value if instance is job.system else row.of(instance, None)
        return fock.rate_misses(instance, row, found)

    subject = _subject([row.words])
    if row.exact is None:
        return without_check(subject)
    return _in_fock_space(subject, job, job.for_steady_state, misses, fock.RATE_TOLERANCE)


def evolution_findings(job: Job, plan: Plan, run: Run, progress: bool) -> Iterator[Finding]:
    system, order, times = job.system, job.request.order, run.times
    plain, exact, unchecked = _split(job, run.records)
    if plain:
        yield from check_records(system, plan, Run(run.start, times, plain, run.states), progress)
    subject = f"Records of {listing([row.words for row in exact])}"
    if job.for_evolution is system:
        try:
            finding, count = fock.check_evolution(system, run.start, times, run.records, order)
        except ef.InputError as error:
            finding, count = _no_answer(fock.EVOLUTION, system, error), 0
        yield finding
        if exact and count < len(times):
            detail = (
                f"only {count} of the {len(times)} records were checked. That needs the exact "
                "density matrix, which would take too long for all of them"
            )
            yield Finding("not verified", subject, detail)
    elif exact:
        yield _in_fock_space(
            subject,
            job,
            job.for_evolution,
            lambda small: fock.smaller_evolution_misses(small, times[1], list(exact), order),
            TOLERANCE,
        )
    yield from (without_check(f"Records of {row.words}") for row in unchecked)
