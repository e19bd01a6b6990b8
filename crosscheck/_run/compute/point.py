"""Running one job, and checking each thing that it gives."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._run.check import choice
from crosscheck._run.check.initial import check_initial
from crosscheck._run.check.replay import Plan, Run, plan_replay
from crosscheck._run.check.steady import check_steady_state
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import Observable, rows
from crosscheck._run.model.result import Finding, Result
from crosscheck._run.model.wording import in_model_words, reason
from crosscheck._types import Array
from hierarchy._evolution.run import record_with_states
from hierarchy._support.progress import status_line


def compute(job: Job, progress: bool = False) -> Result:
    """Once a part has a result, an error in a later part is noted there instead of being raised."""
    system, request = job.system, job.request
    result = Result({"bonds": system.bonds, "energies": system.energies})
    # The steady state comes first because it may be refused, and the evolution may be long.
    if request.steady:
        with _part(result, "the steady state"):
            _steady_state(job, result, progress)
    for row in rows(request.stateless):
        with _part(result, f"the {row.words}"), status_line(progress, row.words):
            _store(result, row, value := row.of(system, None))
            with _check(result, row.words.capitalize()):
                result.findings.append(choice.stateless_finding(job, row, value))
    if request.times is not None:
        with _part(result, "the evolution"):
            _evolution(job, request.times, result, progress)
    if job.initial is not None:
        with _check(result, "Initial state"):
            result.findings += check_initial(system, job.initial)
    return result


@contextmanager
def _part(result: Result, name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if result.summary:
            _note(result, f"{name} could not be computed: {reason(error)}")
        elif isinstance(error, ValueError) and not isinstance(error, np.linalg.LinAlgError):
            raise InputError(reason(error)) from error
        else:
            raise


@contextmanager
def _check(result: Result, subject: str) -> Iterator[None]:
    """A check that breaks down loses no data, and is neither a pass nor a disagreement."""
    try:
        yield
    except Exception as error:
        detail = f"its check could not be completed: {reason(error)}"
        result.findings.append(Finding("not verified", subject, detail))
        _note(result, f"{subject}: {detail}")


def _note(result: Result, problem: str) -> None:
    result.error = f"{result.error}. Also, {problem}" if result.error else problem


def _store(result: Result, row: Observable, value: Array) -> None:
    result.arrays[row.key] = value
    if not row.axes:
        result.summary[row.key] = float(value)


def _steady_state(job: Job, result: Result, progress: bool) -> None:
    system, order = job.system, job.request.order
    steady = hy.steady_state(system.process, job.start, order=order, progress=progress)
    correlators = {"steady_g": steady.g, "steady_f": steady.f, "steady_g2": steady.g2}
    result.arrays |= {name: array for name, array in correlators.items() if array is not None}
    result.summary |= {
        "steady_mean_density": float(np.diag(steady.g).real.mean()),
        "error_estimate": float(f"{steady.error_estimate:.2g}"),
        "dark_modes": steady.dark_modes,
    }
    result.method = steady.method
    result.caveats += [in_model_words(steady.caveat)] if steady.caveat else []

    certified = None
    with _check(result, "Steady state"), status_line(progress, "checking the steady state"):
        certified, bound = check_steady_state(system, steady)
        result.summary |= {"error_bound": bound} if math.isfinite(bound) else {}
    values: dict[Observable, Array] = {}
    for row in rows(job.request.steady):
        with _part(result, f"the steady {row.words}"), status_line(progress, f"steady {row.words}"):
            if row.four_point and order == 2 and not steady.gaussian:
                raise InputError("the state is not known to be Gaussian, so this needs order = 4")
            values[row] = row.of(system, steady)
            _store(result, row, values[row])
            result.arrays |= row.coordinates(system)
    if certified is None:
        return
    with (
        _check(result, "Observables of the steady state"),
        status_line(progress, "checking its observables"),
    ):
        # One at a time, so that what was found is kept if a later check breaks down.
        for finding in choice.steady_findings(job, steady, values, certified):
            result.findings.append(finding)


def _evolution(job: Job, times: Array, result: Result, progress: bool) -> None:
    system, start, observables = job.system, job.start, rows(job.request.recorded)
    assert start is not None
    plan = Plan(times, windows=[])
    with _check(result, "Evolution"):
        plan = plan_replay(system, times, observables)
    arguments = (
        system.process,
        start,
        plan.stops,
        {r.name: r.for_record(system) for r in observables},
    )
    if plan.states_wanted:
        recorded, states = record_with_states(
            *arguments, plan.states_wanted, h=system.h, progress=progress
        )
    else:
        recorded, states = hy.record(*arguments, h=system.h, progress=progress), {}
    records = {row: recorded[row.name][np.isin(plan.stops, times)] for row in observables}
    result.arrays |= {"times": times, **{row.name: values for row, values in records.items()}}
    result.summary["final_mean_density"] = float(
        result.arrays["particle_number"][-1] / system.sites
    )
    if not plan.windows:
        return
    with _check(result, "Evolution"):
        kept = {index: hy.Correlations(state.g, state.f) for index, state in states.items()}
        run = Run(hy.Correlations(start.g, start.f), times, records, kept)
        for finding in choice.evolution_findings(job, plan, run, progress):
            result.findings.append(finding)
