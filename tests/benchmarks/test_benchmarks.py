"""Each side runs in a new process, and where both give densities they must agree.

To add a row, write its work as a function in work.py, and call it in one of the tables here.
"""

from functools import partial

import pytest

import hierarchy as hy
from hierarchy._evolution import methods as evolution
from hierarchy._steady import methods as steady
from hierarchy._steady.localised import solution as localised
from tests.benchmarks import monitoring as m
from tests.benchmarks import work as w
from tests.benchmarks.conftest import working_time
from tests.benchmarks.timed import Prepared
from tests.references import close

pytestmark = pytest.mark.benchmark(timer=working_time)

SCHUR = "One complex Schur form"
# Title: (our work, the name of the baseline, its work[, a factor on its time]).
AGAINST = {
    "Paper's process: 2,000 periods, N = 1000": (
        lambda: w.evolved(w.injection(1000), 2000),
        "Two dense products a period",
        lambda: w.dense_periods(1000, 20),
        100,
    ),
    "Paper's process: steady state, N = 1000": (
        lambda: w.steady(w.injection(1000)),
        SCHUR,
        lambda: w.schur(1000),
    ),
    "Paper's process: `certify`, N = 1000": (
        Prepared(lambda: w.certifier(), lambda given: given(w.injection(1000))),
        "`steady_state`",
        lambda: hy.steady_state(w.injection(1000)),
    ),
    "Paper's process: `gap`, N = 1000": (
        lambda: hy.gap(w.injection(1000)),
        "`steady_state`",
        lambda: hy.steady_state(w.injection(1000)),
    ),
    "Gain and loss alone: `current_noise`, N = 1000": (
        lambda: hy.current_noise(w.dephased(hy.chain(1000), 0), [0]),
        "`steady_state`",
        lambda: hy.steady_state(w.dephased(hy.chain(1000), 0)),
    ),
    "Gain and loss alone: steady state, N = 1000": (
        lambda: w.steady(w.dephased(hy.chain(1000), 0)),
        "`solve_continuous_lyapunov`",
        lambda: w.lyapunov(1000),
    ),
    "Steady state, N = 1000": (
        lambda: w.steady(w.dephased(hy.chain(1000))),
        SCHUR,
        lambda: w.schur(1000),
    ),
    "The same with dephasing 0.02": (
        lambda: w.steady(w.dephased(hy.chain(1000), 0.02)),
        SCHUR,
        lambda: w.schur(1000),
    ),
    "Steady state, 20 × 20 lattice": (
        lambda: w.steady(w.dephased(hy.square_lattice(20, 20))),
        SCHUR,
        lambda: w.schur(400),
    ),
    "Steady state, N = 300": (
        lambda: w.steady(w.dephased(hy.chain(300))),
        "`splu` of the generator",
        lambda: w.densities(w.sparse_lu(300)),
    ),
    "Evolution to t = 20, N = 500": (
        lambda: w.evolved(w.dephased(hy.chain(500)), 20),
        "`expm_multiply`",
        lambda: w.expm_multiply(500, 20),
    ),
    "Evolution to t = 20, N = 500, as one `LindbladEvolution`": (
        lambda: w.evolved(hy.LindbladEvolution(w.dephased(hy.chain(500)), 20), 1),
        "The equation by itself",
        lambda: w.evolved(w.dephased(hy.chain(500)), 20),
    ),
    "Only dephasing 0.5 by a_i† a_i+1 + h.c. on every bond: evolution to t = 10, N = 400": (
        Prepared(lambda: w.bond_term(), lambda given: w.dephased_bonds(given, 400, 10)),
        "`expm_multiply`",
        lambda: w.expm_multiply_bonds(400, 10),
    ),
    "Steady state at order 4, N = 24, all rates 2": (
        lambda: w.joint_densities(24),
        "Sparse `gcrotmk` to 1e-12",
        lambda: w.gcrotmk(24),
    ),
    "N = 130: ten periods of 80 free steps, each followed by detection on half the sites": (
        lambda: w.monitored(),
        "Two products and a mask a step",
        lambda: w.products_and_masks(),
    ),
    "`record` at five uneven times with 200 `LinearJump`s, N = 200": (
        lambda: w.many_jumps(),
        "`expm`, given the steady state",
        Prepared(lambda: w.jump_steady_state(), lambda given: w.expm_about(given)),
    ),
    "`exactfock`: one period, N = 11, with U built beforehand": (
        Prepared(lambda: w.exact_period(11, False)),
        "`Qobj` arithmetic",
        Prepared(lambda: w.exact_period(11, True)),
    ),
    "`exactfock`: steady state of an interacting chain, N = 7": (
        Prepared(lambda: w.interacting_chain(7), lambda given: w.exact_steady(given)),
        "`qutip.steadystate`",
        Prepared(lambda: w.qutip_steady(7)),
    ),
    "The same, against the fastest of QuTiP's solvers": (
        Prepared(lambda: w.interacting_chain(7), lambda given: w.exact_steady(given)),
        "`gcrotmk` to 1e-10",
        Prepared(lambda: w.qutip_steady(7, solver="gcrotmk", rtol=1e-10, atol=0)),
    ),
}


@pytest.mark.parametrize("work", AGAINST)
def test_against_scipy(measure, row, work):
    function, label, baseline, *scale = AGAINST[work]
    ours, theirs = measure(function, baseline, 2, *scale)
    if theirs.values is not None:
        close(ours.values, theirs.values, 1e-6)  # SciPy's Lyapunov solver loses the slow modes
    ratio = f"{ours.seconds / theirs.seconds:.2g}"
    row("against", work, *ours.cells(), label, theirs.cells()[0], ratio)


OUTER = "u G u†, and an outer product a measurement"
TRAJECTORIES = {
    "N = 16: 2,000 runs of 40 periods": (
        lambda: m.sampled(m.period(16), 40, 2000),
        OUTER,
        lambda: m.outer_products(16, 40, 2000),
    ),
    "N = 256: 2 runs of 200 periods": (
        lambda: m.sampled(m.period(256), 200, 2),
        OUTER,
        lambda: m.outer_products(256, 200, 2),
    ),
    "N = 1024: 40 periods": (
        lambda: m.sampled(m.period(1024), 40, 1),
        "Occupied orbitals, with `zgemm` and `zgerc`",
        lambda: m.orbitals(1024, 40),
    ),
    "Dephased ring, N = 64: 20 runs to t = 50": (
        lambda: m.sampled(m.dephased_ring(64), 50, 20),
        "The same, at Poisson times",
        lambda: m.poisson_times(64, 50, 20),
    ),
    "That ring with `strength` 0.05": (
        lambda: m.sampled(m.dephased_ring(64), 50, 20, strength=0.05),
        "A QR step every 0.05",
        lambda: m.qr_steps(64, 50, 20),
    ),
    "Paper's process, N = 100: 10⁶ periods at r = 0.01": (
        lambda: m.sampled(w.injection(100), 10**6, 1),
        "10⁴ periods at r = 1",
        lambda: m.sampled(m.always_acting(100), 10**4, 1),
    ),
    "N = 64: 256 runs of 200 periods, on two workers": (
        Prepared(
            lambda: m.two_workers(), lambda given: m.sampled(m.period(64), 200, 256, executor=given)
        ),
        "No executor",
        lambda: m.sampled(m.period(64), 200, 256),
    ),
}


@pytest.mark.parametrize("work", TRAJECTORIES)
def test_trajectories(measure, row, work, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    function, label, baseline = TRAJECTORIES[work]
    ours, theirs = measure(function, baseline, rounds=2)
    ratio = f"{ours.seconds / theirs.seconds:.2g}"
    row("trajectories", work, *ours.cells(), label, theirs.cells()[0], ratio)


@pytest.mark.parametrize("paired", [False, True])
def test_purity_over_a_million_events(measure, row, paired):
    ours, _ = measure(partial(m.purity, paired))
    assert max(ours.values) < 1e-10
    work = f"A million detections, N = 8{', with pairing' if paired else ''}"
    row("alone", f"{work}: G² − G stays below {max(ours.values):.0e}", *ours.cells())


ALONE = {
    "Steady state at order 4, N = 40, all rates 2": lambda: w.joint_densities(40),
    "Periodic state of fifty Lindblad steps, N = 41": lambda: w.steady(w.pump(41)),
    "The same with dephasing 0.5 in each step": lambda: w.steady(w.pump(41, 0.5)),
    "Paper's process: ten periods at order 4, N = 48": lambda: w.order_four_periods(48),
    "Paper's process: ten periods at order 6, N = 20": lambda: hy.evolve(
        w.injection(20), hy.domain_wall(20), 10, order=6
    ),
    "Steady state at order 6, N = 16": lambda: w.steady(w.dephased(hy.chain(16)), order=6),
    "Kitaev chain: steady state at order 4, N = 20": lambda: w.steady(
        w.dephased_kitaev(20), order=4
    ),
    "`exactfock`: one period, N = 13": Prepared(
        lambda: w.exact_from_scratch(), lambda given: given(13)
    ),
    "`exactfock`: interacting chain, N = 10": Prepared(
        lambda: w.interacting_chain(10), lambda given: w.exact_steady(given)
    ),
    "`exactfock`: interacting chain, N = 11": Prepared(
        lambda: w.interacting_chain(11), lambda given: w.exact_steady(given)
    ),
    "The same with pairing, N = 9": Prepared(
        lambda: w.interacting_chain(9, 0.5), lambda given: w.exact_steady(given)
    ),
}


@pytest.mark.parametrize("work", ALONE)
def test_alone(measure, row, work):
    row("alone", work, *measure(ALONE[work])[0].cells())


GROWTH = {
    "Lyapunov equation": (100, lambda method, n: w.ran(method, w.dephased(hy.chain(n), 0))),
    "Lyapunov equation with a local correction": (
        100,
        lambda method, n: w.ran(method, w.injection(n)),
    ),
    "master equation between dephasings": (100, lambda method, n: w.ran(method, w.detected(n))),
    "GMRES on the averaged phases": (
        30,
        lambda method, n: w.ran(method, w.random_steps(n, 0, 0.05)),
    ),
    "GMRES on the Lyapunov equation": (20, lambda method, n: w.ran(method, w.random_steps(n, 1))),
    "sparse GCROT": (4, lambda method, n: w.solved(method, w.dephased(hy.chain(n), 2, 2), 4)),
    "dense LU": (4, lambda method, n: w.solved(method, w.dephased(hy.chain(n)), 2)),
    "localised modes": (100, lambda method, n: w.ran(method, w.disordered(n))),
    "interaction picture": (100, lambda method, n: w.stepped(method, w.injection(n), 1000)),
    "unitaries and masks": (100, lambda method, n: w.stepped(method, w.detected(n), 20)),
    "period by period": (100, lambda method, n: w.stepped(method, w.random_steps(n, 1), 10)),
    "doubling the time": (
        100,
        lambda method, n: w.stepped(method, w.dephased(hy.chain(n), 0), 500),
    ),
    "Chebyshev series": (100, lambda method, n: w.stepped(method, w.dephased(hy.chain(n)), 20)),
    "dense exponential": (3, lambda method, n: w.stepped(method, w.dephased(hy.chain(n)), 1e4)),
    "Taylor series": (50, lambda method, n: w.stepped(method, w.dephased(hy.chain(n)), 5)),
}


NAMES = [method.name for method in (*steady.METHODS, *evolution.METHODS)]


@pytest.mark.parametrize("method", [*NAMES, localised.NAME])
def test_growth(measure, row, method):
    sites, work = GROWTH[method]
    large, small = measure(*(partial(work, method, n) for n in (10 * sites, sites)))
    row("growth", method, sites, *small.cells(), 10 * sites, *large.cells())
