"""Trajectories from a model file: what is written, where they run, and what their checks see."""

import csv
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._run.check import chance, following
from crosscheck._run.compute import point, sampling, tasks
from crosscheck._run.read import job as reading
from crosscheck._run.read import trajectories
from hierarchy._trajectories import ensemble, probes, schedule
from tests.crosscheck import models
from tests.crosscheck.models import details, findings, run, saved, standings, write
from tests.crosscheck.test_model_sweeps import cluster
from tests.references import close

blank_figures = models.blank_figures
pytestmark = pytest.mark.usefixtures("blank_figures", "small_budgets")

RING = """parameters = { p = 0.4 }
hamiltonian = { lattice = "ring", sites = 4, flux = 1, potential = "site/3" }
initial = { state = "domain-wall" }
compute = { duration = 4, records = 2 }
"""
TABLE = """
[trajectories]
count = 100
seed = 3
regions = { left = { first = 0, last = "N/2 - 1" }, ends = [0, "N - 1"] }
"""
PERIOD = """cycle = [
  { operation = "free", tau = 0.7 },
  { operation = "detect", site = "all", eps = 0.3 },
  { operation = "mix", branches = [
    { probability = "p", operation = "inject", site = 0, eps = 0.5 },
    { probability = "1 - p", operation = "extract", site = [2, 3], eps = 0.6 }] },
]"""
CYCLE = RING + PERIOD + TABLE
DEPHASED = RING + 'lindblad = { dephasing = "p" }' + TABLE + "strength = 0.5\n"
SWEPT = CYCLE.replace("p = 0.4", "p = [0.4, 0.7]")
FEW = ("count = 100", "count = 16")


@pytest.fixture
def small_budgets(monkeypatch):
    monkeypatch.setattr(following, "MOST_FOLLOWED", 2)
    monkeypatch.setattr(chance, "MOST_ITEMS", 800)
    monkeypatch.setattr("crosscheck._run.model.system.System.fock_limit", lambda *_, **__: 0)


@pytest.fixture
def drawn(monkeypatch):
    """The blocks that were drawn, and not taken from a file."""
    blocks, draw = [], sampling.draw
    monkeypatch.setattr(sampling, "draw", lambda job, some: blocks.append(some) or draw(job, some))
    return blocks


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def failed(record):
    return {subject for subject, status in findings(record).items() if status == "failed"}


def test_a_run_writes_the_trajectories_that_the_library_draws(tmp_path):
    attempt = hy.Mix(
        [(0.4, hy.Inject(0, 0.5)), (0.6, hy.Cycle(hy.Extract(i, 0.6) for i in (2, 3)))]
    )
    free = hy.FreeEvolution(hy.ring(4, flux=1) + np.diag(np.arange(4) / 3), 0.7)
    period = hy.Cycle([free, *(hy.Detect(i, 0.3) for i in range(4)), attempt])
    wanted = {name: name for name in ("density", "counted_in", "counted_out")}
    wanted |= {"entropy_left": lambda g: hy.entropy(g, [0, 1])}
    wanted |= {"entropy_ends": lambda g: hy.entropy(g, [0, 3])}
    expected = hy.trajectories(period, hy.domain_wall(4), [0, 2, 4], wanted, count=100, seed=3)

    found, arrays = run(tmp_path, CYCLE)["points"][0], saved(tmp_path)
    means, samples = (table(tmp_path / f"trajectory_{kind}.csv") for kind in ("means", "samples"))
    for name in wanted:
        close(arrays[f"samples_{name}"], expected.samples[name], 1e-9)
        close(arrays[f"mean_{name}"], expected.mean[name], 1e-9)
        close(arrays[f"mean_{name}_standard_error"], expected.error[name], 1e-9)
    close(means["entropy_ends_standard_error"], expected.error["entropy_ends"], 1e-9)
    close(means["density on site 2"], expected.mean["density"][:, 2], 1e-9)
    close(samples["counted_in"][samples["trajectory"] == 7], expected.samples["counted_in"][7])
    close(found["summary"]["final_entropy_left"], expected.mean["entropy_left"][-1], 1e-9)
    assert found["status"] == "verified"
    assert found["evidence"].keys() == {*arrays, *found["summary"]} - {
        "bonds",
        "energies",
        "times",
        "notes",
    }
    exact = found["evidence"].keys() - found["statistical"]
    assert exact == {
        "density",
        "particle_number",
        "final_mean_density",
        *(f"samples_{n}" for n in wanted),
    }
    report = (tmp_path / "report.md").read_text("utf-8")
    assert "| mean entropy left | statistical |" in report
    assert "| samples entropy left | exact |" in report
    assert not (tmp_path / sampling.FOLDER).exists()


def test_one_particle_on_two_sites(tmp_path):
    """After a turn by θ, site 0 has the entropy of a coin that comes up with the chance sin²θ."""
    text = """hamiltonian = { lattice = "chain", sites = 2 }
        initial = { state = "domain-wall" }
        cycle = [{ operation = "extract", site = 1, eps = 0.5 }, { operation = "free", tau = 0.4 }]
        compute = { duration = 1 }
        trajectories = { count = 1000, regions = { one = 0 } }"""
    summary, q = run(tmp_path, text)["points"][0]["summary"], math.sin(0.4) ** 2
    left, coin = (
        saved(tmp_path)["samples_counted_out"][:, 1],
        -q * math.log(q) - (1 - q) * math.log(1 - q),
    )
    close(saved(tmp_path)["samples_entropy_one"][:, 1], (1 - left) * coin)
    # By Hoeffding's bound, the chance of a false alarm is 4e-9.
    assert abs(summary["final_counted_out"] - 0.75) < 0.1


KINDS = {
    "weak detections": (DEPHASED, ()),
    "pairing": (DEPHASED, [('"ring", sites = 4, flux = 1', '"kitaev", sites = 4, delta = 0.6')]),
    "mixed start": (CYCLE, [('"domain-wall"', '"thermal", beta = 1')]),
    "order 4": (CYCLE, [("records = 2", "records = 4, order = 4")]),
    "slices": (
        RING
        + 'cycle = [{ operation = "lindblad", tau = 1, slices = 2, dephasing = "p*time" }]'
        + TABLE,
        (),
    ),
    "no outcomes": (RING + 'cycle = [{ operation = "free", tau = "p" }]' + TABLE, ()),
    "many stretches": (CYCLE, [("duration = 4, records = 2", "duration = 50, records = 10")]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_process(tmp_path, kind):
    record = run(tmp_path, KINDS[kind][0], *KINDS[kind][1])
    assert record["points"][0]["status"] == "verified"
    assert ("were not tested" in details(record)["Unravelling"]) == (kind == "pairing")


def test_means_with_jumps_at_random_times_are_verified(tmp_path):
    record = run(
        tmp_path, DEPHASED, ("dephasing =", "gain = [0.5, 0, 0, 0], loss = 0.2, dephasing =")
    )
    assert set(findings(record).values()) == {"verified"}
    wanted = "samples_counted_in", "mean_density", "mean_counted_in"
    assert {standings(record)[name] for name in wanted} == {"verified"}


@pytest.mark.parametrize("count", [1, 16])
def test_too_few_trajectories_verify_no_mean(tmp_path, count):
    record = run(tmp_path, CYCLE, ("count = 100", f"count = {count}"))
    statistical = set(record["points"][0]["statistical"])
    assert {
        name for name, status in standings(record).items() if status != "verified"
    } == statistical
    assert "too few" in details(record)["Unravelling"]


def test_thorough_follows_all_and_tests_g2(tmp_path, monkeypatch):
    monkeypatch.setattr(chance, "G2_BUDGET", 0)
    path = write(tmp_path, SWEPT, ("[0.4, 0.7]", "[0.4]"), ("count = 100", "count = 80"))
    with ThreadPoolExecutor(1) as pool:
        usual, whole = (
            details(cc.run_model(path, tmp_path, executor=pool, thorough=t)) for t in (False, True)
        )
    assert "2 of the 80" in usual["Trajectories"]
    assert "were not tested, since G2 would take long" in usual["Unravelling"]
    assert "80 of the 80" in whole["Trajectories"]
    assert "not tested" not in whole["Unravelling"]


def test_only_some_final_states_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(trajectories, "MOST_STATES", 85)
    assert "over 85 of the 100 final states" in details(run(tmp_path, CYCLE))["Unravelling"]


def wrap(monkeypatch, owner, name, wrong):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: wrong(right, *a, **k))


def without_wick_term(right, *arguments):
    return right(*arguments) * [0, 1, 1, 1, 1]


def fair_coin(right, x, vectors, tables, slopes, thresholds, events):
    return right(x, vectors, tables, 0 * slopes, thresholds - slopes / 2, events)


def shifted_regions(right, *arguments):
    read = right(*arguments)
    return replace(read, regions=read.regions | {"entropy_left": (1, 2)})


def counts_exchanged(right, *arguments):
    block = right(*arguments)
    return block | {"counted_in": block["counted_out"], "counted_out": block["counted_in"]}


def twice_as_often(right, *arguments):
    return [(event, 2 * rate) for event, rate in right(*arguments)]


FAULTS = {
    "no Wick term": (
        DEPHASED.replace("regions", "# regions"),
        probes,
        "_table",
        without_wick_term,
        "Trajectories",
    ),
    "fair coin": (DEPHASED, ensemble, "apply_probes", fair_coin, "Born rule"),
    "entropy in bits": (
        CYCLE,
        hy,
        "entropy",
        lambda f, *a, **k: f(*a, **k) / math.log(2),
        "Trajectories",
    ),
    "region too short": (
        CYCLE,
        hy,
        "entropy",
        lambda f, state, region: f(state, region[:-1]),
        "Trajectories",
    ),
    "region misread": (CYCLE, reading, "read_sampling", shifted_regions, "Model"),
    "counts exchanged": (CYCLE, sampling, "draw", counts_exchanged, "Trajectories"),
    "one block repeated": (
        CYCLE,
        sampling,
        "draw",
        lambda f, job, some: f(job, range(len(some))),
        "Trajectories",
    ),
    "strength ignored": (
        DEPHASED,
        schedule.Schedule,
        "__init__",
        lambda f, *a: f(*a[:-1], 1.0),
        "Trajectories",
    ),
    "rate doubled": (DEPHASED, schedule.Schedule, "_proposals", twice_as_often, "Number of events"),
    "no hopping": (
        DEPHASED.replace('"p" }', '"p/40" }'),
        ensemble.Stack,
        "_phases",
        lambda f, stack, times: f(stack, 0 * times),
        "Mean density of the trajectories",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_fails_the_run(tmp_path, monkeypatch, name):
    text, *fault, subject = FAULTS[name]
    wrap(monkeypatch, *fault)
    exact = subject in ("Trajectories", "Model") and name != "no Wick term"
    record = run(tmp_path, text, *[FEW] * exact)
    assert record["points"][0]["status"] == "failed"
    assert subject in failed(record)
    assert not details(record)[subject].startswith("it rests on")
    if name == "no Wick term":
        assert "Unravelling" in failed(record)


def test_a_wrong_standard_error_fails(tmp_path, monkeypatch):
    def spoilt(right, *fields):
        fields[4]["mean_entropy_left_standard_error"] *= 1.01
        return right(*fields)

    wrap(monkeypatch, point, "Drawn", spoilt)
    assert failed(run(tmp_path, CYCLE, FEW)) == {"Means and standard errors"}


def test_the_result_does_not_depend_on_the_workers(cli, tmp_path):
    path = write(tmp_path, CYCLE, FEW)
    with ThreadPoolExecutor(1) as pool:
        cc.run_model(path, tmp_path / "here", executor=pool)
    with (
        cluster(2, processes=False, protocol="tcp://") as dask,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(sampling, "FEWEST_BLOCKS", 3)
        status, out, _ = cli(
            "run", path, "--out", tmp_path / "dask", "--scheduler", dask.scheduler_address
        )
    assert (status, " ± " in out, "(statistical)" in out) == (0, True, True)
    np.testing.assert_equal(saved(tmp_path / "here"), saved(tmp_path / "dask"))


@pytest.mark.parametrize(("text", "blocks"), [(CYCLE, 8), (SWEPT, 16)], ids=["single", "sweep"])
def test_an_interrupted_run_resumes(tmp_path, monkeypatch, drawn, text, blocks):
    (whole := tmp_path / "whole").mkdir()
    expected = run(whole, text, FEW)["points"]
    drawn.clear()
    monkeypatch.setattr(tasks, "IN_FLIGHT", 1)

    def interrupted(right, *arguments):
        right(*arguments)
        if len(drawn) == blocks - 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        wrap(patch, sampling, "write_files", interrupted)
        with pytest.raises(KeyboardInterrupt):
            run(tmp_path, text, FEW)
    damaged, *others = sorted((tmp_path / sampling.FOLDER).iterdir())
    damaged.write_bytes(damaged.read_bytes().replace(bytes(8), b"damaged!", 3))
    assert (len(others), run(tmp_path, text, FEW)["points"]) == (4, expected)
    assert len(drawn) == blocks + 1
    for found in expected:
        with np.load(tmp_path / found["file"]) as ours, np.load(whole / found["file"]) as theirs:
            np.testing.assert_equal(dict(ours), dict(theirs))
    assert not (tmp_path / sampling.FOLDER).exists()


def test_an_error_in_a_block_keeps_the_rest(tmp_path, monkeypatch, drawn):
    with monkeypatch.context() as patch:
        wrap(patch, sampling, "draw", lambda f, job, some: f(job, some) if some[0] < 14 else 1 / 0)
        with pytest.raises(ValueError, match="trajectories could not be computed: ZeroDivision"):
            run(tmp_path, CYCLE, FEW)
    assert "density" in saved(tmp_path)
    run(tmp_path, CYCLE, FEW)
    assert len(drawn) == 8


def test_an_average_over_seeds_needs_trajectories_of_their_own(tmp_path):
    text = CYCLE.replace("p = 0.4", "p = 0.4, s = [1, 2]").replace(
        "flux = 1", 'disorder = 1, seed = "s"'
    )
    with pytest.raises(ValueError, match='Let this seed depend on it, as in seed = "s"'):
        run(tmp_path, text, FEW)
    points = run(tmp_path, text, FEW, ("seed = 3", 'seed = "s"'))["points"]
    one, other = (found["summary"]["final_entropy_left"] for found in points)
    average = table(tmp_path / "average.csv")
    close(average["final_entropy_left_standard_error"], [abs(one - other) / 2])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("count = 100", "count = 0", "count: the count must be at least 1"),
        ("count = 100", "", "the key 'count' is missing"),
        ("count = 100", "count = 1e15", "count: keeping 3 records of 1e\\+15 trajectories"),
        ("seed = 3", "sed = 3", "unknown key 'sed'"),
        ("seed = 3", "strength = 0", "must lie in \\(0, 1\\]"),
        ("seed = 3", "strength = 0.5", "the model has none"),
        ("duration = 4, records = 2", "steady_state = true", "'duration' of \\[compute\\]"),
        ('ends = [0, "N - 1"]', 'ends = [0, "N"]', "ends\\[1\\]: site 4 is outside"),
        ("ends =", '"../ends" =', "letters, digits and underscores"),
        ("ends =", "left_standard_error =", "not end in _standard_error"),
        ("ends =", "LEFT =", "another region has this name"),
        ("ends =", "last =", "give each region a name"),
        ("regions = {", "regions = [0, 1] # {", "give each region a name"),
        ('"free", tau = 0.7', '"file", file = "twist.toml"', "is not Gaussian"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    twists = [f"(1 {sign} 1j*(1 - 2*n(0))*(1 - 2*n(1)))/2" for sign in "+-"]
    (tmp_path / "twist.toml").write_text(f"kraus = {twists}")
    with pytest.raises(ValueError, match=message):
        run(tmp_path, CYCLE, (old, new))


def test_the_example(root, tmp_path):
    text = (root / "examples/monitored-chain.toml").read_text("utf-8")
    fewer = ("count = 400", "count = 100"), ("0.05, 0.1, 0.2, 0.5, 1, 2", "0.05, 1")
    record = run(
        tmp_path, text, *fewer, ("duration = 15\nrecords = 30", "duration = 4\nrecords = 2")
    )
    assert {found["status"] for found in record["points"]} == {"verified"}
    rare, often = (found["summary"]["final_entropy_half"] for found in record["points"])
    assert rare > 2 * often > 0
    means = table(tmp_path / "trajectory_means.csv")
    close(means["entropy_half"][means["time"] == 4], [rare, often])
    assert {"figures/mean_entropy_half.svg", "figures/samples_entropy_half.svg"} < {
        *record["files"]
    }
