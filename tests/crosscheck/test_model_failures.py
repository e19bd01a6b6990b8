"""What goes wrong around a run loses no data, and is never blamed on the physics."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from tests.crosscheck import models
from tests.crosscheck.models import MODEL, START, SWEEP, process, run, saved, write
from tests.references import close, dense_steady_state

blank_figures = models.blank_figures
pytestmark = pytest.mark.usefixtures("blank_figures")

NO_START = (f"[initial]\nstate = {START}\n", ""), ("duration = 12\nrecords = 4\n", "")


def broken(*_, **__):
    raise RuntimeError("latex could not be found")


@pytest.mark.parametrize(
    ("place", "has_report"),
    [("_io.documents.figures.draw", True), ("_run.write.saving.document_files", False)],
)
def test_a_failure_to_draw_loses_nothing(cli, tmp_path, monkeypatch, place, has_report):
    run(tmp_path, MODEL, ("eps = 0.4", "eps = 0.1"))
    monkeypatch.setattr(f"crosscheck.{place}", broken)
    status, out, err = cli("run", write(tmp_path), "--out", tmp_path)
    assert (status, "Steady state: verified" in out) == (2, True)
    assert "latex could not be found). All the data are saved" in err
    close(saved(tmp_path)["steady_g"], dense_steady_state(process()))
    files = json.loads((tmp_path / "results.json").read_text())["files"]
    assert all((tmp_path / name).exists() for name in files)
    assert (tmp_path / "report.html").exists() == has_report
    assert not list(tmp_path.glob("figures/*"))


def test_data_are_on_disk_before_anything_is_drawn(cli, tmp_path, monkeypatch):
    def interrupted(picture):
        raise KeyboardInterrupt

    monkeypatch.setattr("crosscheck._io.documents.figures.draw", interrupted)
    assert cli("run", write(tmp_path), "--out", tmp_path)[0] == 130
    close(saved(tmp_path)["steady_g"], dense_steady_state(process()))
    assert json.loads((tmp_path / "results.json").read_text())["points"][0]["status"] == "verified"


@pytest.mark.parametrize(
    ("place", "arguments"),
    [
        ("hierarchy.steady_state", ["run", "model.toml"]),
        ("crosscheck._closure.decide.check", ["check", "model.toml"]),
        ("crosscheck._io.output.prepare_directory", ["report"]),
    ],
)
def test_an_unexpected_error_exits_2(cli, tmp_path, monkeypatch, place, arguments):
    monkeypatch.chdir(write(tmp_path).parent)
    monkeypatch.setattr(place, broken)
    status, out, err = cli(*arguments)
    assert (status, out, "Traceback" in err) == (2, "", False)
    assert "unexpected error (RuntimeError: latex could not be found)" in err
    assert "Traceback" in cli(*arguments, "--traceback")[2]


def test_nothing_is_lost_to_a_run_that_cannot_work(tmp_path):
    run(tmp_path)
    before = (tmp_path / "density.csv").read_bytes()
    with pytest.raises(ValueError, match="every point failed"):
        run(tmp_path, SWEEP, ("tau = 0.7", "tau = 0"), *NO_START)
    assert (tmp_path / "density.csv").read_bytes() == before
    np.savetxt(tmp_path / "density.csv", np.eye(4))
    with pytest.raises(ValueError, match="would overwrite"):
        run(tmp_path, MODEL, (START, '"file"\nfile = "density.csv"'))


def test_advice_is_given_in_the_words_of_model_files(tmp_path):
    with pytest.raises(ValueError, match=r"not unique.*\[initial\] table to the model") as caught:
        run(tmp_path, MODEL, ("tau = 0.7", "tau = 0"), *NO_START)
    assert "`" not in str(caught.value)


@pytest.mark.parametrize(
    "wrong",
    [
        *(
            {"path": value}
            for value in (None, 3, b"model.toml", {"name": "x"}, hy.Identity(), "\0")
        ),
        *({"out": value} for value in (None, 3, ["out"], True)),
        *({"workers": value} for value in (0, -1, 1.5, "2", True, [2])),
        *({"executor": value} for value in (4, "local", ThreadPoolExecutor, map)),
        *({flag: value} for flag in ("progress", "thorough") for value in ("no", [True])),
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_wrong_arguments_are_refused_by_name(tmp_path, wrong):
    with pytest.raises(cc.InputError, match=f"^{next(iter(wrong))} must be .*; got "):
        cc.run_model(**{"path": write(tmp_path), "out": tmp_path / "out", **wrong})
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("hierarchy.record", "the evolution could not be computed: RuntimeError: latex"),
        ("crosscheck._run.check.steady.certify", "its check could not be completed"),
        ("crosscheck._run.compute.point.plan_replay", "its check could not be completed"),
    ],
)
def test_a_late_error_keeps_what_was_finished(cli, tmp_path, monkeypatch, place, message):
    monkeypatch.setattr(place, broken)
    status, _, err = cli("run", write(tmp_path), "--out", tmp_path)
    assert (status, message in err, "The rest is saved" in err) == (2, True, True)
    close(saved(tmp_path)["steady_g"], dense_steady_state(process()))
    assert ("density" in saved(tmp_path)) == (place != "hierarchy.record")
    assert "Incomplete" in (tmp_path / "report.md").read_text("utf-8")


def test_an_input_is_not_removed_as_an_outdated_table(tmp_path):
    run(tmp_path)
    np.savetxt(tmp_path / "steady_density.csv", np.eye(4))
    start = (START, '"file"\nfile = "steady_density.csv"')
    run(tmp_path, MODEL, start, ("steady_state = true", ""))
    assert (tmp_path / "steady_density.csv").exists()
    assert not (tmp_path / "steady_bond_current.csv").exists()


def test_progress_in_a_pipe_comes_as_whole_lines(cli, tmp_path):
    _, _, err = cli("run", write(tmp_path), "--out", tmp_path)
    assert "checking the records" in err
    assert all(line.isprintable() for line in err.split("\n"))
