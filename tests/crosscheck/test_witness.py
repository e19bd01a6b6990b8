"""Where a higher correlator leaks in, the two states of a witness share F as well as G."""

import numpy as np
import pytest

import crosscheck as cc
from crosscheck._reference.correlators import correlations_of
from tests.references import close


@pytest.mark.parametrize("term", ["a(0)*a(1)*n(2)", "1j*a(0)*a(1)*(1 - n(2))", "n(0)*a(1)*a(2)"])
def test_the_states_differ_in_no_two_point_function(term):
    witness = cc.check(hamiltonian=f"{term} + dag({term})").witness
    for state in witness:
        found = correlations_of(state, 2, True)
        close([found.g, found.f], [np.eye(state.sites) / 2, np.zeros_like(found.f)])
    assert witness.difference > 1e-3
