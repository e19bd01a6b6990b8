"""Named reservoirs, flows along bonds and long two-time functions in model files."""

import csv
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._run.check.description import check_model
from crosscheck._run.read.description import Model
from crosscheck._run.read.job import build_job
from crosscheck._run.write import plots, tables
from tests.crosscheck import models
from tests.crosscheck.models import findings, run, saved, write
from tests.references import close

blank_figures, small_instances = models.blank_figures, models.small_instances
pytestmark = pytest.mark.usefixtures("blank_figures", "small_instances")

LEVEL = """hamiltonian = { lattice = "chain", sites = 1, potential = 2 }
[lindblad]
gain = [{ site = 0, rate = 0.8, name = "left" }, { site = 0, rate = 0.1, name = "right" }]
loss = [{ site = 0, rate = 0.2, name = "left" }, { site = 0, rate = 0.9, name = "right" }]
[compute]
steady_state = true
through = ["left"]
observables = ["current", "energy_current", "current_noise"]
"""

STEPS = """hamiltonian = { lattice = "ring", sites = 3, flux = 1 }
initial = { state = "vacuum" }
cycle = [
  { operation = "mix", branches = [
    { probability = 0.3, operation = "inject", site = 0, name = "branch" },
    { probability = 0.7, operation = "inject", site = 0 }] },
  { operation = "extract", site = [0, 1], eps = 0.5, name = "step" },
  { operation = "file", file = "ops/conveyor.toml", sites = [1, 2], name = "file" },
  { operation = "file", file = "ops/conveyor.toml", sites = [1, 2] },
  { operation = "lindblad", tau = 0.5, slices = 2, loss = 0.1, \
    gain = [{ site = [1, 2], rate = "time", name = "sliced" }], \
    terms = [{ file = "ops/incoherent-hopping.toml", sites = [2, 0], name = "term", \
               parameters = { left = 0.3, right = 0.3 } }] },
  { operation = "free", tau = 0.4, name = "lead time" },
]
[compute]
duration = 1
records = 1
through = ["branch"]
observables = ["current"]
"""


@pytest.fixture(autouse=True)
def operation_files(tmp_path, root):
    shutil.copytree(root / "examples/operations", tmp_path / "ops")


def job_of(folder, *arguments):
    """As a worker gets it."""
    return pickle.loads(pickle.dumps(build_job(Model.read(write(folder, *arguments)), {})))


@pytest.mark.parametrize(("through", "sign"), [('["left"]', 1), ('"right"', -1)])
def test_one_level_between_two_leads(tmp_path, through, sign):
    """For equal widths 1 and fillings f and f′, j = (f − f′)/2 and S = (f + f′ − 2ff′)/2 − j²."""
    point = run(tmp_path, LEVEL, ('["left"]', through))["points"][0]
    found = [point["summary"][f"steady_{x}"] for x in ("current", "energy_current")]
    close(found, [sign * 0.35, sign * 0.7])
    close(point["summary"]["steady_current_noise"], 0.37 - 0.35**2)
    assert point["status"] == "verified"
    report = (tmp_path / "report.md").read_text("utf-8")
    assert "named" in report
    assert "enter through" in report


@pytest.mark.parametrize(
    ("through", "first"),
    [
        ('["branch"]', 0.3),
        ('["step"]', -0.75),
        ('["sliced"]', None),
        ('["file", "term", "branch", "branch"]', 0.3),
        ('["step", "N - 3", 1, 2]', None),
    ],
)
def test_whatever_has_a_name_can_be_listed(tmp_path, through, first):
    assert run(tmp_path, STEPS, ('["branch"]', through))["points"][0]["status"] == "verified"
    assert abs(saved(tmp_path)["current"][0]) > 0.01
    if first is not None:
        close(saved(tmp_path)["current"][0], first)


def test_a_name_that_is_not_listed_changes_nothing(tmp_path):
    equation = job_of(tmp_path, LEVEL, ('["left"]', "0")).system.process
    close([equation.gain[0], equation.loss[0], len(equation.terms)], [0.9, 1.1, 0])


def test_listed_leads_are_drawn_in_trajectories_like_any_gain_and_loss(tmp_path):
    text = f"""initial = {{ state = "vacuum" }}
        trajectories = {{ count = 100 }}
        {LEVEL}duration = 1
        records = 2"""
    found = findings(run(tmp_path, text, ('["left"]', '["left", "right"]')))
    assert (found["Trajectories"], found["Born rule"]) == ("verified", "verified")
    assert "failed" not in found.values()
    data = saved(tmp_path)
    close(data["samples_counted_in"] - data["samples_counted_out"], data["samples_density"][..., 0])


def test_a_reservoir_other_than_that_of_the_file_fails(tmp_path):
    def status(job, **changes):
        return check_model(replace(job, system=replace(job.system, **changes))).status

    job = job_of(tmp_path, STEPS, ('["branch"]', '["branch", "file", "sliced", "term"]'))
    through, steps = job.system.through, job.system.process.steps
    assert status(job) == "verified"
    for index in range(len(through)):
        assert status(job, through=through[:index] + through[index + 1 :]) == "failed"
    for extra in (0, steps[0].branches[1][1], steps[3]):
        assert status(job, through=(*through, extra)) == "failed"
    assert status(job, process=hy.Cycle([*steps[:3], steps[2], *steps[4:]])) == "failed"

    job = job_of(tmp_path, LEVEL)
    fills, empties = job.system.through
    for wrong in (hy.LinearJump([0], [0.8]), hy.LinearJump(fills.create, [0])):
        process = replace(job.system.process, terms=[wrong, empties])
        assert status(job, process=process, through=(wrong, empties)) == "failed"


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (LEVEL, '["left"]', '["lefft"]', r"through\[0\]: 'lefft' is neither a site nor.*left"),
        (LEVEL, '"left"', '"N - 1"', "could be a name or a site"),
        (LEVEL, '["left"]', '["left", 1]', "site 1 is outside"),
        (LEVEL, 'name = "right"', "name = 3", "text in quotes"),
        (LEVEL, "loss =", "dephasing =", "dephasing brings in no particles"),
        (STEPS, '["branch"]', '["lead time"]', "names a free step"),
    ],
    ids=["misspelt", "ambiguous", "outside", "no text", "dephasing", "free"],
)
def test_mistakes(tmp_path, text, old, new, message):
    with pytest.raises(cc.InputError, match=message):
        job_of(tmp_path, text, (old, new))


STIRRED = """hamiltonian = { lattice = "chain", sites = 4, hopping = 0, potential = "site" }
initial = { state = "domain-wall" }
cycle = [
  { operation = "inject", site = 0, eps = 0.5 },
  { operation = "free", tau = 0.8, hamiltonian = { hopping = 1 } },
  { operation = "lindblad", tau = 0.5, terms = [{ file = "ops/incoherent-hopping.toml", \
    sites = [3, 0], parameters = { left = 0.3, right = 0.3 } }] },
  { operation = "extract", site = 3 },
]
[compute]
duration = 3
steady_state = true
observables = ["bond_flows", "particles_in"]
"""


def test_flows_cover_the_links_of_every_step(tmp_path):
    point, data = run(tmp_path, STIRRED)["points"][0], saved(tmp_path)
    assert point["status"] == "verified"
    assert data["links"].tolist() == [[0, 1], [0, 3], [1, 2], [2, 3]]
    assert data["bond_flows"].shape == (4, 4)
    along, around = data["steady_bond_flows"][[0, 2, 3]], data["steady_bond_flows"][1]
    assert around > 0.01
    close(along + around, [point["summary"]["steady_particles_in"]] * 3)
    assert (tmp_path / "bond_flows.csv").read_text().startswith("time,0 to 1,0 to 3,")


def test_wrong_flows_fail(tmp_path, monkeypatch):
    right = hy.bond_flows
    monkeypatch.setattr(hy, "bond_flows", lambda *arguments: (1 + 1e-7) * right(*arguments))
    found = findings(run(tmp_path, STIRRED))
    assert found["Evolution"] == found["Observables of the steady state"] == "failed"


def test_a_long_two_time_function_is_tabulated_on_its_own_site(tmp_path, monkeypatch):
    for module in (tables, plots):
        monkeypatch.setattr(module, "MAX_TWO_TIME", 1000)
    text = """hamiltonian = { lattice = "chain", sites = 2, hopping = 0, potential = [0, 1.5] }
        lindblad = { gain = 0.1, loss = 0.3 }
        compute = { steady_state = true, two_time = { site = 1, duration = 9, records = 3000 } }"""
    assert run(tmp_path, text)["points"][0]["status"] == "verified"
    expected = 0.25 * np.exp((1.5j - 0.2) * np.linspace(0, 9, 3001))
    close(saved(tmp_path)["steady_two_time"], np.column_stack([0 * expected, expected]))
    with (tmp_path / "steady_two_time.csv").open(newline="") as file:
        header, *lines = csv.reader(file)
    assert header == ["time", "site 1 real", "site 1 imaginary"]
    close(np.array(lines, float)[:, 1:] @ [1, 1j], expected)
    report = (tmp_path / "report.md").read_text("utf-8")
    assert "One time in 2 is shown" in report
    assert "holds only this site" in report
