"""Local operations given by their Heisenberg picture, as the closure checker derives them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, product
from typing import Any, Self, TypeVar, cast

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.local import OnSites
from hierarchy._core.moments import Level, dagger
from hierarchy._core.nambu import nambu_table
from hierarchy._core.stages import Stage, Sum
from hierarchy._core.table import ChangeTable, Monomial, block_shapes
from hierarchy._describe.operations import Operation
from hierarchy._describe.outcomes import GaussianOutcome, Quadratic
from hierarchy._describe.process import LocalPart, Part
from hierarchy._support import inputs
from hierarchy._support.inputs import EPS, InputError, Mode
from hierarchy._support.types import Array, Integer, Real

Result = TypeVar("Result")

STRAY_COEFFICIENT = 64 * EPS
"""Beside the largest coefficient of a derived operation, this is rounding."""


class _Leak(Exception):
    """A monomial's change needs correlators that this level does not carry."""


@dataclass(frozen=True, eq=False, repr=False)
class _Tabulated(LocalPart):
    name: str
    sites: tuple[int, ...]
    _changes: Mapping[Monomial, Mapping[Monomial, complex]] = field(repr=False)
    """By local site numbers. A monomial whose change has a higher degree is left out."""
    origin: Any = field(repr=False)
    """What it was derived from, on sites 0 … k − 1. Nothing in `hierarchy` reads it."""
    _operators: Sequence[Array] | None = field(default=None, repr=False)
    """The matrices of its Kraus operators, or of its Hamiltonian and then its jumps."""
    _further: Mapping[Monomial, Mapping[Monomial, complex]] | None = field(
        default=None, repr=False, kw_only=True
    )
    """The same as `_changes`, for the higher orders. It may work each one out when asked."""

    def at(self, *sites: Integer) -> Self:
        """The same operation on other sites.

        Args:
            *sites: One for each of ``self.sites``, in that order.

        Returns:
            A copy that acts there.

        Raises:
            InputError: If the sites are not distinct, or there are too many or too few.

        Example:
            >>> cc.check("examples/operations/conveyor.toml").operation.at(7, 3).sites
            (7, 3)
        """
        moved = tuple(inputs.count(site, "a site") for site in sites)
        if len(set(moved)) != len(self.sites) or len(moved) != len(self.sites):
            raise InputError(f"{self._name()} needs {len(self.sites)} distinct sites; got {moved}")
        return self._but(sites=moved)

    def _but(self, **fields: Any) -> Self:
        twin = replace(self, **fields)
        vars(twin)["_shared"] = self._shared
        return twin

    @cached_property
    def _shared(self) -> dict[object, Any]:
        """What does not depend on the sites is worked out once, for a copy on every bond."""
        return {}

    def _once(self, key: object, compute: Callable[[], Result]) -> Result:
        if key not in self._shared:
            self._shared[key] = compute()
        return cast("Result", self._shared[key])

    @property
    def _placed(self) -> str:
        return f"{self._name()} on the sites {list(self.sites)}"

    def _matrices(self) -> Sequence[Array]:
        if self._operators is None:
            raise InputError(
                f"{self._name()} was stored without its operators, so its outcomes are not known. "
                "Derive it again, as crosscheck.check(it.origin).operation"
            )
        return self._operators

    def _gaussian(self, operators: Sequence[Array], kind: str) -> list[GaussianOutcome]:
        name = f"{self._placed} cannot be followed, since its {kind}"
        return self._once(
            kind, lambda: [GaussianOutcome.of(op, f"{name} {k}") for k, op in enumerate(operators)]
        )

    def _keeps_number(self, sites: Set[int], *, always: bool) -> bool:
        """If it also keeps the mean of N(N − 1)/2, then N has no spread."""
        own = [k for k, site in enumerate(self.sites) if site in sites]
        sums = ([(group, group) for group in combinations(own, n)] for n in range(1, 2 + always))
        return all(
            set(terms) <= self._changes.keys() and not self._changed(terms) for terms in sums
        )

    def _links(self) -> Iterable[tuple[int, int]]:
        for own, site in enumerate(self.sites):
            for left, right in self._changed([((own,), (own,))]):
                yield from ((site, self.sites[k]) for k in left + right)

    def _changed(self, monomials: Iterable[Monomial]) -> list[Monomial]:
        """The terms in the change of the sum of these monomials."""
        total = defaultdict[Monomial, complex](complex)
        for monomial in monomials:
            for term, value in self._changes[monomial].items():
                total[term] += value
        sizes = (abs(value) for change in self._changes.values() for value in change.values())
        floor = STRAY_COEFFICIENT * max(sizes, default=0)
        return [term for term, value in total.items() if abs(value) > floor]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} on sites {list(self.sites)}>"

    def _name(self) -> str:
        return f'"{self.name}"'

    def _modes(self) -> Iterable[Mode]:
        return self.sites

    def _pairs_particles(self) -> bool:
        try:
            self._once((False, 1), lambda: self._table(rank=1))
        except _Leak:
            return True
        return False

    def _stage(self, level: Level) -> Stage:
        def table() -> ChangeTable:
            if level.paired:
                return nambu_table(self._change, len(self.sites), level.rank, self._clock)
            return self._table(level.rank)

        holes = tuple(site + level.sites for site in self.sites) if level.paired else ()
        try:
            return OnSites(self.sites + holes, self._once((level.paired, level.rank), table))
        except _Leak:
            beyond = {2: "F = ⟨a a⟩", 4: "four-point functions"}.get(level.order)
            raise InputError(
                f"{self._name()} closes on G but not on "
                + (beyond or f"all correlators up to order {level.order}")
            ) from None

    def _change(self, monomial: Monomial) -> Mapping[Monomial, complex]:
        if monomial in self._changes:
            return self._changes[monomial]
        if self._further is None and (max(map(len, monomial)) > 2):
            raise InputError(
                f"{self._name()} was stored with the orders 2 and 4 alone. "
                "Derive it again, as crosscheck.check(it.origin).operation"
            )
        if self._further is None or monomial not in self._further:
            raise _Leak
        return self._further[monomial]

    def _table(self, rank: int) -> ChangeTable:
        sites = range(len(self.sites))
        groups = (combinations(sites, size) for size in range(rank + 1))
        position = {subset: index for group in groups for index, subset in enumerate(group)}
        shapes = block_shapes(len(sites), rank)
        blocks = {key: np.zeros(shape, dtype=complex) for key, shape in shapes.items()}
        for left, right in product(position, repeat=2):
            if not left and not right:
                continue
            for (created, annihilated), value in self._change((left, right)).items():
                removed = len(left) - len(created)
                if removed < 0 or removed != len(right) - len(annihilated):
                    raise _Leak
                index = tuple(position[s] for s in (left, right, created, annihilated))
                blocks[len(left), len(right), removed][index] = value
        return ChangeTable(blocks, self._clock)


class Derived(_Tabulated, Operation):
    """⟨O⟩ → Σ ⟨A† O A⟩ for Kraus operators A that close. Get one from ``crosscheck.check``.

    In a history, ``(operation, k)`` says that its Kraus operator number k acted, counted from 0.

    Attributes:
        name: What messages call it.
        sites: The sites that it acts on. `at` moves it to others.
        origin: The `exactfock` channel that it was derived from, on the sites 0, 1, ….

    Example:
        >>> flip = cc.check([ef.a(0), ef.adag(0)]).operation
        >>> flip(np.diag([0.2, 1.0])).diagonal().real.round(6)
        array([0.8, 1. ])
    """

    def _outcomes(self) -> Sequence[GaussianOutcome]:
        return self._gaussian(self._matrices(), "Kraus operator")

    def _limit(self, rate: float) -> Iterable[Part]:
        """K − 1 is the generator whose jumps are the Kraus operators of K."""
        operators = self._operators and (0 * self._operators[0], *self._operators)
        return [
            DerivedTerm(
                self.name,
                self.sites,
                self._changes,
                self.origin,
                operators,
                rate,
                _further=self._further,
            )
        ]


@dataclass(frozen=True, eq=False, repr=False)
class DerivedTerm(_Tabulated):
    """d⟨O⟩/dt = ⟨i[H, O] + Σ (L†OL − ½{L†L, O})⟩, for ``Lindblad(terms=[...])``.

    Get one from ``crosscheck.check``. ``0.3 * term`` is the same term at 0.3 times its rate. In a
    history, ``(term, k)`` says that its jump number k happened, counted from 0.

    Attributes:
        name: What messages call it.
        sites: The sites that it acts on. `at` moves it to others.
        origin: The `exactfock` equation that it was derived from, on the sites 0, 1, …. If it is
            a channel, its Kraus operators are the jumps.
        rate: The factor on the whole term, its Hamiltonian included.

    Example:
        >>> hopping = cc.check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
        >>> equation = hy.Lindblad(np.zeros((2, 2)), terms=[hopping])
        >>> hy.steady_state(equation, np.diag([1, 0])).g.diagonal().real.round(6)
        array([0.5, 0.5])
    """

    rate: float = 1.0

    _clock = CONTINUOUS
    __array_ufunc__ = None  # so that a NumPy number leaves the product to us

    def __mul__(self, factor: Real) -> Self:
        rate = self.rate * inputs.number(factor, "the factor on a term's rate", low=0)
        return self._but(rate=inputs.number(rate, "the rate of a term"))

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return super().__repr__() if self.rate == 1 else f"{self.rate:g} * {super().__repr__()}"

    def _stage(self, level: Level) -> Stage:
        return Sum([(self.rate, super()._stage(level))] if self.rate else [])

    def _changed(self, monomials: Iterable[Monomial]) -> list[Monomial]:
        return super()._changed(monomials) if self.rate else []

    def _outcomes(self) -> Sequence[GaussianOutcome]:
        self._between_jumps()
        return [
            jump._replace(weight=self.rate * jump.weight, largest=self.rate * jump.largest)
            for jump in self._gaussian(self._matrices()[1:], "jump")
        ]

    def _between_jumps(self) -> tuple[Quadratic, Quadratic]:
        """H and Σ L†L, at the rate 1."""
        hamiltonian, *jumps = self._matrices()
        name = f"{self._placed} cannot be followed, since by itself its"

        def both() -> tuple[Quadratic, Quadratic]:
            decay = sum((dagger(jump) @ jump for jump in jumps), 0 * hamiltonian)
            return Quadratic.of(hamiltonian, f"{name} H"), Quadratic.of(decay, f"{name} Σ L†L")

        return self._once("between jumps", both)

    def _outcomes_pair_particles(self) -> bool:
        if not self.rate:
            return False
        between = any(part.creates_pairs for part in self._between_jumps())
        return between or super()._outcomes_pair_particles()
