"""Running many points in parallel, so that none is lost to another's failure."""

import hashlib
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from crosscheck._errors import InputError
from crosscheck._files.output import write_files
from crosscheck._model.compute import Result, compute
from crosscheck._model.description import Model, Point
from crosscheck._model.job import Job, build_job

IN_FLIGHT = 64
"""Jobs hold their matrices, so a large sweep builds them as it goes."""


def point_file(fingerprint: str, point: Point) -> str:
    key = hashlib.sha256(repr((fingerprint, sorted(point.items()))).encode()).hexdigest()
    return f"points/{key[:16]}.npz"


def run_point(job: Job) -> Result:
    # One thread each, however many workers there are: the sums then round the same way.
    with threadpool_limits(1):
        return compute(job)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_processes(workers: int | None) -> Iterator[futures.Executor]:
    others, context = set(multiprocessing.active_children()), multiprocessing.get_context("spawn")
    with futures.ProcessPoolExecutor(workers, context, _follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            # Otherwise the pool would finish its queue, and nobody would save the results.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def dask_cluster(address: str) -> Iterator[futures.Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a Dask cluster needs the extra 'dask' of fermion-crosscheck") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def run_sweep(
    model: Model,
    files: list[str],
    out: Path,
    executor: futures.Executor | None,
    workers: int | None,
    progress: bool,
) -> list[Result]:
    """The summary of each point. Its arrays are in its own file, written as soon as it ends."""
    points = model.points
    results = {k: found for k, name in enumerate(files) if (found := Result.stored(out / name))}
    waiting = deque(k for k in range(len(points)) if k not in results)
    bar = tqdm(total=len(points), initial=len(results), unit="point", disable=not progress)

    def finish(index: int, result: Result) -> None:
        if not result.error:
            write_files(out, {files[index]: result.to_npz()})
        results[index] = Result({}, result.summary, result.findings, result.error)
        bar.update()

    def drain(pool: futures.Executor, queue: deque[int], retry: bool) -> list[int]:
        """Run the queue until the pool breaks. Returns the points that were caught in that."""
        running: dict[futures.Future[Result], int] = {}
        caught: list[int] = []
        try:
            while running or (queue and not caught):
                if queue and not caught and len(running) < IN_FLIGHT:
                    future, index = _submit(pool, model, points[queue[0]]), queue.popleft()
                    running[future] = index
                    done = {future for future in running if future.done()}
                else:
                    done = futures.wait(running, return_when=futures.FIRST_COMPLETED).done
                for future in done:
                    index, error = running.pop(future), future.exception()
                    if retry and isinstance(error, futures.BrokenExecutor):
                        caught.append(index)
                    else:
                        finish(index, Result(error=_reason(error)) if error else future.result())
        finally:
            # Our own pool is stopped outright. One that was lent must be left free.
            for future in running if executor else ():
                future.cancel()
        return caught

    with bar, threadpool_limits(1):
        while waiting:
            with ExitStack() as stack:
                pool = executor or stack.enter_context(local_processes(workers))
                suspects = drain(pool, waiting, retry=executor is None)
            # A worker that dies takes its pool with it. Alone, only the guilty point dies again.
            for index in suspects:
                with local_processes(1) as pool:
                    drain(pool, deque([index]), retry=False)
    return [results[index] for index in range(len(points))]


def _submit(pool: futures.Executor, model: Model, point: Point) -> futures.Future[Result]:
    try:
        return pool.submit(run_point, build_job(model, point))
    except (ValueError, futures.BrokenExecutor) as error:
        failed = futures.Future[Result]()
        failed.set_exception(error)
        return failed


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
