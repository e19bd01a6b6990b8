"""Where tasks run: in local processes, or on a Dask cluster."""

import asyncio
import logging
import multiprocessing
import os
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any

import loky
from threadpoolctl import threadpool_limits

from crosscheck._io.errors import InputError

CONNECT_SECONDS = 10
POLL_SECONDS = 2.0
"""How often a scheduler is asked about its workers."""

_INTERPRETER = uuid.uuid4()
_LIMITS: list[Any] = []
"""The limits on BLAS threads that are in force. The first holds the settings from before."""
_LIMITING = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The threads of a process share the limit, so whoever leaves undoes the newest entry."""
    with _LIMITING:
        _LIMITS.append(threadpool_limits(1))
    try:
        yield
    finally:
        with _LIMITING:
            _LIMITS.pop().restore_original_limits()


def this_process() -> object:
    """A process on another machine may have the same number, and a fork has the same memory."""
    return _INTERPRETER, os.getpid()


def perform(sender: object, function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task with one BLAS thread, so that its sums round the same way on any worker."""
    if sender != this_process():
        with one_blas_thread():
            return function(*arguments)
    # Here the run restores the limit, since a task may outlive a run that was interrupted.
    with _LIMITING:
        if _LIMITS:
            threadpool_limits(1)  # a BLAS on OpenMP has a limit for each thread
    return function(*arguments)


def worker_count(pool: Any) -> int:
    """How many tasks an executor can run at present, or 1 if it does not tell."""
    with suppress(Exception, asyncio.CancelledError):  # the futures report a lost scheduler
        if hasattr(pool, "_max_workers"):
            return int(pool._max_workers)
        return int(sum(pool._client.nthreads().values()))
    return 1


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
    count = workers or loky.cpu_count()
    with futures.ProcessPoolExecutor(count, context, _follow_parent) as pool:
        try:
            yield pool
        except BaseException:
            # Otherwise the pool would finish its queue, and nobody would save the results.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


@contextmanager
def dask_cluster(address: str, say: Callable[[str], None]) -> Iterator[futures.Executor]:
    """An executor on the cluster. `say` is told whenever the cluster is left without workers."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a Dask cluster needs the extra 'dask' of fermion-crosscheck") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    finished, log = threading.Event(), logging.getLogger("distributed.client")
    threading.Thread(target=_watch, args=(client, address, say, finished), daemon=True).start()
    # A client that loses its scheduler logs tracebacks, which would bury our own message.
    was_disabled, log.disabled = log.disabled, True
    try:
        yield client.get_executor(pure=False)
    finally:
        finished.set()
        with suppress(Exception, asyncio.CancelledError):  # all that came back is saved by now
            client.close()
        log.disabled = was_disabled


def _watch(
    client: Any, address: str, say: Callable[[str], None], finished: threading.Event
) -> None:
    had_workers = True
    with suppress(Exception):  # the run itself notices a lost scheduler, and reports it
        while not finished.is_set():
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                say(
                    f"the Dask scheduler at {address} has no workers, so the run waits until one "
                    f"joins. Start one with: dask worker {address}"
                )
            had_workers = has_workers
            finished.wait(POLL_SECONDS)
