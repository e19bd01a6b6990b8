"""No result is better than the weakest evidence that it needs."""

import math
from dataclasses import replace

import numpy as np
import pytest

import hierarchy as hy
from crosscheck._run.check.evidence import CheckResult, Evidence, Miss, judged, weigh
from crosscheck._run.model.observables import OBSERVABLES
from crosscheck._run.model.result import Result
from tests.crosscheck import models
from tests.crosscheck.models import MODEL, details, findings, run, saved, standings, write
from tests.references import close

blank_figures, small_instances = models.blank_figures, models.small_instances
pytestmark = pytest.mark.usefixtures("blank_figures", "small_instances")

WEAK_LINK = """hamiltonian = { file = "h.npy" }
    initial = { state = "vacuum" }
    lindblad = { gain = [1, 0, 0, 0] }
    [compute]
"""


@pytest.fixture
def weak_link(tmp_path):
    """The far half fills at a rate near 1e-18, so the true steady G is 1."""
    hops = np.diag([1, 1e-9, 1], 1)
    np.save(tmp_path / "h.npy", hops + hops.T + np.diag([0, 0, 0, 0.5]))
    return tmp_path


def gap_of(process, sites=4):
    return f"""hamiltonian = {{ lattice = "chain", sites = {sites} }}
        compute = {{ observables = ["gap"] }}
        {process}"""


def decaying_for(tau):
    """Its gap is tau."""
    return gap_of(f'cycle = [{{ operation = "lindblad", tau = {tau}, loss = 1, dephasing = 0.5 }}]')


@pytest.mark.parametrize("weakest", ["verified", "not verified", "failed"])
def test_the_rule(weakest):
    made, result = [], Result()

    def evidence(subject, status, *needs):
        return Evidence(subject, lambda: made.append(subject) or CheckResult(status, "seen"), needs)

    base, sound = evidence("Base", weakest), evidence("Sound", "verified")
    upper, unused = evidence("Upper", "verified", base), evidence("Unused", "failed")
    needs = {"x": [sound, upper], "y": [sound], "z": [upper], "not written": [unused]}
    weigh(["x", "y", "z", "forgotten"], needs, result, progress=False)
    assert made == ["Sound", "Base", "Upper"]
    assert [f.status for f in result.findings] == ["verified", weakest, weakest, "not verified"]
    assert result.evidence["x"] == {"status": weakest, "needs": ["Sound", "Base", "Upper"]}
    statuses = [standing["status"] for standing in result.evidence.values()]
    assert statuses == [weakest, "verified", weakest, "not verified"]


def test_a_comparison_that_allows_too_much_verifies_nothing():
    statuses = [judged("", [Miss(error, "G")], 0.01).status for error in (0, 0.1)]
    assert statuses == ["not verified", "failed"]


def test_all_that_is_written_lists_its_evidence(tmp_path):
    asked = 'order = 4\nthrough = 0\nobservables = ["current_noise", "gap", "number_variance"]\n'
    point = run(tmp_path, MODEL + asked + "two_time = { site = 0, duration = 2 }")["points"][0]
    axes = {"bonds", "energies", "times", "two_time_times", "notes"}
    about_the_solver = {"error_estimate", "error_bound", "dark_modes"}
    written = {*saved(tmp_path), *point["summary"]} - axes - about_the_solver
    assert (point["evidence"].keys(), point["status"]) == (written, "verified")
    assert all(x["needs"][:2] == ["Model", "Initial state"] for x in point["evidence"].values())
    assert "| steady g2 |" in (tmp_path / "report.md").read_text("utf-8")


def test_fock_space_does_not_replace_a_missing_proof(weak_link):
    record = run(weak_link, WEAK_LINK + "steady_state = true\nduration = 1")
    assert {name for name, status in standings(record).items() if status == "verified"} == {
        "density",
        "particle_number",
        "final_mean_density",
    }
    assert {status for s, status in findings(record).items() if "teady" in s} == {"not verified"}
    assert "rests on 'Steady state'" in details(record)["Observables of the steady state"]


def test_a_caveat_of_the_solver_is_not_verified(tmp_path, monkeypatch):
    solve = hy.steady_state
    monkeypatch.setattr(hy, "steady_state", lambda *a, **k: replace(solve(*a, **k), caveat="Hm"))
    record = run(tmp_path)
    assert findings(record)["Steady state"] == standings(record)["steady_g"] == "not verified"


def test_a_gap_that_overlooks_a_slow_mode_is_not_verified(weak_link, monkeypatch):
    """Fock space takes the far half for dark, and gives the gap of a cut chain."""
    exact = OBSERVABLES["gap"].exact
    wrong = replace(OBSERVABLES["gap"], value=exact)
    monkeypatch.setitem(OBSERVABLES, "gap", wrong)
    record = run(weak_link, WEAK_LINK + 'observables = ["gap"]')
    assert saved(weak_link)["gap"] > 0.1
    assert standings(record) == {"gap": "not verified"}
    assert "seem never to decay" in details(record)["Gap"]


def test_a_large_gap_is_found_and_verified(tmp_path):
    assert standings(run(tmp_path, decaying_for(60))) == {"gap": "verified"}
    close(saved(tmp_path)["gap"], 60, 1e-8)


@pytest.mark.parametrize(("factor", "failed"), [(1, False), (1.01, True)])
def test_modes_that_merge_at_the_gap_are_no_disagreement(tmp_path, monkeypatch, factor, failed):
    """All three amplitudes decay at √2, and rounding moves the gap of Fock space by near 1e-3."""
    monkeypatch.setattr(hy, "gap", lambda process: factor * math.sqrt(8))
    text = gap_of('lindblad = { loss = ["4*sqrt(2)", "2*sqrt(2)", 0] }', sites=3)
    assert (standings(run(tmp_path, text))["gap"] == "failed") == failed


def test_a_conserved_particle_number_hides_no_gap(tmp_path):
    assert standings(run(tmp_path, gap_of("lindblad = { dephasing = 2 }"))) == {"gap": "verified"}


@pytest.mark.parametrize(
    ("tau", "claimed", "status"),
    [
        (12, 12, "verified"),
        (12, 11, "failed"),
        (60, 10, "failed"),
        (0.5, math.inf, "failed"),
        (60, 36.7, "failed"),
        (60, 60, "verified"),
        (60, math.inf, "failed"),
    ],
)
def test_a_gap_is_bracketed_however_little_a_period_leaves(
    tmp_path, monkeypatch, tau, claimed, status
):
    monkeypatch.setattr(hy, "gap", lambda process: claimed)
    assert standings(run(tmp_path, decaying_for(tau))) == {"gap": status}


SLICED = """hamiltonian = { lattice = "chain", sites = 2 }
    initial = { state = "domain-wall" }
    cycle = [{ operation = "free", tau = 1, slices = 2, hamiltonian = { hopping = "3*time^2" } }]
    compute = { duration = 1 }"""


def test_slices_are_doubled(cli, tmp_path):
    """By the midpoint rule, n slices turn the particle by 1 − 1/(4n²), and a smooth drive by 1."""
    coarse, fine = (np.sin(1 - 1 / (4 * n**2)) ** 2 for n in (2, 4))
    point = run(tmp_path, SLICED)["points"][0]
    close(saved(tmp_path)["density"][-1, 0], coarse)
    change = float(f"{fine - coarse:.2g}")
    assert point["doubled_slices"]["density"] == change
    assert (point["summary"]["change_with_doubled_slices"], point["status"]) == (change, "verified")
    out = cli("run", write(tmp_path, SLICED), "--out", tmp_path)[1]
    for shown in (out, (tmp_path / "report.md").read_text("utf-8")):
        assert "the sliced model, not a smooth drive" in shown
        assert f"{change:.1e}" in shown


def test_slices_that_cannot_be_doubled_say_so(tmp_path):
    point = run(tmp_path, SLICED, ("3*time^2", "1/(time - 1/8)"))["points"][0]
    assert (point["status"], point["doubled_slices"]) == ("verified", {})
    assert "twice as many slices is not known" in point["caveats"][0]
