"""Carrying the count Q of the particles that have entered through one period.

If 𝒩ρ = ½{N, ρ} for the particles N on the reservoir's sites, then an operation K of the
reservoir has Σ q AρA† = 𝒩Kρ − K𝒩ρ. So its jumps follow from what it does to G and G2.
"""

from abc import ABC, abstractmethod
from functools import reduce
from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import CONTINUOUS, PERIODS, Clock
from hierarchy._core.flow import Flow
from hierarchy._core.generator import taylor_change
from hierarchy._core.moments import Moments, dagger, with_constant
from hierarchy._core.nambu import physical_part
from hierarchy._core.stages import Chain, Mixture, Stage
from hierarchy._core.subsets import with_first
from hierarchy._support.inputs import Array
from hierarchy._transport.reservoir import Contact


class Weighting(ABC):
    """ρ → 𝒩ρ as far as G, where ⟨N⟩ = Σ number_i X_ii + constant."""

    def __init__(self, number: Array, paired: bool) -> None:
        self.number, self._paired = number, paired
        self._modes = np.flatnonzero(number)

    def read(self, x: Moments) -> Array:
        return np.full((1, 1), self.number @ x[1].diagonal())

    @abstractmethod
    def __call__(self, x: Moments, change: Moments, clock: Clock) -> tuple[Moments, Moments]:
        """𝒩x, and how it changes when x does.

        Called with the terms of a power series in turn, it returns the terms of the result.
        """


class FromFourPoint(Weighting):
    """⟨½{N, a_i† a_j}⟩ = ½(n_i + n_j) G_ij + Σ_k n_k ⟨a_i† a_k† a_k a_j⟩, which is linear in ρ.

    With pairing, N = Σ n_k (Ψ_k†Ψ_k − ½) and Ψ_i†Ψ_j − ½δ_ij are antisymmetric products. Half their
    anticommutator is the antisymmetric product of all four, plus ½n_i δ_ij.
    """

    def __call__(self, x: Moments, change: Moments, clock: Clock) -> tuple[Moments, Moments]:
        return self._of(x), self._of(change)

    def _of(self, x: Moments) -> Moments:
        size, pairs = len(self.number), x[2]
        if self._paired:
            pairs = 1.5 * physical_part(pairs, size, rank=2)  # 2⁻² for each of the six splittings
            weighted = np.diag(x[0].item() * self.number + self.read(x).item()) / 2
        else:
            weighted = np.add.outer(self.number, self.number) / 2 * x[1]
        for k in self._modes if len(pairs) else ():
            rows, signs = (array[k] for array in with_first(size, 2))
            weighted += self.number[k] * np.outer(signs, signs) * pairs[np.ix_(rows, rows)]
        return [self.read(x), weighted]


class ByWick(Weighting):
    """⟨½{N, O}⟩ − ⟨N⟩⟨O⟩ is the Hermitian part of G n (1 − G) in a Gaussian state.

    Leaving out ⟨N⟩⟨O⟩ counts Q from its mean, which changes no variance.
    """

    def __init__(self, number: Array, paired: bool) -> None:
        super().__init__(number, paired)
        # The Nambu modes hold each correlator twice, and both copies contract with O.
        self._weights = number[self._modes] * (2 if paired else 1)
        self._states: list[Array] = []
        self._changes: list[Array] = []

    def __call__(self, x: Moments, change: Moments, clock: Clock) -> tuple[Moments, Moments]:
        self._states.append(columns := x[1][:, self._modes])
        self._changes.append(moved := change[1][:, self._modes])
        partners = dagger(np.hstack([self._weights * term for term in reversed(self._states)]))
        weighted = -np.hstack(self._states) @ partners
        weighted[:, self._modes] += self._weights * columns
        changed = -2 * np.hstack(self._changes) @ partners
        changed[:, self._modes] += self._weights * moved
        if clock.discrete:
            changed -= (self._weights * moved) @ dagger(moved)
        one, other = (with_constant(0, (m + dagger(m)) / 2) for m in (weighted, changed))
        return one, other


class Tally(NamedTuple):
    state: Moments
    counted: Moments
    """⟨Q⟩ and ⟨Q a_i† a_j⟩."""
    square: Array
    """⟨Q²⟩, as a 1 × 1 matrix."""

    def flat(self) -> Moments:
        return [*self.state, *self.counted, self.square]

    @staticmethod
    def of(flat: Moments) -> "Tally":
        return Tally(flat[:-3], flat[-3:-1], flat[-1])


class Counter(NamedTuple):
    weighting: type[Weighting]
    number: Array
    paired: bool

    def after(self, tree: Stage, tally: Tally) -> Tally:
        """The tally at the end of `tree`."""
        match tree:
            case Contact(stage=Flow() as flow):
                return self._during(flow, tree, tally)
            case Contact():
                jumped, square = self.jumps(tree, tally, PERIODS)
                counted = _sum(tree.apply(tally.counted), jumped)
                return Tally(tree.apply(tally.state), counted, tally.square + square)
            case Chain():
                for step in tree.steps:
                    tally = self.after(step, tally)
                return tally
            case Mixture():
                ends = ([p * m for m in self.after(b, tally).flat()] for p, b in tree.terms)
                return Tally.of(reduce(_sum, ends))
        return Tally(tree.apply(tally.state), tree.apply(tally.counted), tally.square)

    def jumps(self, contact: Contact, tally: Tally, clock: Clock) -> tuple[Moments, Array]:
        """What the jumps of the contact add to `counted` and to `square`."""
        return _jumps(contact, tally, self.weighting(self.number, self.paired), clock)

    def _during(self, flow: Flow, contact: Contact, tally: Tally) -> Tally:
        generator, tau = flow.generator, flow.tau

        def step(start: Tally, time: float) -> Tally:
            weighting = self.weighting(self.number, self.paired)

            def rate(flat: Moments) -> Moments:
                term = Tally.of(flat)
                jumped, square = _jumps(contact, term, weighting, CONTINUOUS)
                counted = _sum(generator.change(term.counted), jumped)
                return Tally(generator.change(term.state), counted, square).flat()

            return Tally.of(_sum(start.flat(), taylor_change(rate, start.flat(), time)))

        # G2, or the square of G, changes twice as fast as G.
        steps = generator.steps(tau, rank=2)
        for _ in range(steps):
            tally = step(tally, tau / steps)
        return tally


def _jumps(
    contact: Contact, tally: Tally, weighting: Weighting, clock: Clock
) -> tuple[Moments, Array]:
    change, read = contact.own.change, weighting.read
    weighted, changed = weighting(tally.state, change(tally.state), clock)
    passed = change(weighted)
    jumped = [after - before for after, before in zip(changed, passed, strict=True)]
    # ⟨q²⟩ is the same commutator with 𝒩 once more, and (Q + q)² − Q² = 2Qq + q².
    own_square = read(jumped) - read(passed)
    return jumped, 2 * read(change(tally.counted)) + own_square


def _sum(x: Moments, y: Moments) -> Moments:
    return [one + other for one, other in zip(x, y, strict=True)]
