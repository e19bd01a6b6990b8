"""The stage that lets a Lindblad generator act for a while, as a step of a period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hierarchy._core import propagators
from hierarchy._core.generator import Generator
from hierarchy._core.moments import Moments
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._core.stages import Chain, Coupling, Dense, Patch, Stage, whole
from hierarchy._support.inputs import EPS, Array

USES = 10
"""About how often a step acts, at least. It decides how much preparation pays."""


@dataclass(frozen=True, eq=False)
class Flow(Dense):
    """exp(τL), as a step of a period."""

    generator: Generator
    tau: float

    @cached_property
    def _propagators(self) -> dict[tuple[int, bool], Propagator]:
        return {}

    def _propagator(self, x: Moments, as_change: bool) -> Propagator:
        if (key := (len(x), as_change)) not in self._propagators:
            span = Span(self.generator, tuple(map(len, x)), [self.tau] * USES, as_change)
            kind, other = propagators.cheapest(span), self._propagators.get((len(x), not as_change))
            self._propagators[key] = other if isinstance(other, kind) else kind(span)
        return self._propagators[key]

    def change(self, x: Moments) -> Moments:
        return self._propagator(x, as_change=True).change(x, self.tau)

    def patches(self, x: Moments) -> list[Patch]:
        return whole(self.change(x))

    def apply(self, x: Moments) -> Moments:
        return self._propagator(x, as_change=False).apply(x, self.tau)

    def integral(self, x: Moments) -> Moments:
        """∫ x(t) dt over the step, starting from x."""

        def rate(both: Moments) -> Moments:
            now = both[: len(x)]
            return [*self.generator.change(now), *(matrix.copy() for matrix in now)]

        both = [*x, *(0 * matrix for matrix in x)]
        return self.generator.integrated(rate, both, self.tau, len(x) - 1)[len(x) :]

    def exchange(self, x: Moments) -> Array:
        return self.generator.exchange(self.integral(x))

    @cached_property
    def _delta(self) -> Array:
        """The amplitude without the phase that the mean energy gives."""
        damping = self.generator.condensed.amplitude(np.eye(len(self.generator.h)))
        return self.generator.expm1(self.generator.rotation + damping, self.tau, 1)

    def amplitude(self, columns: Array) -> Array:
        mean_energy, moved = np.diag(self.generator.h).real.mean(), self._delta @ columns
        return np.asarray(moved + np.expm1(1j * self.tau * mean_energy) * (columns + moved))

    def rounding(self, rank: int) -> float:
        return 2 * rank * EPS * self.tau * self.generator.norm

    def within(self, basis: Array) -> Stage:
        """A step has no couplings, and so fits in a few modes, only if it leaves G alone."""
        return Chain()

    def couplings(self, modes: int) -> Iterator[Coupling]:
        if rate := min(self.tau * self.generator.norm, 1.0):
            inner = [c.slowest_rate * self.tau for c in self.generator.couplings(modes)]
            yield Coupling(rate, min([rate, *inner]), None, self.generator.congruence is not None)
