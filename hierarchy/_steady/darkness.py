"""Whether modes are dark, and quantities conserved, exactly or only to rounding.

Floating-point numbers are fractions, so the modes that the kick can reach have an exact number.
It is counted modulo a prime, where sums and products are exact. The count can come out too low,
but only by an accident whose chance is about one in the prime.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._core import resonance
from hierarchy._core.clock import CONTINUOUS, PERIODS
from hierarchy._core.compiled import Compiled
from hierarchy._core.flow import Flow
from hierarchy._core.generator import Generator
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import dagger
from hierarchy._core.stages import Stage, leaves
from hierarchy._core.unitary import Evolved, Unitary
from hierarchy._support.inputs import Array

PRIME = 524269
"""Below 2¹⁹, so that 32,768 products add up exactly in a float. It is 1 modulo 4, so i exists."""

IMAGINARY_UNIT = pow(2, (PRIME - 1) // 4, PRIME)

UNSEEN = 16
"""Implicit time steps may miss a splitting of so many times what the eigenbasis resolves."""


def residues(values: Array) -> Array:
    """Each number, which is an integer times a power of 2, modulo the prime."""

    def of_real(part: Array) -> Array:
        fractions, exponents = np.frexp(part)
        distinct, where = np.unique(exponents, return_inverse=True)
        powers = np.array([pow(2, int(power) - 53, PRIME) for power in distinct], dtype=np.int64)
        return np.asarray(np.ldexp(fractions, 53).astype(np.int64) % PRIME * powers[where] % PRIME)

    return np.asarray((of_real(values.real) + IMAGINARY_UNIT * of_real(values.imag)) % PRIME, float)


def _free_evolutions(stage: Stage) -> Iterator[Unitary]:
    """The unitaries of a process, and what each of its Hamiltonians would do alone."""
    if isinstance(stage, Generator):
        yield Evolved(stage.h, 1.0)
    for leaf in dict.fromkeys(leaves(stage)):
        if isinstance(leaf, Unitary):
            yield leaf
        elif isinstance(leaf, Flow):
            yield Evolved(leaf.generator.h, leaf.tau)


def _local_leaves(stage: Stage) -> Iterator[OnSites | OnModes]:
    for leaf in leaves(stage):
        if isinstance(leaf, Flow):
            yield from _local_leaves(leaf.generator)
        elif isinstance(leaf, OnSites | OnModes):
            yield leaf


def _touched(local: Iterable[Stage], modes: int) -> Array:
    """The modes that these leaves act on, as they were given, one in a row."""
    found = [c.modes for leaf in local for c in leaf.couplings(modes) if c.modes is not None]
    return np.hstack([np.zeros((modes, 0)), *found]).T


def _step(matrix: Array) -> Any:
    step = scipy.sparse.csr_array(matrix)
    step.data = residues(step.data)
    return step


def _steps(process: Compiled) -> list[Any]:
    given = (free.given for free in _free_evolutions(process.stage))
    return [_step(matrix) for matrix in {matrix.tobytes(): matrix for matrix in given}.values()]


def _spans_more_than(seeds: Array, steps: list[Any], count: int) -> bool:
    """Whether the rows of `seeds`, and all that the steps make of them, span more dimensions."""
    modes, waiting = seeds.shape[1], deque(map(residues, seeds))
    # Row k of `found` is 0 at the earlier pivots, and `inverse` inverts found[:, pivots].
    found, inverse, pivots = np.zeros((count, modes)), np.zeros((count, count)), list[int]()
    while waiting and count < modes:
        vector, k = waiting.popleft(), len(pivots)
        vector = (vector - (vector[pivots] @ inverse[:k, :k] % PRIME) @ found[:k]) % PRIME
        if not vector.any():
            continue
        if k == count:
            return True
        pivots.append(int(vector.argmax()))
        found[k] = vector * pow(int(vector.max()), -1, PRIME) % PRIME
        inverse[:k, k], inverse[k, k] = -(inverse[:k, :k] @ found[:k, pivots[k]]) % PRIME, 1
        waiting += (step @ found[k] % PRIME for step in steps)
    return False


def reaches_more_than(process: Compiled, count: int) -> bool:
    """Whether free evolution, in exact arithmetic, leads the kick to more than `count` modes."""
    seeds = _touched(_local_leaves(process.stage), process.level.modes)
    return _spans_more_than(seeds, _steps(process), count)


def rests_on_equal_levels(process: Compiled, g: Array, error: float) -> bool:
    """Whether g tells modes of one level apart, where levels may be equal only to rounding.

    The powers of a matrix take a generic vector to as many dimensions as it has distinct levels.
    """
    generic = np.random.default_rng(0).uniform(size=(1, len(g)))
    evolutions = list(_free_evolutions(process.stage))
    flows = (leaf.rounding(1) for leaf in leaves(process.stage) if isinstance(leaf, Flow))
    rounding = UNSEEN * (sum(free.error for free in evolutions) + sum(flows))
    for free in evolutions:
        spectrum = free.spectrum._replace(rounding=rounding)
        levels = resonance.clusters(spectrum, CONTINUOUS if isinstance(free, Evolved) else PERIODS)
        shared = (spectrum.basis[:, level] for level in levels if len(level) > 1)
        spreads = (np.ptp(np.linalg.eigvalsh(dagger(modes) @ g @ modes)) for modes in shared)
        matters = any(spread > len(g) * error for spread in spreads)
        if matters and _spans_more_than(generic, [_step(free.given)], len(levels)):
            return True
    return False


def may_leak(process: Compiled, conserved: Array, error: float) -> bool:
    """Whether a generic matrix that seems to be conserved decays in exact arithmetic.

    If it is conserved, it vanishes where a bath acts, and nothing leads out of its eigenspaces.
    """
    modes, local, visible = len(conserved), list(_local_leaves(process.stage)), np.sqrt(error)
    baths = [leaf for leaf in local if leaf.table.quasi_free and not leaf.table.conserves_number]
    single = _touched((bath for bath in baths if len(bath.table.amplitude) == 1), modes)
    if np.abs(conserved @ single.T).max(initial=0) > visible:
        return True

    values, vectors = np.linalg.eigh(conserved)
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > np.sqrt(modes) * error)
    touched, sizes, steps = _touched(local, modes), np.diff(starts, append=modes), _steps(process)
    meets = np.add.reduceat(np.abs(touched.conj() @ vectors) ** 2, starts, axis=1) > visible**2
    return any(
        _spans_more_than(touched[(meets == spaces).all(axis=1)], steps, sizes[spaces].sum())
        for spaces in np.unique(meets, axis=0)
    )
