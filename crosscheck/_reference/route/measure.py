"""What a local operation does to Y, measured by running it in Fock space.

The operation acts on the first few sites of a system with one more site, the spectator. The
spectator stands for every other site of a large system.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

import exactfock as ef
from crosscheck._io.errors import InputError
from crosscheck._reference.route.states import dagger, hermitian_part
from crosscheck._types import Array

EPS = float(np.finfo(float).eps)

PROBE = 0.25
"""The size of the Y of a probing state. At 0.36, some would stop being density matrices."""

NOISE = 16 * EPS
"""The bound on the rounding of a measurement, for each mode and at unit rate."""

LEAK = 1e-9
"""An operation that leaks more does not close. A smaller leak is added to its rounding bound."""


@dataclass(frozen=True, eq=False)
class LocalMap:
    """The change of Y in one application, or in unit time. S are the operation's own modes.

    The rows Y[S, :] change by `amplitude` @ Y[S, :], and the columns likewise. On top of that,
    the block B = Y[S, S] changes by `rest` · B + `source`.
    """

    amplitude: Array
    rest: Array
    """Element [i, j, k, l] is what B_kl adds to B_ij."""
    source: Array
    count: Array
    """The jumps bring in Σ count_ij B_ij + `count_when_mixed` particles."""
    count_when_mixed: float
    error: float
    """How far the change of a Y of norm 1 may be from the true one, in the spectral norm."""
    leak: float
    """The part of `error` that exceeds rounding, because the operation does not quite close."""
    positive: bool
    """Whether its linear part was shown to keep positive matrices positive."""
    quasi_free: bool
    """Whether its linear part is Y → MYM†, or in time DY + YD†, and nothing more."""
    operation: ef.Kraus | ef.Lindblad
    """What was measured."""


@lru_cache(maxsize=8)
def ladders(sites: int) -> Array:
    """The matrices of all a, and then of all a†."""
    lowering = [ef.a(site).to_sparse(sites).toarray() for site in range(sites)]
    return np.array([*lowering, *(a.T for a in lowering)])


@cache
def of_bath(bath: str, paired: bool) -> LocalMap:
    """Gain, loss or dephasing at unit rate."""
    rates: dict[str, Any] = {bath: {0: 1.0}}
    return measure(ef.Lindblad(**rates), 1, paired, bath)


@lru_cache(maxsize=4096)
def of_linear_jump(annihilate: tuple[complex, ...], create: tuple[complex, ...]) -> LocalMap:
    """The jump Σ (u_i a_i + v_i a_i†), which needs pairing."""
    jump = ef.Polynomial({})
    for site, (u, v) in enumerate(zip(annihilate, create, strict=True)):
        jump += u * ef.a(site) + v * ef.adag(site)
    return measure(ef.Lindblad(jumps=[jump]), len(create), True, "LinearJump")


@lru_cache(maxsize=4096)
def of_local(origin: ef.Kraus | ef.Lindblad, sites: int, paired: bool, name: str) -> LocalMap:
    return measure(origin, sites, paired, name)


@lru_cache(maxsize=256)
def pairing_share(origin: ef.Kraus | ef.Lindblad, sites: int) -> float:
    """How much F contributes to the change of G, as a share of the operation's fastest rate."""
    fock = _FockSpace(origin, sites + 1, paired=False)
    particles = np.array([state.bit_count() for state in range(2 ** (sites + 1))])
    of_pairs = fock.images[:, :, np.not_equal.outer(particles, particles)]
    return float(np.abs(of_pairs).max() / (fock.rate or 1))


def measure(operation: ef.Kraus | ef.Lindblad, sites: int, paired: bool, name: str) -> LocalMap:
    """Run an operation on the first `sites` sites, once for each element of Y."""
    fock = _FockSpace(operation, sites + 1, paired)
    size = len(fock.modes)
    source, count_when_mixed = fock.response(np.zeros((size, size)))
    linear, count = np.zeros((size,) * 4, dtype=complex), np.zeros((size, size), dtype=complex)
    for i, j in product(range(size), repeat=2):
        # A state needs a Hermitian Y. Two such probes combine to the single element ij.
        probe = np.zeros((size, size), dtype=complex)
        probe[i, j] += (1 + 1j) / 2
        probe[j, i] += (1 - 1j) / 2
        change, counted = fock.response(PROBE * probe)
        for element, share in (((i, j), (1 - 1j) / 2), ((j, i), (1 + 1j) / 2)):
            linear[:, :, *element] += share * (change - source) / PROBE
            count[element] += share * (counted - count_when_mixed) / PROBE

    own = [mode for mode in range(size) if mode % (sites + 1) != sites]
    noise = NOISE * len(own) * fock.rate
    # With pairing, each element of Y has a mirror image, which takes half of the probe.
    amplitude = linear[:, sites, :, sites][np.ix_(own, own)] * (2 if paired else 1)
    block = linear[np.ix_(own, own, own, own)]
    channel = isinstance(operation, ef.Kraus)
    rest, positive, quasi_free = _rest(block, amplitude, channel, paired, noise)
    source, count = source[np.ix_(own, own)], count[np.ix_(own, own)]

    misfit = _largest_misfit(fock, own, amplitude, rest, source)
    if not misfit <= LEAK * fock.rate:
        raise InputError(
            f"{name} does not close on {'G and F' if paired else 'G alone'}: in Fock space, "
            f"other correlators contribute up to {misfit:.1e}"
        )
    # A state has a Y of norm ½, so the misfit counts twice. Half of the noise is for its rounding.
    leak = max(2 * misfit - noise / 2, 0.0)
    counts, errors = (count, count_when_mixed), (noise + leak, leak)
    return LocalMap(amplitude, rest, source, *counts, *errors, positive, quasi_free, operation)


def _largest_misfit(
    fock: "_FockSpace", own: list[int], amplitude: Array, rest: Array, source: Array
) -> float:
    """A bound on ‖true change of Y − measured change‖, for every state of any number of sites.

    Each element of that difference is the mean of an operator, so the operator's norm bounds it.
    With any other site j, the operator is R a_j, where R acts on the operation's sites and does
    not depend on j. A unit combination of the a_j is a mode again, so one spectator covers all.
    """
    elements, block = fock.elements, np.ix_(own, own)
    predicted = np.zeros_like(elements)
    predicted[own] += np.einsum("ik,kjxy->ijxy", amplitude, elements[own])
    predicted[:, own] += np.einsum("jl,ilxy->ijxy", amplitude.conj(), elements[:, own])
    predicted[block] += np.tensordot(rest, elements[block], 2) + np.multiply.outer(source, fock.one)
    norms = np.linalg.norm(fock.images - predicted, 2, axis=(2, 3))
    return float(np.linalg.norm(norms, 2))


class _FockSpace:
    """An operation on a few sites, and the translation between ρ and Y there."""

    def __init__(self, operation: ef.Kraus | ef.Lindblad, sites: int, paired: bool) -> None:
        self._operation, self._paired, self.one = operation, paired, np.eye(2**sites)
        self.modes = ladders(sites)[: sites * (1 + paired)]
        if isinstance(operation, ef.Kraus):
            jumps, self.rate = operation.operators, 1.0
        else:
            self._liouvillian = operation.liouvillian(sites)
            jumps, self.rate = operation.jumps, float(abs(self._liouvillian).max())
        # [N, A] weights each part of a jump A with the number of particles that it brings in.
        number = sum(dagger(a) @ a for a in self.modes[:sites])
        self._jumps = [jump.to_sparse(sites).toarray() for jump in jumps]
        counts = (dagger(a) @ (number @ a - a @ number) for a in self._jumps)
        self._counter = sum(counts, 0 * number)

    @cached_property
    def elements(self) -> Array:
        """[i, j] is the operator Ψ_i† Ψ_j − δ_ij/2, whose mean is Y_ij."""
        products = np.array([dagger(mode) @ self.modes for mode in self.modes], dtype=complex)
        return np.asarray(products - np.multiply.outer(np.eye(len(products)), self.one) / 2)

    @property
    def images(self) -> Array:
        """The change of each of the `elements` in the Heisenberg picture."""
        if isinstance(self._operation, ef.Kraus):
            return np.asarray(
                sum(dagger(a) @ self.elements @ a for a in self._jumps) - self.elements
            )
        # Tr Oρ is O.ravel() @ ρ.ravel("F").
        rows = self.elements.reshape(-1, self.one.size)
        return np.asarray(rows @ self._liouvillian).reshape(self.elements.shape)

    def change(self, rho: Array) -> Array:
        if isinstance(self._operation, ef.Kraus):
            return np.asarray(self._operation(ef.State(rho)).to_array() - rho)
        return np.asarray(self._liouvillian @ rho.ravel("F")).reshape(rho.shape, order="F")

    def read(self, rho: Array) -> Array:
        """Y_ij = Tr ρ(Ψ_i† Ψ_j − δ_ij/2)."""
        moments = np.tensordot(self.modes.conj(), self.modes @ rho, ((1, 2), (1, 2)))
        return np.asarray(moments - np.trace(rho) * np.eye(len(moments)) / 2)

    def response(self, y: Array) -> tuple[Array, float]:
        """The change of Y, and the particles counted, for a state that has this Y."""
        quadratic = -np.trace(y) * self.one / 2
        for i, j in np.argwhere(y):
            quadratic = quadratic + y[i, j] * dagger(self.modes[j]) @ self.modes[i]
        rho = (self.one + (2 if self._paired else 4) * quadratic) / len(self.one)
        return self.read(self.change(rho)), float(np.sum(rho.T * self._counter).real)


def _rest(
    block: Array, amplitude: Array, channel: bool, paired: bool, noise: float
) -> tuple[Array, bool, bool]:
    """The `rest` of a LocalMap, and whether it is `positive` and `quasi_free`.

    The linear part of the map is Y → MYM† with M = 1 + amplitude, plus an extra on the block.
    The first is positive by its form, so the whole is positive if the extra is.
    """
    one = np.eye(len(amplitude))
    one_sided = _sandwich(amplitude, one) + _sandwich(one, amplitude)
    two_sided = _sandwich(amplitude, amplitude) * channel
    known = one_sided + two_sided
    extra = block - (np.tensordot(known, _physical_part(len(one)), 2) if paired else known)
    if map_norm(extra) <= noise:
        return two_sided, True, True
    completed = extra + _unphysical_part(extra) if paired else extra
    choi = completed.transpose(0, 2, 1, 3).reshape(one.size, one.size)
    growth = hermitian_part(np.tensordot(known + completed, one, 2))
    flaw = max(-np.linalg.eigvalsh(hermitian_part(choi))[0], np.linalg.eigvalsh(growth)[-1])
    positive = bool(flaw <= noise)
    return two_sided + (completed if positive else extra), positive, False


def map_norm(linear: Array) -> float:
    """A bound on ‖linear · B‖/‖B‖ in the spectral norm."""
    return float(np.sqrt(len(linear)) * np.linalg.norm(linear.reshape(len(linear) ** 2, -1), 2))


def _sandwich(left: Array, right: Array) -> Array:
    """B → left @ B @ right†."""
    return np.asarray(np.einsum("ik,jl->ijkl", left, right.conj()))


def _physical_part(size: int) -> Array:
    """The projector on matrices of the form [[Y, F†], [F, −Yᵀ]], which every paired state has."""
    one, swap = np.eye(size), np.roll(np.eye(size), size // 2, axis=0)
    return np.asarray((_sandwich(one, one) - _sandwich(swap, swap).swapaxes(2, 3)) / 2)


def _unphysical_part(extra: Array) -> Array:
    """What `extra` shall do to [[Y, 0], [0, +Yᵀ]], which no state has and no probe can measure.

    Any choice leaves the states alone. Positivity needs one that treats holes like particles.
    """
    sign = np.repeat([1, -1], len(extra) // 2)
    flip = np.add.outer(sign, sign) / 2
    return np.asarray(np.einsum("ij,ijkl,kl->ijkl", flip, extra, flip))
