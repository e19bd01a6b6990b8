"""A congruence with dense matrices: many baths at once, or baths that act for a while."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hierarchy._core.clock import Clock
from hierarchy._core.moments import Moments, dagger, spread
from hierarchy._core.stages import Coupling, Patch, Stage
from hierarchy._support.inputs import Array


@dataclass(frozen=True, eq=False)
class Congruent(Stage):
    """G changes by ΔG + GΔ† + S, and in a period by ΔGΔ† too. It does not carry G2."""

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

    def twice(self) -> Congruent:
        """Two periods in one."""
        image = self.delta + np.eye(len(self.delta))
        source = self.source + image @ self.source @ dagger(image)
        return Congruent(self.original, self.delta + image @ self.delta, source, self.clock)

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(self.delta @ columns)

    def couplings(self, modes: int) -> Iterator[Coupling]:
        return self.original.couplings(modes)

    def magnitude(self, x: Moments) -> list[Patch]:
        return [Patch(1, ..., spread(self.delta, x)[1] + np.abs(x[0] * self.source))]
