"""Replacing many leaves of a kick by one that does the same to G."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from hierarchy._core.banded import Banded
from hierarchy._core.clock import Clock
from hierarchy._core.local import Elementwise, OnModes, OnSites
from hierarchy._core.moments import Moments, dagger, spread, with_constant
from hierarchy._core.stages import Chain, Coupling, Mixture, Patch, Stage, Sum, flat_terms, leaves
from hierarchy._core.table import ChangeTable
from hierarchy._support.inputs import EPS, Array

MAX_LOCAL_MODES = 16
"""The table of k modes holds k⁴ numbers, and its steady state costs k²/2 solves."""

NEW_DIRECTION = 32 * EPS
"""A unit vector that lies in a subspace seems to stick out of it by less than this."""


@dataclass(frozen=True, eq=False)
class QuasiFree(Stage):
    """Many baths at once, or baths that act for a while, held as dense matrices.

    G changes by ΔG + GΔ† + S, and in a period by ΔGΔ† too. It does not carry G2.
    """

    original: Stage
    delta: Array
    source: Array
    clock: Clock

    def patches(self, x: Moments) -> list[Patch]:
        left = self.delta @ x[1]
        change = (x[1] + left if self.clock.discrete else x[1]) @ dagger(self.delta)
        change += left
        change += x[0].item() * self.source
        return [Patch(1, ..., change)]

    def twice(self) -> QuasiFree:
        """Two periods in one."""
        image = self.delta + np.eye(len(self.delta))
        source = self.source + image @ self.source @ dagger(image)
        return QuasiFree(self.original, self.delta + image @ self.delta, source, self.clock)

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.delta @ columns)

    def couplings(self, modes: int) -> Iterator[Coupling]:
        return self.original.couplings(modes)

    def magnitude(self, x: Moments) -> list[Patch]:
        return [Patch(1, ..., spread(self.delta, x)[1] + np.abs(x[0] * self.source))]


def on_one_site(stage: Stage) -> bool:
    return isinstance(stage, OnSites) and len(stage.sites) == 1


def flat_steps(stage: Stage) -> list[Stage]:
    """The steps of nested chains, as one list."""
    if not isinstance(stage, Chain):
        return [stage]
    steps: list[Stage] = []
    for step in stage.steps:
        steps += flat_steps(step) if isinstance(step, Chain) else (step,)
    return steps


def support(kick: Stage, modes: int, most: int = MAX_LOCAL_MODES) -> Array | None:
    """Orthonormal columns that span all that the kick touches, if they are few.

    Gram-Schmidt keeps sites as sites, where an SVD would mix weak couplings with strong ones.
    """
    basis = np.zeros((modes, 0), dtype=complex)
    for coupling in kick.couplings(modes):
        if coupling.modes is None:
            return None
        for vector in coupling.modes.T:
            for _ in range(2):
                vector = vector - basis @ (dagger(basis) @ vector)
            if (norm := np.linalg.norm(vector)) > NEW_DIRECTION:
                basis = np.column_stack([basis, vector / norm])
        if basis.shape[1] > most:
            return None
    return basis if basis.size else np.eye(modes, 1, dtype=complex)


def on_few_modes(kick: Stage, basis: Array, clock: Clock) -> OnModes:
    """The kick as one table on the columns of its `support`."""
    small, size = kick.within(basis), basis.shape[1]
    units = np.eye(size * size, dtype=complex).reshape(-1, size, size)
    images = np.array([small.change(with_constant(0, unit))[1] for unit in units])
    bilinear = images.reshape((size,) * 4).transpose(2, 3, 0, 1)
    source = small.change(with_constant(1, 0 * units[0]))[1]
    return OnModes(basis, ChangeTable.of_g(small.amplitude(np.eye(size)), bilinear, source, clock))


def elementwise(kick: Stage, modes: int) -> Elementwise:
    """A kick whose leaves each act on one site, as a mask."""
    in_turn = not isinstance(kick, Sum)
    terms = [(1.0, step) for step in flat_steps(kick)] if in_turn else list(flat_terms(kick))
    if not all(on_one_site(term) for _, term in terms):
        ones = np.ones((modes, modes), dtype=complex)
        mask = kick.change(with_constant(0, ones))[1]
        fed = np.diag(kick.change(with_constant(1, 0 * ones))[1])
        return Elementwise(kick, mask, fed, kick.amplitude(ones[:, :1]))

    # In a plain list or a plain sum, three numbers for each site say it all.
    changes = [(0j, 0j, 0j)] * modes
    for weight, term in terms:
        assert isinstance(term, OnSites)
        (amplitude, density, source), (a, d, s) = changes[term.sites[0]], term.table.scalars
        if in_turn:
            a, d, s = a * (1 + amplitude), d * (1 + density), d * source + s
        changes[term.sites[0]] = amplitude + weight * a, density + weight * d, source + weight * s
    amplitudes, densities, sources = np.array(changes).T
    mask = amplitudes[:, None] + np.outer(1 + in_turn * amplitudes, amplitudes.conj())
    np.fill_diagonal(mask, densities)
    return Elementwise(kick, mask, sources, amplitudes[:, None])


def with_masks(period: Stage, modes: int) -> Stage:
    """The same action on G, with each run of operations on single sites as one mask."""
    steps: list[Stage] = []
    runs = groupby(flat_steps(period), key=lambda step: all(map(on_one_site, leaves(step))))
    for on_sites, group in runs:
        run = list(group)
        if on_sites:
            steps.append(elementwise(Chain(run), modes))
            continue
        for step in run:
            if isinstance(step, Mixture):
                step = Mixture([(p, with_masks(branch, modes)) for p, branch in step.terms])
            steps.append(step)
    return steps[0] if len(steps) == 1 else Chain(steps)


def condense(kick: Stage, modes: int, clock: Clock) -> Stage:
    """The same action on G, with masks for single sites and one congruence for other baths."""
    if clock.discrete:
        return with_masks(kick, modes)
    sites, baths, others = groups = [list[tuple[float, Stage]]() for _ in range(3)]
    for weight, term in flat_terms(kick):
        is_bath = isinstance(term, OnModes) and term.table.quasi_free
        groups[0 if on_one_site(term) else 1 if is_bath else 2].append((weight, term))
    if not baths and not others:
        return elementwise(Sum(sites), modes)
    merged: list[Stage] = [elementwise(Sum(sites), modes)] if sites else []
    if sum(isinstance(term, OnSites) for _, term in others) > MAX_LOCAL_MODES:
        merged.append(Banded.of(Sum([t for t in others if isinstance(t[1], OnSites)]), modes))
        others = [(weight, term) for weight, term in others if not isinstance(term, OnSites)]
    if len(baths) > MAX_LOCAL_MODES:
        return Sum([(1.0, stage) for stage in (*merged, _merged_baths(Sum(baths), clock))] + others)
    return Sum([(1.0, stage) for stage in merged] + baths + others)


def _merged_baths(baths: Sum, clock: Clock) -> QuasiFree:
    terms = [(weight, term) for weight, term in baths.terms if isinstance(term, OnModes)]
    rows = np.vstack([dagger(term.columns) for _, term in terms])
    delta = np.hstack([w * term.columns @ term.table.amplitude for w, term in terms]) @ rows
    source = np.hstack([w * term.columns @ term.table.source for w, term in terms]) @ rows
    return QuasiFree(baths, delta, source, clock)
