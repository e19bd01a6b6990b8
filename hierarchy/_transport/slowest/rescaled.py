"""The gap −ln|λ| of a period whose largest multiplier λ is near rounding, or far below it.

The other methods hold Λ − 1, in which such a λ is lost. Here the steps are multiplied out,

    Λ = Λ_n ⋯ Λ_2 Λ_1 = exp(s)·M,

and after each factor the largest element of M is moved into s. Then the gap is −s − ln ρ(M), where
ρ is the spectral radius. A random choice is the sum of its branches, and exp(τ𝓛) is a short step
that is squared repeatedly. For a quasi-free period the Λ_k act on the a†, and two rates add;
otherwise they act on G.

Rescaling does not help if the product is far smaller than its factors, as when one step damps what
another has spared. To see that, the product is formed again with a random error ε·|left|·|right| in
every multiplication. How far the gap then moves is its error estimate. See Higham, Accuracy and
Stability of Numerical Algorithms (2002), section 3.5.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.flow import Flow
from hierarchy._core.generator import taylor_change
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import Moments, mirrored, transform
from hierarchy._core.stages import Chain, Mixture, Stage
from hierarchy._core.unitary import Unitary
from hierarchy._steady.error_estimate import SAFETY
from hierarchy._steady.relax import Settled
from hierarchy._support.inputs import EPS, Array
from hierarchy._transport.slowest.decay import Decay, disturbed
from hierarchy._transport.slowest.dense import on_g

MAX_MODES = 26
"""The limit for a period that is not quasi-free, whose matrices have N⁴ elements."""

FAST = 1.0
"""A slower rate loses nothing in Λ − 1, and may belong to a mode that never decays."""

SAMPLES = 2
"""One sample of the errors may happen to leave the slowest mode alone."""

ROUNDING, UNDERFLOW = 4 * EPS, 1e-300
"""The error of an element, relative to the terms that are summed in it and to the largest one."""


class _Scaled(NamedTuple):
    """exp(logarithm) · matrix, where the largest element of the matrix is 1."""

    matrix: Array
    logarithm: float

    @staticmethod
    def of(matrix: Array, logarithm: float) -> "_Scaled":
        size = np.abs(matrix).max()
        return _Scaled(matrix / (size or 1), logarithm + np.log(size))


def slowest(settled: Settled) -> Decay | None:
    process, quasi_free = settled.process, settled.problem.quasi_free
    if not process.clock.discrete or not (quasi_free or process.level.modes <= MAX_MODES):
        return None
    rate = _Product(process, quasi_free, None).gap()
    if not FAST < rate < np.inf:
        return None
    rng = np.random.default_rng(0)
    moved = [_Product(process, quasi_free, rng).gap() - rate for _ in range(SAMPLES)]
    return Decay.within(rate, SAFETY * np.abs(moved).max())


@dataclass(frozen=True)
class _Product:
    process: Compiled
    on_creators: bool
    """Whether the matrices act on the a†, which will do for a quasi-free period, or on G."""
    rng: np.random.Generator | None
    """The source of the random errors, if any."""

    def gap(self) -> float:
        size = self.process.level.modes ** (1 if self.on_creators else 2)
        start = _Scaled(np.eye(size, dtype=complex if self.on_creators else float), 0.0)
        matrix, logarithm = self._projected(self._after(self.process.stage, start))
        values = disturbed(matrix, ROUNDING * np.linalg.norm(matrix) if self.rng else 0)
        rates = np.sort(-logarithm - np.log(np.abs(values)))
        if not self.on_creators:
            return float(rates[0])
        return float(rates[0] + rates[1 if self.process.level.paired else 0])

    def _after(self, stage: Stage, so_far: _Scaled) -> _Scaled:
        """Λ_stage · so_far."""
        match stage:
            case Chain():
                for step in stage.steps:
                    so_far = self._after(step, so_far)
                return so_far
            case Mixture():
                branches = [self._after(branch, so_far) for _, branch in stage.terms]
                weights = np.log([p for p, _ in stage.terms]) + [b.logarithm for b in branches]
                top = weights.max() if weights.max() > -np.inf else 0.0
                terms = np.exp(weights - top)[:, None, None] * [b.matrix for b in branches]
                return _Scaled.of(self._rounded(terms.sum(0), np.abs(terms).sum(0)), top)
            case Flow():
                return self._times(self._exponential(stage), so_far)
        image = self._image(stage)
        rows = np.flatnonzero((image != np.eye(len(image))).any(axis=1))
        matrix = so_far.matrix.copy()
        matrix[rows] = self._product(image[rows], matrix)
        after = _Scaled.of(matrix, so_far.logarithm)
        return self._projected(after) if isinstance(stage, Unitary) else after

    def _image(self, leaf: Stage) -> Array:
        """Λ_k of a leaf."""
        identity = np.eye(self.process.level.modes)
        if isinstance(leaf, OnSites | OnModes) and not leaf.table.quasi_free:
            return self._from_change(leaf, on_g(leaf.change, len(identity)))
        # A table holds the change of a density, which has lost a small (1 − ε)². Here it is kept.
        factor = self._from_change(leaf, leaf.amplitude(identity))
        return factor if self.on_creators else on_g(partial(transform, factor), len(identity))

    def _from_change(self, leaf: Stage, change: Array) -> Array:
        """1 + change, whose small elements are inexact. On sites, a 0 is meant to be 0."""
        image, sizes = np.eye(len(change)) + change, np.abs(change)
        if isinstance(leaf, OnSites):
            sizes *= image != 0
        elif isinstance(leaf, Unitary):
            sizes += leaf.rounding(1) / EPS
        return self._rounded(image, sizes)

    def _exponential(self, flow: Flow) -> _Scaled:
        """exp(τ𝓛) = exp(τ𝓛/2ⁿ), squared n times."""
        generator, identity = flow.generator, np.eye(self.process.level.modes)
        if self.on_creators:
            rate = generator.rotation + generator.condensed.amplitude(identity)
        else:
            rate = on_g(generator.change, len(identity))
        halvings, identity = generator.halvings(flow.tau), np.eye(len(rate), dtype=rate.dtype)
        (change,) = taylor_change(lambda x: [rate @ x[0]], [identity], flow.tau / 2**halvings)
        sizes = np.abs(identity) + np.abs(change).max() * (change != 0)
        step = self._projected(_Scaled(self._rounded(identity + change, sizes), 0.0))
        for _ in range(halvings):
            step = self._projected(self._times(step, step))
        return step

    @cached_property
    def _projector(self) -> Array | None:
        """Onto traceless G if the number is conserved, or antisymmetric ones with pairing."""
        level = self.process.level
        if self.on_creators or not (level.paired or self.process.structure.conserves_number):
            return None

        def kept(x: Moments) -> Moments:
            if level.paired:
                return [x[0], (x[1] - mirrored(x[1])) / 2]
            return [x[0], x[1] - x[1].trace() / level.modes * np.eye(level.modes)]

        return on_g(kept, level.modes)

    def _projected(self, x: _Scaled) -> _Scaled:
        """Rounding feeds what no state has or what is conserved, which would outlast the rest."""
        return x if self._projector is None else self._times(_Scaled(self._projector, 0.0), x)

    def _times(self, later: _Scaled, first: _Scaled) -> _Scaled:
        matrix = self._product(later.matrix, first.matrix)
        return _Scaled.of(matrix, later.logarithm + first.logarithm)

    def _product(self, left: Array, right: Array) -> Array:
        product = np.asarray(left @ right)
        if self.rng is None:
            return product
        return self._rounded(product, np.abs(left) @ np.abs(right) + UNDERFLOW / ROUNDING)

    def _rounded(self, matrix: Array, sizes: Array) -> Array:
        """matrix + ε·sizes·noise, or the matrix itself in the run without errors."""
        if self.rng is None:
            return matrix
        real, imaginary = self.rng.standard_normal((2, *matrix.shape))
        noise = real + 1j * imaginary if np.iscomplexobj(matrix) else real
        return np.asarray(matrix + ROUNDING * sizes * noise)
