"""A Lindblad generator as a stage, and its Taylor series."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from hierarchy._core.clock import CONTINUOUS, PERIODS
from hierarchy._core.condense import QuasiFree, condense
from hierarchy._core.local import Elementwise
from hierarchy._core.moments import Moments, dagger, drift, spread, with_constant
from hierarchy._core.stages import Coupling, Patch, Stage, Sum, add, flat_terms, whole
from hierarchy._core.unitary import Phases
from hierarchy._support.inputs import EPS, Array, InputError
from hierarchy._support.progress import Advanced, silent

SPARSE_SHARE = 0.02
"""With fewer non-zero elements than this, a sparse product beats a dense one."""

TAYLOR_STEP = 6.0
"""The norm of generator × step. The terms of the series then stay below 65 times the state."""

MAX_TERMS = 200
"""Such a step needs about 40 terms. Many more would mean that the norm was wrong."""

MAX_STEPS = 10**6
"""More steps would take hours."""

MAX_PHASE = 1e11
"""Beyond this many of the fastest time scale, rounding has reached 1e-5."""


def taylor_change(rate: Callable[[Moments], Moments], x: Moments, time: float) -> Moments:
    """exp(time·L)x − x for L = `rate`, summed to rounding. Keep ‖L‖·time within TAYLOR_STEP."""
    total, term = [np.zeros_like(matrix) for matrix in x], x
    for order in range(1, MAX_TERMS):
        term = rate(term)
        for summed, matrix in zip(total, term, strict=True):
            matrix *= time / order
            summed += matrix
        both = zip(reversed(term), reversed(total), strict=True)
        if all(_size(last) <= EPS / 4 * _size(summed) for last, summed in both):
            return total
    raise FloatingPointError("the Taylor series of a Lindblad step did not converge")


def _size(matrix: Array) -> float:
    # Unlike a norm, this neither underflows nor wakes the BLAS threads.
    return float(np.abs(matrix.ravel("K").view(float)).max(initial=0))


@dataclass(frozen=True, eq=False)
class Generator(Stage):
    """The rate of change under the Hamiltonian h and a dissipator."""

    h: Array
    dissipator: Stage

    @cached_property
    def rotation(self) -> Array:
        """ihᵀ without its mean energy, which moves no correlator and would only shorten steps."""
        return np.asarray(1j * (self.h - np.trace(self.h) / len(self.h) * np.eye(len(self.h))).T)

    @cached_property
    def _off_diagonal(self) -> Array:
        return np.asarray(self.rotation - np.diag(np.diag(self.rotation)))

    @cached_property
    def _hopping(self) -> Any:
        thin = np.count_nonzero(self.h) < SPARSE_SHARE * self.h.size
        return scipy.sparse.csr_array(self._off_diagonal) if thin else self._off_diagonal

    def _potential(self, x: Moments) -> list[Patch]:
        """Kept apart from the hopping, a large potential leaves no rounding in the densities."""
        return self._energies.patches(x) if np.ptp(self._energies.phases) else []

    @cached_property
    def _energies(self) -> Phases:
        return Phases(np.diag(self.h).real, CONTINUOUS)

    @cached_property
    def condensed(self) -> Stage:
        """The dissipator on G alone."""
        return condense(self.dissipator, len(self.h), CONTINUOUS)

    @cached_property
    def _couplings(self) -> list[Coupling]:
        return list(self.dissipator.couplings(len(self.h)))

    @cached_property
    def congruence(self) -> QuasiFree | None:
        """All of it, h included, as one congruence on G, if nothing dephases."""
        if not all(coupling.quasi_free for coupling in self._couplings):
            return None
        identity = np.eye(len(self.h), dtype=complex)
        source = self.condensed.change(with_constant(1, 0 * identity))[1]
        delta = self.rotation + self.condensed.amplitude(identity)
        return QuasiFree(self, delta, source, CONTINUOUS)

    def _dissipator(self, x: Moments) -> Stage:
        return self.condensed if len(x) == 2 else self.dissipator

    def change(self, x: Moments) -> Moments:
        return add(drift(self._hopping, x), self._potential(x) + self._dissipator(x).patches(x))

    def patches(self, x: Moments) -> list[Patch]:
        return whole(self.change(x))

    def amplitude(self, columns: Array) -> Array:
        return np.asarray(1j * self.h.T @ columns + self.condensed.amplitude(columns))

    def couplings(self, modes: int) -> Iterator[Coupling]:
        return iter(self._couplings)

    def exchange(self, x: Moments) -> Array:
        return self.dissipator.exchange(x)

    def magnitude(self, x: Moments) -> list[Patch]:
        potential = [patch._replace(values=np.abs(patch.values)) for patch in self._potential(x)]
        return whole(spread(self._off_diagonal, x)) + potential + self._dissipator(x).magnitude(x)

    def parts(self) -> Sequence[Stage]:
        return [self.dissipator]

    @cached_property
    def norm(self) -> float:
        """A bound on how fast it changes G. X_n changes at most n times as fast."""
        total, activity = 2 * np.abs(self.rotation).sum(axis=1).max(), np.zeros(len(self.h))
        for weight, term in flat_terms(self.condensed):
            if isinstance(term, Elementwise):
                total += np.abs(term.mask).max()
            elif isinstance(term, QuasiFree):
                total += 2 * np.abs(term.delta).sum(axis=1).max()
            else:
                for coupling in Sum([(weight, term)]).couplings(len(self.h)):
                    assert coupling.modes is not None
                    reach = np.abs(coupling.modes)
                    activity += coupling.rate * reach @ reach.sum(axis=0)
        return float(total + 2 * activity.max())

    def require_resolved(self, time: float) -> None:
        if time * self.norm > MAX_PHASE:
            raise InputError(
                f"a time of {time:g} is over {MAX_PHASE:.0e} times the fastest time scale of the "
                "equation, so rounding would show in the result. For long times use steady_state"
            )

    def steps(self, time: float, rank: int) -> int:
        """How many Taylor steps cover `time`, for moments up to X_rank."""
        if (steps := math.ceil(time * rank * self.norm / TAYLOR_STEP)) > MAX_STEPS:
            raise InputError(
                f"a time of {time:g} needs {steps:.1e} steps, and the limit is "
                f"{MAX_STEPS:.0e}. For long times use steady_state"
            )
        return steps

    def integrated(
        self,
        rate: Callable[[Moments], Moments],
        x: Moments,
        time: float,
        rank: int,
        advanced: Advanced = silent,
    ) -> Moments:
        """exp(time·rate)x − x in Taylor steps, for a `rate` that is no faster than L on X_rank."""
        steps, total = self.steps(time, rank), [np.zeros_like(matrix) for matrix in x]
        for _ in range(steps):
            now = [start + moved for start, moved in zip(x, total, strict=True)]
            for summed, moved in zip(total, taylor_change(rate, now, time / steps), strict=True):
                summed += moved
            advanced(time / steps)
        return total

    def expm1(self, rate: Array, time: float, rank: int) -> Array:
        """The same as a matrix, for a `rate` that is one. Nothing is subtracted."""
        halvings, identity = self.halvings(rank * time), np.eye(len(rate), dtype=complex)
        (change,) = taylor_change(lambda x: [rate @ x[0]], [identity], time / 2**halvings)
        for _ in range(halvings):
            change = 2 * change + change @ change
        return change

    def halvings(self, time: float) -> int:
        """How often `time` must be halved before `short_period` takes it."""
        return math.ceil(math.log2(max(time * self.norm, 1)))

    def short_period(self, time: float) -> QuasiFree:
        """exp(time·L) of a `congruence`, for ‖L‖·time ≤ 1."""
        assert self.congruence is not None
        delta = self.congruence.delta
        fed = taylor_change(self.hermitian_change, with_constant(1, 0 * delta), time)[1]
        return QuasiFree(self, self.expm1(delta, time, 1), fed, PERIODS)

    def hermitian_change(self, x: Moments) -> Moments:
        """The change of a Hermitian G under a `congruence`, in one product."""
        assert self.congruence is not None
        change = self.congruence.delta @ x[1]
        change += dagger(change)
        if constant := x[0].item():
            change += constant * self.congruence.source
        return with_constant(0, change)
