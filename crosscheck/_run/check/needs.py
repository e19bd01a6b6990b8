"""The evidence that each result needs. `evidence` holds the rule by which it is weighed.

A new check is one more piece of evidence in these lists. None takes the place of another.
"""

from dataclasses import dataclass, field
from functools import partial

from numpy.typing import ArrayLike

import hierarchy as hy
from crosscheck._run.check import bounds, chance, fock, following, replay
from crosscheck._run.check.description import check_initial_state, check_model
from crosscheck._run.check.evidence import Evidence, Needs
from crosscheck._run.check.steady import check_derived, check_steady_g2, check_steady_state
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import OBSERVABLES, Values, named
from crosscheck._run.model.wording import listing
from crosscheck._types import Array
from crosscheck._verify.noise import is_gaussian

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
    drawn: following.Drawn | None = None


def evidence_needed(job: Job, found: Found, progress: bool) -> Needs:
    basis = [Evidence("Model", partial(check_model, job))]
    if job.initial is not None:
        basis = [Evidence("Initial state", partial(check_initial_state, job), basis)]
    needs = _of_process(job, found.of_process, basis)
    if found.steady is not None:
        needs |= _of_steady_state(job, found.steady, found.of_steady_state, basis)
    if found.run is not None:
        needs |= _in_time(job, found.run, basis, progress)
        if found.drawn is not None:
            exact = found.run.records[OBSERVABLES["density"]]
            needs |= _of_trajectories(found.drawn, exact, needs["density"], basis)
    return needs


def _of_steady_state(
    job: Job, steady: hy.SteadyState, values: Values, basis: list[Evidence]
) -> Needs:
    system, noise = job.system, OBSERVABLES["current_noise"]
    rest = {row: value for row, value in values.items() if row is not noise}
    on_route, by_g2, exact, unchecked = _by_route(job, rest)
    if steady.caveat:
        basis = [*basis, Evidence.lacking("Solver's answer", "it comes with the caution below")]
    proof = Evidence("Steady state", partial(check_steady_state, system, steady), basis)
    from_g = Evidence(
        "Observables of the steady state", partial(check_derived, system, steady, on_route), [proof]
    )

    # Wick's theorem is applied at full size, but it must also be shown to hold.
    by_wick = [row for row in on_route if row.four_point and not is_gaussian(system.route)]
    carries_g2 = steady.g2 is not None and system.route_with_g2 is not None
    if fits := job.for_steady_state is system:
        subject, compared = "Steady state in Fock space", rest
    else:
        doubts = ["four-point function G2"] if steady.g2 is not None and not carries_g2 else []
        doubts += [row.words for row in exact] + (["Gaussian form"] if by_wick else [])
        if steady.dark_modes:
            doubts.append("dark modes")
        subject = _capital(f"{listing(doubts)} of the steady state")
        compared = {row: values[row] for row in (*exact, *by_wick)}
    in_fock = Evidence(subject, partial(fock.check_steady_state, job, steady, compared), [proof])

    of_g = [proof, in_fock] if fits or steady.dark_modes else [proof]
    of_g2 = Evidence("Steady G2", partial(check_steady_g2, system, steady), [proof])
    from_g2 = Evidence(
        "Observables of the steady G2", partial(check_derived, system, steady, by_g2), [of_g2]
    )
    needs = {
        **dict.fromkeys(["steady_g", "steady_f", "steady_mean_density"], of_g),
        "steady_g2": [*of_g, of_g2] if carries_g2 else [in_fock],
        **{row.key: [*of_g, from_g, *([in_fock] if row in by_wick else [])] for row in on_route},
        **{row.key: [*of_g, from_g2] for row in by_g2},
        **{row.key: [in_fock] for row in exact},
        **{row.key: [Evidence.lacking(f"Steady {row.words}", NO_WAY)] for row in unchecked},
    }
    if noise in values:
        check = partial(bounds.check_noise, job, steady, noise, float(values[noise]))
        needs[noise.key] = [Evidence("Current noise", check, [proof])]
    return needs


def _of_process(job: Job, values: Values, basis: list[Evidence]) -> Needs:
    if (gap := OBSERVABLES["gap"]) not in values:
        return {}
    check = partial(bounds.check_gap, job, gap, float(values[gap]))
    return {gap.key: [Evidence("Gap", check, basis)]}


def _in_time(job: Job, run: replay.Run, basis: list[Evidence], progress: bool) -> Needs:
    system, (on_route, by_g2, exact, unchecked) = job.system, _by_route(job, run.records)
    of_g = [
        Evidence("Evolution", partial(replay.check_records, system, run, on_route, progress), basis)
    ]
    if run.plan.windows and not run.plan.whole:
        between = partial(replay.not_replayed, system.route, run.plan)
        of_g += [Evidence("Evolution between those windows", between)]
    check = partial(replay.check_g2_records, job, run, by_g2, progress)
    of_g2 = [Evidence("Evolution of G2", check, basis)]

    subject = f"Records of {named(exact)}"
    if job.for_evolution is system:
        check = partial(fock.check_evolution, job, run.times, run.records)
        in_fock = Evidence("Evolution in Fock space", check, basis)
        of_g, of_g2 = [*of_g, in_fock], [*of_g2, in_fock]
        by_fock = Evidence(subject, partial(fock.check_coverage, system, run.times), [in_fock])
    else:
        by_fock = Evidence(subject, partial(fock.check_evolution, job, run.times, exact), basis)
    needs = {
        **{row.name: of_g for row in on_route},
        **{row.name: of_g2 for row in by_g2},
        **{row.name: [by_fock] for row in exact},
        **{row.name: [Evidence.lacking(f"Records of {row.words}", NO_WAY)] for row in unchecked},
    }
    return needs | {"final_mean_density": needs["particle_number"]}


def _of_trajectories(
    drawn: following.Drawn, density: Array, of_density: list[Evidence], basis: list[Evidence]
) -> Needs:
    """A sample is exact for its history. A mean also needs the histories to be drawn rightly."""
    histories = chance.Histories(drawn)
    followed = Evidence("Trajectories", partial(following.check_following, drawn), basis)
    linear = [
        followed,
        Evidence("Means and standard errors", partial(following.check_means, drawn), basis),
        Evidence("Unravelling", partial(chance.check_unravelling, drawn), basis),
        Evidence(
            "Mean density of the trajectories",
            partial(chance.check_mean_density, drawn, density),
            of_density,
        ),
    ]
    if chance.has_random_events(drawn.job.system.process):
        linear += [Evidence("Number of events", histories.check_events, basis)]
    born = Evidence("Born rule", histories.check_born_rule, basis)
    return {
        **{name: [*linear, born] for name in drawn.written},
        "mean_density": linear,
        **{f"samples_{name}": linear[:2] for name in drawn.sampling.quantities},
    }


def _by_route(job: Job, values: Values) -> tuple[Values, Values, Values, Values]:
    """Those that the reference route finds from G or from G2, those of Fock space, the rest."""
    from_g, from_g2, in_fock, rest = Values(), Values(), Values(), Values()
    for row, value in values.items():
        if row.on_route and not (row.four_point and job.request.order == 4):
            from_g[row] = value
        elif row.on_route and job.system.route_with_g2:
            from_g2[row] = value
        else:
            (in_fock if row.exact else rest)[row] = value
    return from_g, from_g2, in_fock, rest


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
