"""Each side runs in a new process, and where both give densities they must agree.

To add a row, write its work as a function in work.py, and name it in one of the tables here.
"""

import pytest

from hierarchy._evolution import methods as evolution
from hierarchy._steady import methods as steady
from tests.benchmarks.conftest import working_time
from tests.references import close

pytestmark = pytest.mark.benchmark(timer=working_time)

SCHUR = "One complex Schur form"
# Title: (our work, the name of the baseline, its work[, a factor on its time]).
AGAINST = {
    "Paper's process: 2,000 periods, N = 1000": (
        "evolved(injection(1000), 2000)",
        "Two dense products a period",
        "dense_periods(1000, 20)",
        100,
    ),
    "Paper's process: steady state, N = 1000": ("steady(injection(1000))", SCHUR, "schur(1000)"),
    "Paper's process: `certify`, N = 1000": (
        "given(injection(1000)) given certifier()",
        "`steady_state`",
        "hy.steady_state(injection(1000))",
    ),
    "Paper's process: `gap`, N = 1000": (
        "hy.gap(injection(1000))",
        "`steady_state`",
        "hy.steady_state(injection(1000))",
    ),
    "Gain and loss alone: `current_noise`, N = 1000": (
        "hy.current_noise(dephased(hy.chain(1000), 0), [0])",
        "`steady_state`",
        "hy.steady_state(dephased(hy.chain(1000), 0))",
    ),
    "Gain and loss alone: steady state, N = 1000": (
        "steady(dephased(hy.chain(1000), 0))",
        "`solve_continuous_lyapunov`",
        "lyapunov(1000)",
    ),
    "Steady state, N = 1000": ("steady(dephased(hy.chain(1000)))", SCHUR, "schur(1000)"),
    "The same with dephasing 0.02": (
        "steady(dephased(hy.chain(1000), 0.02))",
        SCHUR,
        "schur(1000)",
    ),
    "Steady state, 20 × 20 lattice": (
        "steady(dephased(hy.square_lattice(20, 20)))",
        SCHUR,
        "schur(400)",
    ),
    "Steady state, N = 300": (
        "steady(dephased(hy.chain(300)))",
        "`splu` of the generator",
        "densities(sparse_lu(300))",
    ),
    "Evolution to t = 20, N = 500": (
        "evolved(dephased(hy.chain(500)), 20)",
        "`expm_multiply`",
        "expm_multiply(500, 20)",
    ),
    "Evolution to t = 20, N = 500, as one `LindbladEvolution`": (
        "evolved(hy.LindbladEvolution(dephased(hy.chain(500)), 20), 1)",
        "The equation by itself",
        "evolved(dephased(hy.chain(500)), 20)",
    ),
    "Only dephasing 0.5 by a_i† a_i+1 + h.c. on every bond: evolution to t = 10, N = 400": (
        "dephased_bonds(given, 400, 10) given bond_term()",
        "`expm_multiply`",
        "expm_multiply_bonds(400, 10)",
    ),
    "Steady state at order 4, N = 24, all rates 2": (
        "joint_densities(24)",
        "Sparse `gcrotmk` to 1e-12",
        "gcrotmk(24)",
    ),
    "N = 130: ten periods of 80 free steps, each followed by detection on half the sites": (
        "monitored()",
        "Two products and a mask a step",
        "products_and_masks()",
    ),
    "`record` at five uneven times with 200 `LinearJump`s, N = 200": (
        "many_jumps()",
        "`expm`, given the steady state",
        "expm_about(given) given jump_steady_state()",
    ),
    "`exactfock`: one period, N = 11, with U built beforehand": (
        "given() given exact_period(11, False)",
        "`Qobj` arithmetic",
        "given() given exact_period(11, True)",
    ),
    "`exactfock`: steady state of an interacting chain, N = 7": (
        "exact_steady(given) given interacting_chain(7)",
        "`qutip.steadystate`",
        "given() given qutip_steady(7)",
    ),
    "The same, against the fastest of QuTiP's solvers": (
        "exact_steady(given) given interacting_chain(7)",
        "`gcrotmk` to 1e-10",
        "given() given qutip_steady(7, solver='gcrotmk', rtol=1e-10, atol=0)",
    ),
}


@pytest.mark.parametrize("work", AGAINST)
def test_against_scipy(measure, row, work):
    expression, label, baseline, *scale = AGAINST[work]
    rounds = 1 if "1000" in expression or "exact" in expression else 3
    ours, theirs = measure(expression, baseline, rounds, *scale)
    if theirs.values is not None:
        close(ours.values, theirs.values, 1e-6)  # SciPy's Lyapunov solver loses the slow modes
    ratio = f"{ours.seconds / theirs.seconds:.2g}"
    row("against", work, *ours.cells(), label, theirs.cells()[0], ratio)


OUTER = "u G u†, and an outer product a measurement"
TRAJECTORIES = {
    "N = 16: 2,000 runs of 40 periods": (
        "m.sampled(m.period(16), 40, 2000)",
        OUTER,
        "m.outer_products(16, 40, 2000)",
    ),
    "N = 256: 2 runs of 200 periods": (
        "m.sampled(m.period(256), 200, 2)",
        OUTER,
        "m.outer_products(256, 200, 2)",
    ),
    "N = 1024: 40 periods": (
        "m.sampled(m.period(1024), 40, 1)",
        "Occupied orbitals, with `zgemm` and `zgerc`",
        "m.orbitals(1024, 40)",
    ),
    "Dephased ring, N = 64: 20 runs to t = 50": (
        "m.sampled(m.dephased_ring(64), 50, 20)",
        "The same, at Poisson times",
        "m.poisson_times(64, 50, 20)",
    ),
    "That ring with `strength` 0.05": (
        "m.sampled(m.dephased_ring(64), 50, 20, strength=0.05)",
        "A QR step every 0.05",
        "m.qr_steps(64, 50, 20)",
    ),
    "Paper's process, N = 100: 10⁶ periods at r = 0.01": (
        "m.sampled(injection(100), 10**6, 1)",
        "10⁴ periods at r = 1",
        "m.sampled(m.always_acting(100), 10**4, 1)",
    ),
    "N = 64: 256 runs of 200 periods, on two workers": (
        "m.sampled(m.period(64), 200, 256, executor=given) given m.two_workers()",
        "No executor",
        "m.sampled(m.period(64), 200, 256)",
    ),
}


@pytest.mark.parametrize("work", TRAJECTORIES)
def test_trajectories(measure, row, work, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    expression, label, baseline = TRAJECTORIES[work]
    ours, theirs = measure(expression, baseline, rounds=2)
    ratio = f"{ours.seconds / theirs.seconds:.2g}"
    row("trajectories", work, *ours.cells(), label, theirs.cells()[0], ratio)


@pytest.mark.parametrize("paired", [False, True])
def test_purity_over_a_million_events(measure, row, paired):
    ours, _ = measure(f"m.purity({paired})")
    assert max(ours.values) < 1e-10
    work = f"A million detections, N = 8{', with pairing' * paired}"
    row("alone", f"{work}: G² − G stays below {max(ours.values):.0e}", *ours.cells())


ALONE = {
    "Steady state at order 4, N = 40, all rates 2": "joint_densities(40)",
    "Periodic state of fifty Lindblad steps, N = 41": "steady(pump(41))",
    "The same with dephasing 0.5 in each step": "steady(pump(41, 0.5))",
    "Paper's process: ten periods at order 4, N = 48": "order_four_periods(48)",
    "Paper's process: ten periods at order 6, N = 20": "hy.evolve(injection(20), hy.domain_wall(20), 10, order=6)",
    "Steady state at order 6, N = 16": "steady(dephased(hy.chain(16)), order=6)",
    "Kitaev chain: steady state at order 4, N = 20": "steady(dephased_kitaev(20), order=4)",
    "`exactfock`: one period, N = 13": "given(13) given exact_from_scratch()",
    "`exactfock`: interacting chain, N = 10": "exact_steady(given) given interacting_chain(10)",
    "`exactfock`: interacting chain, N = 11": "exact_steady(given) given interacting_chain(11)",
    "The same with pairing, N = 9": "exact_steady(given) given interacting_chain(9, 0.5)",
}


@pytest.mark.parametrize("work", ALONE)
def test_alone(measure, row, work):
    row("alone", work, *measure(ALONE[work])[0].cells())


GROWTH = {
    "Lyapunov equation": (100, "ran({m!r}, dephased(hy.chain({n}), 0))"),
    "Lyapunov equation with a local correction": (100, "ran({m!r}, injection({n}))"),
    "master equation between dephasings": (100, "ran({m!r}, detected({n}))"),
    "GMRES on the averaged phases": (30, "ran({m!r}, random_steps({n}, 0, 0.05))"),
    "GMRES on the Lyapunov equation": (20, "ran({m!r}, random_steps({n}, 1))"),
    "sparse GCROT": (4, "solved({m!r}, dephased(hy.chain({n}), 2, 2), 4)"),
    "dense LU": (4, "solved({m!r}, dephased(hy.chain({n})), 2)"),
    "interaction picture": (100, "stepped({m!r}, injection({n}), 1000)"),
    "unitaries and masks": (100, "stepped({m!r}, detected({n}), 20)"),
    "period by period": (100, "stepped({m!r}, random_steps({n}, 1), 10)"),
    "doubling the time": (100, "stepped({m!r}, dephased(hy.chain({n}), 0), 500)"),
    "Chebyshev series": (100, "stepped({m!r}, dephased(hy.chain({n})), 20)"),
    "dense exponential": (3, "stepped({m!r}, dephased(hy.chain({n})), 1e4)"),
    "Taylor series": (50, "stepped({m!r}, dephased(hy.chain({n})), 5)"),
}


@pytest.mark.parametrize("method", [m.name for m in (*steady.METHODS, *evolution.METHODS)])
def test_growth(measure, row, method):
    sites, work = GROWTH[method]
    large, small = measure(*(work.format(m=method, n=n) for n in (10 * sites, sites)))
    row("growth", method, sites, *small.cells(), 10 * sites, *large.cells())
