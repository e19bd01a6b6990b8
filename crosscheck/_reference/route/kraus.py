"""What one Kraus operator K on a few modes does to a Gaussian state of any size.

Write l, m for its own modes, and s, t for the others. By Wick's theorem, an operator on another
mode contracts with each factor of a local O in turn, which takes the derivative [Ψ_l†, O}. With
E = K†K and p = ⟨E⟩, and the minus sign if K changes the parity,

    X_lm → ⟨K† Ψ_l† Ψ_m K⟩/p,
    X_sm → ±Σ_l X_sl ⟨{Ψ_l†, K† Ψ_m K}⟩/p,
    X_st → X_st + Σ_lm X_sl ⟨{Ψ_m, [Ψ_l†, E]}⟩ X_mt/p.

All the means are local, and are taken in Fock space. This holds for any K, but the state stays
Gaussian only if K is.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import RECORDS, generator_of
from crosscheck._reference.route.measure import ladders
from crosscheck._reference.route.states import dagger
from crosscheck._types import Array

STRAY = 1e-11
"""This share of an operator is put down to rounding."""


@dataclass(frozen=True, eq=False)
class Outcome:
    matrix: Array
    """K in the Fock space of its own modes."""

    @property
    def sites(self) -> int:
        return len(self.matrix).bit_length() - 1

    @cached_property
    def changes(self) -> set[int]:
        """The amounts by which it can change the number of particles."""
        number = np.bitwise_count(np.arange(len(self.matrix))).astype(int)
        after, before = np.nonzero(np.abs(self.matrix) > STRAY * np.abs(self.matrix).max())
        return set((number[after] - number[before]).tolist()) or {0}

    @cached_property
    def effect(self) -> Array:
        return np.asarray(dagger(self.matrix) @ self.matrix)

    @cached_property
    def extremes(self) -> Array:
        """Its least and its largest probability in any state."""
        return np.linalg.eigvalsh(self.effect)[[0, -1]]

    @cached_property
    def is_gaussian(self) -> bool:
        """It must have a parity, and K ⊗ K must commute with Σ Ψ ⊗ Ψ† on a generic matrix."""
        k, psi = self.matrix, ladders(self.sites)
        generic = np.exp(1j * np.sqrt(np.arange(k.size) + 2)).reshape(k.shape)
        left, right = (
            np.tensordot(np.tensordot(np.roll(each, self.sites, 0), generic, 2), each, 1)
            for each in (psi @ k, k @ psi)
        )
        commutes = np.linalg.norm(left - right) <= STRAY * np.linalg.norm(k) ** 2 * len(k)
        return bool(commutes) and len({change % 2 for change in self.changes}) == 1

    @cached_property
    def _observables(self) -> Array:
        """The three families of operators whose means the formulas need, each by [l, m]."""
        k, psi = self.matrix, ladders(self.sites)
        creators, sign = psi.mT[:, None], (-1) ** (min(self.changes) % 2)
        moved, derivative = dagger(k) @ psi @ k, creators @ self.effect - self.effect @ creators
        block = dagger(k) @ creators @ psi @ k
        passed = sign * (creators @ moved + moved @ creators)
        return np.array([block, passed, psi @ derivative + derivative @ psi])

    def chance(self, rho: Array) -> float:
        return float(np.vdot(self.effect, rho).real)

    def after(self, x: Array, columns: Array, wick: float) -> Array:
        """`columns` are its modes. `wick` multiplies the change of X_st."""
        read, size = x @ columns, columns.shape[1]
        own = dagger(columns) @ read
        rho = local_state(own, self.sites)
        means = np.tensordot(self._observables, rho.T, 2)[:, :size, :size] / self.chance(rho)
        block, passed, others = means[0] - own, means[1] - np.eye(size), wick * means[2]
        both = np.hstack([read - columns @ own, columns])
        change = np.vstack([np.hstack([others, passed]), np.hstack([dagger(passed), block])])
        return np.asarray(x + both @ change @ dagger(both))


def local_state(x: Array, sites: int) -> Array:
    """The Gaussian ρ of a few sites: the product of λ b†b + (1 − λ) bb† over its eigenmodes b."""
    if sites == 1:  # it has no other correlator than its occupation
        return np.diag([1 - x[0, 0].real, x[0, 0].real])
    occupations, modes = np.linalg.eigh(x)
    rho = np.eye(2**sites)
    for occupation, mode in zip(occupations[-sites:], modes.T[-sites:], strict=True):
        b = np.tensordot(mode, ladders(sites)[: len(x)], 1)
        sign = dagger(b) @ b - b @ dagger(b)
        rho = rho @ (np.eye(len(rho)) + (2 * occupation - 1) * sign) / 2
    return rho


def is_choice(part: Any) -> bool:
    """Whether it is an operation whose outcome is drawn."""
    return type(part) in RECORDS and RECORDS[type(part)].is_local


def outcomes_of(part: Any) -> tuple[Outcome, ...]:
    """Of a local operation or a derived term, by the numbers that a history gives them."""
    is_term = isinstance(part, hy.DerivedTerm)
    operation = generator_of(part) if is_term else RECORDS[type(part)].channel(part)
    outcomes = _outcomes(operation, len(getattr(part, "sites", [0])))
    for number, outcome in enumerate(outcomes):
        if not outcome.is_gaussian:
            raise InputError(f"operator {number} of {part!r} is not Gaussian")
    return outcomes


@lru_cache(maxsize=4096)
def _outcomes(operation: ef.Kraus | ef.Lindblad, sites: int) -> tuple[Outcome, ...]:
    operators = operation._outcomes if isinstance(operation, ef.Kraus) else operation.jumps
    return tuple(Outcome(operator.to_sparse(sites).toarray()) for operator in operators)


def quadratic_form(operator: ef.Polynomial, sites: int, name: str) -> tuple[Array, float]:
    """(q, c) for which the operator is ½ Ψ†qΨ + c. `name` is for the error if there are none."""
    matrix, psi = operator.to_sparse(sites).toarray(), ladders(sites)
    mean = np.trace(matrix).real / len(matrix)
    products = (psi.mT[:, None] @ psi - psi @ psi.mT[:, None]).reshape(len(psi) ** 2, -1) / 4
    # Each product appears twice, and the shortest solution shares its coefficient evenly.
    wanted = (matrix - mean * np.eye(len(matrix))).ravel()
    q = np.linalg.lstsq(products.T, wanted, rcond=1e-9)[0]
    if np.abs(q @ products - wanted).max() > STRAY * np.abs(matrix).max():
        raise InputError(f"{name} is not quadratic, so no state stays Gaussian between its jumps")
    return q.reshape(len(psi), -1), float(mean)
