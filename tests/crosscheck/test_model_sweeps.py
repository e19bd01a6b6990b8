"""Sweeps: where they run, and what survives a failure."""

import csv
import io
import json
import os
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._run.compute import sweep, tasks, workers
from crosscheck._run.model.result import Result
from tests.crosscheck import models
from tests.crosscheck.models import SWEEP, process, run, write
from tests.references import close, dense_steady_state

blank_figures = models.blank_figures
pytestmark = pytest.mark.usefixtures("blank_figures")

STEADY = SWEEP.replace("duration = 12\nrecords = 4\n", "")


@pytest.fixture
def started(monkeypatch):
    """The jobs that were run, and not taken from a file."""
    jobs, compute = [], sweep.compute
    monkeypatch.setattr(sweep, "compute", lambda job: jobs.append(job) or compute(job))
    return jobs


def cluster(count, **options):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, **options
    )


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_sweep_does_not_depend_on_the_workers(cli, tmp_path):
    path = write(tmp_path, SWEEP)
    assert cli("run", path, "--out", tmp_path / "two", "--workers", 2)[0] == 0
    with ThreadPoolExecutor(1) as pool:
        cc.run_model(path, tmp_path / "one", executor=pool)
    with cluster(1) as dask:
        address = dask.scheduler_address
        assert cli("run", path, "--out", tmp_path / "dask", "--scheduler", address)[0] == 0
    assert summary(tmp_path / "one") == summary(tmp_path / "two") == summary(tmp_path / "dask")
    for row in summary(tmp_path / "one"):
        expected = dense_steady_state(process(float(row["eps"])))
        close(float(row["steady_mean_density"]), np.trace(expected) / 4)
        with np.load(tmp_path / "dask" / row["file or error"]) as saved:
            close(saved["steady_g"], expected)


def test_failed_point_spares_the_others_and_a_sweep_resumes(tmp_path, started):
    points = run(tmp_path, STEADY, ("[0.2, 0.4", "[1.2, 0.4"))["points"]
    assert [point["status"] for point in points] == ["error", "verified", "verified"]
    assert "eps must lie" in points[0]["error"]
    assert (run(tmp_path, STEADY)["points"][1:], len(started)) == (points[1:], 3)
    run(tmp_path, STEADY, ("tau = 0.7", "tau = 0.8"))
    assert len(started) == 6


def test_a_point_that_failed_its_check_is_run_again(tmp_path, monkeypatch, started):
    solve = hy.steady_state
    with monkeypatch.context() as patch:
        patch.setattr(hy, "steady_state", lambda _, *a, **k: solve(process(0.4), *a, **k))
        points = run(tmp_path, STEADY)["points"]
    assert [point["status"] for point in points] == ["failed", "verified", "failed"]
    assert {point["status"] for point in run(tmp_path, STEADY)["points"]} == {"verified"}
    assert len(started) == 5


def damaged(whole, rng):
    """The bytes of a point's file, spoilt in many ways."""
    with np.load(io.BytesIO(whole)) as file:
        arrays = dict(file)
    notes = json.loads(arrays["notes"].item())

    def rewritten(**contents):
        np.savez(buffer := io.BytesIO(), **contents)
        return buffer.getvalue()

    yield from (b"", b"damaged", whole[: len(whole) // 2], whole[:-1], bytes(len(whole)))
    yield rewritten(notes=arrays["notes"])
    yield rewritten(steady_g=arrays["steady_g"])
    for value in (np.arange(3), np.array(1.0), "[]", "null", "{}", "[" * 10**5):
        yield rewritten(**{**arrays, "notes": value})
    for change in (
        {"summary": [1]},
        {"summary": {"gap": "x"}},
        {"summary": {"gap": None}},
        {"findings": 3},
        {"findings": []},
        {"findings": [["verified"]]},
        {"findings": [["fine", "a", "b"]]},
        {"findings": [["verified", 1, 2]]},
        {"caveats": "text"},
        {"evidence": {"gap": {"status": "fine", "needs": []}}},
        {"evidence": {"gap": {"status": "verified", "needs": [1]}}},
        {"doubled_slices": {"gap": "x"}},
        {"format": 2},
    ):
        yield rewritten(**{**arrays, "notes": json.dumps(notes | change)})
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("notes.npy", "not an array")
    yield buffer.getvalue()
    at = whole.index(arrays["steady_g"].tobytes()) + rng.integers(100)
    yield whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]


def test_a_damaged_point_is_run_again(tmp_path, started, rng):
    points = run(tmp_path, STEADY)["points"]
    whole, intact = (path := tmp_path / points[1]["file"]).read_bytes(), Result.stored(path)
    assert intact.summary == points[1]["summary"]
    # The index of a zip file has no checksum, but damage there must not raise either.
    for at in range(whole.index(b"PK\x01\x02"), len(whole), 3):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :])
        assert Result.stored(path) in (None, intact)
    for content in damaged(whole, rng):
        path.write_bytes(content)
        assert Result.stored(path) is None
    assert (run(tmp_path, STEADY)["points"], len(started)) == (points, 4)


def die_at_one_point(job):
    if job.system.process.steps[0].branches[0][1].steps[0].eps == 0.4:
        os._exit(1)
    return Result(summary={"alive": 1.0})


def test_a_worker_that_dies_loses_only_its_point(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "run_point", die_at_one_point)
    path = write(tmp_path, SWEEP, ("[0.2, 0.4, 0.6]", "[0.2, 0.4]"))
    points = cc.run_model(path, tmp_path, workers=1)["points"]
    assert [bool(point["error"]) for point in points] == [False, True]


def test_an_interrupt_stops_the_workers():
    def interrupted(started):
        with workers.local_processes(1) as pool:
            started.append(pool.submit(time.sleep, 60))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted(started := [])
    assert started[0].exception() is not None


def test_a_lost_scheduler_exits_2_and_the_finished_points_are_kept(
    cli, tmp_path, monkeypatch, started
):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 2)
    monkeypatch.setattr(tasks, "IN_FLIGHT", 1)
    path, store = write(tmp_path, STEADY), sweep.write_files
    with cluster(1, processes=False, protocol="tcp://") as dask, monkeypatch.context() as patch:
        patch.setattr(sweep, "write_files", lambda *a: (store(*a), dask.close()))
        status, out, err = cli(
            "run", path, "--out", tmp_path, "--scheduler", dask.scheduler_address
        )
    assert (status, out) == (2, "")
    assert "was lost during the sweep" in err
    assert "1 of 3 points are saved" in err
    run(tmp_path, STEADY)
    assert len(started) == 3


def test_a_scheduler_without_workers_says_so():
    said, heard = [], threading.Event()
    with (
        cluster(0, processes=False, protocol="tcp://") as dask,
        workers.dask_cluster(dask.scheduler_address, lambda t: (said.append(t), heard.set())),
    ):
        assert heard.wait(60)
    assert "has no workers, so the run waits" in said[0]


def test_default_workers_follow_the_processors_that_we_may_use(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5}, raising=False)
    for asked, expected in ((None, 1), (3, 3)):
        with workers.local_processes(asked) as pool:
            assert pool._max_workers == expected


def test_the_threads_of_a_cluster_are_counted():
    with (
        cluster(2, processes=False, protocol="tcp://") as dask,
        workers.dask_cluster(dask.scheduler_address, print) as executor,
    ):
        assert workers.worker_count(executor) == 2
