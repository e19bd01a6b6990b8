"""The report on someone's own code, from pytest and from a `with` block."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import hierarchy as hy
from crosscheck import testing

MORE = """
import numpy as np, hierarchy as hy
from crosscheck import testing

def test_transposed():
    case = testing.cases("steady", ["gain", "loss"])[1]
    case.check(hy.steady_state(case.process).g.T)

def test_dark():
    testing.assert_steady(hy.Lindblad(hy.chain(3), gain={1: 1}), np.eye(3))

def test_crash():
    1 / 0
"""


def pytest_in(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:benchmark", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def checks(folder):
    return json.loads((folder / "checks.json").read_text("utf-8"))["checks"]


@pytest.mark.slow
def test_the_examples_and_their_report_under_xdist(root, tmp_path):
    shutil.copytree(root / "examples/solvers", tmp_path, dirs_exist_ok=True)
    (tmp_path / "test_more.py").write_text(MORE)
    done = pytest_in(tmp_path, "-n", "2", "--crosscheck-report", "out")
    failed, crashed, undecided, *passed = checks(tmp_path / "out")
    assert f"3 failed, {len(passed)} passed" in done.stdout
    assert (failed["test"], failed["verdict"]) == ("test_more.py::test_transposed", "failed")
    assert failed["causes"][0].startswith("G is transposed")
    assert failed["case"].startswith("ring-with-flux")
    assert (crashed["verdict"], undecided["verdict"]) == ("error", "undecided")
    assert "ZeroDivisionError" in crashed["message"]
    assert len(passed) > 50
    assert all(c["sites"] and (c["shown"] or c["error"] <= c["tolerance"]) for c in passed)
    for name in ("checks.html", "checks.md"):
        text = (tmp_path / "out" / name).read_text("utf-8")
        assert 0 < text.index("Likely cause") < text.index("Checks that passed")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("end", "verdicts"),
    [
        ("raise KeyboardInterrupt", ["error", "passed"]),
        ("os._exit(1)", ["error"]),
        ("pytest.skip('later')", ["undecided", "passed"]),
    ],
)
def test_a_run_that_is_cut_short_does_not_look_complete(tmp_path, end, verdicts):
    (tmp_path / "test_it.py").write_text(
        "import os, pytest\nfrom crosscheck import testing\n"
        f"def test_one(): testing.assert_valid_g([[1]])\ndef test_two(): {end}\n"
    )
    pytest_in(tmp_path, "--crosscheck-report", "out")
    assert [check["verdict"] for check in checks(tmp_path / "out")] == verdicts


def test_without_the_flag_nothing_numerical_is_imported(tmp_path):
    code = "import sys\ndef test_it():\n    assert 'crosscheck._pytest' in sys.modules\n"
    (tmp_path / "test_it.py").write_text(code + "    assert 'numpy' not in sys.modules\n")
    done = pytest_in(tmp_path, "-p", "no:hypothesispytest", "-p", "no:cacheprovider")
    assert done.returncode == 0, done.stdout
    assert not list(tmp_path.glob("**/checks.*"))


def test_the_claims_run_from_the_package(tmp_path):
    done = pytest_in(tmp_path, "--pyargs", "crosscheck", "-k", "universality")
    assert done.returncode == 0, done.stdout
    assert " passed" in done.stdout


def test_every_assertion_is_recorded_once_and_a_failure_still_writes(tmp_path):
    g, flip = np.diag([0.3, 1]), hy.Detect(0)
    run = hy.trajectories(flip, g, [1], {"g": np.copy}, count=200, seed=0)

    def all_of_them():
        with testing.report(tmp_path):
            testing.assert_born_rule(g, map(run.history, range(200)))
            testing.assert_closes(["n(0)", "1 - n(0)"])
            testing.assert_engines_agree(flip, 1, sites=2)
            testing.assert_evolves(flip, g, 1, g)
            testing.assert_follows(g, [], g)
            testing.assert_induces(flip, flip)
            testing.assert_steady(hy.Inject(0), [[1]])
            testing.assert_unravels(flip, g, 1, run.samples["g"][:, 0])
            testing.assert_valid_g([[2]])

    with pytest.raises(AssertionError):
        all_of_them()
    failed, *passed = checks(tmp_path)
    assert (failed["verdict"], failed["error"], failed["tolerance"]) == ("failed", 1, 1e-12)
    names = sorted(check["assertion"] for check in (failed, *passed))
    assert names == [name for name in testing.__all__ if name.startswith("assert_")]
    assert all(check["sites"] for check in passed)
