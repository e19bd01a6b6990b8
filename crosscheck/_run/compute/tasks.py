"""Running many tasks in parallel, so that none is lost to another's failure."""

from collections import deque
from collections.abc import Callable
from concurrent import futures
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

from crosscheck._run.compute.workers import local_processes
from crosscheck._run.model.wording import reason

IN_FLIGHT = 64
"""Jobs hold their matrices, so a large sweep builds them as it goes."""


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
    while waiting:
        with ExitStack() as stack:
            pool = executor or stack.enter_context(local_processes(workers))
            suspects = _drain(pool, waiting, lent=executor is not None)
        # A worker that dies takes its pool with it. Alone, only the guilty task dies.
        for task in suspects:
            with local_processes(1) as pool:
                _drain(pool, deque([task]), retry=False)


def _drain(
    pool: futures.Executor, queue: deque[Task], lent: bool = False, retry: bool = True
) -> list[Task]:
    """Run the queue until our own pool breaks. Returns the tasks that were caught in that."""
    running: Running = {}
    caught: list[Task] = []
    try:
        while running or (queue and not caught):
            if not queue or caught or len(running) >= IN_FLIGHT:
                futures.wait(running, return_when=futures.FIRST_COMPLETED)
            elif call := (task := queue.popleft()).prepare():
                running[_submit(pool, call)] = task
            caught += _collect(running, retry and not lent)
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
        return pool.submit(*call)
    except futures.BrokenExecutor as error:
        failed = futures.Future[Any]()
        failed.set_exception(error)
        return failed
    except Exception as error:
        raise Lost(reason(error)) from error


def _collect(running: Running, retry: bool) -> list[Task]:
    """Finish the tasks that have ended. With `retry`, return those whose worker died."""
    broken = []
    for future in [f for f in running if f.done() and not f.cancelled()]:
        task, error = running.pop(future), future.exception()
        if retry and isinstance(error, futures.BrokenExecutor):
            broken.append(task)
        else:
            task.finish(error or future.result())
    return broken
