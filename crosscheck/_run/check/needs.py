"""The evidence that each result needs. `evidence` holds the rule by which it is weighed.

A new check is one more piece of evidence in these lists. None takes the place of another.
"""

from dataclasses import dataclass, field
from functools import partial

from numpy.typing import ArrayLike

import hierarchy as hy
from crosscheck._reference.operations import parts
from crosscheck._run.check import fock, replay
from crosscheck._run.check.description import check_initial_state, check_model
from crosscheck._run.check.evidence import Evidence, Needs
from crosscheck._run.check.four_point import check_four_point
from crosscheck._run.check.steady import check_derived, check_steady_state
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import Observable, Values, named
from crosscheck._run.model.system import System
from crosscheck._run.model.wording import listing

NO_WAY = "this program has no independent way to compute it"


@dataclass
class Found:
    """What was computed for a job. A part that was not wanted, or that failed, stays empty."""

    results: dict[str, ArrayLike] = field(default_factory=dict)
    """All of them, by the names under which they are written."""
    steady: hy.SteadyState | None = None
    of_steady_state: Values = field(default_factory=dict)
    of_process: Values = field(default_factory=dict)
    run: replay.Run | None = None


def evidence_needed(job: Job, found: Found, progress: bool) -> Needs:
    basis = [Evidence("Model", partial(check_model, job))]
    if job.initial is not None:
        basis = [Evidence("Initial state", partial(check_initial_state, job), basis)]
    needs = _of_process(job, found.of_process, basis)
    if found.steady is not None:
        needs |= _of_steady_state(job, found.steady, found.of_steady_state, basis)
    if found.run is not None:
        needs |= _in_time(job, found.run, basis, progress)
    return needs


def _of_steady_state(
    job: Job, steady: hy.SteadyState, values: Values, basis: list[Evidence]
) -> Needs:
    system, (plain, exact, unchecked) = job.system, _by_route(job, values)
    if steady.caveat:
        basis = [*basis, Evidence.lacking("Solver's answer", "it comes with the caution below")]
    proof = Evidence("Steady state", partial(check_steady_state, system, steady), basis)
    from_g = Evidence(
        "Observables of the steady state", partial(check_derived, system, steady, plain), [proof]
    )

    # Wick's theorem is applied at full size, but it must also be shown to hold.
    by_wick = [row for row in plain if row.four_point and not _stays_gaussian(system)]
    beyond_g = {row: values[row] for row in (*exact, *by_wick)}
    if fits := job.for_steady_state is system:
        subject, compared = "Steady state in Fock space", values
    else:
        doubts = ["four-point function G2"] * (steady.g2 is not None)
        doubts += [row.words for row in exact] + ["Gaussian form"] * bool(by_wick)
        doubts += ["dark modes"] * bool(steady.dark_modes)
        subject, compared = _capital(f"{listing(doubts)} of the steady state"), beyond_g
    in_fock = Evidence(subject, partial(fock.check_steady_state, job, steady, compared), [proof])

    of_g = [proof, in_fock] if fits or steady.dark_modes else [proof]
    of_g2 = [in_fock]
    if system.continuous and steady.g2 is not None and not fits:
        stands_still = partial(check_four_point, system, steady)
        of_g2 += [Evidence("Rate of change of the steady G2", stands_still, [proof])]
    return {
        **dict.fromkeys(["steady_g", "steady_f", "steady_mean_density"], of_g),
        "steady_g2": of_g2,
        **{row.key: [*of_g, from_g, *[in_fock] * (row in by_wick)] for row in plain},
        **{row.key: of_g2 if row.four_point else [in_fock] for row in exact},
        **{row.key: [Evidence.lacking(f"Steady {row.words}", NO_WAY)] for row in unchecked},
    }


def _of_process(job: Job, values: Values, basis: list[Evidence]) -> Needs:
    return {
        row.key: [
            Evidence(_capital(row.words), partial(fock.check_rate, job, row, value), basis)
            if row.exact
            else Evidence.lacking(_capital(row.words), NO_WAY)
        ]
        for row, value in values.items()
    }


def _in_time(job: Job, run: replay.Run, basis: list[Evidence], progress: bool) -> Needs:
    system, (plain, exact, unchecked) = job.system, _by_route(job, run.records)
    of_g = [
        Evidence("Evolution", partial(replay.check_records, system, run, plain, progress), basis)
    ]
    if run.plan.windows and not run.plan.whole:
        of_g += [Evidence(replay.BETWEEN, partial(replay.not_replayed, system, run.plan))]

    subject = f"Records of {named(exact)}"
    if job.for_evolution is system:
        check = partial(fock.check_evolution, job, run.times, run.records)
        of_g += [in_fock := Evidence("Evolution in Fock space", check, basis)]
        of_g2 = [Evidence(subject, partial(fock.check_coverage, system, run.times), [in_fock])]
    else:
        of_g2 = [Evidence(subject, partial(fock.check_evolution, job, run.times, exact), basis)]
    needs = {
        **{row.name: of_g for row in plain},
        **{row.name: of_g2 for row in exact},
        **{row.name: [Evidence.lacking(f"Records of {row.words}", NO_WAY)] for row in unchecked},
    }
    return needs | {"final_mean_density": needs["particle_number"]}


def _by_route(job: Job, values: Values) -> tuple[Values, Values, list[Observable]]:
    """Those that G decides, those that only Fock space can check, and those that nothing can."""
    plain = {
        row: value
        for row, value in values.items()
        if row.plain and not (row.four_point and job.request.order == 4)
    }
    rest = [row for row in values if row not in plain]
    return plain, {r: values[r] for r in rest if r.exact}, [r for r in rest if not r.exact]


def _stays_gaussian(system: System) -> bool:
    """With a quadratic Hamiltonian, gain and loss alone, a unique steady state is Gaussian."""
    return all(
        not (part.terms or any(part.dephasing.values()))
        if isinstance(part, hy.Lindblad)
        else isinstance(part, hy.Cycle | hy.Identity | hy.FreeEvolution | hy.LindbladEvolution)
        for part in parts(system.process)
    )


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
