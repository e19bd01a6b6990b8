"""A Chebyshev series of exp(tL), for a sparse h with baths and other terms on a few sites each.

The numerical range of L lies in a rectangle about a real centre z. With M = (L − z)/c,
exp(tL) = exp(tz) Σ (2 − δ_k0) J_k(ct) P_k, where P_0 = 1, P_1 = M and P_k+1 = 2M P_k + P_k−1.
That takes a third of the terms of a Taylor series. A Hermitian G is held as the real matrix
Re G + Im G, which halves the work again.
"""

import math

import numpy as np
import scipy.sparse
import scipy.special

from hierarchy._core.banded import Banded
from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.local import OnSites
from hierarchy._core.moments import Moments, as_hermitian, as_real, dagger, with_constant
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._core.stages import leaves
from hierarchy._support.inputs import EPS, Array
from hierarchy._support.progress import Advanced, silent

MAX_GROWTH = 4.0
"""The terms of one step stay below exp of this, 55 times the state."""

MAX_ARGUMENT = 100.0
"""Up to this ct, the weights and the terms stay far inside the range of floating point."""

SUBTRACTED = 10.0
"""From this phase on, a step rounds as much as the subtraction in exp(tL)x − x does."""


class Chebyshev(Propagator):
    name = "Chebyshev series"

    def __init__(self, span: Span) -> None:
        super().__init__(span)
        generator = span.generator
        generator.steps(max(span.intervals), rank=1)
        baths = Banded.of(generator.dissipator, span.modes)
        drift, mask = scipy.sparse.csr_array(generator.rotation) + baths.drift, baths.mask

        # The numerical range of a sum lies in the sum of those of its terms.
        (weakest, strongest), (lowest, highest) = _ranges(drift)
        (least, most), (backwards, forwards) = _ranges(baths.links)
        height = highest - lowest + abs(mask.imag).max() + max(-backwards, forwards)
        # The constant 1 adds the eigenvalue 0.
        low = min(mask.real.min() + 2 * weakest + least, 0)
        high = max(mask.real.max() + 2 * strongest + most, 0)
        self._centre, self._scale = (low + high) / 2, height + (high - low) / 2 or 1.0
        corner = complex((high - low) / 2, height) / self._scale
        self._ratio = max(abs(corner + np.sqrt(corner**2 + 1)), 1.0)
        """‖P_k‖ ≤ 2·ratio^k."""
        growth = self._centre + self._scale * (self._ratio - 1 / self._ratio) / 2
        self._steps_in_unit_time = max(growth / MAX_GROWTH, self._scale / MAX_ARGUMENT)

        twice = 2 / self._scale
        self._real, self._imaginary = twice * drift.real, twice * drift.imag
        self._real.eliminate_zeros()
        self._imaginary.eliminate_zeros()
        self._mask = twice * (mask.real - self._centre)
        self._turning = twice * mask.imag if mask.imag.any() else None
        source = twice * as_real(baths.source).ravel()
        self._linked = np.union1d(baths.links.nonzero()[0], np.flatnonzero(source))
        links, self._source = twice * baths.links[self._linked], source[self._linked]
        self._links = (links.real, links.imag) if links.nnz else None

    @staticmethod
    def applies(span: Span) -> bool:
        least = SUBTRACTED * len(span.intervals) if span.as_change else EPS
        on_sites = all(isinstance(leaf, OnSites) for leaf in leaves(span.generator))
        return span.rank == 1 and on_sites and span.phase > least

    @staticmethod
    def cost(span: Span) -> float:
        terms = 2 * span.phase + 15 * len(span.intervals) + 20
        each = ELEMENT * (3 + span.neighbours / 2) * span.modes**2 + 12 * CALL
        return terms * each * (1 + span.as_change)

    def _weights(self, time: float) -> Array:
        argument = self._scale * time
        orders = np.arange(math.ceil(2 * self._ratio * argument) + 40)
        weights = np.exp(self._centre * time) * _bessel(len(orders), argument)
        weights[1:] *= 2
        last = int(np.flatnonzero(abs(weights) * self._ratio**orders > EPS / 16)[-1])
        return np.asarray(weights[: last + 2])

    def _add_image(self, total: Array, constant: float, g: Array, spare: Array) -> None:
        """total += 2M(g). It works in place, because fresh memory costs more than the sums."""
        total += np.multiply(self._mask, g, out=spare)
        spare[:] = g.T
        total.flat[self._linked] += constant * self._source
        if links := self._links:
            total.flat[self._linked] += links[0] @ g.ravel() + links[1] @ spare.ravel()
        total += self._imaginary @ spare
        total -= (self._imaginary @ g).T
        if self._real.nnz:
            total += self._real @ g
            total += (self._real @ spare).T
        if self._turning is not None:
            total += self._turning * spare

    def _step(self, one: float, g: Array, weights: Array) -> Array:
        total, term, spare = weights[0] * g, np.zeros(g.shape), np.empty(g.shape)
        self._add_image(term, one, g, spare)
        term /= 2
        of_constant = -self._centre / self._scale  # the eigenvalue of M on the constant 1
        before, constant, constant_before = g, one * of_constant, one
        for weight in weights[1:-1]:
            total += np.multiply(weight, term, out=spare)
            self._add_image(before, constant, term, spare)
            before, term = term, before
            constant_before, constant = constant, 2 * of_constant * constant + constant_before
        return np.asarray(total + weights[-1] * term)

    def _evolved(self, one: float, hermitian: Array, time: float, advanced: Advanced) -> Array:
        steps = math.ceil(time * self._steps_in_unit_time)
        g, weights = np.ascontiguousarray(as_real(hermitian)), self._weights(time / steps)
        for _ in range(steps):
            g = self._step(one, g, weights)
            advanced(time / steps)
        return as_hermitian(g)

    def apply(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        """A solver's x may have an anti-Hermitian part, which then takes a series of its own."""
        one, hermitian = complex(x[0].item()), (x[1] + dagger(x[1])) / 2
        g, skew = self._evolved(one.real, hermitian, time, advanced), (x[1] - hermitian) / 1j
        if one.imag or np.abs(skew).max() > 8 * EPS * np.abs(hermitian).max():
            g += 1j * self._evolved(one.imag, skew, time, silent)
        return [x[0].copy(), g]

    def change(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        return with_constant(0, self.apply(x, time, advanced)[1] - x[1])


def _ranges(matrix: scipy.sparse.csr_array) -> list[tuple[float, float]]:
    """Gershgorin's bounds on the real and on the imaginary part of its numerical range."""
    bounds = []
    for part in ((matrix + matrix.conj().T) / 2, (matrix - matrix.conj().T) / 2j):
        centres = part.diagonal().real
        radii = abs(part).sum(axis=1) - np.abs(centres)
        bounds.append((float((centres - radii).min()), float((centres + radii).max())))
    return bounds


def _bessel(count: int, argument: float) -> Array:
    """J_0 … J_count−1. SciPy's values are off by up to 1e-14, which every step would add."""
    values, start = np.zeros(count + 1), count - 1
    while start and abs(scipy.special.jv(start, argument)) < 1e-150:
        start -= 1
    # Miller's recurrence is stable downwards, and J_0 + 2J_2 + 2J_4 + … = 1 gives its scale.
    values[start] = 1e-150
    for order in range(start, 0, -1):
        values[order - 1] = 2 * order / argument * values[order] - values[order + 1]
    return np.asarray(values[:count] / (2 * math.fsum(values[::2]) - values[0]))
