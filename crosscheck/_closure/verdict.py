"""From the change of each monomial to a verdict, in either arithmetic."""

from dataclasses import replace
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.candidate import Candidate
from crosscheck._closure.heisenberg import FurtherChanges, Heisenberg, degree, monomials
from crosscheck._closure.notation import correlator
from crosscheck._closure.result import Closure, Leak, Verdict
from crosscheck._closure.witness import find_witness
from crosscheck._io.arithmetic import Monomial, Numeric
from crosscheck._io.errors import InputError

G_SHAPES = (1, 0), (1, 1)
F_SHAPES = (0, 1), (0, 2)
PAIRING_SHAPES = (*G_SHAPES, *F_SHAPES, (2, 0))
FOUR_POINT_SHAPES = (*PAIRING_SHAPES, (2, 1), (1, 2), (2, 2))

CANCELLED = 1e-14
"""What rounding leaves of 1 + change, where a channel wipes an element out."""

SINGLE_ROUNDING = 1e-5
"""A hundred times the rounding of float32, since a coefficient sums up to 64 matrix elements."""

SINGLE_PRECISION = (
    "Some of the input is in single precision, whose rounding could be the cause. "
    "Compute it in double precision (float64 or complex128)"
)


def g_sources(sites: int) -> list[Monomial]:
    """The monomials whose change gives that of all G. The others are their adjoints."""
    return [m for m in monomials(sites, *G_SHAPES) if degree(m) == 1 or m[0] <= m[1]]


def derive(candidate: Candidate, algebra: Any) -> tuple[Heisenberg, Closure]:
    """The Heisenberg picture, and the verdict with its map or its leaks."""
    hamiltonian, operators = candidate.values(algebra)
    with candidate.blame():
        try:
            picture = Heisenberg(algebra, hamiltonian, operators, candidate.continuous)
        except InputError as error:
            if not candidate.single_precision:
                raise
            raise InputError(f"{error}. {SINGLE_PRECISION}") from None
        return picture, _verdict(candidate, algebra, picture)


def check_numerically(candidate: Candidate) -> Closure:
    picture, result = derive(candidate, Numeric(candidate.labels, candidate.fixed))
    polynomials = [ef.Polynomial.from_matrix(operator.array) for operator in picture.operators]
    origin: ef.Kraus | ef.Lindblad
    if candidate.continuous:
        origin = ef.Lindblad(ef.Polynomial.from_matrix(picture.hamiltonian.array), polynomials)
    else:
        origin = ef.Kraus(polynomials)
    if result.verdict == "open":
        size = max(abs(leak.coefficient) for leak in result.leaks)
        scale = picture.scale if candidate.continuous else 1
        if candidate.single_precision and size < SINGLE_ROUNDING * scale:
            raise InputError(
                f"cannot decide whether the operation closes: it leaks by only {size:.1g}. "
                + SINGLE_PRECISION
            )
        return replace(result, leak_size=size, witness=find_witness(picture, origin, result.sites))

    four_point = closes_on_four_point(result, picture)
    shapes = FOUR_POINT_SHAPES if four_point and result.verdict == "closed" else PAIRING_SHAPES
    changes = {
        source: picture.change(source)
        for source in monomials(len(result.sites), *shapes)
        if not picture.leaks([source], pairing=True)
    }
    further = FurtherChanges(picture, len(result.sites))
    kind = hy.DerivedTerm if candidate.continuous else hy.Derived
    operators = ([picture.hamiltonian] if candidate.continuous else []) + list(picture.operators)
    matrices = tuple(np.array(operator.array) for operator in operators)
    operation = kind(candidate.name, result.sites, changes, origin, matrices, _further=further)
    return replace(
        result, closes_on_four_point=four_point, operation=operation, neglected=picture.neglected
    )


def _verdict(candidate: Candidate, algebra: Any, picture: Heisenberg) -> Closure:
    labels = candidate.labels
    sources = g_sources(len(labels))
    leaks = picture.leaks(sources, pairing=False)
    verdict: Verdict = "open" if leaks else "closed"
    if higher := picture.leaks(sources, pairing=True):
        leaks = higher
    elif leaks:
        # Only F leaks into G, so the question moves on to F.
        sources += monomials(len(labels), *F_SHAPES)
        beyond = picture.leaks(sources, pairing=True)
        verdict, leaks = ("open", leaks + beyond) if beyond else ("closed-with-pairing", [])

    def named(source: Monomial, term: Monomial, coefficient: Any) -> Leak:
        (sign, element), (other_sign, name) = correlator(source, labels), correlator(term, labels)
        return Leak(element, name, algebra.tidy(sign * other_sign * coefficient))

    induced: dict[str, dict[str, Any]] = {}
    for source in sources if verdict != "open" else []:
        if image := dict(picture.change(source)):
            if not candidate.continuous:
                image[source] = image.get(source, 0) + 1
            order = sorted(image, key=lambda term: (term != source, -degree(term), term))
            floor = 0 if candidate.continuous else CANCELLED
            shown = [
                named(source, t, image[t]) for t in order if not algebra.vanishes(image[t], floor)
            ]
            induced[correlator(source, labels)[1]] = {name: c for _, name, c in shown}
    found = tuple(named(*leak) for leak in leaks)
    return Closure(
        candidate.name, verdict, labels, candidate.continuous, induced, False, leaks=found
    )


def closes_on_four_point(result: Closure, picture: Heisenberg) -> bool:
    """With pairing, this asks the same of all correlators of up to four operators."""
    pairing = result.verdict == "closed-with-pairing"
    shapes = [(2, 0), (2, 1), (2, 2), *([(3, 0), (3, 1), (4, 0)] if pairing else [])]
    sources = monomials(len(result.sites), *shapes)
    return not any(picture.leaks([source], pairing) for source in sources)
