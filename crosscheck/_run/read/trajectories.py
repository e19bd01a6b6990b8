"""The [trajectories] table."""

import re
import unicodedata
from typing import Any

from crosscheck._io.toml import Section
from crosscheck._run.model.sampling import ERROR, Sampling
from crosscheck._run.model.system import System
from crosscheck._run.read.scope import Scope
from crosscheck._types import Array
from hierarchy._core.moments import Level
from hierarchy._support.inputs import require_memory
from hierarchy._trajectories.follow import outcomes_pair_particles
from hierarchy._trajectories.run import checked_schedule

EXAMPLE = 'regions = { left = { first = 0, last = "N/2 - 1" }, ends = [0, "N - 1"] }'

COPIES = 4
"""Of the samples: in their blocks, joined, on their way to a worker, and as a file."""

USUAL_ELEMENTS, MOST_ELEMENTS = 2**21, 2**24
"""In the final states that are kept. Their test takes some seconds, or else up to 2 GB."""

ENOUGH_STATES, MOST_STATES = 128, 10_000


def read_sampling(scope: Scope, system: System, times: Array | None, thorough: bool) -> Sampling:
    file, numbers = scope.model.file, scope.numbers
    table = file.section("trajectories").only("count", "seed", "strength", "regions")
    if times is None:
        raise table.error("trajectories run for the 'duration' of [compute]; give one there")
    count, seed = numbers.whole(table, "count"), numbers.seed(table, 0)
    if count < 1:
        raise table.error("the count must be at least 1; got 0", "count")
    if not 0 < (strength := numbers.real(table, "strength", 1)) <= 1:
        raise table.error(f"the strength must lie in (0, 1]; got {strength:g}", "strength")
    if "strength" in table and not _has_dephasing(
        [file.data.get(k) for k in ("cycle", "lindblad")]
    ):
        raise table.error(
            "this is the strength of the detections that stand for dephasing, and the model has "
            "none. A detect step takes its own strength, as 'eps'",
            "strength",
        )
    regions = _regions(scope, table)
    with table.blame():
        level = Level(system.sites, system.paired)
        schedule = checked_schedule(system.process, level, times[-1], strength)
    counted = bool(schedule.moved.any()) and not outcomes_pair_particles(system.process)
    with table.blame("count"):
        each = 8.0 * len(times) * (system.sites + len(regions) + 2 * counted)
        require_memory(
            COPIES * count * each, f"keeping {len(times)} records of {count:g} trajectories"
        )
    return Sampling(count, seed, strength, regions, counted, min(count, _kept(system, thorough)))


def _regions(scope: Scope, trajectories: Section) -> dict[str, tuple[int, ...]]:
    written = trajectories.get("regions", default={})
    if not isinstance(written, dict) or written.keys() & {"first", "last"}:
        problem = f"give each region a name, other than 'first' or 'last', as in {EXAMPLE}"
        raise trajectories.error(problem, "regions")
    table, taken = trajectories.section("regions", {}), set[str]()
    for name in written:
        # It becomes part of the names of files, which some systems read without regard to case.
        if not re.fullmatch(r"\w{1,40}", name) or f"_{name}".endswith(ERROR):
            raise table.error(
                f"a name must be up to 40 letters, digits and underscores, and not end in {ERROR}",
                name,
            )
        if (plain := unicodedata.normalize("NFKC", name).casefold()) in taken:
            raise table.error("another region has this name, but for its case", name)
        taken.add(plain)
    return {f"entropy_{name}": tuple(sorted(set(scope.sites(table, name)))) for name in written}


def _has_dephasing(value: Any) -> bool:
    """As it is written, so that a sweep may pass through a rate of 0."""
    if isinstance(value, dict):
        return "dephasing" in value or _has_dephasing(list(value.values()))
    return isinstance(value, list) and any(map(_has_dephasing, value))


def _kept(system: System, thorough: bool) -> int:
    elements = (system.sites * (1 + system.paired)) ** 2
    wanted = MOST_STATES if thorough else max(USUAL_ELEMENTS // elements, ENOUGH_STATES)
    return max(1, min(wanted, MOST_STATES, MOST_ELEMENTS // elements))
