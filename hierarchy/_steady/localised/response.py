"""G = Σ v_k v_l† S_kl/(1 − λ_k·conj(λ_l)), over the damped modes v_k with multipliers λ_k.

S is the source. In continuous time the divisor is −λ_k − conj(λ_l).
"""

from functools import cached_property

import numpy as np

from hierarchy._core.moments import dagger
from hierarchy._steady.localised.modes import Modes
from hierarchy._steady.localised.wire import Wire
from hierarchy._support.inputs import Array


class Response:
    """The steady G for any source on the columns of the kick, just after the free evolution.

    A quasi-free kick gives G = Σ v_k X_kl v_l†, where X_kl is what the source feeds into the pair
    of modes, over the rate at which the pair decays. Any other kick adds to the source, by an
    amount that is linear in its own block of G.
    """

    def __init__(self, wire: Wire, modes: Modes) -> None:
        self.wire, self.modes, clock, delta = wire, modes, wire.clock, wire.amplitude
        # The coupling is divided out of both the feeding and the decay, so neither underflows.
        coupling = modes.coupling
        outflow, self._inflow = modes.outflow / coupling[:, None], modes.inflow / coupling[:, None]
        lost = -(delta + dagger(delta) + clock.cross_term * dagger(delta) @ delta)
        decay = np.einsum("ka,ka->k", outflow.conj() @ lost, outflow).real
        self.decay = decay * coupling**2
        """1 − |λ|², or −2 Re λ, of each mode."""

        rates = -clock.of_product(modes.values[:, None], modes.values.conj())
        # Separate parts may have the same levels, but nothing feeds a pair of their modes.
        together = modes.part[:, None] == modes.part
        self._weights = np.where(together, np.outer(coupling, coupling) / rates, 0)
        np.fill_diagonal(self._weights, 1 / decay)

    @cached_property
    def _loop(self) -> Array:
        """The matrix that takes the source with its feedback to the source alone."""
        size = len(self.wire.amplitude)
        paths = np.einsum("ka,kb->abk", self.modes.outflow, self._inflow).reshape(size**2, -1)
        blocks = (paths @ self._weights @ dagger(paths)).reshape((size,) * 4).swapaxes(1, 2)
        return np.asarray(np.eye(size**2) - self.wire.feedback @ blocks.reshape(size**2, -1))

    @property
    def recycling(self) -> float:
        """About how often the kick puts a particle back before it is lost."""
        if self.wire.quasi_free:
            return 0.0
        return float(np.linalg.norm(np.linalg.inv(self._loop), 2))

    def _between_modes(self, source: Array) -> Array:
        if not self.wire.quasi_free:
            source = np.linalg.solve(self._loop, source.ravel()).reshape(source.shape)
        return np.asarray(self._inflow @ source @ dagger(self._inflow) * self._weights)

    def __call__(self, source: Array) -> Array:
        g = self.modes.vectors.T @ self._between_modes(source) @ self.modes.vectors.conj()
        return np.asarray((g + dagger(g)) / 2)

    def transfer(self, source: Array, into: Array) -> float:
        """The particles from this source that leave on the columns marked in `into`."""
        block = self._fed_by(source) @ self.modes.outflow.conj()
        return float(-self.wire.change(block).diagonal()[into].sum().real)

    def imbalance(self, source: Array) -> float:
        """The share of the particles from this source that leave nowhere."""
        leaving = self.transfer(source, np.full(len(source), True))
        return float(abs(source.trace() - leaving) / (np.abs(source.diagonal()).sum() or 1))

    def energy_transfer(self, source: Array, into: Array) -> float:
        """The energy that they take along. The process must be a quasi-free equation.

        It needs hv on the columns for each mode v, which its eigenvalue equation gives.
        """
        outflow, delta = self.modes.outflow, self.wire.amplitude
        with_h = -1j * (self.modes.values[:, None] * outflow - outflow @ delta.T)
        block = delta @ self._fed_by(source) @ with_h.conj()
        return float(-2 * block.diagonal()[into].sum().real)

    def _fed_by(self, source: Array) -> Array:
        """The rows of G on the columns, in the basis of the modes."""
        return np.asarray(self.modes.outflow.T @ self._between_modes(source))
