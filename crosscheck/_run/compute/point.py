"""Running one job, and checking each thing that it gives."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._run.check.evidence import weigh
from crosscheck._run.check.following import Drawn
from crosscheck._run.check.needs import Found, evidence_needed
from crosscheck._run.check.replay import Plan, Run, plan_replay
from crosscheck._run.compute.sampling import histories
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import rows
from crosscheck._run.model.result import Result
from crosscheck._run.model.sampling import ERROR, Sampling
from crosscheck._run.model.wording import in_model_words, reason
from crosscheck._types import Array
from hierarchy._evolution.run import record_with_states
from hierarchy._support.progress import status_line

SLICED = "What was computed and checked is the sliced model, and not a smooth drive."


def compute(job: Job, progress: bool = False) -> Result:
    """Once a part has a result, an error in a later part is noted there instead of being raised."""
    result, found = _Computation(job, progress).run()
    sampled = found.drawn.written if found.drawn else {}
    weigh([*found.results, *sampled], evidence_needed(job, found, progress), result, progress)
    if result.summary.get("error_bound") == math.inf:
        del result.summary["error_bound"]
    if job.doubled is not None:
        result.caveats.append(f"{SLICED} {_double_slices(job, found, result, progress)}")
    return result


def _double_slices(job: Job, found: Found, result: Result, progress: bool) -> str:
    """Note how far each result moves. Returns what the reader must know about that."""
    unknown = "The change with twice as many slices is not known, because {}"
    if job.doubled is None or isinstance(job.doubled, str):
        return unknown.format(job.doubled)
    try:
        again, finer = _Computation(replace(job, system=job.doubled), progress, checked=False).run()
    except Exception as error:
        return unknown.format(reason(error))
    if again.error:
        return unknown.format(again.error)
    changes = {name: _change(x, finer.results.get(name, 0)) for name, x in found.results.items()}
    result.doubled_slices = changes
    result.summary["change_with_doubled_slices"] = max(changes.values())
    estimate = "The change with doubled slices is an estimate of their difference, not a bound."
    return estimate + (" No trajectories were drawn with them." if job.sampling is not None else "")


def _change(one: ArrayLike, other: ArrayLike) -> float:
    if np.array_equal(one, other):  # a gap may be infinite in both
        return 0.0
    return float(f"{np.abs(np.subtract(one, other)).max():.2g}")


class _Computation:
    """All the results of a job. If they are to be `checked`, it keeps what a replay needs."""

    def __init__(self, job: Job, progress: bool, checked: bool = True) -> None:
        self._job, self._system, self._progress, self._checked = job, job.system, progress, checked
        self._result = Result({"bonds": job.system.bonds, "energies": job.system.energies})
        self._found = Found()

    def run(self) -> tuple[Result, Found]:
        request = self._job.request
        # The steady state comes first because it may be refused, and the evolution may be long.
        if request.steady:
            with self._part("the steady state"):
                self._steady_state()
        for row in rows(request.stateless):
            with self._part(f"the {row.words}"), status_line(self._progress, row.words):
                self._found.of_process[row] = value = row.of(self._system, None)
                self._store(row.key, value)
        if request.times is not None:
            with self._part("the evolution"):
                self._evolution(request.times)
        if self._checked and self._job.sampling and self._found.run:
            with self._part("the trajectories"):
                self._trajectories(self._job.sampling, self._found.run.times)
        return self._result, self._found

    @contextmanager
    def _part(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._result.summary:
                self._result.note(f"{name} could not be computed: {reason(error)}")
            elif isinstance(error, ValueError) and not isinstance(error, np.linalg.LinAlgError):
                raise InputError(reason(error)) from error
            else:
                raise

    def _store(self, name: str, value: Array) -> None:
        self._result.arrays[name] = self._found.results[name] = value
        if not value.ndim:
            self._summarise(name, float(value))

    def _summarise(self, name: str, value: float) -> None:
        self._result.summary[name] = self._found.results[name] = value

    def _steady_state(self) -> None:
        job, system, result, progress = self._job, self._system, self._result, self._progress
        order = job.request.order
        steady = hy.steady_state(system.process, job.start, order=order, progress=progress)
        self._found.steady = steady
        for name, correlator in (("g", steady.g), ("f", steady.f), ("g2", steady.g2)):
            if correlator is not None:
                self._store(f"steady_{name}", correlator)
        self._summarise("steady_mean_density", float(np.diag(steady.g).real.mean()))
        result.summary |= {
            "error_estimate": float(f"{steady.error_estimate:.2g}"),
            "dark_modes": steady.dark_modes,
            "error_bound": math.inf,  # until one is proved
        }
        if steady.relaxation_time is not None:
            result.summary["relaxation_time"] = float(f"{steady.relaxation_time:.3g}")
        result.method = steady.method
        result.caveats += [in_model_words(steady.caveat)] if steady.caveat else []
        for row in rows(job.request.steady):
            with (
                self._part(f"the steady {row.words}"),
                status_line(progress, f"steady {row.words}"),
            ):
                if row.four_point and order == 2 and not steady.gaussian:
                    raise InputError(
                        "the state is not known to be Gaussian, so this needs order = 4"
                    )
                self._found.of_steady_state[row] = value = row.of(system, steady)
                self._store(row.key, value)
                result.arrays |= row.coordinates(system)

    def _evolution(self, times: Array) -> None:
        system, start, observables = self._system, self._job.start, rows(self._job.request.recorded)
        assert start is not None
        plan = Plan(times, windows=[])
        if self._checked:
            try:
                plan = plan_replay(system, times, observables, self._job.thorough)
            except Exception as error:
                plan = replace(plan, failure=error)
        wanted = {row.name: row.for_record(system) for row in observables}
        arguments = system.process, start, plan.stops, wanted
        if plan.states_wanted:
            recorded, states = record_with_states(
                *arguments, plan.states_wanted, h=system.h, progress=self._progress
            )
        else:
            recorded, states = hy.record(*arguments, h=system.h, progress=self._progress), {}
        records = {row: recorded[row.name][np.isin(plan.stops, times)] for row in observables}
        self._result.arrays["times"] = times
        for row, values in records.items():
            self._store(row.name, values)
            self._result.arrays |= row.coordinates(system)
        self._summarise("final_mean_density", float(recorded["particle_number"][-1] / system.sites))
        kept = {index: hy.Correlations(state.g, state.f) for index, state in states.items()}
        self._found.run = Run(plan, hy.Correlations(start.g, start.f), times, records, kept)

    def _trajectories(self, sampling: Sampling, times: Array) -> None:
        job, result, count = self._job, self._result, sampling.count
        if isinstance(samples := job.drawn, str):
            raise InputError(samples)
        history, means, finals = histories(job), dict[str, Array](), dict[str, float]()
        for name in sampling.quantities:
            mean = samples[name].mean(axis=0)
            # One trajectory gives no estimate of the error.
            spread = samples[name].std(axis=0, ddof=1) if count > 1 else np.full_like(mean, np.inf)
            for key, values in ((name, mean), (name + ERROR, spread / math.sqrt(count))):
                means[f"mean_{key}"] = values
                if name != "density":
                    finals[f"final_{key}"] = float(values[-1])
        arrays = {f"samples_{name}": samples[name] for name in sampling.quantities} | means
        result.arrays |= arrays
        result.summary |= finals
        result.statistical = [*means, *finals]
        self._found.drawn = Drawn(job, sampling, times, samples, {**arrays, **finals}, history)
