"""Whether the G2 of a Lindblad equation stands still, for a sample of its elements at full size.

The rate of change of one element is worked out in the operator algebra of `exactfock`, which
needs no Fock space. This can show that G2 is wrong. It bounds no error, as a certificate would.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.plain.lindblad import Generator
from crosscheck._run.check.evidence import STEADY_TOLERANCE, Outcome, judged, miss
from crosscheck._run.check.fock import SEED
from crosscheck._run.model.system import System

SAMPLE = 50
"""So many of the ⟨n_i n_j⟩, and so many other elements. Each takes some milliseconds."""


def check_four_point(system: System, steady: hy.SteadyState) -> Outcome:
    equation, generator = system.process, system.route.step
    assert isinstance(equation, hy.Lindblad)
    assert isinstance(generator, Generator)
    rng, pairs = np.random.default_rng(SEED), list(combinations(range(system.sites), 2))
    densities = [(k, k) for k in rng.permutation(len(pairs))[:SAMPLE]]
    elements = {
        (pairs[i], pairs[j]) for i, j in [*densities, *rng.integers(len(pairs), size=(SAMPLE, 2))]
    }
    terms = list(_terms(equation))
    changes = [_mean(_change(equation, terms, ef.Polynomial({e: 1})), steady) for e in elements]
    how = f"it must vanish, and was computed for {len(elements)} of its elements on {system.size}"
    misses = [miss("G2", changes, np.zeros(len(changes)), generator.rate or 1.0)]
    return judged(how, misses, STEADY_TOLERANCE)


def _terms(equation: hy.Lindblad) -> Iterator[tuple[float, ef.Polynomial, bool]]:
    """(rate, operator, whether it is a jump), for all but the quadratic Hamiltonian."""
    for rates, ladder in (
        (equation.gain, ef.adag),
        (equation.loss, ef.a),
        (equation.dephasing, ef.n),
    ):
        yield from ((rate, ladder(mode), True) for mode, rate in rates.items())
    for term in equation.terms:
        assert isinstance(term, hy.DerivedTerm)
        yield 1.0, term.origin.hamiltonian.relabel(term.sites), False
        yield from ((1.0, jump.relabel(term.sites), True) for jump in term.origin.jumps)


def _change(
    equation: hy.Lindblad, terms: list[tuple[float, ef.Polynomial, bool]], o: ef.Polynomial
) -> ef.Polynomial:
    """i[H, O] + Σ γ(L†OL − ½{L†L, O}). What shares no site with O drops out."""
    sites, h = set(o.support), equation.h
    bonds = [(i, j) for i, j in product(sites, range(len(h))) if h[i, j]]
    near = ef.Polynomial({((i,), (j,)): h[i, j] for bond in bonds for i, j in (bond, bond[::-1])})
    total = 1j * (near * o - o * near)
    for rate, x, jump in terms:
        if jump and sites & set(x.support):
            total += rate / 2 * (x.dag() * (o * x - x * o) + (x.dag() * o - o * x.dag()) * x)
        elif sites & set(x.support):
            total += 1j * (x * o - o * x)
    return total


def _mean(operator: ef.Polynomial, steady: hy.SteadyState) -> complex:
    """The equation closes, so any other monomial is there only by rounding."""
    assert steady.g2 is not None
    moments = (np.array(1.0), steady.g, steady.g2)
    return complex(
        sum(
            coefficient * moments[len(left)][(*left, *right[::-1])]
            for (left, right), coefficient in operator.terms.items()
            if len(left) == len(right) <= 2
        )
    )
