"""A fault that acts only at large N, in each named method, makes `crosscheck run` exit with 1."""

import re
from dataclasses import replace

import numpy as np
import pytest

import hierarchy as hy
from crosscheck._validation.faults.planting import Fault, planted
from hierarchy._evolution import methods as evolution
from hierarchy._steady import methods as steady
from tests.crosscheck import models
from tests.crosscheck.models import write

blank_figures, small_instances = models.blank_figures, models.small_instances
pytestmark = pytest.mark.usefixtures("blank_figures", "small_instances")

LARGE = 9
"""More sites than Fock space is ever given."""

FREE = '{ operation = "free", tau = 0.7 }'
FEED = (
    '{ operation = "inject", site = 0, eps = 0.5 }, { operation = "extract", site = 3, eps = 0.8 }'
)
ATTEMPT = """{ operation = "mix", branches = [
    { probability = 0.4, operation = "inject", site = 0 },
    { probability = 0.6, operation = "extract", site = 3 }] }"""
DETECT = '{ operation = "detect", site = "all" }'
SOMETIMES = """{ operation = "mix", branches = [
    { probability = 0.5, operation = "free", tau = 0.7 },
    { probability = 0.5, operation = "free", %s }] }"""
OTHER_TIME, OTHER_H = SOMETIMES % "tau = 1", SOMETIMES % "tau = 1, hamiltonian = { flux = 0.3 }"
BATHS = "gain = [{ site = 0, rate = 0.6 }], loss = [{ site = 3, rate = 0.9 }]"
STEADY = "steady_state = true"


def cycle(*steps):
    return f"cycle = [{', '.join(steps)}]"


def lindblad(dephasing):
    return f"lindblad = {{ {BATHS}, dephasing = {dephasing} }}"


# For each method: a process to which it applies, and what to compute.
MODELS = {
    "Lyapunov equation": (lindblad(0), STEADY),
    "Lyapunov equation with a local correction": (cycle(ATTEMPT, FREE), STEADY),
    "master equation between dephasings": (lindblad(0.5), STEADY),
    "GMRES on the averaged phases": (cycle(FEED, OTHER_TIME), STEADY),
    "GMRES on the Lyapunov equation": (cycle(ATTEMPT, OTHER_H), STEADY),
    "sparse GCROT": (lindblad(2), f"{STEADY}, order = 4"),
    "dense LU": (cycle(ATTEMPT, OTHER_H), STEADY),
    "interaction picture": (cycle(ATTEMPT, FREE), "duration = 300, records = 3"),
    "unitaries and masks": (cycle(DETECT, FEED, FREE), "duration = 100, records = 3"),
    "period by period": (cycle(FEED, OTHER_TIME), "duration = 10, records = 3"),
    "doubling the time": (lindblad(0), "duration = 40, records = 2"),
    "Chebyshev series": (lindblad(0.5), "duration = 5, records = 2"),
    "dense exponential": (lindblad(0.5), "duration = 100, records = 2"),
    "Taylor series": (lindblad(0.5), "duration = 1, records = 2"),
}


@pytest.fixture
def status(cli, tmp_path):
    def run(name):
        process, compute = MODELS[name]
        text = f"""
            hamiltonian = {{ lattice = "ring", sites = {LARGE}, flux = 2, potential = "site/9" }}
            initial = {{ state = "domain-wall" }}
            compute = {{ {compute} }}
            {process}"""
        return cli("run", write(tmp_path, text), "--out", tmp_path)[0]

    return run


def preferred(monkeypatch, table, method):
    """Make it the cheapest, as it is at some size that would make this test slow."""
    free = method._replace(cost=lambda _: 0)
    monkeypatch.setattr(table, "METHODS", [free if m is method else m for m in table.METHODS])


def slightly_wrong(matrix):
    """Still a valid state, so that nothing but a comparison can notice."""
    return (1 - 1e-5) * matrix


def plant(target, wrong):
    return planted(Fault("A method goes wrong at large N", "", target, wrong))


@pytest.mark.parametrize("method", steady.METHODS, ids=lambda method: method.name)
def test_steady_methods(status, monkeypatch, method):
    """A method is only the first guess of a refinement, so the fault spoils what comes of it."""
    preferred(monkeypatch, steady, method)
    spoilt = []

    def wrong(right, *arguments, **options):
        state = right(*arguments, **options)
        if len(state.g) < LARGE or method.name not in re.split("[;,] ", state.method):
            return state
        spoilt.append(True)
        highest = "g" if state.g2 is None else "g2"
        return replace(state, **{highest: slightly_wrong(getattr(state, highest))})

    assert status(method.name) == 0
    with plant(hy.steady_state, wrong):
        assert (status(method.name), len(spoilt)) == (1, 1)


@pytest.mark.parametrize("method", evolution.METHODS, ids=lambda method: method.name)
def test_evolution_methods(status, monkeypatch, method):
    preferred(monkeypatch, evolution, method)
    spoilt = []

    def wrong(right, stepper, *arguments):
        right(stepper, *arguments)
        if len(stepper._x[1]) >= LARGE:
            spoilt.append(True)
            np.copyto(stepper._x[1], slightly_wrong(stepper._x[1]))

    assert status(method.name) == 0
    with plant(getattr(method.build, "func", method.build).advance, wrong):
        assert (status(method.name), any(spoilt)) == (1, True)


def test_no_model_is_left_without_its_method():
    assert MODELS.keys() == {method.name for method in (*steady.METHODS, *evolution.METHODS)}
