"""The exact checks of trajectories: given what happened in one, every number of it is fixed."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import parts
from crosscheck._reference.route.kraus import is_choice
from crosscheck._reference.route.measure import EPS
from crosscheck._reference.route.outcomes import Item, Rules, Walk, read_history
from crosscheck._run.check.evidence import THOROUGH, CheckResult, Miss, judged, miss
from crosscheck._run.check.replay import BUDGET, LAST_INTERVAL, PER_MINUTE
from crosscheck._run.model.job import Job
from crosscheck._run.model.sampling import COUNTED, ERROR, FINAL, Samples, Sampling
from crosscheck._run.model.wording import listing
from crosscheck._types import Array
from crosscheck.testing import assert_follows
from crosscheck.testing._histories import ROUNDING_MARGIN

FOLLOW_TOLERANCE = 1e-8
"""An unlikely outcome magnifies rounding, and an entropy does so by the logarithm of an error."""

MOST_FOLLOWED = 8


class History(NamedTuple):
    items: Sequence[Any]
    marks: Sequence[tuple[int, Sequence[Any]]]
    """For each record: it comes after so many of the items, and then these. They may be a part of
    the next item."""


@dataclass(frozen=True, eq=False)
class Drawn:
    """The trajectories of a job."""

    job: Job
    sampling: Sampling
    times: Array
    samples: Samples
    written: Mapping[str, ArrayLike]
    """The samples, means and standard errors, by the names under which they are written."""
    history: Callable[[int, bool], History]
    """Of the trajectory with this number, and whether its `marks` are wanted."""

    def state(self, x: Array) -> hy.Correlations:
        sites = self.job.system.sites
        return hy.Correlations(x[:sites, :sites], x[sites:, :sites] if len(x) > sites else None)

    @cached_property
    def yardstick(self) -> list[Item]:
        """A further history. The size of a test must not depend on the ones that it judges."""
        return read_history(self.history(self.sampling.count, False).items)

    @cached_property
    def work(self) -> float:
        """Of running one history again and following it, in the units of `replay`."""
        system, outcomes = self.job.system, sum(item.is_choice for item in self.yardstick)
        modes, timed = system.route.modes, system.continuous or system.lindblad_steps
        move = 4e7 + 400 * modes**3 if timed else 4e6 + 20 * modes**3
        return 1e8 + outcomes * (8e6 + 600 * modes**2) + (len(self.yardstick) - outcomes) * move


def said(error: Exception) -> str:
    """An assertion's lines as one."""
    return "; ".join(line.strip().rstrip(".") for line in str(error).splitlines())


def check_following(drawn: Drawn) -> CheckResult:
    job, count = drawn.job, drawn.sampling.count
    each = 2 * drawn.work + len(drawn.times) * (2e7 + 40 * job.system.route.modes**3)
    minutes = math.ceil(count * each / PER_MINUTE)
    rest = f"would take up to about {minutes:,} min. {THOROUGH}"
    if each > LAST_INTERVAL and not job.thorough:
        return CheckResult("not verified", f"following them independently {rest}", cut_short=True)
    number = count if job.thorough else min(count, MOST_FOLLOWED, math.ceil(BUDGET / 4 / each))
    outcomes = []
    for member in np.linspace(0, count - 1, number).round().astype(int).tolist():
        if (outcome := _follow(drawn, member)).status == "failed":
            return CheckResult("failed", f"in trajectory {member}, {outcome.detail}")
        outcomes.append(outcome)
    worst = max(outcomes, key=lambda found: (found.status != "verified", found.figures["error"]))
    how = (
        f"exact. {number} of the {count} were followed independently along their histories on all "
        f"{job.system.size}, with {worst.detail}"
    )
    if number == count:
        return CheckResult(worst.status, how)
    return CheckResult(worst.status, f"{how}. Following all {rest}", cut_short=True)


def _follow(drawn: Drawn, member: int) -> CheckResult:
    start, history = drawn.job.gaussian_start, drawn.history(member, True)
    items = read_history(history.items)
    if foreign := _foreign(drawn, items):
        return CheckResult("failed", f"{foreign[0]!r} acts, which is no part of the process")
    if member < len(finals := drawn.samples[FINAL]):
        try:
            assert_follows(start, history.items, drawn.state(finals[member]), atol=FOLLOW_TOLERANCE)
        except AssertionError as error:
            return CheckResult("failed", said(error))
        except InputError as error:
            return CheckResult("not verified", f"no answer: {error}", {"error": math.inf})
    names = drawn.sampling.quantities
    written = {name: np.asarray(drawn.written[f"samples_{name}"])[member] for name in names}
    expected, tolerance = _records(drawn, items, history), FOLLOW_TOLERANCE
    misses = _misses(written, expected)
    if max(misses).error > tolerance:
        shaken = _records(drawn, items, history, noise=EPS)
        tolerance += ROUNDING_MARGIN * max(_misses(shaken, expected)).error
    how = f"all {len(drawn.times)} records of {listing(names).replace('_', ' ')}"
    return judged(how, misses, tolerance)._replace(figures={"error": max(misses).error})


def _misses(values: Samples, expected: Samples) -> list[Miss]:
    return [miss(f"the {k.replace('_', ' ')}", values[k], expected[k]) for k in values]


def _foreign(drawn: Drawn, items: list[Item]) -> list[hy.Operation]:
    """No mean that is linear in ρ would show a detection of the wrong strength."""
    known = set[Hashable]()
    for part in parts(drawn.job.system.process):
        if isinstance(part, hy.Lindblad):
            known |= {hy.Detect(mode, drawn.sampling.strength) for mode in part.dephasing}
        elif is_choice(part):
            known.add(part)
    return [item.operation for item in items if item.is_choice and item.operation not in known]


def _records(drawn: Drawn, items: list[Item], history: History, noise: float = 0.0) -> Samples:
    """Each quantity at each time, by the reference route."""
    walk = Walk(Rules(drawn.job.system.route.builder), drawn.job.gaussian_start, noise)
    jumps, done, records = Counter[str](), 0, []
    for reached, further in history.marks:
        for item in items[done:reached]:
            walk.take(item)
            jumps.update(_jumps(item))
        now, jumps_now, done = copy.copy(walk), jumps.copy(), reached
        for item in read_history(further):
            now.take(item)
            jumps_now.update(_jumps(item))
        records.append(_of_state(drawn, now.x) | {name: jumps_now[name] for name in COUNTED})
    return {name: np.array([r[name] for r in records]) for name in drawn.sampling.quantities}


def _jumps(item: Item) -> dict[str, int]:
    return {"counted_in": max(item.moved, 0), "counted_out": max(-item.moved, 0)}


def _of_state(drawn: Drawn, x: Array) -> dict[str, ArrayLike]:
    """The entropy is −Σ λ ln λ over the eigenvalues of X and of 1 − X within the region."""
    sites = drawn.job.system.sites
    found: dict[str, ArrayLike] = {"density": x.diagonal().real[:sites]}
    for name, region in drawn.sampling.regions.items():
        modes = [mode for mode in range(len(x)) if mode % sites in region]
        values = np.linalg.eigvalsh(x[np.ix_(modes, modes)])
        chances = np.concatenate([values, 1 - values])
        chances = chances[chances > 0]
        # With pairing, each mode appears twice.
        found[name] = -(chances @ np.log(chances)) * sites / len(x)
    return found


def check_means(drawn: Drawn) -> CheckResult:
    """This also ties the written samples to the final states, which the statistics judge."""
    count, written, finals = drawn.sampling.count, drawn.written, drawn.samples[FINAL]
    misses, of_finals = [], [_of_state(drawn, x) for x in finals]
    for name in drawn.sampling.quantities:
        samples, words = np.asarray(written[f"samples_{name}"]), name.replace("_", " ")
        mean = samples.sum(axis=0) / count
        expected = {"": mean}
        if count > 1:
            expected[ERROR] = np.sqrt(((samples - mean) ** 2).sum(axis=0) / (count * (count - 1)))
        for suffix, value in expected.items():
            misses.append(miss(f"the mean {words}", written[f"mean_{name}{suffix}"], value))
            if name != "density":
                misses.append(
                    miss(f"the final {words}", written[f"final_{name}{suffix}"], value[-1])
                )
        if name not in COUNTED:
            last = np.array([found[name] for found in of_finals])
            misses.append(miss(f"the last samples of {words}", samples[: len(last), -1], last))
    how = f"the last samples from {len(finals)} final states"
    return judged(f"computed again from the samples, and {how}", misses, FOLLOW_TOLERANCE)
