"""Currents, noise, gaps and two-time functions from model files, against known values."""

import csv

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from tests.crosscheck import models
from tests.crosscheck.models import details, findings, run, saved
from tests.references import close

blank_figures, small_instances = models.blank_figures, models.small_instances
pytestmark = pytest.mark.usefixtures("blank_figures", "small_instances")

CHAIN = """hamiltonian = { lattice = "chain", sites = 4 }
[lindblad]
gain = [{ site = 0, rate = 1 }]
loss = [{ site = "N - 1", rate = 1 }]
dephasing = 2
[compute]
steady_state = true
through = 0
observables = ["current", "current_noise"]
"""


@pytest.mark.parametrize(("sites", "fano"), [(4, 0.37419651), (8, 0.36231058)])
def test_the_dephased_chain(tmp_path, sites, fano):
    record = run(tmp_path, CHAIN, ("sites = 4", f"sites = {sites}"))
    summary = record["points"][0]["summary"]
    close(summary["steady_current"], 2 / (5 + 2 * (sites - 1)))
    close(summary["steady_current_noise"] / summary["steady_current"], fano, 1e-8)
    assert record["points"][0]["status"] == "verified"
    assert f"proved for all {sites} sites" in details(record)["Current noise"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("name", "error"), [("gap", 1e-2), ("current_noise", 1e-3)])
def test_a_slight_error_at_full_size_exits_1(cli, tmp_path, monkeypatch, name, error, sign):
    right = getattr(hy, name)

    def wrong(process, *arguments):
        return right(process, *arguments) * (1 + sign * error * (process.size == 10))

    path = models.write(tmp_path, CHAIN, ("sites = 4", "sites = 10"), ('"current"', '"gap"'))
    monkeypatch.setattr(hy, name, wrong)
    status, out, _ = cli("run", path, "--out", tmp_path)
    assert (status, out.count(": failed (proved for all 10 sites")) == (1, 1)


def test_a_noise_that_rounding_could_hide_is_not_verified(tmp_path):
    """The one reservoir can bring in four particles at most, so the noise is 0."""
    record = run(tmp_path, CHAIN, ('"N - 1"', "0"))
    assert findings(record)["Current noise"] == "not verified"
    assert "an error of 0.1% in so small a noise" in details(record)["Current noise"]


def test_a_noise_without_a_bound_goes_to_fock_space(tmp_path, monkeypatch, root):
    hopping = root / "examples/operations/incoherent-hopping.toml"
    term = f"{{ file = '{hopping}', sites = [0, 1], parameters = {{ left = 0.3, right = 0.3 }} }}"
    text = CHAIN.replace("dephasing = 2", f"terms = [{term}]")
    text = text.replace("through = 0", "through = [0, 1]")
    assert findings(run(tmp_path, text))["Current noise"] == "verified"
    larger, right = text.replace("sites = 4", "sites = 7"), hy.current_noise
    assert findings(run(tmp_path, larger))["Current noise"] == "not verified"
    monkeypatch.setattr(hy, "current_noise", lambda *arguments: 1.001 * right(*arguments))
    assert findings(run(tmp_path, larger))["Current noise"] == "failed"


def test_a_gap_needs_no_state(tmp_path):
    """The formula neglects terms that fall exponentially with N, and are rounding at this size."""
    text = """hamiltonian = { lattice = "ring", sites = 24 }
        lindblad = { dephasing = 2 }
        compute = { observables = ["gap"] }"""
    record = run(tmp_path, text)
    close(saved(tmp_path)["gap"], 2 - np.sqrt(4 - 16 * np.sin(np.pi / 24) ** 2), 1e-9)
    assert findings(record) == {"Model": "verified", "Gap": "not verified"}
    assert "cut down to 4 sites" in details(record)["Gap"]


def test_a_gap_too_small_for_fock_space_is_no_disagreement(tmp_path):
    text = """hamiltonian = { lattice = "chain", sites = 2, hopping = 1e-6, potential = [0, 1] }
        lindblad = { loss = [2, 0] }
        compute = { observables = ["gap"] }"""
    record = run(tmp_path, text)
    close(saved(tmp_path)["gap"] / 1e-12, 1, 1e-3)
    assert findings(record) == {"Model": "verified", "Gap": "not verified"}


def test_a_gap_may_be_infinite(cli, tmp_path):
    text = """hamiltonian = { lattice = "chain", sites = 2 }
        cycle = [{ operation = "extract", site = "all" }, { operation = "free", tau = 1 }]
        compute = { observables = ["gap"] }"""
    status, out, _ = cli("run", models.write(tmp_path, text), "--out", tmp_path)
    assert (status, "gap: inf" in out, "Gap: not verified" in out) == (0, True, True)
    assert "Infinity" not in (tmp_path / "results.json").read_text()


def test_the_two_time_function_of_a_damped_level(tmp_path):
    text = """hamiltonian = { lattice = "chain", sites = 2, hopping = 0, potential = [0, 1.5] }
        lindblad = { gain = 0.1, loss = 0.3 }
        compute = { steady_state = true, two_time = { site = 1, duration = 4, records = 8 } }"""
    assert run(tmp_path, text)["points"][0]["status"] == "verified"
    times = np.linspace(0, 4, 9)
    expected = 0.25 * np.exp((1.5j - 0.2) * times)
    close(saved(tmp_path)["two_time_times"], times)
    close(saved(tmp_path)["steady_two_time"], np.column_stack([0 * times, expected]))
    table = np.loadtxt(tmp_path / "steady_two_time.csv", delimiter=",", skiprows=1)
    close(table[:, [0, 3, 4]], np.column_stack([times, expected.real, expected.imag]))


def test_a_pump_of_one_level(tmp_path):
    """It fills at the energy 2 and empties at the energy −1, so each particle gives up 3."""
    text = """hamiltonian = { lattice = "chain", sites = 1 }
        cycle = [
          { operation = "lindblad", tau = 1, gain = 0.7, hamiltonian = { potential = 2 } },
          { operation = "lindblad", tau = 2, loss = 0.2, hamiltonian = { potential = -1 } },
        ]
        [compute]
        steady_state = true
        through = 0
        observables = ["particles_in", "energy_current"]"""
    point = run(tmp_path, text)["points"][0]
    unfilled, kept = np.exp(-0.7), np.exp(-0.4)
    carried = (1 - unfilled) * (1 - kept) / (1 - unfilled * kept)
    assert point["status"] == "verified"
    close(point["summary"]["steady_particles_in"], carried)
    close(point["summary"]["steady_energy_current"], 3 * carried)


def test_a_sweep_is_averaged_over_its_seeds(tmp_path):
    lattice = 'sites = 7, disorder = "W", seed = "s" }'
    text = "parameters = { s = { first = 1, last = 3 }, W = [0, 2] }\n" + CHAIN
    points = run(tmp_path, text, ("sites = 4 }", lattice), (', "current_noise"', ""))["points"]
    disordered = [point["summary"]["steady_current"] for point in points[1::2]]
    with (tmp_path / "average.csv").open(newline="") as file:
        clean, dirty = ({k: float(x) for k, x in row.items()} for row in csv.DictReader(file))
    assert (clean["W"], clean["seeds"], len(set(disordered))) == (0, 3, 3)
    close([clean["steady_current"], clean["steady_current_standard_error"]], [2 / 17, 0])
    close(dirty["steady_current"], np.mean(disordered))
    close(dirty["steady_current_standard_error"], np.std(disordered, ddof=1) / np.sqrt(3))


EXAMPLES = {
    "current-injection": 0.6501265077,
    "depletion-ground-state": 0.4516848063,
    "depletion-domain-wall": 0.4516848063,
    "dephased-chain": 0.5,
    "square-lattice": None,
    "kitaev-chain": None,
    "pump": None,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples(root, tmp_path, name):
    record = cc.run_model(root / "examples" / f"{name}.toml", tmp_path)
    point = record["points"][0]
    assert findings(record)["Steady state"] == "verified"
    assert point["status"] == "verified"
    if EXAMPLES[name]:
        close(point["summary"]["steady_mean_density"], EXAMPLES[name], 1e-10)
    if name == "pump":
        assert point["summary"]["steady_current"] > 0.5


@pytest.mark.parametrize("name", ["sweep", "disorder"])
def test_example_sweeps(root, tmp_path, name):
    record = run(tmp_path, (root / "examples" / f"{name}.toml").read_text("utf-8"))
    assert {point["status"] for point in record["points"]} == {"verified"}


def test_a_localised_wire_runs_without_a_proof(root, tmp_path):
    record = run(tmp_path, (root / "examples" / "localised-wire.toml").read_text("utf-8"))
    (point,) = record["points"]
    assert "a decay that takes about 1e+35" in details(record)["Steady state"]
    summary = point["summary"]
    assert (point["error"], point["caveats"]) == (None, [])
    assert point["evidence"]["steady_current"]["status"] == "not verified"
    assert 0 < summary["steady_current"] < 1e-16
    assert summary["relaxation_time"] * summary["gap"] == pytest.approx(1, rel=0.01)
    on_each_bond = saved(tmp_path)["steady_bond_current"]
    assert on_each_bond == pytest.approx(summary["steady_current"], rel=1e-4, abs=0)


def test_a_current_below_the_tolerance_is_said_to_have_no_checked_digit(tmp_path):
    lossy = ("dephasing = 2", ""), ('[{ site = "N - 1", rate = 1 }]', "30"), ("= 4", "= 8")
    far_end = ("through = 0", "through = 7"), (', "current_noise"', "")
    found = details(run(tmp_path, CHAIN, *lossy, *far_end))["Observables of the steady state"]
    assert "Of the current this shows no digit" in found
