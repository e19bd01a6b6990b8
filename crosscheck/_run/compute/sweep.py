"""The tasks of a model: one for each point of a sweep, and one for each block of trajectories."""

import hashlib
from collections import deque
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path

from crosscheck._io.output import write_files
from crosscheck._run.compute.point import compute
from crosscheck._run.compute.sampling import Blocks
from crosscheck._run.compute.tasks import Lost, Task, run_tasks
from crosscheck._run.model.job import Job
from crosscheck._run.model.result import Result
from crosscheck._run.model.wording import reason
from crosscheck._run.read.description import Model, Point
from crosscheck._run.read.job import build_job
from hierarchy._support.progress import Advanced, progress_bar, silent


def point_key(fingerprint: str, point: Point) -> str:
    return hashlib.sha256(repr((fingerprint, sorted(point.items()))).encode()).hexdigest()[:16]


def run_point(job: Job) -> Result:
    """What a worker does for one point. It shows no progress of its own."""
    return compute(job)


def draw_blocks(
    blocks: Blocks, count: int, executor: Executor | None, workers: int | None, progress: bool
) -> None:
    """For a model without a sweep."""
    done = count - sum(map(len, blocks.missing))
    with progress_bar(progress, "trajectories", count, done) as advanced:
        try:
            run_tasks(deque(blocks.tasks(lambda some: advanced(len(some)))), executor, workers)
        except Lost as lost:
            raise ConnectionError(
                f"the scheduler or executor was lost during the run ({lost}). The finished "
                "trajectories are saved. Run the model again to resume"
            ) from lost


class Sweep:
    """The points of a model. The arrays of each go to a file of its own, as soon as it ends."""

    def __init__(self, model: Model, out: Path, progress: bool, thorough: bool) -> None:
        self._model, self._out, self._progress, self._thorough = model, out, progress, thorough
        self._keys = list(map(partial(point_key, model.fingerprint()), model.points))
        self.files = [f"points/{key}.npz" for key in self._keys]
        stored = enumerate(Result.stored(out / name) for name in self.files)
        self._results = {self._keys[k]: r for k, r in stored if r and self._will_do(r)}
        self._waiting = deque[Task]()
        self._advanced: Advanced = silent

    def _will_do(self, stored: Result) -> bool:
        """The cause of a failure may have gone, so only what passed its checks is kept."""
        return stored.status not in ("failed", "error") and not (
            self._thorough and stored.cut_short
        )

    def run(self, executor: Executor | None, workers: int | None) -> list[Result]:
        """The result of each point, without its arrays."""
        # A value that is listed twice runs once.
        points = dict(zip(self._keys, self._model.points, strict=True))
        self._waiting.extend(
            Task(partial(self._begin, key, point), partial(self._save, key, None))
            for key, point in points.items()
            if key not in self._results
        )
        bar = progress_bar(self._progress, "points", len(points), len(self._results))
        with bar as self._advanced:
            try:
                run_tasks(self._waiting, executor, workers)
            except Lost as lost:
                saved = sum(not result.error for result in self._results.values())
                raise ConnectionError(
                    f"the scheduler or executor was lost during the sweep ({lost}). {saved} of "
                    f"{len(points)} points are saved in {self._out}. Run the sweep again to resume"
                ) from lost
        return [self._results[key] for key in self._keys]

    def _begin(self, key: str, point: Point) -> tuple[object, ...] | None:
        try:
            job = build_job(self._model, point, self._thorough)
        except (ValueError, MemoryError) as error:
            self._save(key, None, error)
            return None
        if job.sampling is None:
            return run_point, job
        # Its tasks go to the front, so that only a few points are unfinished at any time.
        blocks = Blocks(job, self._out, key)
        last = Task(
            lambda: (run_point, replace(job, drawn=blocks.joined())),
            partial(self._save, key, blocks),
        )

        def check_if_complete(*_: object) -> None:
            if not blocks.missing:
                self._waiting.appendleft(last)

        self._waiting.extendleft(reversed(blocks.tasks(check_if_complete)))
        check_if_complete()
        return None

    def _save(self, key: str, blocks: Blocks | None, found: Result | BaseException) -> None:
        result = found if isinstance(found, Result) else Result(error=reason(found))
        if result.arrays:
            write_files(self._out, {f"points/{key}.npz": result.to_npz()})
        if blocks and result.status != "error":
            blocks.remove()
        self._results[key] = replace(result, arrays={})
        self._advanced(1)
