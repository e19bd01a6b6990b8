"""What a model file means."""

import json
import subprocess
import sys

import numpy as np
import pytest

import exactfock as ef
import hierarchy as hy
from crosscheck._run.read.description import Model
from crosscheck._run.read.job import build_job
from tests.crosscheck import models
from tests.crosscheck.models import MODEL, RING, START, findings, process, run, saved, write
from tests.references import close, dense_steady_state, evolved

blank_figures = models.blank_figures
pytestmark = pytest.mark.usefixtures("blank_figures")

BATHS = """hamiltonian = { lattice = "chain", sites = 3 }
compute = { steady_state = true }
[lindblad]
loss = 0.5
"""
KITAEV = 'lattice = "kitaev"\nsites = 4\ndelta = 0.6\nmu = 0.4'


def job(folder, text=MODEL, *replacements):
    model = Model.read(write(folder, text, *replacements))
    return build_job(model, model.points[0])


def test_a_run_writes_what_the_model_gives(tmp_path):
    record = run(tmp_path)
    expected = [np.diag(evolved(process(), np.diag([0, 1, 0, 1]), t)).real for t in range(0, 13, 3)]
    close(saved(tmp_path)["density"], expected)
    close(saved(tmp_path)["steady_g"], dense_steady_state(process()))
    table = np.loadtxt(tmp_path / "density.csv", delimiter=",", skiprows=1)
    close(table, np.column_stack([range(0, 13, 3), expected]))
    assert all((tmp_path / name).exists() for name in record["files"])
    assert json.loads((tmp_path / "results.json").read_text()) == record

    run(tmp_path, MODEL, ("steady_state = true", ""))
    assert not (tmp_path / "steady_density.csv").exists()


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ('"vacuum"', hy.vacuum(4)),
        ('"domain-wall"\nwall = 1', np.diag([0, 1, 1, 1])),
        ('"ground"\nparticles = "N/2"', hy.ground_state(hy.ring(4, flux=np.pi / 3), 2)),
        ('"ground"\nparticles = 0', np.zeros((4, 4))),
        ('"ground"\nparticles = "N"', np.eye(4)),
        ('"thermal"\nbeta = 2\nmu = 0.3', hy.thermal_state(hy.ring(4, flux=np.pi / 3), 2, 0.3)),
        ('"thermal"\nbeta = inf', hy.ground_state(hy.ring(4, flux=np.pi / 3), 2)),
        ('"thermal"\nbeta = 0', np.eye(4) / 2),
    ],
)
def test_initial_states(tmp_path, state, expected):
    record = run(tmp_path, MODEL, (START, state), ("steady_state = true", ""))
    assert record["points"][0]["status"] == "verified"
    close(job(tmp_path, MODEL, (START, state)).initial.g, expected)


def test_zero_temperature_half_fills_the_level_at_mu_and_may_be_swept(tmp_path):
    changes = (
        (RING, 'lattice = "chain"\nsites = 5'),
        (START, '"thermal"\nbeta = "β"'),
        ("eps = 0.4", 'eps = 0.4\nβ = [1e20, inf, "inf"]'),
        ("steady_state = true", ""),
    )
    record = run(tmp_path, MODEL, *changes)
    assert [point["parameters"]["β"] for point in record["points"]] == [1e20, "inf", "inf"]
    assert "Infinity" not in (tmp_path / "results.json").read_text()
    for point in record["points"]:
        assert point["status"] == "verified"
        with np.load(tmp_path / point["file"]) as arrays:
            close(arrays["particle_number"][0], 2.5)


@pytest.mark.parametrize(("state", "beta"), [('"ground"', 1e3), ('"thermal"\nbeta = 1.3', 1.3)])
def test_states_with_pairing(tmp_path, state, beta):
    changes = (RING, KITAEV), (START, state)
    energies, kets = np.linalg.eigh(
        ef.quadratic(*hy.kitaev_chain(4, 1, 0.6, 0.4)).to_sparse(4).toarray()
    )
    weights = np.exp(-beta * (energies - energies[0]))
    rho = ef.State((kets * weights / weights.sum()) @ kets.conj().T)
    initial = job(tmp_path, MODEL, *changes).initial
    close(initial.g, rho.two_point())
    close(initial.f, rho.pairing())
    assert set(findings(run(tmp_path, MODEL, *changes)).values()) == {"verified"}


@pytest.mark.parametrize(
    ("periodic", "bonds"),
    [("false", 17), ("[true, false]", 21), ("[false, true]", 20), ("true", 24)],
)
def test_cylinders(tmp_path, periodic, bonds):
    square = f'lattice = "square"\nrows = 3\ncolumns = 4\nperiodic = {periodic}'
    assert len(job(tmp_path, MODEL, (RING, square)).system.bonds) == bonds


@pytest.mark.parametrize(
    ("lattice", "potential", "expected"),
    [
        (RING, '"eps*(site - N/2)^2"', [1.6, 0.4, 0, 0.4]),
        (RING, '[1, "eps", -2, 0]', [1, 0.4, -2, 0]),
        (RING, "0.5", [0.5] * 4),
        ('lattice = "square"\nrows = 2\ncolumns = 3', '"10*row + column"', [0, 1, 2, 10, 11, 12]),
        ('file = "h.txt"', '"site"', [1, 2, 3, 4]),
    ],
)
def test_potentials(tmp_path, lattice, potential, expected):
    np.savetxt(tmp_path / "h.txt", np.ones((4, 4)))
    h = job(tmp_path, MODEL, (RING, f"{lattice}\npotential = {potential}")).system.h
    close(np.diag(h), expected)


def test_disorder_follows_its_seed(tmp_path):
    def energies(seed):
        lattice = f'lattice = "chain"\nsites = 400\npotential = 5\ndisorder = 2\nseed = {seed}'
        return np.diag(job(tmp_path, MODEL, (RING, lattice)).system.h) - 5

    assert np.array_equal(energies(7), energies(7))
    assert not np.isin(energies(7), energies(8)).any()
    assert 0.9 < energies(7).max() < 1
    assert -1 < energies(7).min() < -0.9


@pytest.mark.parametrize(
    ("seed", "released"),
    [
        (0, [0.2739233746429086, -0.4604265724722594, -0.20649622569314952]),
        (7, [0.25019093320933394, 0.794427601939151, 0.19328567471224267]),
        (9007199254740991, [0.5725362133522298, 0.21260647700518587, -0.6347119531028307]),
    ],
)
def test_a_seed_gives_the_disorder_of_release_1_1(tmp_path, seed, released):
    lattice = f'lattice = "chain"\nsites = 400\ndisorder = 2\nseed = {seed}'
    assert np.diag(job(tmp_path, MODEL, (RING, lattice)).system.h)[[0, 1, 399]].tolist() == released


@pytest.mark.parametrize("name", ["site", "row", "column", "time", "inf", "seed", "gap", "current"])
def test_parameters_of_released_files_keep_their_meaning(tmp_path, name):
    changes = (
        ("eps = 0.4", f"eps = 0.4\n{name} = 1"),
        ("tau = 0.7", f'tau = "0.7*{name}"'),
        ('flux = "pi/3"', f'flux = "pi/3"\nhopping = "{name}"'),
        (START, f'"thermal"\nbeta = "{name}"'),
    )
    built = job(tmp_path, MODEL, *changes)
    close(dense_steady_state(built.system.process), dense_steady_state(process()))
    close(built.initial.g, hy.thermal_state(hy.ring(4, flux=np.pi / 3), 1))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("0.2", 0.2 * np.eye(3)),
        ('"0.1*site"', np.diag([0, 0.1, 0.2])),
        ('[0.3, 0, "1/4"]', np.diag([0.3, 0, 0.25])),
        ("[{ site = { first = 1, last = 2 }, rate = 0.3 }]", np.diag([0, 0.3, 0.3])),
        ('[[1, "0.5j", 0], ["-0.5j", 1, 0], [0, 0, 0]]', [[1, 0.5j, 0], [-0.5j, 1, 0], [0, 0, 0]]),
        ('{ file = "rates.txt" }', np.ones((3, 3))),
    ],
)
def test_rates_as_people_have_them(tmp_path, written, expected):
    """A matrix Γ of gains feeds G with its transpose."""
    np.savetxt(tmp_path / "rates.txt", np.ones((3, 3)))
    assert run(tmp_path, f"{BATHS}gain = {written}")["points"][0]["status"] == "verified"
    g, gain = saved(tmp_path)["steady_g"], np.transpose(expected)
    drift = 1j * hy.chain(3).T - (gain + 0.5 * np.eye(3)) / 2
    close(drift @ g + g @ drift.conj().T + gain, np.zeros((3, 3)))


def test_each_step_has_its_own_baths_and_hamiltonian(tmp_path):
    np.savetxt(tmp_path / "h.txt", np.ones((3, 3)))
    text = """hamiltonian = { lattice = "chain", sites = 3, potential = 1 }
        compute = { steady_state = true }
        cycle = [
          { operation = "lindblad", tau = 0.5, gain = 0.1, hamiltonian = { hopping = 2 } },
          { operation = "free", tau = 2, slices = 2, hamiltonian = { potential = "site*time" } },
          { operation = "lindblad", tau = 1, loss = [0, 0, 1], hamiltonian = { file = "h.txt" } },
        ]"""
    first, sliced, last = job(tmp_path, text).system.process.steps
    close(first.equation.h, hy.chain(3, 2) + np.eye(3))
    assert (first.tau, dict(first.equation.gain)) == (0.5, dict.fromkeys(range(3), 0.1))
    for step, middle in zip(sliced.steps, (0.5, 1.5), strict=True):
        close(step.h, hy.chain(3) + middle * np.diag([0, 1, 2]))
        assert step.tau == 1
    close(last.equation.h, np.ones((3, 3)) + np.eye(3))
    assert (sum(last.equation.gain.values()), last.equation.loss[2]) == (0, 1)


def test_slices_leave_a_parameter_called_time_alone(tmp_path):
    text = """parameters = { time = 5 }
        hamiltonian = { lattice = "chain", sites = 2, potential = "time" }
        cycle = [{ operation = "free", tau = 1, slices = 2, hamiltonian = { hopping = 2 } }]
        compute = { steady_state = true }"""
    for step in job(tmp_path, text).system.process.steps[0].steps:
        close(step.h, [[5, 2], [2, 5]])


def test_smaller_instance_keeps_sites_in_order_and_on_their_edges(tmp_path):
    square = (RING, 'lattice = "square"\nrows = 5\ncolumns = 7\npotential = "site"')
    small = job(tmp_path, MODEL, square, ("[2, 3]", "[3, 34]")).for_steady_state
    drain = small.process.steps[0].branches[1][1].steps[0]
    assert (small.shape, [op.mode for op in drain.steps]) == ((2, 3), [1, 5])
    close(np.diag(small.h), [0, 3, 6, 28, 31, 34])
    crowded = job(tmp_path, MODEL, ("sites = 4", "sites = 30"), ("[2, 3]", "[2, 3, 4, 5, 6, 7]"))
    assert "do not fit" in crowded.for_steady_state
    gains = [0.3 * (site == 4) for site in range(20)]
    small = job(tmp_path, f"{BATHS}gain = {gains}", ("sites = 3", "sites = 20")).for_steady_state
    assert sum(small.process.gain.values()) == 0.3


def test_lindblad_with_an_operation_file(tmp_path, root):
    text = f"""
        hamiltonian = {{ lattice = "chain", sites = 3 }}
        initial = {{ state = "vacuum" }}
        [compute]
        duration = 1.5
        records = 3
        steady_state = true
        order = 4
        observables = ["number_variance", "particles_in", "particles_out"]
        [lindblad]
        gain = [{{ site = 0, rate = 0.25 }}, {{ site = 0, rate = 0.25 }}]
        loss = [{{ site = "all", rate = 0.1 }}]
        [[lindblad.terms]]
        file = '{root / "examples/operations/incoherent-hopping.toml"}'
        sites = [2, 0]
        parameters = {{ left = 0.3, right = 0.3 }}
    """
    assert run(tmp_path, text)["points"][0]["status"] == "verified"
    equation = job(tmp_path, text).system.process
    assert (equation.gain, len(equation.loss), equation.terms[0].sites) == ({0: 0.5}, 3, (2, 0))
    with pytest.raises(ValueError, match="(?s)does not close.*Witness"):
        run(tmp_path, text, ("left = 0.3", "left = 0.4"))


def test_a_file_of_several_matrices_names_one_after_a_colon(tmp_path):
    h, g = hy.ring(4, flux=np.pi / 3), np.diag([0.0, 1, 0, 1])
    np.savez(tmp_path / "both.npz", H=h, G=g)
    named = (RING, 'file = "both.npz:H"'), (START, '"file"\nfile = "both.npz:G"')
    points = run(tmp_path, models.SWEEP, *named)["points"]
    assert {point["status"] for point in points} == {"verified"}
    with np.load(tmp_path / points[1]["file"]) as file:
        close(file["density"][-1], np.diag(evolved(process(), g, 12)))
    with pytest.raises(ValueError, match=r"hamiltonian\.file: .*both\.npz"):
        run(tmp_path, MODEL, (RING, 'file = "both.npz:K"'))


def test_parameters_may_use_earlier_ones_and_be_ranges(tmp_path):
    path = write(tmp_path, MODEL, ("eps = 0.4", 'x = { first = 1, last = 2 }\neps = "x/5"'))
    assert Model.read(path).points == [{"x": 1, "eps": 0.2}, {"x": 2, "eps": 0.4}]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ('[0, "pi"]', [0, np.pi]),
        ('{ first = "-pi", last = "pi", count = 3 }', [-np.pi, 0, np.pi]),
        ('{ first = "L", last = "L/2", count = "L" }', [2, 1]),
        ('{ first = "L - 1", last = "2*L" }', [1, 2, 3, 4]),
    ],
)
def test_the_values_and_ranges_of_a_sweep_may_be_expressions(tmp_path, written, expected):
    path = write(tmp_path, MODEL, ("eps = 0.4", f"L = 2\neps = {written}"))
    assert [point["eps"] for point in Model.read(path).points] == expected


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "crosscheck", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "report" in finished.stdout
    assert not any(name in finished.stderr for name in ("qutip", "matplotlib", "numpy", "sympy"))
