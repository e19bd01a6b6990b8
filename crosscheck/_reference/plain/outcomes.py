"""One history of outcomes, one item after another, with whole matrices and no shortcuts.

The state is X = Y + ½. The Kraus operator of an outcome is read from `exactfock`, as a 2 × 2 matrix
on one site. Wick's theorem then says what it does to a Gaussian state of any size.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import Record, parts, record_of
from crosscheck._reference.plain.build import Builder
from crosscheck._reference.plain.measure import EPS
from crosscheck._reference.plain.states import dagger, hermitian_part, uncentred, valid_start
from crosscheck._reference.plain.steps import Step
from crosscheck._types import Array

OUTCOMES: dict[type, tuple[int, ...]] = {
    **dict.fromkeys((hy.Detect, hy.Inject, hy.Extract), (0, 1)),
    hy.LinearJump: (1,),
    hy.LindbladEvolution: (0,),
}
UNITARIES = (hy.FreeEvolution, hy.Rotation, hy.Bogoliubov, hy.Identity, hy.Cycle)

MOST_PIECES = 10**6

IMPOSSIBLE = 256 * EPS
"""A probability below this cannot be told from 0."""

IMPURE = 1e-13
"""Beyond this, a state that must be pure is made so again, before an outcome magnifies it."""


class Item(NamedTuple):
    operation: Any
    outcome: int | None
    """None for a unitary."""

    @property
    def is_choice(self) -> bool:
        return len(OUTCOMES.get(type(self.operation), ())) == 2


def read_history(history: object, name: str = "the history") -> list[Item]:
    if not isinstance(history, Iterable) or isinstance(history, str | set | frozenset | dict):
        raise InputError(f"{name} must be a list of what happened; got {history!r:.60}")
    return [_item(item, f"item {index} of {name}") for index, item in enumerate(history)]


def _item(item: Any, name: str) -> Item:
    if isinstance(item, tuple | list) and len(item) == 2 and type(item[0]) in OUTCOMES:
        operation, outcome = item
        terms = operation.equation.terms if isinstance(operation, hy.LindbladEvolution) else ()
        whole = isinstance(outcome, int | float | np.number | np.bool_)
        linear = all(isinstance(term, hy.LinearJump) for term in terms)
        if whole and outcome in OUTCOMES[type(operation)] and linear:
            return Item(operation, int(outcome == 1))
    elif type(item) in UNITARIES and all(type(part) in UNITARIES for part in parts(item)):
        return Item(item, None)
    raise InputError(
        f"{name} is {item!r:.100}. Expected a unitary alone; Detect, Inject or Extract with the "
        "outcome 0 or 1; LinearJump with 1; or LindbladEvolution with 0 and no derived term"
    )


@lru_cache(maxsize=256)
def _kraus(record: Record, eps: float, outcome: int) -> Array:
    """On one site, in the basis (empty, full). `exactfock` lists the outcome 1 first."""
    channel = record.exact(mode=0, eps=eps)
    assert isinstance(channel, ef.Kraus)
    return np.asarray(channel.operators[1 - outcome].to_sparse(1).toarray().real)


@dataclass(frozen=True)
class Rules:
    """What each item does to X. Each method also returns the log of its probability."""

    builder: Builder
    wick: float = 1.0
    """The factor of the Wick term. Any other value than 1 is a slip, made on purpose."""

    @cached_property
    def _step(self) -> Callable[[hy.Operation], Step]:
        return lru_cache(maxsize=16)(self.builder.step)

    def turn(self, x: Array, operation: hy.Operation) -> Array:
        return self._step(operation).apply(x, source=0)

    def _vector(self, mode: int | tuple[complex, ...]) -> Array:
        """The w for which the mode's annihilator is Σ w_i Ψ_i, and its occupation w†Xw."""
        sites = self.builder.sites
        if mode >= sites if isinstance(mode, int) else len(mode) != sites:
            raise InputError(f"sizes do not match: a mode does not fit the {sites} sites")
        w = np.eye(1, sites, mode)[0] if isinstance(mode, int) else np.conj(mode)
        return np.concatenate([w, np.zeros(sites * self.builder.paired)])

    def chance(self, x: Array, operation: Any, outcome: int) -> float:
        w, kraus = (
            self._vector(operation.mode),
            _kraus(record_of(operation), operation.eps, outcome),
        )
        g, (empty, full) = np.vdot(w, x @ w).real, (kraus**2).sum(axis=0)
        return float(empty * (1 - g) + full * g)

    def choose(self, x: Array, operation: Any, outcome: int) -> Array:
        w, kraus = (
            self._vector(operation.mode),
            _kraus(record_of(operation), operation.eps, outcome),
        )
        x = self._on_mode(x, w, kraus)
        return self._on_mode(x, _mirror(w), kraus[::-1, ::-1]) if self.builder.paired else x

    def _on_mode(self, x: Array, w: Array, kraus: Array) -> Array:
        g = np.vdot(w, x @ w).real
        weights = kraus**2 * [1 - g, g]  # [occupation after, occupation before]
        p, (empty, full) = weights.sum(), (kraus**2).sum(axis=0)
        coherence = kraus[0, 0] * kraus[1, 1] / p
        columns = np.column_stack([x @ w - g * w, w])
        change = [
            [self.wick * (empty - full) / p, coherence - 1],
            [coherence - 1, weights[1].sum() / p - g],
        ]
        return np.asarray(x + columns @ change @ dagger(columns))

    def _coefficients(self, jump: hy.LinearJump) -> Array:
        if len(jump.create) != self.builder.sites:
            raise InputError(f"sizes do not match: {jump!r} and {self.builder.sites} sites")
        if jump.annihilate.any() and jump.create.any() and not self.builder.paired:
            raise InputError(f"{jump!r} creates pairs, so the state must hold F")
        return np.concatenate([jump.annihilate, jump.create])

    def jump(self, x: Array, jump: hy.LinearJump) -> tuple[Array, float]:
        """⟨L†ABL⟩ = ⟨L†L⟩⟨AB⟩ − ⟨L†B⟩⟨AL⟩ + ⟨L†A⟩⟨BL⟩. Also returns ⟨L†L⟩."""
        c = self._coefficients(jump)
        taken, given = c[: len(x)], _mirror(c)[: len(x)]
        particle, hole = x @ taken, given - x @ given
        rate = (np.vdot(taken, particle) + np.vdot(given, hole)).real / (1 + self.builder.paired)
        change = np.outer(hole, hole.conj()) - np.outer(particle, particle.conj())
        return x + change / rate, float(rate)

    def without_jump(self, step: hy.LindbladEvolution) -> tuple[Array, int]:
        """(B, n): in each of n pieces, X/(1 − X) → B X/(1 − X) B†."""
        equation, sites = step.equation, self.builder.sites
        h = self.builder.hamiltonian(equation.h, equation.pairing).astype(complex)
        jumps = [
            self._coefficients(jump) for jump in equation.terms if isinstance(jump, hy.LinearJump)
        ]
        for rates in (equation.gain, equation.loss, equation.dephasing):  # n†n is a†a
            for mode, rate in rates.items():
                c = math.sqrt(rate) * np.pad(self._vector(mode)[:sites], (0, sites))
                jumps.append(_mirror(c) if rates is equation.gain else c)
        decay = np.zeros_like(h)
        for c in jumps:
            taken, given = c[: len(h)], _mirror(c)[: len(h)]
            decay += np.outer(taken.conj(), taken) - np.outer(given.conj(), given)
        if (pieces := math.ceil(step.tau * np.linalg.norm(decay, 1)) or 1) > MOST_PIECES:
            raise InputError(f"{step!r} lasts for over {MOST_PIECES:.0e} decay times")
        return scipy.linalg.expm(-1j * step.tau / pieces * (h - 0.5j * decay)).conj(), pieces


def _mirror(c: Array) -> Array:
    """The coefficients of the adjoint of Σ c_i Ψ_i."""
    return np.roll(c.conj(), len(c) // 2)


def _is_pure(state: hy.Correlations, y: Array) -> bool:
    """To within the rounding of a matrix, of which a diagonal one has none."""
    if not (y - np.diag(y.diagonal())).any():
        return bool(np.isin(state.g.diagonal(), (0, 1)).all())
    defects = np.abs(np.abs(np.linalg.eigvalsh(y)) - 0.5)
    return bool(defects.max() <= (16 + 2 * math.sqrt(len(y))) * EPS)


class Walk:
    """A Gaussian state on its way through a history."""

    def __init__(self, rules: Rules, start: hy.Correlations, noise: float = 0.0) -> None:
        """With `noise`, each step adds errors of that size, to show how far they grow."""
        self.rules, self._noise, self._rng = rules, noise, np.random.default_rng(0)
        self.x = (y := valid_start(start)) + np.eye(len(y)) / 2
        self._pure = rules.wick == 1 and _is_pure(start, y)

    def _impurity(self) -> float:
        column = self.x @ np.cos(np.arange(len(self.x)) ** 2 + 0.5)  # a generic direction
        return float(np.abs(self.x @ column - column).max() / math.sqrt(len(column)))

    def take(self, item: Item) -> float:
        """Returns the probability of a choice, ⟨L†L⟩ over its largest value for a jump, or 1."""
        operation, outcome = item
        if outcome is None:
            self._arrive(self.rules.turn(self.x, operation))
        elif item.is_choice:
            chance = self.rules.chance(self.x, operation, outcome)
            self._arrive(self.rules.choose(self.x, operation, outcome))
            return chance
        elif isinstance(operation, hy.LinearJump):
            x, rate = self.rules.jump(self.x, operation)
            self._arrive(x)
            return rate / (
                float(np.linalg.norm([operation.annihilate, operation.create])) ** 2 or 1
            )
        else:
            b, pieces = self.rules.without_jump(operation)
            for _ in range(pieces):
                full, empty = b @ self.x, np.linalg.solve(dagger(b), np.eye(len(b)) - self.x)
                self._arrive(np.linalg.solve((full + empty).T, full.T).T)
        return 1.0

    def _arrive(self, x: Array) -> None:
        if self._noise:
            x = x + self._noise * hermitian_part(self._rng.normal(size=(*x.shape, 2)) @ [1, 1j])
        self.x = hermitian_part(x)
        if self.rules.builder.paired:
            self.x = (self.x + np.eye(len(x)) - np.roll(self.x.T, len(x) // 2, (0, 1))) / 2
        if self._pure and IMPURE < self._impurity() < math.inf:
            values, vectors = np.linalg.eigh(self.x)
            self.x = vectors[:, values > 0.5] @ dagger(vectors[:, values > 0.5])

    @property
    def state(self) -> hy.Correlations:
        return uncentred(self.x - np.eye(len(self.x)) / 2, self.rules.builder.sites)
