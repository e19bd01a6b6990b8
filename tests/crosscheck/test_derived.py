"""A derived operation beside the built-in ones: G2, rates, many bonds, and model files."""

import pickle
import shutil

import numpy as np
import pytest
import qutip

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._verify.compare import distance
from tests.crosscheck import processes
from tests.crosscheck.models import blank_figures, findings, run, saved  # noqa: F401
from tests.references import close
from tests.trajectories import test_derived as outcomes

HOPPING = cc.check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
PARTS = {
    **{
        name: lambda name=name: outcomes.derived(name) for name in ("reset", "conveyor", "splitter")
    },
    **{name: lambda name=name: processes.derived(name) for name in ("flip", "hopping")},
    "both ways": lambda: 0.3 * HOPPING.at(3, 1),
}


def driven(part, rng):
    h = testing.random_hamiltonian(5, rng)
    if isinstance(part, hy.DerivedTerm):
        return hy.Lindblad(h, {0: 0.7}, {4: 0.5}, {1: 0.2}, terms=[part])
    return hy.Cycle([hy.Inject(0, 0.6), part, hy.FreeEvolution(h, 0.7), hy.Extract(4, 0.5)])


@pytest.mark.parametrize("name", PARTS)
def test_replay_carries_g2(name, rng):
    process, state = driven(PARTS[name](), rng), ef.State.random(5, rng)
    exact = correlations_of(ef.evolve(cc.to_exact(process), state, 2), 4)
    assert distance(cc.replay(process, correlations_of(state, 4), 2), exact) < 1e-11
    testing.assert_evolves(process, correlations_of(state, 4), 2, exact)


@pytest.mark.parametrize("name", PARTS)
def test_certify_bounds_g2_where_the_map_is_positive(name, rng):
    process = driven(PARTS[name](), rng)
    true = correlations_of(ef.steady_state(cc.to_exact(process)), 4)
    off = true.g2.astype(complex)
    off[0, 1, 3, 2] += 1e-6
    certificate = cc.certify(process, hy.Correlations(true.g, g2=off))
    if name == "flip":
        assert "positive" in certificate.reason
    else:
        assert 0.99e-6 < certificate.lower_bound <= certificate.bound < 1.01e-6


@pytest.mark.parametrize("paired", [False, True])
def test_a_term_on_every_bond(paired, rng):
    h, term = hy.ring(20, flux=0.9), processes.derived("hopping")
    terms = [rng.uniform() * term.at(*bond) for bond in hy.bonds(h)]
    pairing = hy.kitaev_chain(20)[1] if paired else None
    equation = hy.Lindblad(h, {0: 0.4}, {7: 0.6}, 0.1, pairing=pairing, terms=terms)
    start = hy.Correlations(testing.random_g(20, rng), np.zeros((20, 20)) if paired else None)
    expected = cc.replay(equation, start, 6)
    assert distance(hy.evolve(equation, start, 6), expected) < 1e-12
    step = hy.LindbladEvolution(equation, 3)
    for period in (step, hy.Mix([(1, step)])):
        assert distance(hy.evolve(period, start, 2), expected) < 1e-12
    assert cc.certify(step, hy.steady_state(step)).residual < 1e-12
    assert cc.certify(equation, hy.steady_state(equation)).residual < 1e-12


def test_a_factor_changes_the_rate_of_a_term(rng):
    slow = cc.check(jumps=["sqrt(0.3)*adag(0)*a(1)", "sqrt(0.3)*adag(1)*a(0)"]).operation
    g, h = testing.random_g(3, rng), testing.random_hamiltonian(3, rng)
    expected = cc.replay(hy.Lindblad(h, terms=[slow]), g, 1)
    for term in (0.3 * HOPPING, np.float64(0.5) * (HOPPING * 0.6)):
        close(hy.evolve(hy.Lindblad(h, terms=[pickle.loads(pickle.dumps(term))]), g, 1), expected)
    close(hy.evolve(hy.Lindblad(h, terms=[0 * slow]), g, 1), hy.FreeEvolution(h, 1)(g))
    with pytest.raises(hy.InputError, match="0 or more"):
        -1 * slow


def test_the_lindblad_limit_of_a_derived_operation(rng):
    h, state = testing.random_hamiltonian(4, rng), ef.State.random(4, rng)
    rarely = hy.Mix([(0.7e-4, outcomes.derived("conveyor")), (1 - 0.7e-4, hy.Identity())])
    limit = hy.lindblad_limit(period := hy.Cycle([rarely, hy.FreeEvolution(h, 1e-4)]))
    exact = ef.evolve(cc.to_exact(limit), state, 1).two_point()
    close(hy.evolve(limit, state.two_point(), 1), exact, 1e-10)
    close(hy.evolve(period, state.two_point(), 10_000), exact, 1e-3)


def test_a_missing_operation_says_why():
    with pytest.warns(UserWarning, match=r"no .operation, since it does not close: G.* gains"):
        assert cc.check(jumps=["a(0)*a(1)"]).operation is None
    with pytest.warns(UserWarning, match="a parameter is free"):
        assert cc.check(jumps=["sqrt(r)*a(0)"], parameters={"r": (0, 1)}).operation is None


@pytest.mark.filterwarnings("error")
def test_a_matrix_that_changes_the_parity_may_be_a_spin():
    with pytest.warns(UserWarning, match="spin operator .* lacks that string") as caught:
        cc.check(jumps=[qutip.sigmam()], sites=[2])
    assert caught[0].filename == __file__
    cc.check(jumps=[qutip.sigmaz()], sites=[2])


MODEL = """hamiltonian = { lattice = "ring", sites = 4, flux = 1 }
initial = { state = "occupied", sites = [1, 3] }
compute = { duration = 2, records = 2 }
"""


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("sites", ['"bonds"', '[[0, 1], [0, "N - 1"], [1, 2], [2, 3]]'])
def test_a_model_with_a_term_on_each_bond(sites, root, tmp_path):
    shutil.copy(root / "examples/operations/incoherent-hopping.toml", tmp_path / "hop.toml")
    term = f'file = "hop.toml", sites = {sites}, parameters = {{ left = 1, right = 1 }}'
    record = run(tmp_path, f"{MODEL}lindblad = {{ terms = [{{ {term} }}] }}")
    assert record["points"][0]["status"] == "verified"
    h = hy.ring(4, flux=1)
    equation = hy.Lindblad(h, terms=[HOPPING.at(i, (i + 1) % 4) for i in range(4)])
    close(saved(tmp_path)["density"][-1], cc.replay(equation, np.diag([0, 1, 0, 1]), 2).diagonal())


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize("name", ["majorana-parity", "conveyor"])
def test_a_model_with_trajectories_of_an_operation_file(name, root, tmp_path):
    shutil.copy(root / f"examples/operations/{name}.toml", tmp_path / "own.toml")
    own = '{ operation = "file", file = "own.toml", sites = [[0, 1], [3, 2]] }'
    text = f'{MODEL}cycle = [{{ operation = "free", tau = 0.7 }}, {own}]\n'
    record = run(tmp_path, text + "trajectories = { count = 120, regions = { left = [0, 1] } }")
    assert set(findings(record).values()) == {"verified"}


@pytest.mark.usefixtures("blank_figures")
def test_the_bond_that_closes_a_ring_points_the_way_of_the_others(tmp_path):
    (tmp_path / "own.toml").write_text('jumps = ["a(0) + 0.5j*a(1)"]')
    record = run(
        tmp_path, MODEL + 'lindblad = { terms = [{ file = "own.toml", sites = "bonds" }] }'
    )
    assert record["points"][0]["status"] == "verified"
    density = saved(tmp_path)["density"][-1]
    close(density, np.roll(density, 2))


def test_a_term_at_the_rate_zero_is_absent():
    equation, g = hy.Lindblad(hy.chain(2), terms=[0 * HOPPING]), np.diag([1, 0])
    run = hy.trajectories(equation, g, [1], count=1, seed=0)
    close(run.mean["density"][0], [np.cos(1) ** 2, np.sin(1) ** 2])
