import numpy as np
import pytest
import qutip
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

import exactfock as ef
import hierarchy as hy
from crosscheck._claims.cases import dephased_chain, propagator
from crosscheck._claims.lindblad import dephased
from crosscheck.testing import random_g, random_hamiltonian
from tests.references import close, linear_system

DRIVE = {"r": 0.01, "alpha": 0.7, "tau": 0.1}
both = pytest.mark.parametrize("role", ["ours", "baseline"])


def injection(sites):
    """Built anew in each round, so that no decomposition is cached."""
    return hy.current_injection(hy.chain(sites), 0, sites - 1, **DRIVE)


def baths(sites):
    return hy.Lindblad(hy.chain(sites), {0: 0.7}, {sites - 1: 0.7})


@both
def test_evolution(measure, role):
    work, g = "2,000 periods, N = 1000", random_g(1000, 0)
    if role == "ours":
        measure(work, role, lambda: hy.evolve(injection(1000), g, 2000))
    else:
        u = propagator(random_hamiltonian(1000, 0), 0.1)
        left, right = u.conj(), u.T.copy()
        measure(work, role, lambda: left @ g @ right, rounds=10, times=2000)


@both
@pytest.mark.parametrize("sites", [1000, 2000])
def test_steady_state(measure, sites, role):
    work = f"Steady state, N = {sites}"
    if role == "ours":
        result = measure(work, role, lambda: hy.steady_state(injection(sites)), rounds=2)
        assert result.error_estimate < 1e-8
    else:
        matrix = np.random.default_rng(0).normal(size=(sites, 2 * sites)).view(complex)
        measure(work, role, lambda: scipy.linalg.schur(matrix, output="complex"), rounds=2)


@both
def test_exact_period(measure, role):
    work, state = "One exact period, N = 11", ef.State.random(11, 0)
    h = random_hamiltonian(11, 0)
    period = ef.current_injection(h, 0, 10, **DRIVE)
    expected = period(state)
    if role == "ours":
        measure(work, role, lambda: period(state), rounds=10)
        return
    rho, a, b = state.to_qobj(), qutip.fdestroy(11, 0), qutip.fdestroy(11, 10)
    u = qutip.Qobj(propagator(ef.quadratic(h).to_sparse(11).toarray(), 0.1), dims=rho.dims)
    kraus = [(0.007, a.dag()), (0.007, a.dag() * a), (0.003, b), (0.003, b * b.dag())]

    def in_qobj():
        return u * sum((p * (k * rho * k.dag()) for p, k in kraus), 0.99 * rho) * u.dag()

    close(measure(work, role, in_qobj).full(), expected.to_array())


@both
def test_small_steady_state(measure, role):
    work = "Steady state, N = 60"
    if role == "ours":
        measure(work, role, lambda: hy.steady_state(injection(60)), rounds=20)
    else:
        matrix, source = linear_system(injection(60), 60)
        solved = measure(work, role, lambda: np.linalg.solve(matrix, -source))
        close(solved, hy.steady_state(injection(60)).g.ravel(), 1e-7)


@both
def test_lindblad_steady_state(measure, role):
    work, source = "Lindblad steady state, N = 1000", np.diag(0.7 * np.eye(1000)[0]) + 0j
    generator = 1j * hy.chain(1000) - (source + source[::-1, ::-1]) / 2
    solve = {
        "ours": lambda: hy.steady_state(baths(1000)).g,
        "baseline": lambda: scipy.linalg.solve_continuous_lyapunov(generator, -source),
    }[role]
    close(np.diag(measure(work, role, solve, rounds=2)), dephased_chain(1000, 0.7, 0)[1], 1e-6)


@both
def test_dephased_chain(measure, role):
    h, one = scipy.sparse.csr_array(hy.chain(300)), scipy.sparse.eye_array(300)
    ends = np.eye(300)[0] + np.eye(300)[-1]
    mask = -0.4 * (1 - np.eye(300)) - 0.35 * np.add.outer(ends, ends)
    hopping = 1j * (scipy.sparse.kron(h, one) - scipy.sparse.kron(one, h))
    generator = (hopping + scipy.sparse.diags_array(mask.ravel())).tocsc()
    source = -0.7 * np.eye(1, 300**2, dtype=complex)[0]
    solve = {
        "ours": lambda: hy.steady_state(dephased(300, 0.7, 0.4)).g,
        "baseline": lambda: scipy.sparse.linalg.splu(generator).solve(source).reshape(300, 300),
    }[role]
    g = measure("Dephased chain, N = 300", role, solve, rounds=5)
    close(np.diag(g), dephased_chain(300, 0.7, 0.4)[1], 1e-10)


@pytest.mark.parametrize("sites", [24, 32, 48])
def test_four_point_period(measure, sites):
    g, process = random_g(sites, 0), injection(sites)
    state = hy.Correlations(g, g2=hy.wick(g))
    measure(
        "Ten periods at order 4", f"N = {sites}", lambda: hy.evolve(process, state, 10), rounds=2
    )


def detection_everywhere():
    return hy.Cycle([*map(hy.Detect, range(300)), injection(300)])


def lattice():
    return hy.current_injection(hy.square_lattice(40, 40), 0, 1599, **DRIVE)


def kitaev():
    h, delta = hy.kitaev_chain(500, 1, 0.5, 0.7)
    return hy.Lindblad(h, {0: 0.3}, {499: 0.5}, pairing=delta)


OTHERS = {
    "Steady state, detection on every site, N = 300": lambda: hy.steady_state(
        detection_everywhere()
    ),
    "Steady state, 40 × 40 lattice": lambda: hy.steady_state(lattice(), hy.vacuum(1600)),
    "Steady state, Kitaev chain, N = 500": lambda: hy.steady_state(kitaev()),
    "Lindblad evolution to t = 500, N = 1000": lambda: hy.evolve(baths(1000), hy.vacuum(1000), 500),
    "The same with dephasing, to t = 20": lambda: hy.evolve(
        dephased(1000, 0.7, 0.1), hy.vacuum(1000), 20
    ),
    "2,000 periods and 50 records of the density, N = 1000": lambda: hy.record(
        injection(1000), hy.vacuum(1000), range(40, 2001, 40)
    ),
}


@pytest.mark.parametrize("work", OTHERS)
def test_without_baseline(measure, work):
    measure(work, "ours", OTHERS[work], rounds=1)


PROCESS = "current_injection(hy.chain({0}), 0, {0} - 1, r=0.01, alpha=0.7, tau=0.1)"
MEMORY = {
    "Steady state, N = 2000": (f"hy.steady_state(hy.{PROCESS.format(2000)})", 2e9),
    "Two exact periods, N = 14": (
        f"ef.evolve(ef.{PROCESS.format(14)}, ef.State.random(14, 0), 2)",
        4e9,
    ),
    "Two periods at order 4, N = 48": (
        "g = hy.domain_wall(48); state = hy.Correlations(g, g2=hy.wick(g))\n"
        f"hy.evolve(hy.{PROCESS.format(48)}, state, 2)",
        2e9,
    ),
    "Dephased chain at order 4, N = 20": (
        "rates = {0: 0.7}, {19: 0.7}, dict.fromkeys(range(20), 0.4)\n"
        "hy.steady_state(hy.Lindblad(hy.chain(20), *rates), order=4)",
        2e9,
    ),
}


@pytest.mark.parametrize("work", MEMORY)
def test_memory(peak_memory, work):
    code, limit = MEMORY[work]
    assert peak_memory(work, code) < limit
