"""The rule of verification: nothing is better than the weakest evidence that it needs.

That holds for each result that is written, and for each piece of evidence that rests on another.
`needs` lists who needs what. A result that is not listed there is not verified.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crosscheck._run.model.result import WEAKEST_FIRST, Finding, Result, Status
from crosscheck._run.model.wording import reason
from hierarchy._support.progress import status_line

TOLERANCE = 1e-10
"""Between two routes to one number. Both are exact but for rounding, which is far smaller."""

STEADY_TOLERANCE = 1e-7
"""A steady state's error is its rounding divided by its slowest decay rate. This allows rates
down to 1e-9, which is as far as `exactfock` answers."""

LOOSEST = 1e-4
"""A comparison that must allow more than this for rounding verifies nothing."""

THOROUGH = "Ask for that with --thorough"
"""It ends each finding that is `cut_short`."""


class CheckResult(NamedTuple):
    """What one check found, taken by itself."""

    status: Status
    detail: str
    figures: Mapping[str, float] = {}
    """For the summary."""
    cut_short: bool = False
    """Whether --thorough would check more."""


@dataclass(frozen=True, eq=False)
class Evidence:
    subject: str
    check: Callable[[], CheckResult]
    needs: Sequence["Evidence"] = ()
    """What the check takes for granted."""

    @staticmethod
    def lacking(subject: str, why: str) -> "Evidence":
        return Evidence(subject, lambda: CheckResult("not verified", why))


Needs = dict[str, list[Evidence]]
"""By the name under which a result is written."""


def weigh(names: Iterable[str], needs: Needs, result: Result, progress: bool) -> None:
    """Make each check that these results need, once, and note in `result` how they stand."""

    @cache
    def finding(evidence: Evidence) -> Finding:
        granted = [finding(other) for other in evidence.needs]
        found = _checked(evidence, result, progress)
        if (weakest := _weakest([found, *granted])) is not found:
            fault = "failed" if weakest.status == "failed" else "is not verified"
            detail = f"it rests on '{weakest.subject}', which {fault}. By itself: {found.detail}"
            found = Finding(weakest.status, found.subject, detail)
        result.findings.append(found)
        return found

    for name in names:
        listed = needs.get(name) or [Evidence.lacking(name, "no check covers this result")]
        findings = [finding(evidence) for evidence in dict.fromkeys(_with_needs(listed))]
        subjects = [found.subject for found in findings]
        result.evidence[name] = {"status": _weakest(findings).status, "needs": subjects}


def _with_needs(listed: Iterable[Evidence]) -> Iterator[Evidence]:
    for evidence in listed:
        yield from _with_needs(evidence.needs)
        yield evidence


def _weakest(findings: Iterable[Finding]) -> Finding:
    return min(findings, key=lambda finding: WEAKEST_FIRST.index(finding.status))


def _checked(evidence: Evidence, result: Result, progress: bool) -> Finding:
    """A check that breaks down loses no data, and is neither a pass nor a disagreement."""
    subject = evidence.subject
    try:
        with status_line(progress, f"checking the {subject[0].lower()}{subject[1:]}"):
            status, detail, figures, cut_short = evidence.check()
    except Exception as error:
        detail = f"its check could not be completed: {reason(error)}"
        result.note(f"{subject}: {detail}")
        return Finding("not verified", subject, detail)
    result.summary |= figures
    result.cut_short |= cut_short
    return Finding(status, subject, detail)


class Miss(NamedTuple):
    error: float
    where: str


def miss(where: str, value: ArrayLike, expected: ArrayLike, scale: float = 1.0) -> Miss:
    """The largest difference, relative to `scale` or to the expected value if that is larger."""
    ours, theirs = np.asarray(value), np.asarray(expected)
    if ours.shape != theirs.shape or not (np.isfinite(ours).all() and np.isfinite(theirs).all()):
        return Miss(math.inf, where)
    size = max(scale, np.abs(theirs).max(initial=0))
    return Miss(float(np.abs(ours - theirs).max(initial=0) / size), where)


def judged(how: str, misses: Iterable[Miss], tolerance: float) -> CheckResult:
    error, where = max(misses, key=lambda miss: miss.error)
    detail = f"{how}: error {error:.1e}, tolerance {tolerance:.1e}"
    if error > tolerance:
        return CheckResult("failed", f"{detail}, worst in {where}")
    if tolerance > LOOSEST:
        return CheckResult("not verified", f"{detail}. So much rounding could hide a mistake")
    return CheckResult("verified", detail)


def rounded_up(bound: float) -> float:
    """To two digits. Rounded down, it would no longer be a bound."""
    if not 0 < bound < math.inf:
        return bound
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return float(f"{math.ceil(bound / unit) * unit:.2g}")
