"""One history of outcomes, one item after another, with whole matrices and no shortcuts.

The state is X = Y + ½. `kraus` says what the outcome of a local operation does to it.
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
from crosscheck._reference.operations import RECORDS, generator_of, parts, record_of
from crosscheck._reference.route.build import Builder
from crosscheck._reference.route.kraus import (
    STRAY,
    Outcome,
    is_choice,
    local_state,
    outcomes_of,
    quadratic_form,
)
from crosscheck._reference.route.measure import EPS
from crosscheck._reference.route.states import dagger, hermitian_part, uncentred, valid_start
from crosscheck._reference.route.steps import Step
from crosscheck._types import Array

ONLY_OUTCOME: dict[type, list[int]] = {hy.LinearJump: [1], hy.LindbladEvolution: [0]}

MOST_PIECES = 10**6

IMPOSSIBLE = 256 * EPS
"""A probability below this cannot be told from 0."""

IMPURE = 1e-13
"""Beyond this, a state that must be pure is made so again, before an outcome magnifies it."""


class Item(NamedTuple):
    operation: Any
    outcome: int | None
    """None for a unitary or an Exponential."""

    @property
    def is_choice(self) -> bool:
        return is_choice(self.operation)

    @property
    def moved(self) -> int:
        """The particles that it brings in, if their number is definite."""
        operation, outcome = self
        if isinstance(operation, hy.LinearJump):
            return 1 if operation.create.any() else -1
        is_local = self.is_choice or isinstance(operation, hy.DerivedTerm)
        return min(outcomes_of(operation)[outcome or 0].changes) if is_local else 0


class Quiet(NamedTuple):
    """A time with no jump. In each of its pieces, X/(1 − X) → B X/(1 − X) B†."""

    b: Array
    pieces: int
    exposure: float
    """The rate of jumps out of X = 0, times the length of a piece."""


def read_history(history: object, name: str = "the history") -> list[Item]:
    if not isinstance(history, Iterable) or isinstance(history, str | set | frozenset | dict):
        raise InputError(f"{name} must be a list of what happened; got {history!r:.60}")
    return [_item(item, f"item {index} of {name}") for index, item in enumerate(history)]


def _item(item: Any, name: str) -> Item:
    if isinstance(item, tuple | list) and len(item) == 2:
        operation, outcome = item
        whole = isinstance(outcome, int | float | np.number | np.bool_)
        for number in _numbers(operation) if whole else ():
            if number == outcome:
                return Item(operation, number)
    elif type(item) is hy.Exponential or (
        type(item) in RECORDS and all(record_of(part).unitary for part in parts(item))
    ):
        return Item(item, None)
    raise InputError(
        f"{name} is {item!r:.100}. Expected a unitary or Exponential alone; a local operation or "
        "derived term with the number of an outcome; LinearJump with 1; or LindbladEvolution with 0"
    )


def _numbers(operation: object) -> Iterable[int]:
    if is_choice(operation) or type(operation) is hy.DerivedTerm:
        return range(len(outcomes_of(operation)))
    return ONLY_OUTCOME.get(type(operation), [])


@dataclass(frozen=True)
class Rules:
    """What each item does to X. Each method also returns the log of its probability."""

    builder: Builder
    wick: float = 1.0
    """The factor of the Wick term. Any other value than 1 is a mistake, made on purpose."""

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

    def _columns(self, part: Any) -> Array:
        """The modes of a local operation or term, and with pairing their mirror images."""
        modes = part.sites if hasattr(part, "sites") else [part.mode]
        vectors = [self._vector(mode) for mode in modes]
        return np.column_stack(vectors + [_mirror(w) for w in vectors if self.builder.paired])

    def chances(self, x: Array, part: Any) -> Array:
        """Of each outcome of a local operation. For a term, ⟨L†L⟩ of each jump at the rate 1."""
        columns, outcomes = self._columns(part), outcomes_of(part)
        if not self.builder.paired and any(len(outcome.changes) > 1 for outcome in outcomes):
            raise InputError(f"an outcome of {part!r} creates pairs, so the state must hold F")
        rho = local_state(dagger(columns) @ (x @ columns), len(getattr(part, "sites", [0])))
        return np.array([outcome.chance(rho) for outcome in outcomes])

    def choose(self, x: Array, part: Any, outcome: Outcome) -> Array:
        return outcome.after(x, self._columns(part), self.wick)

    def coefficients(self, jump: hy.LinearJump) -> Array:
        if len(jump.create) != self.builder.sites:
            raise InputError(f"sizes do not match: {jump!r} and {self.builder.sites} sites")
        if jump.annihilate.any() and jump.create.any() and not self.builder.paired:
            raise InputError(f"{jump!r} creates pairs, so the state must hold F")
        return np.concatenate([jump.annihilate, jump.create])

    def jump(self, x: Array, jump: hy.LinearJump) -> tuple[Array, float]:
        """⟨L†ABL⟩ = ⟨L†L⟩⟨AB⟩ − ⟨L†B⟩⟨AL⟩ + ⟨L†A⟩⟨BL⟩. Also returns ⟨L†L⟩."""
        c = self.coefficients(jump)
        taken, given = c[: len(x)], _mirror(c)[: len(x)]
        particle, hole = x @ taken, given - x @ given
        (rate,) = self.linear_rates(x, c[None])
        change = np.outer(hole, hole.conj()) - np.outer(particle, particle.conj())
        return x + change / rate, float(rate)

    def linear_rates(self, x: Array, jumps: Array) -> Array:
        """⟨L†L⟩ for the coefficients in each row."""
        taken, given = jumps[:, : len(x)], _mirror(jumps)[:, : len(x)]
        both = taken.conj() * (taken @ x.T) + given.conj() * (given - given @ x.T)
        return np.asarray(both.sum(axis=1).real / (1 + self.builder.paired))

    def linear_jumps(self, equation: hy.Lindblad) -> Array:
        """The coefficients of Ψ in each, as a row. Dephasing counts as loss, since n†n is a†a."""
        sites, terms = self.builder.sites, equation.terms
        jumps = [self.coefficients(jump) for jump in terms if isinstance(jump, hy.LinearJump)]
        for rates in (equation.gain, equation.loss, equation.dephasing):
            for mode, rate in rates.items():
                c = math.sqrt(rate) * np.pad(self._vector(mode)[:sites], (0, sites))
                jumps.append(_mirror(c) if rates is equation.gain else c)
        return np.reshape(jumps, (-1, 2 * sites))

    def without_jump(self, step: hy.LindbladEvolution) -> Quiet:
        equation, paired = step.equation, self.builder.paired
        h = self.builder.hamiltonian(equation.h, equation.pairing).astype(complex)
        jumps = self.linear_jumps(equation)
        taken, given = jumps[:, : len(h)], _mirror(jumps)[:, : len(h)]
        decay = dagger(taken) @ taken - dagger(given) @ given
        rate = np.vdot(given, given).real / (1 + paired)
        for term in derived_terms(equation):
            forms = _between_jumps(generator_of(term), len(term.sites), f'"{term.name}"')
            (energy, _), (jumping, mean) = forms
            columns, own = self._columns(term), np.s_[: len(term.sites) * (1 + paired)]
            if not paired and any(_creates_pairs(form) for form in (energy, jumping)):
                raise InputError(f"{term!r} creates pairs, so the state must hold F")
            h += term.rate * columns @ energy[own, own] @ columns.T
            decay = decay + term.rate * columns @ jumping[own, own] @ columns.T
            rate += term.rate * (mean - jumping[own, own].trace().real / 2)
        if (pieces := math.ceil(step.tau * np.linalg.norm(decay, 1)) or 1) > MOST_PIECES:
            raise InputError(f"{step!r} lasts for over {MOST_PIECES:.0e} decay times")
        time = step.tau / pieces
        return Quiet(scipy.linalg.expm(-1j * time * (h - 0.5j * decay)).conj(), pieces, time * rate)

    def exponential(self, item: hy.Exponential) -> Quiet:
        """It turns the a by exp(k), and so the a† by exp(−kᵀ)."""
        k = self.builder.nambu(item.k, None)  # refuses another size
        if self.builder.paired:
            k = scipy.linalg.block_diag(item.k, -item.k.T)
        if (pieces := math.ceil(np.linalg.norm(k + dagger(k), 1)) or 1) > MOST_PIECES:
            raise InputError(f"{item!r} is too large: it has over {MOST_PIECES:.0e} decay times")
        return Quiet(scipy.linalg.expm(k / pieces).conj(), pieces, 0.0)


def derived_terms(equation: hy.Lindblad) -> list[hy.DerivedTerm]:
    return [term for term in equation.terms if isinstance(term, hy.DerivedTerm) and term.rate]


@lru_cache(maxsize=256)
def _between_jumps(term: ef.Lindblad, sites: int, name: str) -> list[tuple[Array, float]]:
    decay = sum((jump.dag() * jump for jump in term.jumps), ef.Polynomial({}))
    named = {f"H of {name}": term.hamiltonian, f"Σ L†L of {name}": decay}
    return [quadratic_form(operator, sites, words) for words, operator in named.items()]


def _creates_pairs(form: Array) -> bool:
    half = len(form) // 2
    return bool(np.abs(form[half:, :half]).max() > STRAY * np.abs(form).max())


def _mirror(c: Array) -> Array:
    """The coefficients of the adjoint of Σ c_i Ψ_i."""
    return np.roll(c.conj(), c.shape[-1] // 2, axis=-1)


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
        self.exposure = 0.0
        """Minus the log of the probability of all its times without a jump."""
        self._pure = rules.wick == 1 and _is_pure(start, y)

    def _impurity(self) -> float:
        column = self.x @ np.cos(np.arange(len(self.x)) ** 2 + 0.5)  # a generic direction
        return float(np.abs(self.x @ column - column).max() / math.sqrt(len(column)))

    def take(self, item: Item) -> float:
        """Returns ⟨A†A⟩ over its largest value in any state, or 1 if nothing is chosen."""
        operation, outcome = item
        if isinstance(operation, hy.Exponential):
            self._wait(self.rules.exponential(operation))
        elif outcome is None:
            self._arrive(self.rules.turn(self.x, operation))
        elif item.is_choice or isinstance(operation, hy.DerivedTerm):
            chance, kraus = self.rules.chances(self.x, operation)[outcome], outcomes_of(operation)
            self._arrive(self.rules.choose(self.x, operation, kraus[outcome]))
            return float(chance / (kraus[outcome].extremes[1] or 1))
        elif isinstance(operation, hy.LinearJump):
            x, rate = self.rules.jump(self.x, operation)
            self._arrive(x)
            return rate / (
                float(np.linalg.norm([operation.annihilate, operation.create])) ** 2 or 1
            )
        else:
            self.exposure += self._wait(self.rules.without_jump(operation))
        return 1.0

    def _wait(self, quiet: Quiet) -> float:
        """Returns −ln p. A piece has p = det(B†BX + 1 − X)·exp(−exposure), or a root with F."""
        b, copies, total = quiet.b, 1 + self.rules.builder.paired, 0.0
        for _ in range(quiet.pieces):
            full, empty = b @ self.x, np.linalg.solve(dagger(b), np.eye(len(b)) - self.x)
            log_det = np.linalg.slogdet(dagger(b) @ (full + empty))[1]
            total += quiet.exposure - log_det / copies
            self._arrive(np.linalg.solve((full + empty).T, full.T).T)
        return total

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
