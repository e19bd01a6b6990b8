"""Running many tasks in parallel, so that none is lost to another's failure."""

import time
from collections import deque
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from typing import Any, NamedTuple

from crosscheck._run.compute.workers import (
    POLL_SECONDS,
    local_processes,
    one_blas_thread,
    perform,
    this_process,
    worker_count,
)
from crosscheck._run.model.wording import reason

IN_FLIGHT = 64
"""Unless there are many workers. Jobs hold their matrices, so a sweep builds them as it goes."""


class Task(NamedTuple):
    prepare: Callable[[], tuple[Any, ...] | None]
    """Gives a function and its arguments, for a worker. None if no worker is needed."""
    finish: Callable[[Any], object]
    """Takes what the function returned, or the error that it raised."""


Running = dict[futures.Future[Any], Task]


class Lost(Exception):
    """The executor that was lent has stopped working. The text says how that showed."""


def run_tasks(waiting: deque[Task], executor: futures.Executor | None, workers: int | None) -> None:
    """Until none is waiting. A task may add others to the queue."""
    with one_blas_thread():
        if executor is None:
            _run_locally(waiting, workers)
        else:
            _drain(executor, waiting, lent=True)


def _run_locally(waiting: deque[Task], workers: int | None, alone: bool = False) -> None:
    """A worker that dies takes its pool with it. Only a task that ran `alone` is blamed for that.

    The suspects run again on half as many workers, which also leaves each more memory.
    """
    while waiting:
        with local_processes(workers) as pool:
            count, caught = worker_count(pool), _drain(pool, waiting, alone=alone)
        if alone:
            for future, task in caught.items():
                task.finish(future.exception())
        else:
            # A pool starts its tasks in order, so only the oldest can have been running.
            tasks = list(caught.values())
            waiting.extendleft(reversed(tasks[count:]))
            half = max(1, count // 2)
            _run_locally(deque(tasks[:count]), half, alone=half == 1)


def _drain(
    pool: futures.Executor, queue: deque[Task], lent: bool = False, alone: bool = False
) -> Running:
    """Run the queue until our own pool breaks. Returns the tasks that were caught in that."""
    running: Running = {}
    caught: Running = {}
    limit, recount = 1, time.monotonic()
    try:
        while running or (queue and not caught):
            if not alone and time.monotonic() >= recount:  # a cluster may grow
                limit = max(IN_FLIGHT, 2 * worker_count(pool) - 1)
                recount = time.monotonic() + POLL_SECONDS
            if not queue or caught or len(running) >= limit:
                futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED)
            elif call := (task := queue.popleft()).prepare():
                running[_submit(pool, call)] = task
            caught |= _collect(running, retry=not lent)
            if any(future.cancelled() for future in running):
                raise Lost("it cancelled the work that it held")
    except Lost:
        _collect(running, retry=False)
        raise
    finally:
        # Our own pool is stopped outright. One that was lent must be left free.
        for future in running if lent else ():
            with suppress(Exception):
                future.cancel()
    return caught


def _submit(pool: futures.Executor, call: tuple[Any, ...]) -> futures.Future[Any]:
    try:
        return pool.submit(perform, this_process(), *call)
    except futures.BrokenExecutor as error:
        failed = futures.Future[Any]()
        failed.set_exception(error)
        return failed
    except Exception as error:
        raise Lost(reason(error)) from error


def _collect(running: Running, retry: bool) -> Running:
    """Finish the tasks that have ended. With `retry`, return those whose worker died."""
    broken = {}
    for future in [f for f in running if f.done() and not f.cancelled()]:
        task, error = running.pop(future), future.exception()
        if retry and isinstance(error, futures.BrokenExecutor):
            broken[future] = task
        else:
            task.finish(error or future.result())
    return broken
