"""How tasks are spread over workers, and what they leave behind."""

import threading
from collections import deque
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from crosscheck._run.compute import tasks, workers
from crosscheck._run.compute.tasks import Task, run_tasks


class Pool:
    """Works only when it is waited for, in rounds of one task for each worker."""

    def __init__(self, size, kills=lambda number: False):
        self._max_workers, self.kills = size, kills
        self.held, self.loads = [], []

    def submit(self, perform, sender, function, number):
        self.held.append((future := Future(), number))
        return future

    def work(self, size):
        self.loads.append(len(self.held))
        broken = any(self.kills(number) for _, number in self.held[:size])
        for future, number in self.held if broken else self.held[:size]:
            future.set_exception(BrokenExecutor()) if broken else future.set_result(number)
        del self.held[:size]


def numbered(count, found):
    return deque(Task(lambda k=k: (int, k), partial(found.__setitem__, k)) for k in range(count))


@pytest.mark.parametrize("size", [1, 2, 5, 32])
@pytest.mark.parametrize("always", [False, True], ids=["killed once", "task kills"])
def test_a_dead_worker_costs_few_rounds(monkeypatch, size, always):
    pools, found, deaths = [], {}, iter([True])

    def local_processes(count):
        pools.append(Pool(count, lambda number: number == 7 and next(deaths, always)))
        return nullcontext(pools[-1])

    monkeypatch.setattr(tasks, "local_processes", local_processes)
    monkeypatch.setattr(tasks.futures, "wait", lambda *_: pools[-1].work(pools[-1]._max_workers))
    run_tasks(numbered(320, found), None, size)
    assert [k for k in range(320) if found[k] != k] == [7] * always
    assert sum(len(pool.loads) for pool in pools) <= 320 / size + (16 if always else 4)
    assert len(pools) <= (12 if always else 3)


@pytest.mark.parametrize("dask", [False, True], ids=["pool", "growing cluster"])
def test_the_tasks_in_flight_follow_the_workers(monkeypatch, dask):
    pool, found = Pool(100), {}
    if dask:
        del pool._max_workers
        pool._client = SimpleNamespace(nthreads=lambda: {"a": 50, "b": 50} if pool.loads else {})
    monkeypatch.setattr(tasks, "POLL_SECONDS", 0)
    monkeypatch.setattr(tasks.futures, "wait", lambda *_: pool.work(100))
    run_tasks(numbered(600, found), pool, None)
    assert len(found) == 600
    assert 100 < max(pool.loads) <= 200


def blas_threads():
    return {library["num_threads"] for library in threadpool_info()}


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        if blas_threads() != {2}:
            pytest.skip("this BLAS cannot be set to two threads")
        yield


def test_limits_may_be_left_in_any_order(two_threads):
    first, second = workers.one_blas_thread(), workers.one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert blas_threads() == {1}
    second.__exit__(None, None, None)
    assert blas_threads() == {2}


def test_a_task_that_outlives_its_run_leaves_blas_alone(two_threads):
    started, released, seen = threading.Event(), threading.Event(), []

    def linger():
        seen.append(blas_threads())
        started.set()
        released.wait(60)

    def interrupt():
        started.wait(60)
        raise KeyboardInterrupt

    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(KeyboardInterrupt):
            run_tasks(deque([Task(lambda: (linger,), id), Task(interrupt, id)]), pool, None)
        seen.append(blas_threads())
        released.set()
    assert [*seen, blas_threads()] == [{1}, {2}, {2}]
