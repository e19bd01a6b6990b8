"""The example of each lattice, state and operation is run, verified and described."""

import shutil
import tomllib

import numpy as np
import pytest

from crosscheck._run.check import definitions
from crosscheck._run.model.observables import OBSERVABLES
from crosscheck._run.read.lattices import LATTICES
from crosscheck._run.read.operations import OPERATIONS
from crosscheck._run.read.states import STATES
from crosscheck._run.write.plots import DRAWINGS
from crosscheck.testing import random_g
from tests.crosscheck import models
from tests.crosscheck.models import run

blank_figures, small_instances = models.blank_figures, models.small_instances
pytestmark = pytest.mark.usefixtures("blank_figures", "small_instances")

TABLES = {"lattice": LATTICES, "state": STATES, "operation": OPERATIONS}
RECORDS = [(key, name) for key, table in TABLES.items() for name in table]
each_record = pytest.mark.parametrize(("key", "name"), RECORDS)


def example(key, name):
    return "{ " + ", ".join(filter(None, [f'{key} = "{name}"', TABLES[key][name].example])) + " }"


def model_with(key, name):
    chosen = {"lattice": "ring", "state": "occupied", "operation": "identity", key: name}
    lattice, state, operation = (example(*choice) for choice in chosen.items())
    return f"""hamiltonian = {lattice}
        initial = {state}
        cycle = [{operation}, {{ operation = "free", tau = 0.7 }}]
        compute = {{ duration = 2 }}"""


@pytest.fixture
def folder(tmp_path, root, rng):
    """It holds the files that the examples name."""
    shutil.copytree(root / "examples/operations", tmp_path / "operations")
    np.save(tmp_path / "g.npy", random_g(4, rng))
    return tmp_path


@each_record
def test_an_example_is_verified_and_described(folder, key, name):
    assert run(folder, model_with(key, name))["points"][0]["status"] == "verified"
    wording, table = TABLES[key][name].wording, tomllib.loads(f"x = {example(key, name)}")["x"]
    report = (folder / "report.md").read_text("utf-8").replace("\\", "")
    assert (wording if key == "lattice" else wording(table)) in report


def test_each_record_has_its_definition():
    defined = definitions.LATTICES, definitions.STATES, definitions.OPERATIONS
    assert [table.keys() for table in defined] == [table.keys() for table in TABLES.values()]


@each_record
def test_an_example_has_every_key_and_the_manual_has_too(root, key, name):
    record, table = TABLES[key][name], tomllib.loads(f"x = {example(key, name)}")["x"]
    keys = (*record.shape_keys, *record.changeable_keys) if key == "lattice" else record.keys
    assert table.keys() == {key, *keys}
    manual = (root / "docs/model-files.md").read_text("utf-8")
    assert f'"{name}"`' in manual
    assert all(f"`{word}" in manual for word in keys)


@pytest.mark.parametrize("name", OBSERVABLES)
def test_an_observable_can_be_drawn_and_is_in_the_manual(root, name):
    assert OBSERVABLES[name].axes in ((), *DRAWINGS)
    assert f"`{name}`" in (root / "docs/model-files.md").read_text("utf-8")
