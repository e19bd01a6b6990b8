"""A Chebyshev series of exp(tL), for a sparse h with baths and dephasing on single sites.

The numerical range of L lies in a rectangle about a real centre z. With M = (L − z)/c,
exp(tL) = exp(tz) Σ (2 − δ_k0) J_k(ct) P_k, where P_0 = 1, P_1 = M and P_k+1 = 2M P_k + P_k−1.
That takes a third of the terms of a Taylor series. A Hermitian G is held as the real matrix
Re G + Im G, which halves the work again.
"""

import math

import numpy as np
import scipy.sparse
import scipy.special

from hierarchy._core.compiled import CALL, ELEMENT
from hierarchy._core.local import Elementwise
from hierarchy._core.moments import Moments, as_hermitian, as_real, with_constant
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.inputs import EPS, Array
from hierarchy._support.progress import Advanced

MAX_GROWTH = 4.0
"""The terms of one step stay below exp of this, 55 times the state."""

MAX_ARGUMENT = 100.0
"""Up to this ct, the weights and the terms stay far inside the range of floating point."""


class Chebyshev(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        super().__init__(run, x)
        assert run.generator is not None
        run.generator.steps(max(run.intervals), rank=1)
        baths, h = run.generator.condensed, run.generator.h
        assert isinstance(baths, Elementwise)

        # Gershgorin's circles bound the energies. The constant 1 adds the eigenvalue 0.
        energies, radii = np.diag(h).real, np.abs(h - np.diag(np.diag(h))).sum(axis=1)
        height = (energies + radii).max() - (energies - radii).min() + abs(baths.mask.imag).max()
        low, high = baths.mask.real.min(initial=0), baths.mask.real.max(initial=0)
        self._centre, self._scale = (low + high) / 2, height + (high - low) / 2
        corner = complex((high - low) / 2, height) / self._scale
        self._ratio = max(abs(corner + np.sqrt(corner**2 + 1)), 1.0)
        """‖P_k‖ ≤ 2·ratio^k."""
        growth = self._centre + self._scale * (self._ratio - 1 / self._ratio) / 2
        self._steps_in_unit_time = max(growth / MAX_GROWTH, self._scale / MAX_ARGUMENT)

        twice = 2 / self._scale
        rotation = twice * run.generator.rotation
        self._real, self._imaginary = map(scipy.sparse.csr_array, (rotation.real, rotation.imag))
        self._mask, self._source = twice * (baths.mask.real - self._centre), twice * baths.source
        self._turning = twice * baths.mask.imag if baths.mask.imag.any() else None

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
        total.flat[:: len(g) + 1] += constant * self._source.real
        spare[:] = g.T
        total += self._imaginary @ spare
        total -= (self._imaginary @ g).T
        if self._real.nnz:
            total += self._real @ g
            total += (self._real @ spare).T
        if self._turning is not None:
            total += self._turning * spare

    def _step(self, g: Array, weights: Array) -> Array:
        total, term, spare = weights[0] * g, np.zeros_like(g), np.empty_like(g)
        self._add_image(term, 1, g, spare)
        term /= 2
        of_constant = -self._centre / self._scale  # the eigenvalue of M on the constant 1
        before, constant, constant_before = g, of_constant, 1.0
        for weight in weights[1:-1]:
            total += np.multiply(weight, term, out=spare)
            self._add_image(before, constant, term, spare)
            before, term = term, before
            constant_before, constant = constant, 2 * of_constant * constant + constant_before
        return np.asarray(total + weights[-1] * term)

    def advance(self, duration: float, advanced: Advanced) -> None:
        steps = math.ceil(duration * self._steps_in_unit_time)
        g, weights = as_real(self._x[1]), self._weights(duration / steps)
        for _ in range(steps):
            g = self._step(g, weights)
            advanced(duration / steps)
        self._x = with_constant(1, as_hermitian(g))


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


def _applies(run: Run) -> bool:
    if run.discrete or run.process.level.order > 2:
        return False
    return run.process.structure.on_single_sites and run.phase > EPS


def _cost(run: Run) -> float:
    terms = 2 * run.phase + 15 * len(run.intervals) + 20
    return terms * (ELEMENT * (3 + run.neighbours / 2) * run.modes**2 + 12 * CALL)


METHOD = Method("Chebyshev series", _applies, _cost, Chebyshev)
