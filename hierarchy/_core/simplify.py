"""Rewriting a tree into the forms that the fast methods need."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hierarchy._core.local import Elementwise, OnModes, OnSites
from hierarchy._core.moments import Level, dagger, with_constant
from hierarchy._core.stages import Chain, Mixture, Rotated, Stage, Sum
from hierarchy._core.table import Table
from hierarchy._core.unitary import Turn
from hierarchy._inputs import EPS, Array

MAX_LOCAL_MODES = 16
"""The local form holds k⁴ numbers and its steady state costs k²/2 solves."""


class Period(NamedTuple):
    """A kick, which holds no free evolution, and then one Turn."""

    kick: Stage
    turn: Turn | None


def leaves(stage: Stage) -> Iterator[Stage]:
    if isinstance(stage, Chain):
        for step in stage.steps:
            yield from leaves(step)
    elif isinstance(stage, Sum):
        for _, term in stage.terms:
            yield from leaves(term)
    else:
        yield stage


def turns(stage: Stage) -> list[Turn]:
    return [leaf for leaf in leaves(stage) if isinstance(leaf, Turn)]


def as_period(stage: Stage) -> Period | None:
    """Move all free evolution to the end. A mixture of different unitaries allows no such thing."""
    if isinstance(stage, Turn):
        return Period(Chain(), stage)
    if not turns(stage):
        return Period(stage, None)
    if isinstance(stage, Chain):
        return _chain_as_period(stage)
    assert isinstance(stage, Mixture)
    kicks, shared = [], None
    for probability, branch in stage.terms:
        period = as_period(branch)
        if period is None or period.turn is None or (shared and not shared.equals(period.turn)):
            return None
        kicks.append((probability, period.kick))
        shared = period.turn
    return Period(Mixture(kicks), shared)


def _chain_as_period(chain: Chain) -> Period | None:
    kicks: list[Stage] = []
    so_far: Turn | None = None
    for step in chain.steps:
        period = as_period(step)
        if period is None:
            return None
        kick, turn = period
        if any(leaves(kick)):
            if so_far is None:
                kicks.append(kick)
            elif kicks and isinstance(last := kicks[-1], Rotated) and last.unitary is so_far.matrix:
                assert isinstance(last.stage, Chain)
                kicks[-1] = Rotated(Chain([*last.stage.steps, kick]), so_far.matrix)
            else:
                kicks.append(Rotated(Chain([kick]), so_far.matrix))
        if turn is not None:
            so_far = turn if so_far is None else so_far.then(turn)
    return Period(Chain(kicks), so_far)


def support(kick: Stage, modes: int) -> Array | None:
    """Orthonormal columns that span all that the kick touches, if they are few.

    Gram-Schmidt keeps sites as sites, where an SVD would mix weak couplings with strong ones.
    """
    basis = np.zeros((modes, 0), dtype=complex)
    for coupling in kick.couplings(modes):
        assert coupling.modes is not None
        for vector in coupling.modes.T:
            for _ in range(2):
                vector = vector - basis @ (dagger(basis) @ vector)
            if (norm := np.linalg.norm(vector)) > 32 * EPS:
                basis = np.column_stack([basis, vector / norm])
        if basis.shape[1] > MAX_LOCAL_MODES:
            return None
    return basis if basis.size else np.eye(modes, 1, dtype=complex)


def condense(kick: Stage, level: Level, continuous: bool) -> Stage:
    """The same action on G as a single leaf, where there is one."""
    if (basis := support(kick, level.modes)) is not None:
        return OnModes(basis, _tabulate(kick.within(basis), basis.shape[1], continuous))
    if all(isinstance(leaf, OnSites) and len(leaf.sites) == 1 for leaf in leaves(kick)):
        ones = np.ones((level.modes, level.modes), dtype=complex)
        mask = kick.change(with_constant(0, ones))[1]
        source = np.diag(kick.change(with_constant(1, 0 * ones))[1])
        return Elementwise(kick, mask, source, kick.amplitude(ones[:, :1]))
    return kick


def _tabulate(small: Stage, size: int, continuous: bool) -> Table:
    units = np.eye(size * size, dtype=complex).reshape(-1, size, size)
    images = np.array([small.change(with_constant(0, unit))[1] for unit in units])
    bilinear = images.reshape((size,) * 4).transpose(2, 3, 0, 1)
    source = small.change(with_constant(1, 0 * units[0]))[1]
    return Table.of_g(small.amplitude(np.eye(size)), bilinear, source, continuous)
