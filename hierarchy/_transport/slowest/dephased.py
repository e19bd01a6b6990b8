"""With dephasing on every site, a slow mode cannot oscillate fast.

Split a mode of norm 1 into its diagonal d and the rest o. Dephasing damps o, so in a slow mode o
is small, and free evolution alone cannot turn d quickly. So all modes slower than a given rate lie
in a small disc around 0, and inverse iteration is continued until it has found all that are there.
"""

from collections.abc import Callable
from functools import reduce
from itertools import groupby

import numpy as np

from hierarchy._core.condense import elementwise, flat_steps
from hierarchy._core.generator import Generator
from hierarchy._core.moments import dagger
from hierarchy._core.split import unitaries
from hierarchy._core.stages import Chain
from hierarchy._core.unitary import Unitary
from hierarchy._steady.equation import random_matrix
from hierarchy._steady.relax import Settled
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import Array
from hierarchy._transport.slowest.arnoldi import GOAL, Solver, iterate
from hierarchy._transport.slowest.decay import Decay, rates_of

Radius = Callable[[float], float]
"""From a rate, to a bound on |μ| for the eigenvalues μ of the change that decay more slowly."""

STEPS = 300
"""A disc that takes more holds too many modes."""

LOCATED = 1e-5
"""The relative error below which an estimate is taken for a mode."""


def slowest(settled: Settled) -> Decay | None:
    problem, process = settled.problem, settled.process
    if settled.conserves_more or problem.energy.dark or not process.structure.on_single_sites:
        return None
    radius = _of_equation(problem) if isinstance(process.stage, Generator) else _of_period(problem)
    if radius is None or process.level.modes < 2:
        return None
    start = random_matrix(process.level.modes, np.random.default_rng(0))
    solve, found = Solver(settled.inverse, start + dagger(start)), None
    for modes in iterate(solve, STEPS):
        rates, distances = rates_of(modes.values, process.clock), np.abs(modes.values)
        located = modes.errors <= LOCATED * distances
        if not located[0]:
            continue
        known = int(np.append(located, False).argmin())
        index = int(rates[:known].argmin())
        if (reach := radius(rates[index])) == np.inf:
            break
        if distances[known - 1] > reach:
            found = modes.decay(index, process.clock)
            if found.error <= GOAL or modes.final[index]:
                break
    return found


def _off_diagonal(matrix: Array) -> Array:
    return np.asarray(matrix[~np.eye(len(matrix), dtype=bool)])


def _of_equation(problem: Problem) -> Radius | None:
    """Let μ = −g + iω, let W be the bandwidth, and let o be damped at the rate κ or more.

    Then |o|² ≤ g/κ and |ω|(|d|² − |o|²) ≤ W|o|², so |ω| ≤ Wg/(κ − 2g).
    """
    generator = problem.process.stage
    assert isinstance(generator, Generator)
    mask = elementwise(generator.dissipator, len(generator.h)).mask
    if mask.imag.any():
        return None
    damping = -_off_diagonal(mask.real).max(initial=-np.inf)
    band = np.ptp(problem.energy.spectrum.phases)

    def radius(rate: float) -> float:
        return rate * np.hypot(1, band / (damping - 2 * rate)) if 2 * rate < damping else np.inf

    return radius


def _of_period(problem: Problem) -> Radius | None:
    """For one unitary U and one round of detections, which leaves at most the share m of o.

    Then |o|² ≤ (1 − |λ|²)/(1 − m²), and U multiplies d by the phase of λ to within
    (1 − |λ|)|d| + (1 + m)|o|. If a particle stays on its site with the amplitude u or more, that
    phase is within 1/u times as much of 1.
    """
    process, steps = problem.process, flat_steps(problem.process.stage)
    runs = [list(run) for _, run in groupby(steps, key=lambda step: isinstance(step, Unitary))]
    if len(runs) == 3:  # the spectrum does not depend on where the period starts
        runs = [runs[2] + runs[0], runs[1]]
    if len(runs) != 2 or not process.structure.conserves_number:
        return None
    free, kick = (Chain(run) for run in runs[:: 1 if isinstance(runs[0][0], Unitary) else -1])
    if unitaries(kick):
        return None
    kept = np.abs(1 + _off_diagonal(elementwise(kick, process.level.modes).mask)).max(initial=0)
    stays = np.abs(reduce(Unitary.then, unitaries(free)).matrix.diagonal()).min()

    def radius(rate: float) -> float:
        if (share := -np.expm1(-2 * rate) / (1 - kept**2)) >= 1 or not share > 0:
            return np.inf
        lost = -np.expm1(-rate)
        return float(lost + (lost + (1 + kept) * np.sqrt(share / (1 - share))) / stays)

    return radius
