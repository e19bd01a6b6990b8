"""What users have from a release keeps working.

Commit 6d9b5c1 wrote the files in 1.0/, and commit 2c725e3 those in 1.1/. Never regenerate them.
A later release adds a folder of its own.
"""

import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import crosscheck as cc
from crosscheck._run.model.result import Result
from crosscheck._validation.claims import CLAIMS
from tests.compatibility.interface import flags, signatures
from tests.references import close

ESTIMATES = {"error_estimate", "error_bound", "notes"}
"""These describe the method and its rounding, and may change with either."""


@pytest.fixture(params=["1.0", "1.1"])
def release(request):
    return Path(__file__).parent / request.param


def stored(path):
    return json.loads(path.read_text("utf-8"))


def keys(value, path=""):
    """The path of every key in a JSON value."""
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if isinstance(value, dict):
        return {path}.union(*(keys(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def test_every_released_call_still_binds(release):
    current = signatures()
    for name, released in stored(release / "interface.json")["signatures"].items():
        assert name in current
        positional = [p[0] for p in released if p[1].startswith("POSITIONAL")]
        assert [p[0] for p in current[name][: len(positional)]] == positional, name
        now = {p[0]: p[1:] for p in current[name]}
        for parameter, kind, default in released:
            now_kind, now_default = now.pop(parameter)
            assert now_kind in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
            assert default in (None, now_default), (name, parameter)
        assert all(default or kind.startswith("VAR") for kind, default in now.values()), name


def test_every_released_flag_and_claim_is_kept(release):
    interface = stored(release / "interface.json")
    for command, released in interface["flags"].items():
        assert set(released) <= set(flags()[command])
    assert set(interface["claims"]) <= CLAIMS.keys()


@pytest.mark.parametrize("name", ["conveyor", "hopping"])
def test_operation_files_keep_their_verdicts(release, name):
    released, now = stored(release / f"{name}.json"), cc.check(release / f"{name}.toml").to_json()
    assert keys(released) <= keys(now)
    for key in ("format", "name", "verdict", "kind", "sites", "map", "conditions"):
        assert now[key] == released[key]


def same_arrays(released, now):
    with np.load(released) as old, np.load(now) as new:
        for name in set(old) - ESTIMATES:
            if old[name].dtype.kind == "U":
                assert list(new[name]) == list(old[name])
            else:
                close(new[name], old[name])


@pytest.mark.parametrize("name", ["cycle", "sweep"])
def test_model_files_give_the_same_results_over_their_old_ones(release, name, tmp_path):
    out = shutil.copytree(release / name, tmp_path / name)
    with ThreadPoolExecutor(1) as pool:
        now = cc.run_model(release / f"{name}.toml", out, executor=pool)
    released = stored(release / f"{name}/results.json")
    assert keys(released) <= keys(now)
    assert set(released["files"]) <= set(now["files"])
    same_arrays(release / name / "results.npz", out / "results.npz")
    for old, new in zip(released["points"], now["points"], strict=True):
        same_arrays(release / name / old["file"], out / new["file"])
    for table in (release / name).glob("*.csv"):
        old, new = (
            list(csv.reader(path.read_text("utf-8").splitlines()))
            for path in (table, out / table.name)
        )
        assert set(old[0]) <= set(new[0])
        assert len(old) == len(new)


@pytest.mark.parametrize("name", ["cycle", "sweep"])
def test_stored_results_open_whole(release, name):
    for point in stored(release / f"{name}/results.json")["points"]:
        result = Result.stored(release / name / point["file"])
        assert result.summary == point["summary"]
        assert [finding._asdict() for finding in result.findings] == point["verification"]


def test_the_validation_report_keeps_its_keys(release, cli, tmp_path):
    cli("report", "--quick", "--claim", "universality", "--claim", "detection", "--out", tmp_path)
    now = json.loads((tmp_path / "validation.json").read_text("utf-8"))
    assert keys(stored(release / "validation.json")) <= keys(now)
