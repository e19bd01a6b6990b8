"""A small model file, the process that it stands for, and helpers for the tests of models."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck._run.model.system import System

MODEL = """name = "test"
[parameters]
eps = 0.4
[hamiltonian]
lattice = "ring"
sites = 4
flux = "pi/3"
[initial]
state = "occupied"
sites = [1, "N - 1"]
[[cycle]]
operation = "mix"
branches = [
  { probability = 0.3, operation = "inject", site = 0, eps = "eps" },
  { probability = 0.7, operation = "cycle", steps = [{ operation = "extract", site = [2, 3] }] },
]
[[cycle]]
operation = "free"
tau = 0.7
[compute]
duration = 12
records = 4
steady_state = true
"""
SWEEP = MODEL.replace("eps = 0.4", "eps = [0.2, 0.4, 0.6]")


def process(eps=0.4):
    drain = hy.Cycle([hy.Extract(2), hy.Extract(3)])
    attempt = hy.Mix([(0.3, hy.Inject(0, eps)), (0.7, drain)])
    return hy.Cycle([attempt, hy.FreeEvolution(hy.ring(4, flux=np.pi / 3), 0.7)])


RING = 'lattice = "ring"\nsites = 4\nflux = "pi/3"'
START = '"occupied"\nsites = [1, "N - 1"]'


def write(folder, text=MODEL, *replacements):
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (path := folder / "model.toml").write_text(text, encoding="utf-8")
    return path


def run(folder, text=MODEL, *replacements):
    """Run in this process, so that a test's patches reach the points of a sweep."""
    with ThreadPoolExecutor(1) as pool:
        return cc.run_model(write(folder, text, *replacements), folder, executor=pool)


def findings(record):
    return {f["subject"]: f["status"] for f in record["points"][0]["verification"]}


def details(record):
    return {f["subject"]: f["detail"] for f in record["points"][0]["verification"]}


def standings(record):
    return {name: x["status"] for name, x in record["points"][0]["evidence"].items()}


def saved(folder):
    with np.load(folder / "results.npz") as file:
        return dict(file)


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing takes most of the time of a small run."""
    monkeypatch.setattr("crosscheck._io.documents.figures.draw", lambda picture: b"")


@pytest.fixture
def small_instances(monkeypatch):
    """Fock space takes seconds at its real limits."""
    monkeypatch.setattr(System, "fock_limit", lambda system, steady: 4)
