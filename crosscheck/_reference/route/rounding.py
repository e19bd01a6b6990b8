"""The bound on the rounding of the reference route. docs/verification.md states it for users.

All norms are spectral norms, and all errors are relative to the larger of ‖Y‖ and ½. No step
enlarges a difference between two states, so the errors of successive steps simply add.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crosscheck._reference.route.four_point import (
    PairGenerator,
    PairLocal,
    PairSites,
    PairUnitary,
    filling,
    pair_map,
)
from crosscheck._reference.route.lindblad import Flow, Generator, spectral_bound
from crosscheck._reference.route.measure import EPS, map_norm
from crosscheck._reference.route.states import dagger
from crosscheck._reference.route.steps import Free, Local, Mixture, Part, Rotation, Series, Step

FEW_OPERATIONS = 4 * EPS
"""A handful of additions or multiplications on each element."""

ON_PAIRS = 8
"""A step meets a pair twice, its sums there are twice as long, and G is twice as large as Y."""


class RoundingBound(NamedTuple):
    size: float
    """A bound on the change of a Y of norm 1, without the source."""
    error: float
    """How far the computed change may be from the true one."""


def product_error(terms: int) -> float:
    """The relative error of a matrix product whose elements are sums of this many terms.

    Rounding errors have either sign, so they grow like the root of their number.
    """
    return FEW_OPERATIONS + math.sqrt(terms) * EPS


def rounding_bound(step: Part) -> RoundingBound:
    match step:
        case PairLocal():
            size, error = rounding_bound(step.single)
            return RoundingBound(size + abs(filling(step.single)), ON_PAIRS * error)
        case PairSites():
            (size, error), measured = rounding_bound(step.single), pair_map(step.single)
            return RoundingBound(size + 2 * measured.size, ON_PAIRS * error + measured.error)
        case PairUnitary():
            size, error = rounding_bound(step.single)
            size = min(2, 2 * size)
            return RoundingBound(size, ON_PAIRS * error + 4 * product_error(len(step.shift)) * size)
        case PairGenerator():
            several = sum(rate * pair_map(term.single).error for rate, term in step.on_several)
            return RoundingBound(step.rate, ON_PAIRS * rounding_bound(step.single).error + several)
        case Local():
            size = 2 * float(np.linalg.norm(step.map.amplitude, 2)) + map_norm(step.map.rest)
            # Two products lead into the modes of the operation, and two lead out again.
            return RoundingBound(size, step.map.error + 4 * product_error(len(step.where)) * size)
        case Free():
            angle, product = abs(step.tau) * spectral_bound(step.h), product_error(len(step.h))
            return _unitary(min(2, angle), FEW_OPERATIONS + 2 * product * angle, len(step.h))
        case Rotation():
            # A matrix that is not quite unitary stands equally for the nearest one that is.
            defect = spectral_bound(step.u @ dagger(step.u) - np.eye(len(step.u)))
            return _unitary(2, FEW_OPERATIONS + defect, len(step.u))
        case Mixture():
            probabilities, branches = zip(*step.branches, strict=True)
            size, error = np.dot(probabilities, [rounding_bound(branch) for branch in branches])
            excess = abs(math.fsum(probabilities) - 1)
            return RoundingBound(size, error + (excess + product_error(len(step.branches))) * size)
        case Series():
            runs = [_of_disjoint(run) for run in _disjoint_runs(step.steps)]
            size = min(2, sum(run.size for run in runs))
            return RoundingBound(size, sum(run.error + EPS * size for run in runs))
        case Flow():
            rate, error = rounding_bound(step.generator)
            # The nth term of a series, xⁿ/n!, has passed through the generator n times.
            growth, size = math.exp(step.tau * rate / step.slices), min(2, step.tau * rate)
            return RoundingBound(
                size, growth * step.tau * (error + product_error(step.order) * rate)
            )
        case Generator():
            terms = int(np.count_nonzero(step.drift, axis=1).max())
            local = step.busiest_mode(lambda term: rounding_bound(term).error)
            # Leaks on separate modes may all add to one element, as a loss of the trace does.
            leaks = sum(rate * term.map.leak for rate, term in step.terms)
            return RoundingBound(step.rate, product_error(terms) * step.rate + local + leaks)
    raise TypeError(f"no rounding bound is known for {type(step).__name__}")


def _unitary(shift: float, shift_error: float, modes: int) -> RoundingBound:
    """W − 1 has the norm `shift`. It enters twice, and so does its own error."""
    return RoundingBound(min(2, 2 * shift), 2 * (shift_error + product_error(modes) * shift))


def _of_disjoint(run: list[Step]) -> RoundingBound:
    """Of steps on separate modes, an element of Y meets two at most: its row's and its column's."""
    size, error = min(2, len(run)) * np.max([rounding_bound(step) for step in run], axis=0)
    return RoundingBound(size, error)


def _disjoint_runs(steps: tuple[Step, ...]) -> Iterator[list[Step]]:
    run: list[Step] = []
    taken: set[int] | None = set()
    for step in steps:
        modes = _modes(step)
        if run and (modes is None or taken is None or modes & taken):
            yield run
            run, taken = [], set()
        run.append(step)
        taken = None if modes is None or taken is None else taken | modes
    if run:
        yield run


def _modes(step: Step) -> set[int] | None:
    """The rows of Y that a step touches, or None for all. A leak may touch any."""
    modes = set[int]()
    for part in step.walk():
        if isinstance(part, Local) and not part.map.leak:
            modes.update(part.where.tolist())
        elif not isinstance(part, Mixture | Series):
            return None
    return modes
