"""The local operations and terms of a process, and what each does to the number of particles."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.moments import Level
from hierarchy._core.stages import Stage
from hierarchy._describe.derived import Derived, DerivedTerm, Monomial
from hierarchy._describe.lindblad import BATHS, Lindblad, LinearJump
from hierarchy._describe.operations import Detect, Extract, Inject
from hierarchy._describe.process import on_mode
from hierarchy._support.inputs import EPS, Array, Mode

STRAY_AMPLITUDE = 1e-13
"""A computed eigenvector has components of this relative size where it should have none."""

STRAY_COEFFICIENT = 64 * EPS
"""Beside the largest coefficient of a derived operation, this is rounding."""

LocalPart = Inject | Extract | Detect | Derived | DerivedTerm | LinearJump


class Local(NamedTuple):
    """A local operation, or one bath or term of an equation."""

    name: str
    sites: frozenset[int]
    stage: Stage
    dephases: bool
    """Whether it is detection or dephasing, which bring in energy but no particles."""
    part: LocalPart | None
    """None for the gain, loss and dephasing of an equation, which are only rates."""
    rate: float = 1.0

    @staticmethod
    def of(part: LocalPart, level: Level) -> "Local":
        if isinstance(part, LinearJump):
            sites = _support(np.abs(part.annihilate) + np.abs(part.create))
        else:
            sites = frozenset(site for mode in part._modes() for site in _support(mode))
        return Local(part._name(), sites, part._stage(level), isinstance(part, Detect), part)


def terms_of(equation: Lindblad, level: Level) -> Iterator[Local]:
    yield from (Local.of(term, level) for term in equation.terms)
    for bath, changes in BATHS.items():
        for mode, rate in getattr(equation, bath).items():
            if rate > 0:
                name, stage = f"{bath} on a mode vector", on_mode(mode, level, *changes, CONTINUOUS)
                yield Local(name, _support(mode), stage, bath == "dephasing", None, rate)


def _support(mode: Mode | Array) -> frozenset[int]:
    if isinstance(mode, int):
        return frozenset([mode])
    sizes = np.abs(mode)
    return frozenset(np.flatnonzero(sizes > STRAY_AMPLITUDE * sizes.max()).tolist())


def keeps_number(part: Derived | DerivedTerm, sites: Iterable[int], *, always: bool) -> bool:
    """Whether it keeps the mean of the particles N on these of its sites, in every state.

    If it also keeps the mean of N(N − 1)/2, then N has no spread, and so it is `always` kept.
    """
    own = sorted(map(part.sites.index, sites))
    sums = [[(group, group) for group in combinations(own, size)] for size in range(1, 2 + always)]
    return all(set(terms) <= part._changes.keys() and not _changed(part, terms) for terms in sums)


def feeding(part: Derived | DerivedTerm, site: int) -> set[int]:
    """The sites whose state decides how it changes the density on this one."""
    own = (part.sites.index(site),)
    return {part.sites[k] for left, right in _changed(part, [(own, own)]) for k in left + right}


def _changed(part: Derived | DerivedTerm, monomials: Iterable[Monomial]) -> list[Monomial]:
    """The terms in the change of the sum of these monomials."""
    total = defaultdict[Monomial, complex](complex)
    for monomial in monomials:
        for term, value in part._changes[monomial].items():
            total[term] += value
    sizes = (abs(value) for change in part._changes.values() for value in change.values())
    floor = STRAY_COEFFICIENT * max(sizes, default=0)
    return [term for term, value in total.items() if abs(value) > floor]
