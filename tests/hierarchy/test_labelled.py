"""Records and trajectories as xarray Datasets."""

import copy
import pickle
import sys

import numpy as np
import pytest
import xarray

import hierarchy as hy
from tests.references import close

DECAY = hy.Lindblad(hy.chain(3), loss=0.5)
TIMES = [0, 0.5, 2]


def test_a_record_has_its_times_and_named_axes(tmp_path):
    names = {"n": "density", "J": "bond_current", "N": "particle_number", "row": np.diag}
    names |= {"C": "density_correlations", "Φ": "energy_distribution"}
    record = hy.record(DECAY, np.eye(3), TIMES, names)
    assert isinstance(record, dict)
    for twin in (record, copy.copy(record), pickle.loads(pickle.dumps(record))):
        data = twin.to_xarray()
        close(data["n"].sel(time=2, site=1).item(), np.exp(-1))
    assert {name: values.dims[1:] for name, values in data.items()} == {
        "n": ("site",),
        "J": ("bond",),
        "N": (),
        "row": ("row_axis_0",),
        "C": ("site", "other_site"),
        "Φ": ("mode",),
    }
    data[["n", "N"]].to_netcdf(tmp_path / "run.nc", engine="scipy")
    close(xarray.load_dataset(tmp_path / "run.nc")["N"].values, 3 * np.exp(-0.5 * np.array(TIMES)))


def test_trajectories_have_one_more_axis():
    run = hy.trajectories(DECAY, np.eye(3), TIMES, {"n": "density"}, count=4, seed=2**100)
    data = run.to_xarray()
    assert (data["n"].dims, data.attrs["seed"]) == (("trajectory", "time", "site"), str(2**100))
    close(data["n"].sel(time=0).values, np.ones((4, 3)))


def test_what_is_in_the_way_is_named(monkeypatch):
    record = hy.record(DECAY, np.eye(3), TIMES, {"site": "density"})
    with pytest.raises(hy.InputError, match="'site' is also the name of an axis"):
        record.to_xarray()
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        record.to_xarray()
