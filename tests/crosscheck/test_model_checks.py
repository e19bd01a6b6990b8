"""Whatever a run writes is checked at full size, or is said not to be."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._run.check import replay
from crosscheck._run.model.observables import OBSERVABLES, Observable
from crosscheck._run.read.description import Model
from crosscheck._run.read.job import build_job
from crosscheck.testing import random_g, random_hamiltonian
from hierarchy._evolution import run as evolution
from tests.crosscheck import models
from tests.crosscheck.models import (
    MODEL,
    RING,
    START,
    details,
    findings,
    run,
    saved,
    standings,
    write,
)
from tests.references import close, evolved

blank_figures, small_instances = models.blank_figures, models.small_instances
pytestmark = pytest.mark.usefixtures("blank_figures", "small_instances")

LARGE = MODEL.replace("sites = 4", "sites = 14")
STEADY = LARGE.replace("duration = 12\nrecords = 4\n", "")
IN_TIME = LARGE.replace("steady_state = true", "")
DARK = STEADY.replace('flux = "pi/3"', "").replace("[2, 3]", "[0]")
"""A ring without flux, driven at one site."""

AS_DESCRIBED = {"Model": "verified", "Initial state": "verified"}

LEADS = """hamiltonian = { lattice = "ring", sites = 9, flux = 1, potential = "0.1*site" }
initial = { state = "domain-wall" }
lindblad = { gain = [{ site = 0, rate = 0.6 }], loss = [{ site = 4, rate = 0.3 }] }
[compute]
"""


def spoil_steady_state(monkeypatch, change, least=11):
    solve = hy.steady_state

    def spoilt(*arguments, **options):
        steady = solve(*arguments, **options)
        return replace(steady, **change(steady)) if len(steady.g) >= least else steady

    monkeypatch.setattr(hy, "steady_state", spoilt)


def spoil_run(monkeypatch, change):
    """Only the first, so that a check which made a run of its own would pass."""
    record, calls = evolution.record_with_states, []

    def spoilt(*arguments, **options):
        calls.append(result := record(*arguments, **options))
        if len(calls) == 1:
            change(*result)
        return result

    monkeypatch.setattr(evolution, "record_with_states", spoilt)
    monkeypatch.setattr("crosscheck._run.compute.point.record_with_states", spoilt)


def test_a_small_model_is_also_compared_with_fock_space(tmp_path):
    assert findings(run(tmp_path)) == {
        **AS_DESCRIBED,
        "Steady state": "verified",
        "Steady state in Fock space": "verified",
        "Observables of the steady state": "verified",
        "Evolution": "verified",
        "Evolution in Fock space": "verified",
    }


def test_a_wrong_engine_fails_by_both_routes(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(hy.Inject, "_success", 0.5)
    status, out, _ = cli("run", write(tmp_path), "--out", tmp_path)
    assert status == 1
    for subject in ("Steady state", "Evolution"):
        assert f"{subject}: failed" in out
        assert f"{subject} in Fock space: failed" in out


def test_a_large_model_from_files_is_verified_at_full_size(tmp_path, rng):
    h, g = random_hamiltonian(11, rng), random_g(11, rng)
    np.save(tmp_path / "h.npy", h)
    np.savetxt(tmp_path / "g.txt", g)
    record = run(tmp_path, MODEL, (RING, 'file = "h.npy"'), (START, '"file"\nfile = "g.txt"'))
    assert record["points"][0]["status"] == "verified"
    assert "proved for all 11 sites" in details(record)["Steady state"]
    assert "from start to end, with all 5 records" in details(record)["Evolution"]
    expected = evolved(hy.Cycle([models.process().steps[0], hy.FreeEvolution(h, 0.7)]), g, 12)
    close(saved(tmp_path)["density"][-1], np.diag(expected))


@pytest.mark.parametrize("estimate", [0.0, 1.0])
@pytest.mark.parametrize(
    "wrong",
    [lambda g: np.eye(len(g)) - g, lambda g: g.T, lambda g: g + 1e-6 * np.eye(len(g))],
    ids=["holes", "transposed", "slightly"],
)
def test_a_wrong_steady_state_fails_whatever_its_estimate(
    cli, tmp_path, monkeypatch, wrong, estimate
):
    spoil_steady_state(monkeypatch, lambda s: {"g": wrong(s.g), "error_estimate": estimate})
    status, out, _ = cli("run", write(tmp_path, STEADY), "--out", tmp_path)
    assert status == 1
    assert "Steady state: failed (proved for all 14 sites: an element of G is wrong by" in out


def test_an_error_that_barely_shows_in_the_residual_fails(tmp_path, monkeypatch):
    spoil_steady_state(monkeypatch, lambda s: {"g": s.g + 1e-4 * np.eye(9)}, least=9)
    weak = ("0.6", "6e-7"), ("0.3", "3e-7")
    assert findings(run(tmp_path, LEADS + "steady_state = true", *weak))["Steady state"] == "failed"


def test_without_a_proof_the_residual_is_checked_and_the_rest_is_said(tmp_path, monkeypatch):
    record = run(tmp_path, DARK)
    assert record["points"][0]["status"] == findings(record)["Steady state"] == "not verified"
    assert "error_bound" not in record["points"][0]["summary"]
    assert details(record)["Steady state"].startswith("it is steady to within rounding")
    assert "No bound on the error is proved, because" in details(record)["Steady state"]
    spoil_steady_state(monkeypatch, lambda s: {"g": s.g + 1e-9 * np.eye(14), "error_estimate": 1})
    assert details(run(tmp_path, DARK))["Steady state"].startswith("it is not steady")


def test_fock_space_can_only_refute_a_small_steady_state_that_is_not_unique(tmp_path, monkeypatch):
    small = ("sites = 14", "sites = 4")
    assert run(tmp_path, DARK, small)["points"][0]["status"] == "not verified"
    dark = np.outer([0, 1, 0, -1], [0, 1, 0, -1]) / 2
    spoil_steady_state(monkeypatch, lambda s: {"g": s.g - 1e-5 * dark, "error_estimate": 1}, 4)
    assert findings(run(tmp_path, DARK, small))["Steady state in Fock space"] == "failed"


def test_a_decay_too_slow_for_fock_space_is_no_disagreement(tmp_path):
    """The far site fills at 2e-15 of the fastest rate, which Fock space takes for never."""
    text = """hamiltonian = { lattice = "chain", sites = 2, hopping = 5e-8, potential = [0, 1] }
        lindblad = { gain = [0.7, 0], loss = [0.3, 0] }
        compute = { steady_state = true }"""
    record = run(tmp_path, text)
    close(saved(tmp_path)["steady_density"], [0.7, 0.7], 1e-4)
    assert "failed" not in findings(record).values()
    assert "cannot say which" in details(record)["Steady state in Fock space"]


@pytest.mark.parametrize("name", [n for n, row in OBSERVABLES.items() if row.kind != "in time"])
def test_each_steady_observable_is_checked(tmp_path, monkeypatch, name):
    row, of = OBSERVABLES[name], Observable.of
    text = LEADS + row.example + "steady_state = true"
    assert run(tmp_path, text)["points"][0]["status"] == "verified"
    error = 1e-6 if row.on_route else 1e-3
    monkeypatch.setattr(Observable, "of", lambda self, *a: of(self, *a) + error * (self is row))
    failed = [
        f for f in run(tmp_path, text)["points"][0]["verification"] if f["status"] == "failed"
    ]
    (named,) = (f["detail"] if row.on_route else f["subject"].lower() for f in failed)
    assert named.endswith(f"worst in the {row.words}" if row.on_route else row.words)


@pytest.mark.parametrize(
    "name", [n for n, row in OBSERVABLES.items() if row.kind in ("any state", "in time")]
)
def test_each_record_is_checked(tmp_path, monkeypatch, name):
    row = OBSERVABLES[name]
    text = LARGE.replace("steady_state = true", row.example)
    if row.four_point:
        text = text.replace("sites = 14", "sites = 9") + "order = 4"
    assert run(tmp_path, text)["points"][0]["status"] == "verified"
    spoil_run(monkeypatch, lambda records, _: np.add.at(records[name], 3, 1e-8))
    assert f"worst in the {row.words} at period 9" in str(details(run(tmp_path, text)))


def test_particles_in_and_out_are_checked_separately(tmp_path, monkeypatch):
    names = ["particles_in", "particles_out"]
    spoil_run(monkeypatch, lambda records, _: records.update({n: records[n] + 1e-8 for n in names}))
    record = run(tmp_path, IN_TIME + f"observables = {names}")
    assert findings(record) == {**AS_DESCRIBED, "Evolution": "failed"}


WINDOWS = {
    "several records": (IN_TIME, "duration = 120\nrecords = 40", "periods 0 to ", "to 120."),
    "one interval": (IN_TIME, "duration = 400\nrecords = 4", "periods 0 to ", "300 to 400."),
    "part of one": (IN_TIME, "duration = 4000\nrecords = 2", "periods 0 to ", "to 4000."),
    "in time": (LEADS, "duration = 4000\nrecords = 2", "times 0 to ", "to 4000."),
}


@pytest.fixture(params=WINDOWS)
def long_run(request, monkeypatch):
    """A run that is too long to be replayed whole, and the words for its windows."""
    monkeypatch.setattr(replay, "BUDGET", 4e8)
    monkeypatch.setattr(replay, "LAST_INTERVAL", 4e9)
    monkeypatch.setattr("crosscheck._reference.route.route.TABLE_MODES", 0)
    text, times, *words = WINDOWS[request.param]
    return text.replace("duration = 12\nrecords = 4", "") + times, words


def test_a_long_run_is_replayed_in_windows_that_include_the_end(tmp_path, monkeypatch, long_run):
    text, words = long_run
    record = run(tmp_path, text)
    assert set(standings(record).values()) == {"not verified"}
    assert "--thorough" in details(record)["Evolution between those windows"]
    assert findings(record) == {
        **AS_DESCRIBED,
        "Evolution": "verified",
        "Evolution between those windows": "not verified",
    }
    assert all(part in details(record)["Evolution"] for part in words)
    windowed = saved(tmp_path)
    with monkeypatch.context() as patch:
        spoil_run(patch, lambda records, _: np.add.at(records["density"], -1, 1e-7))
        assert findings(run(tmp_path, text))["Evolution"] == "failed"
    # The windows leave no trace in what is written.
    times = windowed["times"]
    model = Model.read(write(tmp_path, text))
    job = build_job(model, model.points[0])
    close(windowed["density"], hy.record(job.system.process, job.start, times)["density"], 1e-10)


def test_thorough_replays_all_and_reuses_no_point_that_had_windows(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "BUDGET", 1e6)
    status, out, _ = cli("run", write(tmp_path, IN_TIME), "--out", tmp_path, "--thorough")
    assert (status, "from start to end" in out, "not verified" in out) == (0, True, False)
    assert "--thorough" in (tmp_path / "report.md").read_text("utf-8")

    def statuses(**options):
        path = write(tmp_path, IN_TIME, ("eps = 0.4", "eps = [0.2, 0.4]"))
        with ThreadPoolExecutor(1) as pool:
            points = cc.run_model(path, tmp_path, executor=pool, **options)["points"]
        return {point["status"] for point in points}

    assert (statuses(), statuses(thorough=True)) == ({"not verified"}, {"verified"})
    monkeypatch.setattr("crosscheck._run.compute.sweep.compute", None)
    assert statuses() == statuses(thorough=True) == {"verified"}


def test_thorough_exits_2_if_a_result_stays_unverified(cli, tmp_path):
    arguments = "run", write(tmp_path, DARK), "--out", tmp_path
    status, out, err = cli(*arguments, "--thorough")
    assert (cli(*arguments)[0], status, "--thorough asks for all" in err) == (0, 2, True)
    assert "Results that are not verified: steady g, steady mean density" in out


@pytest.mark.parametrize("factor", [1 + 1e-5, 3, np.nan])
def test_a_window_holds_the_run_to_its_own_states(tmp_path, monkeypatch, long_run, factor):
    def change(_, states):
        start = sorted(states)[-2]
        states[start] = replace(states[start], g=factor * states[start].g)

    spoil_run(monkeypatch, change)
    assert findings(run(tmp_path, long_run[0]))["Evolution"] == "failed"


WITH_G2 = 'order = 4\nobservables = ["number_variance"]\n'


@pytest.mark.parametrize(
    "text",
    [
        MODEL.replace("sites = 4", "sites = 9"),
        LEADS.replace("gain", "dephasing = 0.2, gain") + "steady_state = true\nduration = 2\n",
    ],
    ids=["cycle", "lindblad"],
)
def test_g2_is_checked_at_full_size(tmp_path, monkeypatch, text):
    assert run(tmp_path, text + WITH_G2)["points"][0]["status"] == "verified"
    spoil_steady_state(monkeypatch, lambda s: {"g2": s.g2 * (1 - 1e-5)}, least=9)
    spoil_run(monkeypatch, lambda records, _: np.add.at(records["number_variance"], -1, 1e-8))
    failed = {
        s for s, status in findings(run(tmp_path, text + WITH_G2)).items() if status == "failed"
    }
    assert failed == {"Steady G2", "Observables of the steady G2", "Evolution of G2"}


def test_a_long_run_of_g2_is_replayed_from_its_start(cli, tmp_path, monkeypatch):
    text = IN_TIME.replace("duration = 12", "duration = 40") + WITH_G2
    monkeypatch.setattr(replay, "BUDGET", 5e8)
    record = run(tmp_path, text)
    assert standings(record)["particle_number"] == "verified"
    assert standings(record)["number_variance"] == "not verified"
    assert "periods 0 to " in details(record)["Evolution of G2"]
    assert details(record)["Evolution of G2"].endswith("--thorough")
    assert cli("run", write(tmp_path, text), "--out", tmp_path, "--thorough")[0] == 0


@pytest.mark.parametrize(
    ("kraus", "status"),
    [(["1 - n(1) + 1j*n(1)"], "verified"), (["a(1)", "adag(1)"], "not verified")],
)
def test_g2_with_an_operation_file(tmp_path, monkeypatch, kraus, status):
    (tmp_path / "own.toml").write_text(f"kraus = {kraus}")
    step = "[[cycle]]\noperation = 'file'\nfile = 'own.toml'\n"
    text = MODEL.replace("sites = 4", "sites = 7").replace("[2, 3]", "[2]") + WITH_G2 + step
    found = findings(run(tmp_path, text))
    assert (found["Steady G2"], found["Evolution of G2"]) == (status, "verified")
    spoil_steady_state(monkeypatch, lambda s: {"g2": s.g2 * (1 + 1e-4)}, least=1)
    assert findings(run(tmp_path, text))["Steady G2"] == "failed"


def test_an_observable_with_no_independent_check_is_reported(tmp_path, monkeypatch):
    monkeypatch.setitem(
        OBSERVABLES, "density", replace(OBSERVABLES["density"], on_route=None, exact=None)
    )
    record = run(tmp_path)
    for subject in ("Steady density", "Records of density"):
        assert findings(record)[subject] == "not verified"
        assert "no independent way" in details(record)[subject]


def test_a_wrong_thermal_state_fails(tmp_path, monkeypatch):
    thermal, warm = hy.thermal_state, (START, '"thermal"\nbeta = 2\nmu = 0.3')
    assert findings(run(tmp_path, IN_TIME, warm))["Initial state"] == "verified"
    monkeypatch.setattr(hy, "thermal_state", lambda h, beta, mu: thermal(h, beta + 1e-6, mu))
    assert findings(run(tmp_path, IN_TIME, warm))["Initial state"] == "failed"


def test_modes_that_are_dark_only_to_rounding_are_announced(cli, tmp_path):
    text = """initial = { state = "vacuum" }
        compute = { steady_state = true }
        [hamiltonian]
        lattice = "ring"
        sites = 12
        flux = 1e-17
        [lindblad]
        gain = [{ site = 0, rate = 0.5 }]
        loss = [{ site = 0, rate = 0.5 }]"""
    status, out, _ = cli("run", write(tmp_path, text), "--out", tmp_path)
    assert (status, "Steady state: not verified" in out) == (0, True)
    for shown in (out, (tmp_path / "report.md").read_text("utf-8")):
        assert "rounding" in shown.split("Caution")[1].splitlines()[0]
        assert "`initial`" not in shown
    status, _, err = cli("run", write(tmp_path, text.split("\n", 1)[1]), "--out", tmp_path)
    assert (status, "rounding" in err, "[initial]" in err, "`" in err) == (2, True, True, False)


def test_a_steady_state_shows_its_progress_on_stderr(cli, tmp_path, monkeypatch):
    solve, asked = hy.steady_state, []
    monkeypatch.setattr(hy, "steady_state", lambda *a, **k: asked.append(k) or solve(*a, **k))
    _, out, err = cli("run", write(tmp_path, STEADY), "--out", tmp_path)
    assert [options["progress"] for options in asked] == [True]
    assert ("checking the steady state" in err, "checking" in out) == (True, False)
