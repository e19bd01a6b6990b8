"""All eigenvalues of the change, as a real matrix of N² rows, for a small system: O(N⁶)."""

from collections.abc import Callable

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Level, Moments, as_hermitian, as_real, dagger, with_constant
from hierarchy._steady.error_estimate import SAFETY
from hierarchy._steady.relax import Settled
from hierarchy._support.inputs import Array
from hierarchy._transport.slowest.decay import (
    NO_DECAY,
    UNDAMPED,
    UNKNOWN,
    Decay,
    disturbed,
    rates_of,
    rounding_of,
)

MAX_UNKNOWNS = 2500
"""50 sites, or 35 with pairing. That takes about 15 s."""

VISIBLE = 1e6
"""An operation that is not this far above rounding could damp a mode without showing it."""


def unknowns(level: Level) -> int:
    return level.sites * (2 * level.sites - 1) if level.paired else level.sites**2


def slowest(settled: Settled) -> Decay | None:
    process, energy = settled.process, settled.problem.energy
    if unknowns(process.level) > MAX_UNKNOWNS:
        return None
    level = process.level
    matrix = _on_majoranas(process) if level.paired else on_g(process.stage.change, level.modes)
    values, size = np.linalg.eigvals(matrix), rounding_of(matrix, process)
    rates, floor = rates_of(values, process.clock), UNDAMPED * size
    undamped = int((rates <= floor).sum())

    # The steady-state solver resolves far slower decays, and knows what is truly conserved.
    number = process.structure.conserves_number
    known = energy.dark * (energy.dark - 1) // 2 if process.level.paired else energy.dark**2
    if undamped > known + number:
        stationary = int((np.abs(values) <= floor).sum())
        is_explained = settled.conserves_more or (not energy.dark and stationary == number)
        weakest = min((c.slowest_rate for c in energy.couplings), default=np.inf)
        if not is_explained or weakest < VISIBLE * size:
            return UNKNOWN
    if undamped == len(rates):
        return NO_DECAY
    rate = np.sort(rates)[undamped]
    moved = np.sort(rates_of(disturbed(matrix, size), process.clock))[undamped]
    slope = np.exp(rate) if process.clock.discrete else 1
    return Decay.within(rate, SAFETY * abs(moved - rate) + slope * size)


def on_g(linear: Callable[[Moments], Moments], modes: int) -> Array:
    """A linear map as a real matrix, acting on Re G + Im G."""
    matrix = np.empty((modes**2, modes**2))
    for element in range(modes**2):
        unit = np.eye(1, modes**2, element).reshape(modes, modes)
        matrix[element] = as_real(linear(with_constant(0, as_hermitian(unit)))[1]).ravel()
    return matrix.T


def _on_majoranas(process: Compiled) -> Array:
    """The change as a real matrix, acting on the products of two distinct Majorana operators."""
    majoranas = np.kron([[1, 1j], [1, -1j]], np.eye(process.level.sites)) / np.sqrt(2)
    upper, rows = np.triu_indices(process.level.modes, 1), []
    for first, second in zip(*upper, strict=True):
        half = 1j * np.outer(majoranas[:, first], majoranas[:, second].conj())
        image = process.stage.change(with_constant(0, half + dagger(half)))[1]
        rows.append((dagger(majoranas) @ image @ majoranas).imag[upper])
    return np.array(rows).T
