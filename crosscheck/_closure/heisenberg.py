"""How the monomials of the support change, in either arithmetic.

One formula serves channels and generators: O changes by i[H, O] + Σ (A†OA − ½{A†A, O}).
An odd monomial always stands beside an odd one on spectator sites. An odd A anticommutes with
that one, which flips the sign of A†OA. Nothing else depends on the rest of the system, so what
holds here holds for every N.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, product
from typing import Any, NamedTuple

from crosscheck._closure.notation import operator_text
from crosscheck._io.arithmetic import Monomial
from crosscheck._io.errors import InputError

Terms = dict[Monomial, Any]
ONE: Monomial = ((), ())

CHANNEL_ROUNDING = 1e-11
"""Kraus operators often come from exp, whose error may be a thousand times that of a product."""

GENERATOR_ROUNDING = 1e-13
"""A Hamiltonian or a jump is usually typed in, or comes from a few products."""

NOISE = 2e-15
"""Ten roundings: what is left when terms of size 1 cancel."""

MISSING_WEIGHT = 8
"""A coefficient is a signed sum of matrix elements, so it can be a few times the trace's defect."""

SLIGHT = 1e-5
"""A smaller defect of the trace suggests lost digits. `qutip.to_kraus` drops each eigenvalue of the
Choi matrix that is below 1e-9, and on 6 sites there are 4096 of them."""

LOST_DIGITS = (
    ". So small a defect suggests that digits were lost. If the operators come from "
    "qutip.to_kraus, which drops those of weight below 1e-9, call it with tol=1e-14. "
    "Otherwise give every number in double precision, or as an expression such as sqrt(0.3)"
)
KEEPS_PARITY = "the operation respects fermion parity"
BREAKS_PARITY = "the operation breaks fermion parity: it superposes even and odd particle numbers"


class Undecided(InputError):
    """With free parameters, neither a statement nor its opposite could be proved."""

    def __init__(self, question: str, needed: str) -> None:
        super().__init__(question, needed)

    def __str__(self) -> str:
        question, needed = self.args
        return (
            f"cannot decide whether {question}: there is no proof that {needed} within the "
            "ranges, and no point was found that disproves it. Simplify the expressions, narrow "
            "the ranges, or give values to the free parameters"
        )


class _Group(NamedTuple):
    """Terms of similar size. Each group has its own rounding, so a weak one is not lost."""

    noise: float
    """A coefficient below this is what cancellation left."""
    tolerance: float
    """A leak below this may come from rounding in the input."""
    jumps: list[tuple[Any, Any, bool]]
    """(A†, A, whether A is odd)."""
    drift: Any
    """K = iH − ½ Σ A†A."""
    drift_dag: Any


def degree(monomial: Monomial) -> int:
    return len(monomial[0]) + len(monomial[1])


def charge(monomial: Monomial) -> int:
    return len(monomial[0]) - len(monomial[1])


def _carried(source: Monomial, term: Monomial, pairing: bool) -> bool:
    """Whether a level that holds `source` also holds `term`."""
    return degree(term) <= degree(source) and (pairing or charge(term) == charge(source))


def monomials(sites: int, *shapes: tuple[int, int]) -> list[Monomial]:
    """Those with p creators and q annihilators, for each (p, q)."""
    return [
        monomial
        for p, q in shapes
        for monomial in product(combinations(range(sites), p), combinations(range(sites), q))
    ]


class Heisenberg:
    def __init__(self, algebra: Any, hamiltonian: Any, operators: list[Any], continuous: bool):
        self._algebra, self._known, self._continuous = algebra, dict[Monomial, Terms](), continuous
        self._rounding = GENERATOR_ROUNDING if continuous else CHANNEL_ROUNDING
        self.neglected = 0.0
        """The largest coefficient of a leak that was put down to rounding."""
        self._least_tolerance = 0.0 if continuous else NOISE
        if continuous:
            self._require_hermitian(hamiltonian)
        else:
            self._require_trace_preserving(operators)
        self.hamiltonian = (hamiltonian + self._dag(hamiltonian)) * algebra.half
        self.operators = operators
        self._groups = self._grouped(self.hamiltonian, operators)
        self.scale = max(group.noise for group in self._groups) / NOISE

    def _dag(self, operator: Any) -> Any:
        return self._algebra.function("dag", operator)

    def _text(self, terms: Terms) -> str:
        tidy = {monomial: self._algebra.tidy(c) for monomial, c in list(terms.items())[:12]}
        return operator_text(tidy, self._algebra.labels) + (" + …" if len(terms) > 12 else "")

    def _any_nonzero(self, coefficients: Iterable[Any], question: str) -> bool:
        """Given the coefficients that are not proved to be zero, refuse to guess."""
        suspects = list(coefficients)
        if suspects and not any(map(self._algebra.nonzero, suspects)):
            raise Undecided(question, f"{self._algebra.tidy(suspects[0])!s:.300} is always zero")
        return bool(suspects)

    def _require_trace_preserving(self, operators: list[Any]) -> None:
        total = sum(self._dag(operator) * operator for operator in operators)
        excess = self._algebra.terms(total - 1, self._rounding)
        if self._any_nonzero(excess.values(), "the channel is trace preserving"):
            slight = all(isinstance(c, complex) and abs(c) < SLIGHT for c in excess.values())
            raise InputError(
                f"the channel is not trace preserving: Σ A†A − 1 = {self._text(excess)}"
                + (LOST_DIGITS if slight else "")
            )
        # The operators that would make up the missing weight might have cancelled a leak.
        missing = min(self._algebra.size(total - 1), CHANNEL_ROUNDING)
        self._least_tolerance = max(NOISE, MISSING_WEIGHT * missing)

    def _require_hermitian(self, hamiltonian: Any) -> None:
        floor = 10 * self._rounding * self._algebra.size(hamiltonian)
        excess = self._algebra.terms(hamiltonian - self._dag(hamiltonian), floor)
        if self._any_nonzero(excess.values(), "the Hamiltonian is Hermitian"):
            raise InputError(f"the Hamiltonian is not Hermitian: H − H† = {self._text(excess)}")

    def _grouped(self, hamiltonian: Any, operators: list[Any]) -> list[_Group]:
        algebra = self._algebra
        energy = rounded = algebra.size(hamiltonian)
        by_size, mixed, total = defaultdict(list), [], 0.0
        for operator in operators:
            # The constant of an operator is a Hamiltonian in disguise. Taking it out leaves
            # nothing large to cancel, so an operation close to the identity keeps its digits.
            constant = algebra.constant(operator)
            rest = operator - constant
            cross = rest * (self._dag(constant) * algebra.i * algebra.half)
            hamiltonian = hamiltonian + cross + self._dag(cross)
            # A channel that is nearly the identity was still rounded at the size of the identity.
            size = algebra.size(operator)
            weight = size * (algebra.size(rest) if self._continuous else size)
            energy, total = max(energy, algebra.size(cross)), total + weight
            rounded = max(rounded, weight) if algebra.size(cross) else rounded
            halves = algebra.by_parity(rest)
            if all(map(algebra.size, halves)):
                mixed.append(halves)
            for odd, half in enumerate(halves):
                if size := algebra.size(half):
                    by_size[round(math.log10(size) / 2)].append((size**2, weight, half, bool(odd)))

        even, odd = algebra.by_parity(hamiltonian)
        self._require_parity(mixed, total)
        terms = algebra.terms(odd, self._rounding * rounded)
        if self._any_nonzero(terms.values(), KEEPS_PARITY):
            raise InputError(f"{BREAKS_PARITY}, as the Hamiltonian {self._text(terms)} does")
        groups = [self._group(energy, rounded, even * algebra.i, [])]
        for members in by_size.values():
            rates, weights, halves, parities = zip(*members, strict=True)
            jumps = [
                (self._dag(half), half, odd) for half, odd in zip(halves, parities, strict=True)
            ]
            drift = algebra.total([dag * half for dag, half, _ in jumps]) * -algebra.half
            groups.append(self._group(sum(rates), sum(weights), drift, jumps))
        return groups

    def _group(self, size: float, rounded: float, drift: Any, jumps: list[Any]) -> _Group:
        tolerance = max(self._rounding * rounded, self._least_tolerance)
        return _Group(NOISE * size, tolerance, jumps, drift, self._dag(drift))

    def _require_parity(self, mixed: list[tuple[Any, Any]], scale: float) -> None:
        """Operators may mix parities, if Σ A_even ρ A_odd† vanishes for every ρ."""
        odd_terms = [self._algebra.terms(odd, 0) for _, odd in mixed]
        for monomial in set[Monomial]().union(*odd_terms):
            cross = sum(
                even * self._dag(terms[monomial])
                for (even, _), terms in zip(mixed, odd_terms, strict=True)
                if monomial in terms
            )
            terms = self._algebra.terms(cross, self._rounding * scale)
            if self._any_nonzero(terms.values(), KEEPS_PARITY):
                raise InputError(BREAKS_PARITY)

    def change(self, monomial: Monomial) -> Terms:
        """The image minus the monomial, or its rate of change, in normal order."""
        if monomial not in self._known:
            self._known[monomial] = self._change(monomial)
        return self._known[monomial]

    def _change(self, source: Monomial) -> Terms:
        algebra, operator = self._algebra, self._algebra.monomial(source)
        sums: Terms = defaultdict(int)
        floors: dict[Monomial, float] = defaultdict(float)
        for group in self._groups:
            parts = [group.drift * operator, operator * group.drift_dag]
            for dag, jump, odd in group.jumps:
                sandwich = dag * operator * jump
                parts.append(sandwich * -1 if odd and degree(source) % 2 else sandwich)
            total = algebra.total(parts)
            for monomial, coefficient in algebra.terms(total, group.noise).items():
                sums[monomial] += coefficient
                carried = _carried(source, monomial, pairing=False)
                floors[monomial] += group.noise if carried else group.tolerance
        terms = {}
        for monomial, coefficient in sums.items():
            if not algebra.vanishes(coefficient, floors[monomial]):
                terms[monomial] = coefficient
            elif not _carried(source, monomial, pairing=False) and isinstance(coefficient, complex):
                self.neglected = max(self.neglected, abs(coefficient))
        return terms

    def leaks(self, sources: list[Monomial], pairing: bool) -> list[tuple[Monomial, Monomial, Any]]:
        """(source, term, coefficient) for each term that is proved to leak. Empty if none does."""
        suspects = self.possible_leaks(sources, pairing)
        self._any_nonzero((coefficient for *_, coefficient in suspects), "the operation closes")
        return [leak for leak in suspects if self._algebra.nonzero(leak[2])]

    def possible_leaks(
        self, sources: list[Monomial], pairing: bool
    ) -> list[tuple[Monomial, Monomial, Any]]:
        """The terms that the level does not carry, and that are not proved to vanish."""
        return [
            (source, term, coefficient)
            for source in sources
            for term, coefficient in self.change(source).items()
            if not _carried(source, term, pairing)
        ]


class FurtherChanges(Mapping[Monomial, Terms]):
    """The change of each monomial whose degree does not grow, worked out when it is asked for.

    Six sites have 4096 monomials, and only high orders of the hierarchy need more than a few.
    """

    def __init__(self, picture: Heisenberg, sites: int) -> None:
        self._picture, self._sites = picture, sites

    def __getitem__(self, source: Monomial) -> Terms:
        if self._picture.leaks([source], pairing=True):
            raise KeyError(source)
        return self._picture.change(source)

    def __iter__(self) -> Iterator[Monomial]:
        shapes = [(p, q) for p, q in product(range(self._sites + 1), repeat=2) if p + q]
        return (source for source in monomials(self._sites, *shapes) if source in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds no private class."""
        return dict, (list(self.items()),)
