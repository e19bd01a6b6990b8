"""A run of anything but the model in the file fails, however well it is solved."""

import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest

import hierarchy as hy
from crosscheck._run.check.description import check_initial_state, check_model
from crosscheck._run.read import baths, geometry, operations
from crosscheck._run.read import job as reading
from crosscheck._run.read.description import Model
from crosscheck._run.read.job import build_job
from crosscheck._run.read.numbers import Numbers
from crosscheck._run.read.scope import Scope
from crosscheck.testing import random_g, random_hamiltonian
from tests.crosscheck import models
from tests.crosscheck.models import MODEL, START, findings, run, standings, write

blank_figures = models.blank_figures

PARTS = {
    "hamiltonian": """{ lattice = "ring", sites = 6, flux = 1, potential = "site/7", \
        disorder = 0.5, seed = 3 }""",
    "initial": '{ state = "vacuum" }',
    "cycle": """[
        { operation = "mix", branches = [
            { probability = 0.3, operation = "inject", site = 0, eps = 0.4 },
            { probability = 0.7, operation = "extract", site = { first = 2, last = 3 } }] },
        { operation = "free", tau = 1, slices = 2, hamiltonian = { hopping = "1 + time" } },
        { operation = "file", file = "ops/unsharp-detection.toml", sites = [4], \
            parameters = { p = 0.9 } },
        { operation = "lindblad", tau = 0.5, gain = { file = "g.npy" }, \
            loss = [1, 1e-9, 0, 0, 0, 0], dephasing = [{ site = "all", rate = 0.2 }] }]""",
    "compute": """{ duration = 2, steady_state = true, through = [0], observables = ["current"], \
        two_time = { site = 1, duration = 2 } }""",
}
SQUARE = (
    '{ lattice = "square", rows = 2, columns = 3, periodic = [false, true], potential = "row" }'
)
KITAEV = '{ lattice = "kitaev", sites = 6, delta = 0.6, mu = 0.4 }'
FILES = '{ file = "h.npy", pairing_file = "delta.npy" }'
FREE = '[{ operation = "free", tau = 1 }]'
THERMAL = '{ state = "thermal", beta = 2, mu = 0.3 }'


@pytest.fixture
def outcomes(tmp_path, root, rng):
    """What the two checks say of the model in PARTS, with some parts replaced."""
    shutil.copytree(root / "examples/operations", tmp_path / "ops")
    h = random_hamiltonian(6, rng)
    for name, matrix in {"h": h, "delta": np.triu(h) - np.triu(h).T, "g": random_g(6, rng)}.items():
        np.save(tmp_path / f"{name}.npy", matrix)

    def checked(**parts):
        text = "\n".join(f"{key} = {value}" for key, value in (PARTS | parts).items())
        # A worker gets a copy.
        job = pickle.loads(pickle.dumps(build_job(Model.read(write(tmp_path, text)), {})))
        return check_model(job).status, check_initial_state(job).status

    return checked


def after(owner, name, change):
    """A fault in what a function returns."""
    return owner, name, lambda right: lambda *a, **k: change(right(*a, **k))


def around(owner, name, wrong):
    """A fault in how it is called. `wrong` gets the right function first."""
    return owner, name, lambda right: lambda *a, **k: wrong(right, *a, **k)


def each_rate(change):
    def changed(rates):
        return (
            {k: change(x) for k, x in rates.items()} if isinstance(rates, dict) else change(rates)
        )

    return after(baths, "_rates", changed)


def number(key, change):
    def wrong(real, numbers, table, name, *more, **options):
        value = real(numbers, table, name, *more, **options)
        return change(value) if name == key else value

    return around(Numbers, "real", wrong)


def whole(key, change):
    def wrong(read, numbers, table, name, *more):
        value = read(numbers, table, name, *more)
        return change(value) if name == key else value

    return around(Numbers, "whole", wrong)


PROCESS_FAULTS = {
    "sign of the flux": (after(hy, "ring", np.conj), {}),
    "open ring": (around(hy, "ring", lambda _, n, hopping, flux: hy.chain(n, hopping)), {}),
    "rows for columns": (
        around(hy, "square_lattice", lambda f, rows, columns, *a: f(columns, rows, *a)),
        {"hamiltonian": SQUARE},
    ),
    "sign of the pairing": (
        after(hy, "kitaev_chain", lambda pair: (pair[0], -pair[1])),
        {"hamiltonian": KITAEV},
    ),
    "pairing left out": (
        after(geometry, "_from_files", lambda found: replace(found, pairing=None)),
        {"hamiltonian": FILES, "cycle": FREE},
    ),
    "pairing overlooked": (
        (reading, "creates_pairs", lambda _: lambda process: False),
        {"hamiltonian": KITAEV},
    ),
    "file transposed": (
        after(Model, "matrix", np.transpose),
        {"hamiltonian": FILES, "cycle": FREE},
    ),
    "potential mirrored": (after(Numbers, "profile", np.flip), {"cycle": FREE}),
    "disorder doubled": (number("disorder", lambda x: 2 * x), {}),
    "another seed": (after(Numbers, "seed", lambda x: x + 1), {}),
    "step's Hamiltonian ignored": (around(Scope, "in_step", lambda _, scope, step: scope), {}),
    "rates doubled": (each_rate(lambda x: 2 * x), {}),
    "rates transposed": (each_rate(np.transpose), {}),
    "weak rate lost": (each_rate(lambda x: np.where(np.abs(x) < 1e-8, 0, x)[()]), {}),
    "eps": (number("eps", lambda x: x * (2 - x)), {}),
    "tau": (number("tau", lambda x: x + 1e-8), {}),
    "probabilities swapped": (number("probability", lambda x: 1 - x), {}),
    "parameter of a file": (number("p", lambda x: x - 0.1), {}),
    "sites from 1": (after(Scope, "place", lambda site: site + 1), {}),
    "last site left out": (after(Numbers, "span", lambda span: span[:-1]), {}),
    "a slice too many": (whole("slices", lambda x: x + 1), {}),
    "slices reversed": (after(operations, "_slices", lambda found: (found[0][::-1], found[1])), {}),
    "steps reversed": (around(hy.Cycle, "__init__", lambda f, me, steps: f(me, steps[::-1])), {}),
    "extraction for injection": (
        (operations, "OPERATIONS", lambda table: table | {"inject": table["extract"]}),
        {},
    ),
    "duration": (whole("duration", lambda x: x + 1), {}),
}
STATE_FAULTS = {
    "full vacuum": (after(hy, "vacuum", lambda g: np.eye(len(g))), {}),
    "wall mirrored": (after(hy, "domain_wall", np.flip), {"initial": '{ state = "domain-wall" }'}),
    "another site occupied": (
        after(Numbers, "site", lambda site: min(site, 4)),
        {"initial": '{ state = "occupied", sites = [1, "N - 1"] }'},
    ),
    "file transposed": (
        after(hy, "evolve", np.transpose),
        {"initial": '{ state = "file", file = "g.npy" }'},
    ),
    "a particle too many": (
        whole("particles", lambda x: x + 1),
        {"initial": '{ state = "ground", particles = 2 }'},
    ),
    "temperature for beta": (number("beta", lambda x: 1 / x), {"initial": THERMAL}),
    "sign of mu": (number("mu", lambda x: -x), {"initial": THERMAL}),
    "thermal without pairing": (
        around(hy, "thermal_state", lambda f, *a, pairing: f(*a, pairing=0 * pairing)),
        {"hamiltonian": KITAEV, "initial": THERMAL},
    ),
    "sign of F": (
        after(hy, "thermal_state", lambda state: replace(state, f=-state.f)),
        {"hamiltonian": KITAEV, "initial": '{ state = "ground" }'},
    ),
    "level at mu filled": (
        around(hy, "thermal_state", lambda f, h, beta, mu: f(h, beta, mu + 1e-6)),
        {
            "hamiltonian": '{ lattice = "square", rows = 2, columns = 3, hopping = 0 }',
            "initial": '{ state = "thermal", beta = inf }',
        },
    ),
    "half of G2": (
        after(hy, "wick", lambda g2: g2 / 2),
        {"initial": THERMAL, "compute": "{ duration = 1, order = 4 }"},
    ),
}


def plant(monkeypatch, owner, name, spoil):
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))


@pytest.mark.parametrize("name", PROCESS_FAULTS)
def test_a_process_other_than_that_of_the_file_fails(outcomes, monkeypatch, name):
    fault, parts = PROCESS_FAULTS[name]
    assert outcomes(**parts) == ("verified", "verified")
    plant(monkeypatch, *fault)
    assert outcomes(**parts) == ("failed", "verified")


@pytest.mark.parametrize("name", STATE_FAULTS)
def test_a_start_other_than_that_of_the_file_fails(outcomes, monkeypatch, name):
    fault, parts = STATE_FAULTS[name]
    assert outcomes(**parts) == ("verified", "verified")
    plant(monkeypatch, *fault)
    assert outcomes(**parts) == ("verified", "failed")


@pytest.mark.parametrize(
    "lattice",
    [
        'lattice = "ring", sites = 1, flux = 1',
        'lattice = "ring", sites = 2, flux = "pi"',
        'lattice = "square", rows = 1, columns = 2, periodic = true',
        'lattice = "square", rows = 3, columns = 2, periodic = [true, false]',
        'lattice = "kitaev", sites = 3, delta = 0, mu = 99, potential = 99, disorder = 1, seed = 0',
    ],
)
def test_lattices_in_which_terms_meet_or_cancel(outcomes, lattice):
    parts = {"hamiltonian": f"{{ {lattice} }}", "cycle": FREE, "compute": "{ duration = 1 }"}
    assert outcomes(**parts, initial=THERMAL) == ("verified", "verified")


def test_a_filling_that_rounding_may_decide_is_not_verified(outcomes):
    lattice = '{ lattice = "chain", sites = 6, hopping = 0, potential = [1, 1, 1, 1, 1, 1e-14] }'
    cold = '{ state = "thermal", beta = inf }'
    assert outcomes(hamiltonian=lattice, initial=cold, cycle=FREE)[1] == "not verified"


@pytest.mark.parametrize(
    ("fault", "subject"),
    [
        (PROCESS_FAULTS["sign of the flux"], "Model"),
        (STATE_FAULTS["wall mirrored"], "Initial state"),
    ],
)
def test_every_result_fails_with_them(tmp_path, monkeypatch, blank_figures, fault, subject):
    plant(monkeypatch, *fault[0])
    record = run(tmp_path, MODEL + 'observables = ["gap"]', (START, '"domain-wall"'))
    assert {findings(record)[subject], *standings(record).values()} == {"failed"}
