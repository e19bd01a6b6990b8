"""A steady state from the whole matrix of the generator, which also tells all steady states."""

import math

import numpy as np
import scipy.linalg

from exactfock import _basis, _blocks, _memory
from exactfock._errors import InputError
from exactfock._lindblad import Lindblad
from exactfock._operations import Operation
from exactfock._state import State
from exactfock._types import Array

CONSERVED = 1e-14
"""A singular value of the generator below this, times the root of its dimension, is a zero."""

RESOLVED = 1e-9
"""One above this is a decay. Between the two, double precision cannot tell."""


def _bytes(elements: int) -> int:
    return 5 * 16 * elements**2


def fits(sites: int) -> bool:
    return _bytes(math.comb(2 * sites, sites)) <= _memory.available()


def solve(process: Operation | Lindblad, sites: int, initial: State | None) -> Array:
    _memory.require(_bytes(math.comb(2 * sites, sites)), f"a fixed point of {sites} sites")
    # The fully mixed state reaches every block in which a second steady state could live.
    seed = np.eye(2**sites) if initial is None else np.eye(2**sites) + abs(initial.to_array())
    elements, generator = _restricted_generator(process, sites, seed)
    trace = np.eye(2**sites).ravel()[elements]
    start = None if initial is None else initial.to_array().ravel()[elements]
    rho = np.zeros(4**sites, dtype=complex)
    rho[elements] = _fixed_point(generator, trace, start, process._weakest())
    return rho.reshape(2**sites, 2**sites)


def _restricted_generator(
    process: Operation | Lindblad, sites: int, seed: Array
) -> tuple[Array, Array]:
    """The elements of ρ that the process reaches from `seed`, and L − 1 on them, at unit scale.

    Elements are grouped by the difference in particle number between row and column.
    """
    dimension = 2**sites
    difference = _basis.number_differences(sites).ravel()
    if isinstance(process, Lindblad):
        by_rows = np.arange(dimension**2).reshape(dimension, dimension).T.ravel()
        sparse = process.liouvillian(sites)[by_rows][:, by_rows].tocsc()
        sparse = sparse / (abs(sparse).max() or 1)
    else:
        process._require_size(sites)

    def change(vector: Array) -> Array:
        if isinstance(process, Lindblad):
            return np.asarray(sparse @ vector)
        image = process._apply(_blocks.split(vector.reshape(dimension, -1), sites), sites)
        return np.asarray(_blocks.join(image, sites).ravel() - vector)

    rng = np.random.default_rng(0)
    reached = np.isin(difference, difference[seed.ravel() != 0])
    for _ in range(2 * sites):
        touched = change(reached * rng.uniform(1, 2, size=dimension**2).astype(complex)) != 0
        reached |= np.isin(difference, difference[touched])
    elements = np.flatnonzero(reached)
    _memory.require(_bytes(len(elements)), f"a fixed point of {sites} sites")
    if isinstance(process, Lindblad):
        return elements, sparse[elements][:, elements].toarray()
    units = (np.eye(1, dimension**2, element, dtype=complex)[0] for element in elements.tolist())
    return elements, np.array([change(unit)[elements] for unit in units]).T


def _fixed_point(generator: Array, trace: Array, start: Array | None, weakest: float) -> Array:
    # Adding |1⟩⟨1| lifts the one zero that the trace accounts for, and no other.
    mixed = trace / trace.sum()
    factors, pivots, _ = scipy.linalg.lapack.zgetrf(generator + np.outer(mixed, trace))
    if scipy.linalg.lapack.zgecon(factors, 1.0)[0] > RESOLVED:
        return np.asarray(scipy.linalg.lu_solve((factors, pivots), mixed))
    left, values, right = np.linalg.svd(generator)
    zero = values < CONSERVED * np.sqrt(len(values))
    if (values[~zero] < RESOLVED).any():
        raise InputError(
            f"the slowest decay is {values[~zero].min():.1g} of the fastest change, "
            "too slow for the exact steady state to be resolved"
        )
    if weakest < RESOLVED:
        raise InputError(
            f"one part of the process has a relative strength of {weakest:.1g}, "
            "too slow for the exact steady state to be resolved"
        )
    conserved, fixed = left[:, zero].conj().T, right[zero].conj().T
    if start is None and zero.sum() > 1:
        raise InputError(
            f"the steady state is not unique: {zero.sum()} independent ones exist. "
            "Give an initial state to get its long-time average"
        )
    values = conserved @ (mixed if start is None else start)
    return np.asarray(fixed @ np.linalg.solve(conserved @ fixed, values))
