"""What is asked for in advance is near to what the work then takes."""

import tracemalloc

import numpy as np
import pytest

import exactfock as ef
from crosscheck.testing import random_hamiltonian, random_pairing
from exactfock import _memory

SITES = 7
H, DELTA = random_hamiltonian(SITES, 0), random_pairing(SITES, 0)
VACUUM, MIXED = ef.State.vacuum(SITES), np.eye(2**SITES) / 2**SITES
WORK = {
    "the full matrix": lambda: VACUUM.to_array(),
    "a state of dimension": lambda: ef.State(MIXED),
    "a paired state": lambda: ef.State.random(SITES, 0, conserve_number=False).to_array(),
    "a state of 7": lambda: ef.FreeEvolution(H, 1)(ef.State.random(SITES, 0)),
    "pairing on": lambda: ef.FreeEvolution(H, 1, pairing=DELTA)(VACUUM),
    "a Bogoliubov rotation": lambda: ef.Bogoliubov(0 * H, np.eye(SITES))(VACUUM),
    "a Lindblad equation": lambda: ef.Lindblad(ef.quadratic(H), loss={0: 1}).liouvillian(SITES),
    "an exponential": lambda: ef.follow(
        VACUUM, [(ef.LindbladEvolution(ef.Lindblad(ef.quadratic(H), loss={0: 1}), 0.1), 0)]
    ),
    "a fixed point": lambda: ef.steady_state(
        ef.Lindblad(ef.quadratic(H[:5, :5]), gain={0: 1}), ef.State.vacuum(5)
    ),
}


@pytest.mark.parametrize("name", WORK)
def test_an_estimate_is_near_the_peak(name, monkeypatch):
    asked = []
    monkeypatch.setattr(_memory, "require", lambda size, what: asked.append((size, what)))
    WORK[name]()  # libraries load, and caches fill
    tracemalloc.start()
    try:
        WORK[name]()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    for size in {size for size, what in asked if what.startswith(name)} or [0]:
        assert 1 / 3 < size / peak < 3
