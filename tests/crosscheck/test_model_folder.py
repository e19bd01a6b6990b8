"""One run at a time writes to a folder, and the arrays come first."""

import errno
import json
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck as cc
from crosscheck._io import output
from crosscheck._io.output import LOCK, reserved
from crosscheck._run.model.result import Result
from crosscheck._run.read.description import Model
from crosscheck._run.read.job import build_job
from crosscheck._run.write import plots, saving
from crosscheck._run.write.tables import single_tables
from tests.crosscheck import models
from tests.crosscheck.models import MODEL, SWEEP, run, saved, write

blank_figures = models.blank_figures
pytestmark = pytest.mark.usefixtures("blank_figures")

HOLDER = """
import os, pathlib, sys
from crosscheck._io.output import reserved

with reserved(pathlib.Path(sys.argv[1])):
    if os.fork() == 0:
        print("a worker has started", flush=True)
    sys.stdin.read()
    os._exit(0)
"""


def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path, monkeypatch):
    path, draw = write(tmp_path), saving.document_files

    def intrude(*arguments):
        with ThreadPoolExecutor(1) as pool:
            errors.append(pool.submit(cc.run_model, path, tmp_path / "a" / "..").exception())
        return draw(*arguments)

    errors = []
    with monkeypatch.context() as patch:
        patch.setattr(saving, "document_files", intrude)
        cc.run_model(path, tmp_path)
    assert isinstance(errors[0], cc.InputError)
    assert "another run is writing" in str(errors[0])
    assert not (tmp_path / LOCK).exists()
    run(tmp_path)


def test_the_other_commands_respect_the_lock(cli, tmp_path):
    (operation := tmp_path / "operation.toml").write_text('kraus = ["n(0)", "1 - n(0)"]')
    with reserved(tmp_path):
        for command in (["report", "--quick"], ["check", operation]):
            status, _, err = cli(*command, "--out", tmp_path)
            assert (status, "another run is writing" in err) == (2, True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_killed_run_leaves_no_lock_though_its_worker_lingers(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        with pytest.raises(cc.InputError, match="another run is writing"):
            run(tmp_path)
        holder.kill()
        holder.wait()
        run(tmp_path)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gives_a_warning(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.warns(UserWarning, match="cannot lock"):
        assert run(tmp_path)["points"][0]["status"] == "verified"


@pytest.mark.slow
@pytest.mark.parametrize("text", [MODEL, SWEEP], ids=["single", "sweep"])
@pytest.mark.parametrize("error", [MemoryError, OSError(errno.ENOSPC, "full"), KeyboardInterrupt])
def test_a_failing_table_leaves_the_arrays_and_no_stale_table(tmp_path, monkeypatch, text, error):
    def fail(*_):
        raise error

    run(tmp_path, text)
    earlier = saved(tmp_path)
    monkeypatch.setattr(output, "csv_text", fail)
    with pytest.raises((cc.InputError, KeyboardInterrupt)) as caught:
        run(tmp_path, text, ("tau = 0.7", "tau = 0.8"))
    assert error is KeyboardInterrupt or "The arrays are saved" in str(caught.value)
    assert any(not np.array_equal(earlier[key], x) for key, x in saved(tmp_path).items())
    record = json.loads((tmp_path / "results.json").read_text())
    assert (record["files"], "tables" in record["report_error"]) == (["results.npz"], True)
    left = {path.name for path in tmp_path.iterdir() if path.is_file()}
    assert left == {"model.toml", "results.json", "results.npz"}


def test_a_table_that_cannot_be_replaced_shelters_no_other(tmp_path):
    run(tmp_path)
    (tmp_path / "density.csv").unlink()
    (tmp_path / "density.csv").mkdir()
    with pytest.raises(cc.InputError, match="density.csv.*The arrays are saved"):
        run(tmp_path)
    assert [path.name for path in tmp_path.glob("*.csv")] == ["density.csv"]


def test_a_table_is_never_held_in_memory(tmp_path):
    model = Model.read(write(tmp_path))
    job = build_job(model, model.points[0], False)
    density = np.random.default_rng(0).random((10_000, 4))
    result = Result({"times": np.arange(len(density)), "density": density})
    tracemalloc.start()
    try:
        output.write_files(tmp_path, {name: t.write for name, t in single_tables(job, result)})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (tmp_path / "density.csv").stat().st_size / 2
    assert (np.loadtxt(tmp_path / "density.csv", delimiter=",", skiprows=1)[:, 1:] == density).all()


def test_a_long_record_is_thinned_for_its_figure(tmp_path):
    model = Model.read(write(tmp_path))
    arrays = {"times": np.arange(10_000), "density": np.zeros((10_000, 4))}
    (figure,) = plots.figures(build_job(model, model.points[0], False), arrays)
    assert len(figure.values) == len(figure.y) <= plots.MAX_ROWS
    assert "One time in 5" in figure.caption
