"""Whether a period erases all memory of G exactly, so that its gap is infinite.

Floating point cannot tell: a tiny multiplier underflows, or is rounded to 0 beside 1. But a period
is a sum of maps G → L G R†, and it forgets if all long products of those factors vanish. They do if
a product of random combinations of them does, which is found modulo a prime as in `darkness`.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from hierarchy._core.compiled import Compiled
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.stages import Chain, Mixture, Stage
from hierarchy._core.table import ChangeTable, two_sided
from hierarchy._core.unitary import Evolved, Unitary
from hierarchy._steady.darkness import PRIME, residues
from hierarchy._steady.relax import Settled
from hierarchy._support.inputs import Array
from hierarchy._transport.slowest.decay import Decay

LONGEST_MEMORY = 64
"""For how many periods to look whether the state is forgotten."""

TRIALS = 3
"""Each sum of random numbers vanishes by accident once in the prime, and a period may hold many."""


def slowest(settled: Settled) -> Decay | None:
    process, rng = settled.process, np.random.default_rng(0)
    if process.clock.discrete and all(_vanishes(process, rng) for _ in range(TRIALS)):
        return Decay(np.inf, 0.0)
    return None


def _vanishes(process: Compiled, rng: np.random.Generator) -> bool:
    modes = process.level.modes
    x = _random(rng, modes, 2)
    for _ in range(min(modes, LONGEST_MEMORY)):
        x = _image(process.stage, x, rng)
        # With pairing, a state holds only products of two distinct Majorana operators.
        left = (np.outer(*x.T) - np.outer(*x.T[::-1])) % PRIME if process.level.paired else x
        if not left.any():
            return True
    return False


def _random(rng: np.random.Generator, *shape: int) -> Array:
    return np.asarray(rng.integers(1, PRIME, shape), float)


def _image(stage: Stage, x: Array, rng: np.random.Generator) -> Array:
    """A random combination of the factors of `stage`, times the columns x."""
    match stage:
        case Chain():
            for step in stage.steps:
                x = _image(step, x, rng)
        case Mixture():
            x = np.sum([_random(rng, 1) * _image(b, x, rng) % PRIME for _, b in stage.terms], 0)
        case OnSites():
            x, sites = x.copy(), list(stage.sites)
            x[sites] = _factor(stage.table, rng) @ x[sites]
        case OnModes() if stage.columns.shape[1] == 1:
            # Rounded, the mode is no unit vector. Its projector is vv†/v†v, and scales are free.
            column, row = residues(stage.columns), residues(stage.columns.conj().T)
            moved = (_factor(stage.table, rng) - 1) * (row @ x % PRIME) % PRIME
            x = row @ column % PRIME * x + column @ moved
        case Evolved():
            # An exponential is no fraction, so any matrix that joins the same modes stands in.
            _, part = connected_components(stage.given != 0, directed=False)
            x = (_random(rng, len(x), len(x)) * (part[:, None] == part)) @ x
        case Unitary():
            x = residues(stage.given) @ x
        case _:
            x = _random(rng, len(x), len(x)) @ x
    return np.asarray(x % PRIME)


def _factor(table: ChangeTable, rng: np.random.Generator) -> Array:
    size = len(table.amplitude)
    factor = (np.eye(size) + residues(table.amplitude)) % PRIME
    if table.quasi_free:
        return np.asarray(factor)
    joined = (table.extra - two_sided(table.amplitude)).any(axis=(1, 3))
    return np.asarray((factor + _random(rng, size, size) * joined) % PRIME)
