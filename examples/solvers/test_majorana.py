"""A code that evolves a Majorana covariance matrix, tested in its own convention."""

import pytest
import scipy.linalg

from crosscheck import testing

# Γ_pq = (i/2)⟨[γ_p, γ_q]⟩, and H = (i/4) Σ A_pq γ_p γ_q, which is Σ (A_pq/4)·(i/2)[γ_p, γ_q].
MINE = testing.Convention(
    lambda a, adag: (a + adag, 1j * (adag - a)),
    lambda x, y: 0.5j * (x * y - y * x),
    interleaved=True,
)


def my_evolution(coupling, covariance, time):
    rotation = scipy.linalg.expm(time * coupling)
    return rotation @ covariance @ rotation.T


@pytest.mark.parametrize("case", testing.cases("evolution", uses=["pairing"]), ids=str)
def test_evolution(case):
    coupling = 4 * MINE.write_hamiltonian(case.h, case.pairing)
    case.check(MINE.read(my_evolution(coupling, MINE.write(case.start), case.duration)))
