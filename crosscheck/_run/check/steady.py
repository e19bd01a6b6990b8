"""The steady state by its certificate, and what is derived from it by the reference route.

The solver's own error estimate plays no part, so that a solver cannot vouch for itself.
"""

from dataclasses import replace

import numpy as np

import hierarchy as hy
from crosscheck._run.check.evidence import (
    STEADY_TOLERANCE,
    TOLERANCE,
    CheckResult,
    judged,
    miss,
    rounded_up,
)
from crosscheck._run.model.observables import Values, named
from crosscheck._run.model.system import System
from crosscheck._verify.certificate import NO_DECAY, Certificate, certify

RESIDUAL_MARGIN = 1000
"""A solver mostly rounds less than the reference route is allowed to. Where it must trim
occupations back into [0, 1], its residual was seen to reach 24 times that. This much more is a
mistake."""


def check_steady_state(system: System, steady: hy.SteadyState) -> CheckResult:
    certificate = certify(system.process, hy.Correlations(steady.g, steady.f))
    if steady.relaxation_time is not None and certificate.reason == NO_DECAY:
        slow = f"rounding hides a decay that takes about {steady.relaxation_time:.0e}"
        certificate = replace(certificate, reason=slow)
    outcome = _outcome(system, certificate, "G and F" if system.paired else "G")
    return outcome._replace(figures={"error_bound": rounded_up(certificate.bound)})


def check_steady_g2(system: System, steady: hy.SteadyState) -> CheckResult:
    return _outcome(system, certify(system.process, steady), "G and G2")


def _outcome(system: System, certificate: Certificate, what: str) -> CheckResult:
    bound = rounded_up(certificate.bound)
    proof = f"no element of {what} is further than {bound:.1e} from the true steady state"
    tolerance = f"the tolerance is {STEADY_TOLERANCE:.1e}"
    if certificate.bound <= STEADY_TOLERANCE:
        return CheckResult("verified", f"proved for all {system.size}: {proof}")
    if certificate.lower_bound > STEADY_TOLERANCE:
        error = f"an element of {what} is wrong by at least {certificate.lower_bound:.1e}"
        return CheckResult("failed", f"proved for all {system.size}: {error}, and {tolerance}")
    interval = "in unit time" if system.continuous else "in a period"
    residual = f"on all {system.size} it changes by {certificate.residual:.1e} {interval}"
    if certificate.residual > (allowed := RESIDUAL_MARGIN * certificate.rounding):
        detail = f"it is not steady: {residual}, and rounding explains {allowed:.1e} at most"
        return CheckResult("failed", detail)
    shown = f"it is steady to within rounding: {residual}"
    if certificate.reason is None:
        detail = (
            f"{shown}. It is proved that {proof}, but {tolerance}: some mode relaxes too slowly"
        )
        return CheckResult("not verified", f"{detail} for a closer bound")
    return CheckResult(
        "not verified",
        f"{shown}. But modes that relax slowly or never could hold the wrong number of particles "
        f"unnoticed. No bound on the error is proved, because {certificate.reason}",
    )


def check_derived(system: System, steady: hy.SteadyState, values: Values) -> CheckResult:
    state, misses = hy.Correlations(steady.g, steady.f), []
    if from_g2 := steady.g2 is not None and any(row.four_point for row in values):
        state = hy.Correlations(steady.g, g2=steady.g2)
    for row, value in values.items():
        assert row.on_route is not None
        misses.append(
            miss(f"the {row.words}", value, row.on_route(system, state), row.scale(system))
        )
    tolerance = TOLERANCE + max(row.rounding(system) for row in values)
    source = "G2" if from_g2 else "G"
    how = f"{named(values)}, computed again from the steady {source} of all {system.size}"
    if not from_g2 and any(row.four_point for row in values):
        how += ", with Wick's theorem since the state is Gaussian"
    outcome = judged(how, misses, tolerance)
    sizes = {row: np.abs(x).max(initial=0) for row, x in values.items()}
    faint = [row for row, size in sizes.items() if size < tolerance * row.scale(system)]
    if faint and outcome.status == "verified":
        blind = f"Of the {named(faint)} this shows no digit, only that it is 0 to that tolerance"
        return CheckResult("verified", f"{outcome.detail}. {blind}")
    return outcome
