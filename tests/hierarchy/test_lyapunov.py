import numpy as np

import hierarchy as hy
from crosscheck.testing import random_hamiltonian
from hierarchy._steady.proposals import steady_and_lyapunov
from tests.references import close, dense_steady_state, linear_system


def test_both_matrices_solve_their_equations(rng):
    h = random_hamiltonian(5, rng)
    for process in (
        hy.current_injection(h, 0, 3, r=0.5, alpha=0.3, tau=0.7),
        hy.Lindblad(h, {0: 0.3}, {3: 0.5}, {1: 0.4}),
    ):
        g, x = steady_and_lyapunov(process, 5, paired=False)
        close(g, dense_steady_state(process))
        close(linear_system(process, 5)[0] @ x.ravel(), -np.eye(5).ravel(), 1e-11)
