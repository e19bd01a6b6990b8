"""Local operations given by their Heisenberg picture, as the closure checker derives them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any, Self

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.local import OnSites
from hierarchy._core.moments import Level, mirrored
from hierarchy._core.stages import Stage
from hierarchy._core.table import Table, one_sided, two_sided
from hierarchy._describe.operations import Operation
from hierarchy._describe.process import Part
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError, Mode
from hierarchy._support.types import Integer

Monomial = tuple[tuple[int, ...], tuple[int, ...]]
"""(I, J), both ascending, stands for a†_I1 … a†_Ip a_Jq … a_J1."""


class _Leak(Exception):
    """A monomial's change needs correlators that this level does not carry."""


@dataclass(frozen=True, eq=False, repr=False)
class _Tabulated(Part):
    name: str
    sites: tuple[int, ...]
    _changes: Mapping[Monomial, Mapping[Monomial, complex]] = field(repr=False)
    """By local site numbers. A monomial whose change has a higher degree is left out."""
    origin: Any = field(repr=False)
    """What it was derived from, on sites 0 … k − 1. Nothing in `hierarchy` reads it."""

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
        return replace(self, sites=moved)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r} on sites {list(self.sites)}>"

    def _name(self) -> str:
        return f'"{self.name}"'

    def _modes(self) -> Iterable[Mode]:
        return self.sites

    def _pairs_particles(self) -> bool:
        try:
            self._table(rank=1)
        except _Leak:
            return True
        return False

    def _stage(self, level: Level) -> Stage:
        try:
            if level.paired:
                holes = tuple(site + level.sites for site in self.sites)
                return OnSites(self.sites + holes, self._doubled_table())
            return OnSites(self.sites, self._table(level.order // 2))
        except _Leak:
            beyond = "F = ⟨a a⟩" if level.paired else "four-point functions"
            raise InputError(f"{self._name()} closes on G but not on {beyond}") from None

    def _change(self, monomial: Monomial) -> Mapping[Monomial, complex]:
        if monomial not in self._changes:
            raise _Leak
        return self._changes[monomial]

    def _table(self, rank: int) -> Table:
        subsets = [list(combinations(range(len(self.sites)), size)) for size in range(rank + 1)]
        position = {subset: index for group in subsets for index, subset in enumerate(group)}
        blocks = {
            (p, q, m): np.zeros([len(subsets[s]) for s in (p, q, p - m, q - m)], dtype=complex)
            for p, q in product(range(rank + 1), repeat=2)
            for m in range(min(p, q) + 1)
            if p + q
        }
        for left, right in product(position, repeat=2):
            if not left and not right:
                continue
            for (created, annihilated), value in self._change((left, right)).items():
                removed = len(left) - len(created)
                if removed < 0 or removed != len(right) - len(annihilated):
                    raise _Leak
                index = tuple(position[s] for s in (left, right, created, annihilated))
                blocks[len(left), len(right), removed][index] = value
        return Table(blocks, self._clock)

    def _doubled_table(self) -> Table:
        k = len(self.sites)
        amplitude = np.zeros((2 * k, 2 * k), dtype=complex)
        for i in range(k):
            for (created, annihilated), value in self._change(((i,), ())).items():
                amplitude[i, created[0] if created else annihilated[0] + k] = value
        amplitude[k:] = np.roll(amplitude[:k].conj(), k, axis=1)

        # Work with Y = X − ½, in which every quadratic monomial has one antisymmetric form.
        linear, constant = np.zeros((2 * k,) * 4, dtype=complex), np.zeros_like(amplitude)
        for monomial in _quadratic_monomials(k):
            row, column = _doubled_index(monomial, k)
            image, offset = np.zeros_like(amplitude), 0j
            for term, value in self._change(monomial).items():
                if term == ((), ()):
                    offset += value
                else:
                    index = _doubled_index(term, k)
                    image[index] += value
                    offset += value / 2 * (index[0] == index[1])
            image = (image - mirrored(image)) / 2
            partner = (column + k) % (2 * k), (row + k) % (2 * k)
            linear[row, column], linear[partner] = image, -image
            constant[row, column], constant[partner] = offset, -offset

        # No state has a symmetric part. Letting it follow the congruence keeps the solvers stable.
        congruence = one_sided(amplitude) + self._clock.cross_term * two_sided(amplitude)
        linear += (congruence + np.roll(congruence.swapaxes(2, 3), k, axis=(2, 3))) / 2
        source = constant - np.trace(linear, axis1=2, axis2=3) / 2
        return Table.of_g(amplitude, linear, source, self._clock)


def _quadratic_monomials(k: int) -> list[Monomial]:
    hops: list[Monomial] = [((i,), (j,)) for i, j in product(range(k), repeat=2)]
    pairs = list(combinations(range(k), 2))
    return [*hops, *((pair, ()) for pair in pairs), *(((), pair) for pair in pairs)]


def _doubled_index(monomial: Monomial, k: int) -> tuple[int, int]:
    """The (i, j) for which the monomial is Ψ_i† Ψ_j, with Ψ = (a, a†)."""
    created, annihilated = monomial
    if len(created) == 2:
        return created[0], created[1] + k
    return (created[0], annihilated[0]) if created else (annihilated[1] + k, annihilated[0])


class Derived(_Tabulated, Operation):
    """⟨O⟩ → Σ ⟨A† O A⟩ for Kraus operators A that close. Get one from ``crosscheck.check``.

    Attributes:
        name: What messages call it.
        sites: The sites that it acts on. `at` moves it to others.
        origin: The `exactfock` channel that it was derived from, on the sites 0, 1, ….

    Example:
        >>> flip = cc.check([ef.a(0), ef.adag(0)]).operation
        >>> flip(np.diag([0.2, 1.0])).diagonal().real.round(6)
        array([0.8, 1. ])
    """


class DerivedTerm(_Tabulated):
    """d⟨O⟩/dt = ⟨i[H, O] + Σ (L†OL − ½{L†L, O})⟩, for ``Lindblad(terms=[...])``.

    Get one from ``crosscheck.check``.

    Attributes:
        name: What messages call it.
        sites: The sites that it acts on. `at` moves it to others.
        origin: The `exactfock` equation that it was derived from, on the sites 0, 1, ….

    Example:
        >>> hopping = cc.check(jumps=["adag(0)*a(1)", "adag(1)*a(0)"]).operation
        >>> equation = hy.Lindblad(np.zeros((2, 2)), terms=[hopping])
        >>> hy.steady_state(equation, np.diag([1, 0])).g.diagonal().real.round(6)
        array([0.5, 0.5])
    """

    _clock = CONTINUOUS
