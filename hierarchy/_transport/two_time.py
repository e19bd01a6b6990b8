"""`two_time`: ⟨a_i†(t) a_j(0)⟩ = (E(t) G)_ij, where E(t) is the average map of the a†."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import scipy.linalg

from hierarchy._core.compiled import Compiled
from hierarchy._core.generator import Generator
from hierarchy._describe.lindblad import Process
from hierarchy._support import inputs
from hierarchy._support.inputs import Array, InputError
from hierarchy._support.types import Real, StateLike
from hierarchy._transport.start import two_point_moments

KEPT_MAPS = 8
"""Rounding gives an evenly spaced grid a few different intervals at a time."""

BLOCK = 256
"""So many times advance together, since one product of matrices beats many with a vector."""

NEGLIGIBLE = 1e-140
"""Products of smaller numbers come close to underflow, where a processor is many times slower."""


def two_time(process: Process, g: StateLike, times: Iterable[Real]) -> Array:
    """⟨a_i†(t) a_j(0)⟩ = (E(t) G)_ij, where a_i† evolves on average into Σ E_ik(t) a_k†.

    With pairing it also evolves into Σ E'_ik(t) a_k, which adds E'F. The baths are fermions that
    anticommute with the system, so gain and loss both damp a†. The regression theorem of the
    textbooks, Tr[a_i† K_t(a_j ρ)], misses that sign.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The state at time 0. It need be neither steady nor Gaussian.
        times: Whole numbers of periods, or times. They are 0 or more, in any order.

    Returns:
        A complex array, whose element [k, i, j] is ⟨a_i†(times[k]) a_j(0)⟩.

    Raises:
        InputError: If a time is negative, or the process creates pairs and the state has no F.

    Example:
        >>> level = hy.Lindblad([[np.pi / 4]], loss={0: np.log(2)})
        >>> hy.two_time(level, [[1.0]], [1])[:, 0, 0].round(6)
        array([0.5+0.5j])
    """
    level, x = two_point_moments(process, g)
    compiled, sites = process._compile(level), level.sites
    grid = [compiled.clock.duration(time) for time in inputs.items(times, "times")]
    if not grid:
        raise InputError("times must hold at least one value; got none")
    inputs.require_memory(16 * len(grid) * sites**2, f"{len(grid)} times on {sites} sites")

    over = lru_cache(KEPT_MAPS)(_average_map(compiled, max(grid)))
    result = np.empty((len(grid), sites, sites), dtype=complex)
    now, columns = 0.0, x[1][:, :sites]
    for k in np.argsort(grid):
        if grid[k] > now:
            now, columns = grid[k], over(grid[k] - now) @ columns
        result[k] = columns[:sites]
    return result


def two_time_of_site(
    process: Process, g: StateLike, site: int, unit: float, multiples: Array
) -> Array:
    """``two_time(process, g, unit * multiples)[:, :, site]``, at a cost of O(N²) for each time.

    The `multiples` are whole numbers that rise from 0 in nearly even steps, so few maps are needed.
    """
    level, x = two_point_moments(process, g)
    count, sites = len(multiples), level.sites
    inputs.require_memory(16 * count * sites, f"{count} times on {sites} sites")
    average_map = _average_map(process._compile(level), unit * multiples[-1])
    over = lru_cache(KEPT_MAPS)(lambda gap: _flushed(average_map(unit * gap)))

    first = [x[1][:, site]]
    for gap in np.diff(multiples[:BLOCK]):
        first.append(_flushed(over(gap) @ first[-1]))
    block, result = np.array(first, dtype=complex), np.empty((count, sites), dtype=complex)
    result[:BLOCK] = block[:, :sites]
    for start in range(BLOCK, count, BLOCK):
        later = multiples[start : start + BLOCK]
        block, gaps = block[: len(later)], later - multiples[start - BLOCK :][: len(later)]
        for gap in np.unique(gaps):
            block[gaps == gap] = _flushed(block[gaps == gap] @ over(gap).T)
        result[start : start + BLOCK] = block[:, :sites]
    return result


def _flushed(values: Array) -> Array:
    return np.where(np.abs(values) < NEGLIGIBLE, 0, values)


def _average_map(process: Compiled, longest: float) -> Callable[[float], Array]:
    """t → E(t), for t up to `longest`."""
    stage, identity = process.stage, np.eye(process.level.modes, dtype=complex)
    if not isinstance(stage, Generator):
        period = identity + stage.amplitude(identity)
        return lambda periods: np.linalg.matrix_power(period, int(periods))
    stage.require_resolved(longest)
    # The mean energy only turns the phase. Inside the exponential it would cost digits.
    turning = 1j * stage.h.diagonal().real.mean()
    rate = stage.amplitude(identity) - turning * identity
    return lambda time: np.asarray(np.exp(turning * time) * scipy.linalg.expm(time * rate))
