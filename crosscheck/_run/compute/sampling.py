"""Drawing the trajectories of a job, in blocks that are kept until its result is saved."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import hierarchy as hy
from crosscheck._io.output import npz_writer, write_files
from crosscheck._run.check.following import History
from crosscheck._run.compute.tasks import Task
from crosscheck._run.model.job import Job
from crosscheck._run.model.sampling import FINAL, Samples
from crosscheck._run.model.wording import reason
from hierarchy._trajectories.ensemble import Diary, Stack
from hierarchy._trajectories.run import prepared
from hierarchy._trajectories.sampler import STACK_ELEMENTS, Sampler

FOLDER = "unfinished"

FEWEST_BLOCKS, MOST_BLOCKS, USUAL_SIZE = 8, 1024, 128
"""A block should fill a stack of the sampler, but there should be blocks for many workers."""


def _sampler(job: Job) -> Sampler:
    sampling, times = job.sampling, job.request.times
    assert sampling is not None
    assert times is not None
    wanted = {name: name for name in sampling.quantities} | {
        name: partial(hy.entropy, region=sites) for name, sites in sampling.regions.items()
    }
    process, start = job.system.process, job.gaussian_start
    return prepared(
        process, start, times, wanted, 1, sampling.seed, sampling.strength, job.system.h
    )


def draw(job: Job, members: range) -> Samples:
    """As `Sampler.sample`, which cannot keep a state at the last time alone."""
    assert job.sampling is not None
    sampler, stacks = _sampler(job), list[Samples]()
    for first in range(0, len(members), sampler.stack_size):
        some = members[first : first + sampler.stack_size]
        stack, records = Stack(sampler.ensemble, some), []
        for time in sampler.times:
            stack.advance(time)
            records.append(sampler.measure(stack.counted, stack.states))
        finals = stack.states()[: max(0, job.sampling.kept - some[0])].copy()
        samples = {name: np.stack([r[name] for r in records], 1) for name in records[0]}
        stacks.append(samples | {FINAL: finals})
    return _joined(stacks)


def _joined(parts: list[Samples]) -> Samples:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def histories(job: Job) -> Callable[[int, bool], History]:
    """Runs a trajectory again. If asked, it also notes where in the history each record falls."""
    sampler = _sampler(job)

    def history(member: int, with_records: bool) -> History:
        diary = Diary(sampler.ensemble, member)
        marks = [diary.bookmark(time) for time in sampler.times] if with_records else []
        return History(diary.history(sampler.times[-1]), marks)

    return history


class Blocks:
    """The trajectories of one job. Each depends on its number alone, and not on its block."""

    def __init__(self, job: Job, out: Path, key: str) -> None:
        assert job.sampling is not None
        self._job, self._sampling, self._folder = job, job.sampling, out / FOLDER
        self._key, count = key, job.sampling.count
        stack = math.ceil(STACK_ELEMENTS / job.system.h.size)
        size = min(math.ceil(count / FEWEST_BLOCKS), stack, USUAL_SIZE)
        size = max(size, math.ceil(count / MOST_BLOCKS))
        self._all = [range(count)[first : first + size] for first in range(0, count, size)]
        self.missing = [members for members in self._all if self._stored(members) is None]
        self._error: str | None = None

    def tasks(self, ended: Callable[[range], object]) -> list[Task]:
        def prepare(members: range) -> tuple[object, ...] | None:
            if self._error is None:
                return draw, self._job, members
            finish(members, None)
            return None

        def finish(members: range, found: Samples | BaseException | None) -> None:
            if isinstance(found, BaseException):
                self._error = self._error or reason(found)
            elif found is not None:
                write_files(self._folder, {self._name(members): npz_writer(found)})
            self.missing.remove(members)
            ended(members)

        return [Task(partial(prepare, m), partial(finish, m)) for m in self.missing]

    def joined(self) -> Samples | str:
        """All the samples, or why there are none."""
        if self._error is not None:
            return self._error
        stored = [block for block in map(self._stored, self._all) if block is not None]
        if len(stored) < len(self._all):
            return f"files in {self._folder} were removed or damaged during the run"
        return _joined(stored)

    def remove(self) -> None:
        for path in self._folder.glob(f"{self._key}-*.npz"):
            path.unlink(missing_ok=True)
        with suppress(OSError):  # other points may still need it
            self._folder.rmdir()

    def _name(self, members: range) -> str:
        return f"{self._key}-{members.start}-{members.stop}.npz"

    def _stored(self, members: range) -> Samples | None:
        """None if the file is missing, is damaged, or lacks final states that are now wanted."""
        kept = len(members[: max(0, self._sampling.kept - members.start)])
        lengths = dict.fromkeys(self._sampling.quantities, len(members)) | {FINAL: kept}
        try:
            with (self._folder / self._name(members)).open("rb") as raw, np.load(raw) as file:
                block = {name: file[name][:length] for name, length in lengths.items()}
        except Exception:  # zipfile and NumPy each have errors of their own for damage
            return None
        return block if all(len(block[name]) == n for name, n in lengths.items()) else None
