"""What users have from a release keeps working.

Commits 6d9b5c1, 2c725e3 and cbbf895 wrote the files in 1.0/, 1.1/ and 1.2/. Never regenerate them.
A later release adds a folder of its own.
"""

import copy
import csv
import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck._run.model.result import Result
from crosscheck._validation.claims import CLAIMS
from tests.compatibility.interface import flags, signatures
from tests.hierarchy import precise_wires
from tests.references import close

ESTIMATES = {"error_estimate", "error_bound", "notes"}
"""These describe the method and its rounding, and may change with either."""


@pytest.fixture(params=["1.0", "1.1", "1.2"])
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


@pytest.mark.slow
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


def test_pickles_load_and_still_work(release):
    old = pickle.loads((release / "objects.pickle").read_bytes())
    h, g = hy.ring(3, flux=0.7), np.diag([0.2, 0.5, 1.0])
    equation = hy.Lindblad(h, gain={0: 0.3}, loss={2: 0.6}, dephasing={1: 0.2})
    drive = hy.current_injection(h, 0, 2, r=0.5, alpha=0.7, tau=0.4, eps_a=0.6)

    close(old["state"].two_point(), g)
    close(hy.number_variance(old["correlations"]), 0.2 * 0.8 + 0.5 * 0.5)
    steady = ef.steady_state(cc.to_exact(equation), old["state"])
    close(hy.evolve(equation, old["steady"], 1).g2, steady.four_point(), 1e-10)
    assert "3 sites with G2" in repr(old["steady"])
    for name, process in ("equation", equation), ("period", hy.Cycle([hy.Detect(1), drive])):
        close(hy.evolve(old[name], old["correlations"], 2).g, cc.replay(process, g, 2))


@pytest.fixture(scope="module")
def since_1_2():
    return pickle.loads((Path(__file__).parent / "1.2/objects.pickle").read_bytes())


def test_stored_trajectories_still_give_their_histories(since_1_2):
    for run in since_1_2["trajectories"]:
        assert run.mean["density"].shape == (2, 3)
        for k in range(run.count):
            state, _ = hy.follow(run.start, run.history(k))
            close(state.g.diagonal().real, run.samples["density"][k, -1], 1e-8)


def test_stored_derived_operations_and_wires_still_work(since_1_2):
    detection, hopping = since_1_2["derived"]
    close(detection(np.full((3, 3), 1 / 3))[2], [0, 0, 1 / 3])
    mixed = hy.steady_state(hy.Lindblad(np.zeros((3, 3)), terms=[hopping]), np.diag([1, 1, 0]))
    close(mixed.g, np.diag([0.5, 1, 0.5]), 1e-9)
    wire, steady = since_1_2["wire"]
    true = precise_wires.lindblad(wire.h, {0: 1}, {11: 1}).inflow[0]
    close(hy.bond_currents(wire.h, steady) / true, 1, 1e-9)


def test_a_pickle_holds_public_names_and_parameters_alone():
    equation = hy.Lindblad(hy.ring(3, flux=0.7), gain={0: 0.3}, dephasing=0.2)
    period = hy.Cycle([hy.FreeEvolution(equation.h, 1), hy.LindbladEvolution(equation, 1)])
    unused, steady = pickle.dumps(period), hy.steady_state(period)
    assert pickle.dumps(period) == unused
    for value in (period, steady, period(steady)):
        data = pickle.dumps(value)
        assert b"hierarchy._" not in data
        for twin in (pickle.loads(data), copy.copy(value), copy.deepcopy(value)):
            assert repr(twin) == repr(value)
    assert not pickle.loads(unused).steps[0].h.flags.writeable
