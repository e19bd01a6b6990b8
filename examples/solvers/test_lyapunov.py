"""A solver for steady states with gain and loss, and the three lines that test it."""

import numpy as np
import pytest
import scipy.linalg

from crosscheck import testing


def my_steady_state(h, gain, loss):
    drift = 1j * h.T - np.diag(gain + loss) / 2
    return scipy.linalg.solve_continuous_lyapunov(drift, -np.diag(gain + 0j))


@pytest.mark.parametrize("case", testing.cases("steady", uses=["gain", "loss"]), ids=str)
def test_steady_state(case):
    case.check(my_steady_state(case.h, case.gain, case.loss))
