"""A process as the solvers see it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import Clock
from hierarchy._core.condense import MAX_LOCAL_MODES, on_one_site, support, with_masks
from hierarchy._core.flow import Flow
from hierarchy._core.generator import Generator
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import Level, Moments
from hierarchy._core.split import Split, split
from hierarchy._core.stages import Mixture, Stage, leaves
from hierarchy._core.unitary import Unitary
from hierarchy._support.inputs import Array


class Structure(NamedTuple):
    """What decides which methods apply to a process, and what they cost."""

    local_modes: int | None
    """How many modes the kick touches. None if they are many, or if there is no single kick."""
    dephased_sites: int
    """On how many sites an operation of that site alone is not quasi-free."""
    on_single_sites: bool
    """Whether every leaf but free evolution acts on one site."""
    neighbours: float
    """The non-zero elements in an average row of a Lindblad equation's h, and 0 for a period."""
    unitaries: int
    """How many free evolutions a period holds."""
    conserves_number: bool
    """Whether Tr G is conserved and a multiple of 1 is steady."""
    gaussian: bool
    """Whether it is known to take Gaussian states to Gaussian states."""


@dataclass(frozen=True, eq=False)
class Compiled:
    level: Level
    clock: Clock
    stage: Stage
    """The whole period, or the Generator of a Lindblad equation."""

    @cached_property
    def split(self) -> Split | None:
        return split(self.stage)

    @cached_property
    def _masked(self) -> Stage:
        return with_masks(self.stage, self.level.modes)

    def stage_for(self, x: Moments) -> Stage:
        """The stage in the form that acts on these moments most quickly."""
        return self._masked if len(x) == 2 and self.clock.discrete else self.stage

    @cached_property
    def _leaves(self) -> list[Stage]:
        return leaves(self.stage)

    @cached_property
    def local_basis(self) -> Array | None:
        """Orthonormal columns that span what the kick touches, if they are few."""
        sites = {site for leaf in self._leaves if isinstance(leaf, OnSites) for site in leaf.sites}
        if len(sites) > MAX_LOCAL_MODES or self.split is None:
            return None
        return support(self.split.kick, self.level.modes)

    @cached_property
    def structure(self) -> Structure:
        others = {leaf for leaf in self._leaves if not isinstance(leaf, Unitary)}
        single = [leaf for leaf in others if isinstance(leaf, OnSites) and on_one_site(leaf)]
        h = self.stage.h if isinstance(self.stage, Generator) else None
        return Structure(
            None if self.local_basis is None else self.local_basis.shape[1],
            len({leaf.sites for leaf in single if not leaf.table.quasi_free}),
            len(single) == len(others),
            0 if h is None else np.count_nonzero(h) / len(h),
            sum(isinstance(leaf, Unitary) for leaf in self._leaves),
            not self.level.paired and all(map(_conserves_number, others)),
            _is_gaussian(self.stage),
        )


def _conserves_number(leaf: Stage) -> bool:
    if isinstance(leaf, Flow):
        return all(map(_conserves_number, leaves(leaf.generator)))
    return isinstance(leaf, OnSites | OnModes) and leaf.table.conserves_number


def _is_gaussian(stage: Stage) -> bool:
    if isinstance(stage, Flow):
        return _is_gaussian(stage.generator)
    if (parts := stage.parts()) is not None:
        is_random = isinstance(stage, Mixture) and len(parts) > 1
        return not is_random and all(map(_is_gaussian, parts))
    if isinstance(stage, OnSites | OnModes):
        # On several modes, a congruence of G says nothing about the higher correlators.
        return stage.table.quasi_free and len(stage.table.amplitude) == 1
    return True
