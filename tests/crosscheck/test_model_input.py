"""Input of a model that could be misread, or that is past a limit."""

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from tests.crosscheck.models import MODEL, START, blank_figures, run, saved  # noqa: F401
from tests.references import close

pytestmark = pytest.mark.usefixtures("blank_figures")

DRAWN = MODEL.replace("steady_state = true", "[trajectories]\ncount = 2")


@pytest.mark.parametrize(
    "change",
    [
        (START, '"occupied"\nsites = [1, 1, 0, 0]'),
        ("site = [2, 3]", "site = [0, 0, 1, 1]"),
        ("[compute]", '[compute]\nthrough = [1, 0, 0, 0]\nobservables = ["current"]'),
        ("count = 2", "count = 2\nregions = { left = [1, 1, 0, 0] }"),
    ],
)
def test_a_list_that_could_be_a_mask_is_refused(change, tmp_path):
    with pytest.raises(cc.InputError, match="could be a list of sites, or a mask"):
        run(tmp_path, DRAWN, change)


def test_any_other_repeated_site_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="initial.sites: site 1 is listed more than once"):
        run(tmp_path, MODEL, (START, '"occupied"\nsites = [1, 3, 1]'))
    close(saved(tmp_path)["density"][0], [0, 1, 0, 1])


@pytest.mark.parametrize(
    "function", [hy.entropy, hy.number_variance, lambda g, sites: hy.negativity(g, sites, [5])]
)
def test_the_same_in_python(function):
    ground = hy.ground_state(hy.chain(6), 3)
    for mask in ([1, 1, 1, 0, 0, 0], np.array([1, 0, 0, 0, 0, 0])):
        with pytest.raises(hy.InputError, match="or a mask"):
            function(ground, mask)
    with pytest.warns(UserWarning, match="site 1 is listed more than once"):
        assert function(ground, [1, 0, 1]) == function(ground, [0, 1])


def test_a_start_from_a_file_with_few_digits(tmp_path):
    true = hy.ground_state(hy.ring(4, flux=1), 2)
    np.save(tmp_path / "g.npy", (true * (1 + 3e-7)).astype(np.complex64))
    with pytest.warns(UserWarning, match="few digits"):
        record = run(tmp_path, MODEL, (START, '"file"\nfile = "g.npy"'))
    assert record["points"][0]["status"] == "verified"
    close(saved(tmp_path)["density"][0], true.diagonal().real, 1e-6)


@pytest.mark.parametrize("written", [str(2**127 + 1), f'"{2**127 + 1}"'])
def test_seeds_of_128_bits_are_read_exactly(written, tmp_path):
    disorder = ('flux = "pi/3"', f"disorder = 2\nseed = {written}")
    record = run(tmp_path, DRAWN, disorder, ("count = 2", f"count = 2\nseed = {written}"))
    assert record["points"][0]["verification"][0]["status"] == "verified"
    potential = 2 * np.random.default_rng(2**127 + 1).random(4) - 1
    close(saved(tmp_path)["energies"], np.linalg.eigvalsh(hy.ring(4) + np.diag(potential)))


def test_too_many_events_are_refused_before_any_work(tmp_path, counted):
    evolutions = counted(hy, "record")
    with pytest.raises(cc.InputError, match="trajectories: a trajectory would have .* events"):
        run(tmp_path, DRAWN, ("duration = 12", "duration = 1e9"))
    assert not evolutions


def test_a_history_that_does_not_fit_in_memory_is_not_built(tmp_path, monkeypatch):
    monkeypatch.setattr("hierarchy._trajectories.ensemble.ITEM_BYTES", 1e15)
    with pytest.raises(cc.InputError, match="a history of .* too large for memory"):
        run(tmp_path, DRAWN)
    assert saved(tmp_path)["samples_density"].shape == (2, 5, 4)
