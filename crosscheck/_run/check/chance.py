"""The statistical checks of trajectories: whether their histories were drawn as they should be.

Each says how likely a false alarm is, and how large an error it could have shown. None uses a
normal approximation.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.special

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.kraus import is_choice
from crosscheck._reference.route.outcomes import IMPOSSIBLE, Item, read_history
from crosscheck._run.check.evidence import THOROUGH, CheckResult, rounded_up
from crosscheck._run.check.following import Drawn, said
from crosscheck._run.check.replay import BUDGET, work_of
from crosscheck._run.model.sampling import FINAL
from crosscheck._types import Array, Process
from crosscheck.testing import assert_unravels
from crosscheck.testing._betting import smallest_shown, stakes, winnings
from crosscheck.testing._born_rule import judge
from crosscheck.testing._ensembles import MOST_SITES_WITH_G2, ROUNDING, TooFewStatesError
from hierarchy._support.inputs import TooLargeError

FALSE_ALARM = 1e-9
"""Of each test. It suits the largest sweep, so that a point does not depend on the others."""

MOST_ITEMS = 200_000
"""In the histories that are judged together. They take some hundred megabytes."""

G2_BUDGET = 2 * BUDGET
"""In the work of the reference route, which stands in for that of the hierarchy."""

SLOPES = np.geomspace(1e-4, 30, 120)
"""The θ of Chernoff's bound, P(S ≥ s) ≤ exp(ln⟨exp(θS)⟩ − θs)."""

MORE = "Draw more trajectories"

SHOWN = (
    "a smooth wrong rule with a mean error of {:g} in the uncertain outcomes",
    "a relative error of {:g} in the rates of jumps",
)


def _passed(how: str, error: str, level: float = FALSE_ALARM, remark: str = "") -> CheckResult:
    chance = f"the chance of a false alarm is below {rounded_up(level):.1e}"
    detail = f"statistical. {how}. {error} would have shown, and {chance}"
    return CheckResult("verified", f"{detail}. {remark}" if remark else detail)


def _failed(how: str) -> CheckResult:
    return CheckResult("failed", f"{how}. The chance of a false alarm is below {FALSE_ALARM:.1e}")


class Histories:
    """The first histories of a run, as many as can be afforded."""

    def __init__(self, drawn: Drawn) -> None:
        self._drawn, self._process = drawn, drawn.job.system.process

    def _share(self, thorough: bool) -> float:
        """How many histories. Below 1, it is a part of the first."""
        drawn = self._drawn
        affordable = math.inf if thorough else BUDGET / 2 / drawn.work
        return min(drawn.sampling.count, MOST_ITEMS / (1 + len(drawn.yardstick)), affordable)

    @cached_property
    def _read(self) -> list[list[Item]]:
        number = max(1, int(self._share(self._drawn.job.thorough)))
        return [read_history(self._drawn.history(k, False).items) for k in range(number)]

    @property
    def _which(self) -> str:
        return f"in {len(self._read)} of the {self._drawn.sampling.count} histories"

    def _with_advice(self, found: CheckResult) -> CheckResult:
        if self._share(True) >= self._share(self._drawn.job.thorough) + 1:
            detail = f"{found.detail}. More histories can be judged. {THOROUGH}"
            return found._replace(detail=detail, cut_short=True)
        if found.status == "verified":
            return found
        return found._replace(detail=f"{found.detail}. {MORE}")

    def check_born_rule(self) -> CheckResult:
        share, chosen = self._share(self._drawn.job.thorough), self._read
        if share < 1:
            chosen = [chosen[0][: math.ceil(share * len(chosen[0]))]]
        local = self._drawn.job.system.route.locals
        if not any(len(part.jumps) > isinstance(part.map.operation, ef.Kraus) for part in local):
            return CheckResult("verified", "exact. The process has no outcomes to draw")
        count = sum(item.is_choice for items in chosen for item in items)
        # An outcome that rounding cannot tell from an impossible one must count as an alarm.
        most = max(len(part.jumps) for part in local)
        level = max(FALSE_ALARM, 2.1 * IMPOSSIBLE * count * max(most - 1, 1))
        histories: Iterable[Any] = (
            [x.operation if x.outcome is None else x for x in items] for items in chosen
        )
        try:
            shown = judge(self._drawn.job.gaussian_start, histories, level)
        except AssertionError as error:
            return CheckResult("failed", said(error))
        except InputError:
            lack = f"the outcomes {self._which} are too few to show an error"
            return self._with_advice(CheckResult("not verified", lack))
        errors = [
            words.format(rounded_up(2 * figure))
            for words, figure in zip(SHOWN, shown, strict=True)
            if figure is not None and figure < 0.5
        ]
        how = f"The outcomes {self._which}, against their probabilities by independent code"
        listed = ", or ".join(errors) or "only a gross error"
        return self._with_advice(_passed(how, listed[0].upper() + listed[1:], level))

    def check_events(self) -> CheckResult:
        """The Born rule takes as given which operations act. Here their number is tested."""
        tiny = np.array([1e-7])
        slopes, number = np.concatenate([-SLOPES, SLOPES]), len(self._read)
        count = sum(item.is_choice for items in self._read for item in items)
        cumulants = number * self._cumulants(slopes)
        mean = number * ((self._cumulants(tiny) - self._cumulants(-tiny)) / (2 * tiny)).item()

        def shows(events: float) -> bool:
            return bool((slopes * events - cumulants).max() >= math.log(2 / FALSE_ALARM))

        how = (
            f"{count:,} detections and other local operations {self._which}, where the "
            f"process has {mean:,.0f} on average"
        )
        if shows(count):
            return _failed(f"there are {how}")
        if not shows(2 * mean) and mean > ROUNDING:
            return self._with_advice(CheckResult("not verified", f"{how}. So few show no error"))
        shown = smallest_shown(lambda e: shows(mean * (1 + e)) and shows(mean * (1 - e)), 1e-3)
        return _passed(how, f"A relative error of {rounded_up(shown):g}")

    def _cumulants(self, slopes: Array) -> Array:
        """ln⟨exp(θS)⟩ for the number S of local operations in a history."""
        drawn = self._drawn
        return np.asarray(
            drawn.times[-1] * _per_period(self._process, slopes, drawn.sampling.strength)
        )


def has_random_events(process: Process) -> bool:
    """Whether the number of local operations can differ between histories."""
    below, above = _per_period(process, np.array([-1.0, 1.0]), 1.0)
    return bool(below + above > 1e-12 * (1 + above))


def _per_period(part: Process, slopes: Array, strength: float) -> Array:
    match part:
        case hy.Lindblad():
            return np.asarray(sum(part.dephasing.values()) / (2 * strength) * np.expm1(slopes))
        case hy.LindbladEvolution():
            return np.asarray(part.tau * _per_period(part.equation, slopes, strength))
        case hy.Cycle():
            return sum((_per_period(step, slopes, strength) for step in part.steps), 0 * slopes)
        case hy.Mix():
            each = [math.log(p) + _per_period(b, slopes, strength) for p, b in part.branches if p]
            return np.asarray(scipy.special.logsumexp(each, axis=0))
    return np.asarray(slopes * is_choice(part))


def check_unravelling(drawn: Drawn) -> CheckResult:
    job, count, duration = drawn.job, drawn.sampling.count, drawn.times[-1].item()
    states = list(map(drawn.state, drawn.samples[FINAL]))
    without_g2, cut_short = _without_g2(drawn)
    which = f"{len(states)} of the {count} final states"

    def tested(order: int) -> float:
        arguments = job.system.process, job.gaussian_start, duration, states
        return assert_unravels(*arguments, order=order, false_alarm=FALSE_ALARM)

    try:
        try:
            shown = tested(2 if without_g2 else 4)
        except (TooLargeError, MemoryError):
            if without_g2:
                raise
            shown, without_g2 = tested(2), "G2 does not fit in memory"
    except AssertionError as error:
        return CheckResult("failed", said(error))
    except TooFewStatesError:
        advice = MORE if len(states) == count else "More would take too much memory"
        return CheckResult("not verified", f"{which} are too few to show an error. {advice}")
    what = "G and F" if job.system.paired else "G" if without_g2 else "G and of ⟨n_i n_j⟩"
    remark = f"The means of ⟨n_i n_j⟩ were not tested, since {without_g2}" if without_g2 else ""
    how = f"The means of {what} over {which}, against the hierarchy"
    passed = _passed(how, f"An error of {rounded_up(shown):g} in any one", remark=remark)
    return passed._replace(cut_short=cut_short)


def _without_g2(drawn: Drawn) -> tuple[str | None, bool]:
    """Why G2 is left out, if it is, and whether only to save time."""
    system = drawn.job.system
    if system.sites > MOST_SITES_WITH_G2:
        return f"G2 is too large beyond {MOST_SITES_WITH_G2} sites", False
    if system.route_with_g2 is None:
        return "a run does not carry G2 with pairing", False
    if work_of(system.route_with_g2, drawn.times[-1]) > G2_BUDGET and not drawn.job.thorough:
        return f"G2 would take long. {THOROUGH}", True
    return None, False


def check_mean_density(drawn: Drawn, exact: Array) -> CheckResult:
    """At every time, since a late state may have forgotten how fast it came about."""
    count = drawn.sampling.count
    samples = np.reshape(drawn.written["samples_density"], (count, -1)).clip(0, 1)
    expected = exact.ravel().clip(0, 1)
    needed = math.log(2 * len(expected) * len(stakes(count)) / FALSE_ALARM)

    def won(values: Array, means: Array) -> Array:
        above = winnings(values - means - ROUNDING, means + ROUNDING)
        return np.maximum(above, winnings(means - values - ROUNDING, 1 - means + ROUNDING))

    if (wealth := won(samples, expected)).max() >= needed:
        time, site = np.unravel_index(worst := wealth.argmax(), exact.shape)
        return _failed(
            f"on site {site} at {drawn.job.system.clock} {drawn.times[time]:.10g} it is "
            f"{samples[:, worst].mean():.6g}, and the exact density is {expected[worst]:.6g}"
        )
    widest = [int(samples.var(axis=0).argmax())]
    scatter, mean = samples[:, widest] - samples[:, widest].mean(), expected[widest]

    def shows(error: float) -> bool:
        moved = [mean + shift for shift in (error, -error) if 0 <= mean + shift <= 1]
        return all(won(scatter + wrong, mean) >= needed for wrong in moved)

    if (shown := smallest_shown(shows, 1 / count)) > max(mean, 1 - mean):
        return CheckResult(
            "not verified", f"{count} trajectories are too few to show an error. {MORE}"
        )
    how = f"Over all {count} trajectories, on each site at each time, against the exact density"
    return _passed(how, f"Where they scatter most, an error of {rounded_up(shown):g}")
