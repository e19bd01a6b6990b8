"""Input that gave a right result in 1.0 still does, with a warning where a mistake is likely."""

from decimal import Decimal

import numpy as np
import pytest
import qutip

import exactfock as ef
from tests.references import close

N0, N1 = ef.n(0), ef.n(1)
SHARED = ef.State(np.array([0, 1, 1j, 0]) / np.sqrt(2))
SPIN_AND_SITE = qutip.tensor(qutip.num(2), qutip.qeye(2))

LOOSE = {
    "text is read": (lambda: ef.quadratic([["1", "0"], ["0", "2"]]), N0 + 2 * N1),
    "Rates are given by name": (lambda: ef.Lindblad(N0, [0.1]).hamiltonian, N0),
    "one row for each site": (lambda: ef.quadratic(SPIN_AND_SITE), ef.n(2) + ef.n(3)),
    "on Fock space": (lambda: ef.Lindblad(SPIN_AND_SITE, sites=4).hamiltonian, ef.n(2) + ef.n(3)),
    "Give sites=1 or sites=2": (lambda: ef.Lindblad(qutip.num(2)).hamiltonian, N1),
    "read as 3 fermions": (
        lambda: ef.Polynomial.from_matrix(qutip.tensor(qutip.num(2), qutip.qeye(4))),
        N0,
    ),
    "'yes' is taken as True": (
        lambda: ef.State.random(2, 0, conserve_number="yes").expect(ef.a(0) * ef.a(1)),
        0,
    ),
    "only if they commute": (
        lambda: ef.Cycle({ef.Detect(0), ef.Detect(1)})(SHARED).expect(ef.adag(0) * ef.a(1)),
        0,
    ),
}


@pytest.mark.parametrize("warning", LOOSE)
def test_a_likely_mistake_warns_at_the_callers_line(warning):
    call, expected = LOOSE[warning]
    with pytest.warns(UserWarning, match=warning) as caught:
        assert call() == expected
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_what_has_one_reading_needs_no_warning():
    assert Decimal("0.5") * N0 == N0 / np.array(2) == 0.5 * N0
    assert ef.quadratic(np.ma.masked_equal(np.eye(2), 0)) == N0 + N1
    assert ef.Lindblad(N0, {}).jumps == ()
    close(ef.State.occupation(np.array([[0], [1]])).two_point(), np.diag([0, 1]))
    refill = dict.fromkeys([ef.Extract(0), ef.Inject(0)])
    for steps in (refill, refill.keys(), {ef.Inject(0)}):
        close(ef.Cycle(steps)(SHARED).expect(N0), 1)
