"""Outcomes of derived operations, in both engines and by the reference route."""

from functools import cache

import numpy as np
import pytest

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from crosscheck._reference.correlators import correlations_of
from crosscheck._reference.gaussian import exact_history, gaussian_state
from crosscheck._reference.route.outcomes import Walk, read_history
from crosscheck._verify.compare import distance
from crosscheck.testing._histories import gaussian_start
from tests.references import close
from tests.trajectories.cases import SITES, sometimes, start_of

PARITY = "(a(0) - adag(0))*(a(1) + adag(1))"
HOP = "((1+2j)*adag(0)*a(1) + (1-2j)*adag(1)*a(0))"
WRITTEN = {
    "weak parity": {"operation": [f"(0.8 + {s}*0.6*{PARITY}) / sqrt(2)" for s in (1, -1)]},
    "parity": {"operation": [f"(1 + {s}*{PARITY}) / 2" for s in (1, -1)]},
    "reset": {"operation": ["(1-n(0))*(1-n(1))", "a(0)*(1-n(1))", "(1-n(0))*a(1)", "a(0)*a(1)"]},
    "swap": {"operation": ["1 - n(0) - n(1) + adag(0)*a(1) + adag(1)*a(0)"]},
    "conveyor": {"operation": ["(1-n(0))*(1-n(1)) + adag(1)*a(0)", "(1-n(0) + adag(1)*a(0))*a(1)"]},
    "splitter": {"operation": [f"0.6*exp(0.4j*{HOP})", "0", f"0.8*exp(0.2j*{HOP} + 1j*n(2))"]},
    "remixed flip": {"operation": ["(a(0) + adag(0))/sqrt(2)", "(a(0) - adag(0))/sqrt(2)"]},
    "parity noise": {"jumps": [f"0.7*{PARITY}"], "hamiltonian": f"0.3*{HOP}"},
    "baths": {"jumps": ["0.5*adag(1) + 0.3j*adag(0)", "0*a(0)", "n(1)"], "hamiltonian": HOP},
}
NEEDS_F = ("weak parity", "parity", "remixed flip", "parity noise")
CASES = [(name, paired) for name in WRITTEN for paired in (True, False)[: 2 - (name in NEEDS_F)]]


@cache
def derived(name):
    operation = cc.check(**WRITTEN[name], name=name).operation
    operation = operation.at(*(3, 1, 0)[: len(operation.sites)])
    return 0.8 * operation if isinstance(operation, hy.DerivedTerm) else operation


def process_with(name, rng, paired):
    h, part = testing.random_hamiltonian(SITES, rng), derived(name)
    delta = testing.random_pairing(SITES, rng) if paired else None
    if isinstance(part, hy.DerivedTerm):
        return hy.Lindblad(h, loss={2: 0.4}, dephasing={0: 0.3}, pairing=delta, terms=[part])
    free, other = hy.FreeEvolution(h, 0.7, pairing=delta), part.at(*range(len(part.sites)))
    return hy.Cycle([hy.Inject(0, 0.6), part, hy.Detect(2, 0.5), free, sometimes(0.5, other)])


@pytest.mark.parametrize("pure", [False, True])
@pytest.mark.parametrize(("name", "paired"), CASES)
def test_drawn_histories_agree_by_all_three_routes(name, paired, pure, rng):
    process, start = process_with(name, rng, paired), start_of(rng, paired, pure)
    run = hy.trajectories(process, start, [4], {"g": lambda state: state.g}, count=3, seed=1)
    for k in range(3):
        history = run.history(k)
        rho, exact_log_p = ef.follow(gaussian_state(start), exact_history(history))
        state, log_p = hy.follow(start, history)
        exact = correlations_of(rho, pairing=paired)
        assert distance(state, exact) < 1e-10
        close(log_p, exact_log_p, 1e-10)
        close(run.samples["g"][k, 0], exact.g, 1e-10)
        testing.assert_follows(start, history, exact)


@pytest.mark.parametrize(("name", "paired"), CASES)
def test_outcomes_are_drawn_with_their_probabilities(name, paired, rng):
    process, start = process_with(name, rng, paired), start_of(rng, paired, pure=True)
    wanted = {"g": lambda state: state.g, "f": lambda state: state.f if paired else 0}
    run = hy.trajectories(process, start, [2], wanted, count=400, seed=2)
    finals = zip(run.samples["g"][:, 0], run.samples["f"][:, 0], strict=True)
    states = [hy.Correlations(g, f if paired else None) for g, f in finals]
    testing.assert_unravels(process, start, 2, states, order=2 if paired else 4)
    testing.assert_born_rule(start, map(run.history, range(60)))


@pytest.mark.parametrize("paired", [False, True])
def test_the_probability_of_no_jump_with_a_term(paired, rng):
    start = start_of(rng, paired, pure=False)
    equation = process_with("parity noise" if paired else "baths", rng, paired)
    history = [(hy.LindbladEvolution(equation, 2.5), 0)]
    walk = Walk(*gaussian_start(start))
    walk.take(*read_history(history))
    close(-walk.exposure, ef.follow(gaussian_state(start), exact_history(history))[1], 1e-11)


def test_a_wrong_choice_among_four_outcomes_is_caught(rng):
    reset, start = derived("reset"), np.diag([0, 0.3, 0, 0.8])
    with pytest.raises(AssertionError, match="a fair coin"):
        testing.assert_born_rule(start, [[(reset, k)] for k in rng.integers(4, size=300)])


def test_particles_are_counted_for_each_outcome():
    run = hy.trajectories(derived("reset"), np.eye(4), [1], "counted_out", count=2, seed=0)
    assert run.samples["counted_out"].tolist() == [[2], [2]]


NOT_GAUSSIAN = {
    "Kraus operator 0 is not Gaussian": {
        "operation": [f"(1 + {s}*(1 - 2*n(0))*(1 - 2*n(1)))/2" for s in (1, -1)]
    },
    "Kraus operator 1 is not Gaussian": {
        "operation": [
            "0.6",
            *(f"0.8*(sqrt(1 - 1e-16) + {s}*1e-8*(1-2*n(0))*(1-2*n(1)))/sqrt(2)" for s in (1, -1)),
        ]
    },
    "mixes even and odd": {"operation": [f"(1 - n(0) + {s}*a(0))/sqrt(2)" for s in (1, -1)]},
    "Σ L†L is not quadratic": {"jumps": ["adag(0)*a(1)", "adag(1)*a(0)"]},
}


@pytest.mark.parametrize("reason", NOT_GAUSSIAN)
def test_the_rest_is_refused_with_its_reason(reason):
    result, start = cc.check(**NOT_GAUSSIAN[reason]), np.eye(2) / 2
    assert reason in result.to_json()["trajectories"]
    process = part = result.operation
    item = (part, 0)
    if result.continuous:
        process = hy.Lindblad(hy.chain(2), terms=[part])
        item = (hy.LindbladEvolution(process, 1), 0)
    with pytest.raises(hy.InputError, match=reason):
        hy.trajectories(process, start, [1], count=1, seed=0)
    with pytest.raises(hy.InputError, match=reason):
        hy.follow(start, [item])
    with pytest.raises(cc.InputError, match="is not (Gaussian|quadratic)"):
        testing.assert_follows(start, [item], start)


def test_outcomes_may_need_f_where_their_average_does_not():
    result = cc.check(**WRITTEN["remixed flip"])
    assert (result.verdict, result.to_json()["trajectories"]) == ("closed", "yes, with F")
    with pytest.raises(hy.InputError, match="an outcome of .* creates pairs"):
        hy.follow(np.eye(2) / 2, [(result.operation, 0)])
    with pytest.raises(cc.InputError, match="an outcome of .* creates pairs"):
        testing.assert_follows(np.eye(2) / 2, [(result.operation, 0)], np.eye(2) / 2)


def test_an_outcome_may_be_as_rare_as_its_operator_is_weak():
    weak = cc.check(["sqrt(1e-14)*a(0)", "sqrt(1 - 1e-14*n(0))"]).operation
    for item in ((weak, 0), (hy.Extract(0, 1e-14), 1)):
        testing.assert_follows(np.eye(2) / 2, [item], np.diag([0, 0.5]))
