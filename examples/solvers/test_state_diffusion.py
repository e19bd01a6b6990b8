"""A code for continuous measurement that holds the occupied orbitals, and records its noise."""

import numpy as np
import scipy.linalg

import hierarchy as hy
from crosscheck import testing

SITES, RATE, STEP, STEPS = 4, 0.5, 0.05, 20


def my_run(rng, history):
    hopping = np.exp(0.3j) * np.roll(np.eye(SITES), 1, axis=1)
    u = scipy.linalg.expm(-1j * STEP * (hopping + hopping.conj().T))
    orbitals = np.eye(SITES)[:, :2]
    for _ in range(STEPS):
        orbitals = u @ orbitals
        density = (np.abs(orbitals) ** 2).sum(axis=1)
        signal = rng.normal(0, np.sqrt(RATE * STEP), SITES) + RATE * STEP * (2 * density - 1)
        orbitals = np.linalg.qr(np.exp(signal)[:, None] * orbitals)[0]
        history.append(signal)  # the one line that the test needs
    return orbitals.conj() @ orbitals.T


# Built here from the definition of the model. The code's own h would hide a wrong lattice.
H, START = hy.ring(SITES, flux=0.3 * SITES), np.diag([1, 1, 0, 0])


def test_one_run():
    g, history = my_run(np.random.default_rng(0), signals := []), []
    for signal in signals:
        history += [hy.FreeEvolution(H, STEP), hy.Exponential(np.diag(signal))]
    testing.assert_follows(START, history, g)


def test_the_mean_over_runs():
    rng = np.random.default_rng(1)
    states = [my_run(rng, []) for _ in range(500)]
    equation = hy.Lindblad(H, dephasing=RATE)
    testing.assert_unravels(equation, START, STEPS * STEP, states, bias=0.01)
