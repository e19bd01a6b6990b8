"""Input that gave a right result in 1.0 still does, with a warning where a mistake is likely."""

import numpy as np
import pytest
import qutip

import crosscheck as cc
import exactfock as ef
import hierarchy as hy
from crosscheck import testing
from tests.references import close

G = np.full((3, 3), 1 / 3)
PAIR = np.array([[0.0, 1], [1, 0]])
STATE = hy.Correlations(np.eye(2) / 2, g2=hy.wick(np.eye(2) / 2))


def densities(times):
    return hy.record(hy.Inject(0, 0.5), hy.vacuum(1), times)["density"]


LOOSE = {
    "True is taken as 1": (lambda: hy.Inject(0, True)(hy.vacuum(1)), [[1]]),
    "hopping should be a number": (lambda: hy.chain(2, True), PAIR),
    "False is taken as 0": (lambda: hy.thermal_state(PAIR, False), np.eye(2) / 2),
    "steps commute": (lambda: hy.Cycle({hy.Detect(0), hy.Detect(1)})(G), np.eye(3) / 3),
    "should be a list": (lambda: hy.Cycle({hy.Detect(0), hy.Extract(0)})(G)[0], [0, 0, 0]),
    "text is read": (lambda: hy.FreeEvolution([["0", "1"], ["1", "0"]], 1).h, PAIR),
    "'yes' is taken as True": (lambda: hy.square_lattice(1, 3, 1, "yes"), 1 - np.eye(3)),
    "0.0 is taken as False": (lambda: hy.square_lattice(1, 2, 1, 0.0), PAIR),
    "keys are taken": (lambda: hy.number_variance(STATE, {0: "left"}), 0.25),
}


@pytest.mark.parametrize("warning", LOOSE)
def test_a_likely_mistake_warns_at_the_callers_line(warning):
    call, expected = LOOSE[warning]
    with pytest.warns(UserWarning, match=warning) as caught:
        close(call(), expected)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_what_has_one_reading_needs_no_warning():
    close(hy.FreeEvolution(np.ma.masked_equal(PAIR, 0), 1).h, PAIR)
    close(densities({0, 1}), [[0], [0.75]])


def test_the_assertions_take_what_they_took():
    sites_and_spins = qutip.Qobj(np.eye(6), dims=[[3, 2], [3, 2]])
    testing.assert_valid_g(sites_and_spins, atol=np.array(1e-9))
    with pytest.raises(AssertionError, match="eigenvalue 1.5"):
        testing.assert_valid_g([["1.5"]])
    for atol in (True, np.inf):
        with pytest.warns(UserWarning, match="atol is"):
            testing.assert_valid_g([[1.5]], atol=atol)
    assert cc.compare(hy.Detect(0), ef.State.vacuum(2), 1, pairing=np.int64(1)).exact.f is not None
