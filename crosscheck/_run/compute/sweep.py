"""Running many points in parallel, so that none is lost to another's failure."""

import hashlib
from collections import deque
from concurrent import futures
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from crosscheck._io.output import write_files
from crosscheck._run.check.evidence import THOROUGH
from crosscheck._run.compute.point import compute
from crosscheck._run.compute.workers import local_processes
from crosscheck._run.model.job import Job
from crosscheck._run.model.result import Result
from crosscheck._run.model.wording import reason
from crosscheck._run.read.description import Model, Point
from crosscheck._run.read.job import build_job
from hierarchy._support.progress import Advanced, progress_bar, silent

IN_FLIGHT = 64
"""Jobs hold their matrices, so a large sweep builds them as it goes."""

Running = dict[futures.Future[Result], int]


def point_file(fingerprint: str, point: Point) -> str:
    key = hashlib.sha256(repr((fingerprint, sorted(point.items()))).encode()).hexdigest()
    return f"points/{key[:16]}.npz"


def run_point(job: Job) -> Result:
    # One thread each, however many workers there are: the sums then round the same way.
    with threadpool_limits(1):
        return compute(job)


class Sweep:
    """The points of a model. The arrays of each go to a file of its own, as soon as it ends."""

    def __init__(
        self, model: Model, files: list[str], out: Path, progress: bool, thorough: bool
    ) -> None:
        self._model, self._files, self._out, self._thorough = model, files, out, thorough
        stored = enumerate(Result.stored(out / name) for name in files)
        self._results = {k: r for k, r in stored if r and self._will_do(r)}
        self._progress = progress
        self._advanced: Advanced = silent

    def _will_do(self, stored: Result) -> bool:
        """The cause of a failure may have gone, so only what passed its checks is kept."""
        in_parts = any(THOROUGH in finding.detail for finding in stored.findings)
        return stored.status not in ("failed", "error") and not (self._thorough and in_parts)

    def run(self, executor: futures.Executor | None, workers: int | None) -> list[Result]:
        """The result of each point, without its arrays."""
        indices = range(len(self._files))
        waiting = deque(index for index in indices if index not in self._results)
        bar = progress_bar(self._progress, "points", len(indices), len(self._results))
        with bar as self._advanced, threadpool_limits(1):
            while waiting:
                with ExitStack() as stack:
                    pool = executor or stack.enter_context(local_processes(workers))
                    suspects = self._drain(pool, waiting, lent=executor is not None)
                # A worker that dies takes its pool with it. Alone, only the guilty point dies.
                for index in suspects:
                    with local_processes(1) as pool:
                        self._drain(pool, deque([index]), retry=False)
        return [self._results[index] for index in indices]

    def _drain(
        self, pool: futures.Executor, queue: deque[int], lent: bool = False, retry: bool = True
    ) -> list[int]:
        """Run the queue until our own pool breaks. Returns the points that were caught in that."""
        running: Running = {}
        caught: list[int] = []
        try:
            while running or (queue and not caught):
                if queue and not caught and len(running) < IN_FLIGHT:
                    future = self._submit(pool, queue[0], running)
                    running[future] = queue.popleft()
                else:
                    futures.wait(running, return_when=futures.FIRST_COMPLETED)
                caught += self._collect(running, retry and not lent)
                if any(future.cancelled() for future in running):
                    raise self._lost("it cancelled the points that it held", running)
        finally:
            # Our own pool is stopped outright. One that was lent must be left free.
            for future in running if lent else ():
                with suppress(Exception):
                    future.cancel()
        return caught

    def _submit(
        self, pool: futures.Executor, index: int, running: Running
    ) -> futures.Future[Result]:
        failed = futures.Future[Result]()
        try:
            job = build_job(self._model, self._model.points[index], self._thorough)
        except (ValueError, MemoryError) as error:
            failed.set_exception(error)
            return failed
        try:
            return pool.submit(run_point, job)
        except futures.BrokenExecutor as error:
            failed.set_exception(error)
            return failed
        except Exception as error:
            raise self._lost(reason(error), running) from error

    def _collect(self, running: Running, retry: bool) -> list[int]:
        """Save the points that have ended. With `retry`, return those whose worker died."""
        broken = []
        for future in [f for f in running if f.done() and not f.cancelled()]:
            index, error = running.pop(future), future.exception()
            if retry and isinstance(error, futures.BrokenExecutor):
                broken.append(index)
                continue
            result = Result(error=reason(error)) if error else future.result()
            if result.arrays:
                write_files(self._out, {self._files[index]: result.to_npz()})
            self._results[index] = replace(result, arrays={})
            self._advanced(1)
        return broken

    def _lost(self, cause: str, running: Running) -> ConnectionError:
        self._collect(running, retry=False)
        saved = sum(not result.error for result in self._results.values())
        return ConnectionError(
            f"the scheduler or executor was lost during the sweep ({cause}). {saved} of "
            f"{len(self._files)} points are saved in {self._out}. Run the sweep again to resume"
        )
