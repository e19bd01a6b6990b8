"""Sound solvers pass every ready case, and each wrong one fails some."""

from contextlib import suppress

import numpy as np
import pytest

import crosscheck as cc
import hierarchy as hy
from crosscheck import testing
from tests.solvers import averages, histories

EQUATIONS, PERIODS = ["gain", "loss", "dephasing"], ["injection", "extraction", "detection"]
EVENTS = [*PERIODS, "gain", "loss", "exponential", "weak", "mixed"]

LOOSEST = 1e-5
"""Above this, a case would hardly test anything."""

# fmt: off
SOUND = {
    "Lyapunov": ("steady", ["gain", "loss"], 24, lambda c: averages.lyapunov(c.h, c.gain, c.loss)),
    "dense equations": ("steady", [*EQUATIONS, "pairing", "dark modes"], 8, averages.dense_steady),
    "dense periods": ("steady", [*PERIODS, "pairing", "dark modes"], 8, averages.dense_steady),
    "closed": ("steady", ["dephasing", "dark modes"], 6, averages.dense_steady),
    "loss alone": ("steady", ["loss"], 12, averages.dense_steady),
    "injection alone": ("steady", ["injection"], 12, averages.dense_steady),
    "expm": ("evolution", [*EQUATIONS, *PERIODS, "pairing"], 5, averages.dense_evolution),
    "on G": ("history", EVENTS, 8, histories.on_g),
    "on orbitals": ("history", ["exponential"], 24, histories.on_orbitals),
    "follow": ("history", [*EVENTS, "pairing"], 5, lambda c: hy.follow(c.start, c.history)[0]),
}
# fmt: on


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_solver_passes_every_case(name):
    task, uses, most_sites, solver = SOUND[name]
    for case in (cases := testing.cases(task, uses, most_sites)):
        case.check(solver(case))
        assert case.atol <= LOOSEST, case
        assert len(case.h) <= most_sites
    assert len({case.id for case in cases}) == len(cases)


WRONG = averages.WRONG | {name: ("history", *row) for name, row in histories.WRONG.items()}


@pytest.mark.parametrize("name", WRONG)
def test_some_case_exposes_a_wrong_solver(name):
    """By a wrong number: a crash does not count."""
    task, uses, solver = WRONG[name]

    def check_all():
        for case in testing.cases(task, uses):
            with suppress(np.linalg.LinAlgError, RuntimeWarning):
                case.check(solver(case))

    with pytest.raises(AssertionError, match=r"\ncase: [\w-]+\. [A-Z\w].*\.$"):
        check_all()


def test_a_case_needs_only_what_the_solver_uses():
    for case in testing.cases("evolution", ["loss"], most_sites=40):
        assert not any(array.any() for array in (case.gain, case.dephasing, case.pairing))
        case.h[:] = case.start[:] = 7
        assert not (case.h == 7).any()
    assert len(case.h) == 40
    for case in testing.cases("history", ["detection"]):
        assert all(isinstance(x, hy.FreeEvolution) or x[0].eps == 1 for x in case.history)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stedy",), "Did you mean 'steady'"),
        (("steady", ["gain", "weak"]), "no use for 'weak'. Choose from"),
        (("steady", ["dephasing"]), "no case"),
        (("steady", None, 10**6), "most_sites must lie in"),
    ],
)
def test_what_cases_refuses(arguments, message):
    with pytest.raises(cc.InputError, match=message):
        testing.cases(*arguments)
