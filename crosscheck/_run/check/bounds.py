"""The gap and the noise of a current, by bounds that are proved at full size.

Only where no bound decides is Fock space asked: that of the model, or of a smaller instance.
"""

import hierarchy as hy
from crosscheck._run.check import fock
from crosscheck._run.check.evidence import STEADY_TOLERANCE, CheckResult, rounded_up
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import Observable
from crosscheck._verify.gap import TOLERANCE as GAP_TOLERANCE
from crosscheck._verify.gap import bracket_gap
from crosscheck._verify.noise import bound_noise

NOISE_MARGIN = 10
"""The bound is that of the reference route. The solver rounds too, and mostly far less."""

NOISE_SHOWN = 1e-3
"""A noise is verified only by a check that would have failed at this relative error."""


def check_gap(job: Job, row: Observable, gap: float) -> CheckResult:
    bracket = bracket_gap(job.system.process, gap)
    proof = f"proved for all {job.system.size}: it lies in [{bracket.low:.8g}, {bracket.high:.8g}]"
    if bracket.confirms(gap):
        return CheckResult("verified", proof)
    if bracket.refutes(gap):
        return CheckResult(
            "failed", f"{proof}, and the tolerance is a relative {GAP_TOLERANCE:.0e}"
        )
    why = bracket.reason or "rounding hides the rest"
    lack = f"{proof}. There is no closer bound" if bracket.low else "there is no bound"
    return _after(f"{lack}, because {why}", fock.check_gap(job, row, gap))


def check_noise(job: Job, steady: hy.SteadyState, row: Observable, noise: float) -> CheckResult:
    system = job.system
    found = bound_noise(system.process, steady, system.through)
    if found.reason is None:
        outcome = _noise_within(found.value, found.bound, noise, system.size)
        unseen = (NOISE_MARGIN + 1) * found.bound + STEADY_TOLERANCE * abs(noise)
    else:
        lack = f"there is no bound, because {found.reason}"
        outcome = _after(lack, fock.check_noise(job, row, noise))
        unseen = STEADY_TOLERANCE * max(row.scale(system), abs(noise))
    if outcome.status == "verified" and unseen > NOISE_SHOWN * abs(noise):
        blind = f"But an error of {NOISE_SHOWN:.1%} in so small a noise would not have shown"
        return CheckResult("not verified", f"{outcome.detail}. {blind}")
    return outcome


def _noise_within(value: float, bound: float, noise: float, size: str) -> CheckResult:
    if (apart := abs(noise - value)) <= NOISE_MARGIN * bound + STEADY_TOLERANCE * abs(value):
        proof = f"it is no further than {rounded_up(apart + bound):.1e} from the true noise"
        return CheckResult("verified", f"proved for all {size}: {proof}")
    proof = f"the true noise is {value:.10g}, to within {rounded_up(bound):.1e}"
    return CheckResult("failed", f"proved for all {size}: {proof}")


def _after(lack: str, in_fock: CheckResult) -> CheckResult:
    return CheckResult(in_fock.status, f"{lack}. In Fock space: {in_fock.detail}")
