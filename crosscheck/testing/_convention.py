"""`Convention`: between someone's own matrices and G, F, h and Δ.

For two sites i ≠ j, every element of the user's matrix is a combination of the four operators
u = (a_i† a_j, a_j† a_i, a_i a_j, a_i† a_j†), and for i = j it is α n_i + β. The coefficients are
found once, on two sites. A state converts with them, and a Hamiltonian with their transpose.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.states import FEW_DIGITS, dagger, lowest_orders, numbers
from crosscheck._types import Array, State

Operators = Callable[[ef.Polynomial, ef.Polynomial], ef.Polynomial | Iterable[ef.Polynomial]]
Element = Callable[[ef.Polynomial, ef.Polynomial], ef.Polynomial]

STRAY = 1e-13
"""A coefficient of this relative size is rounding."""


class Convention:
    """M_pq = ⟨element(x_p, x_q)⟩, where the x are your operators, one or two for each site.

    Write both as your paper defines them. The same element defines a Hamiltonian, as
    H = Σ m_pq element(x_p, x_q) + a constant. So if your H has a factor such as ½ in front of its
    sum, multiply your matrix by it. Each conversion takes O(N²).

    Args:
        operators: Takes a and a† of one site, and gives your operator or operators for that site.
            They are `exactfock` polynomials, so `x.dag()` is the adjoint.
        element: Takes two of those, and gives the operator whose mean is their element.
        interleaved: Whether they are listed site by site. By default the first operator of every
            site comes first, and then the second of every site.

    Raises:
        InputError: If the elements are not quadratic, or do not determine G.

    Example:
        >>> majorana = testing.Convention(
        ...     lambda a, adag: (a + adag, 1j * (adag - a)),
        ...     lambda x, y: 0.5j * (x * y - y * x),
        ...     interleaved=True,
        ... )
        >>> majorana.write(np.diag([0.75])).tolist()
        [[0.0, 0.5], [-0.5, 0.0]]
        >>> transposed = testing.Convention(lambda a, adag: a, lambda x, y: y.dag() * x)
        >>> complex(transposed.read([[0.5, 0.2j], [-0.2j, 0.5]]).g[1, 0])
        0.2j
    """

    def __init__(
        self, operators: Operators, element: Element, *, interleaved: bool = False
    ) -> None:
        if not callable(operators) or not callable(element):
            raise InputError("operators and element must be functions, such as lambda x, y: x * y")
        if not isinstance(interleaved, bool | np.bool_):
            raise InputError(f"interleaved must be True or False; got {interleaved!r:.60}")
        first, second = (_own_operators(operators, site) for site in (0, 1))
        self._count, self._interleaved = len(first), bool(interleaved)
        u = [ef.adag(0) * ef.a(1), ef.adag(1) * ef.a(0), ef.a(0) * ef.a(1), ef.adag(0) * ef.adag(1)]
        pairs = [*product(first, second), *product(second, first)]
        between = _coefficients([element(x, y) for x, y in pairs], u)
        self._between = between if between[:, 2:].any() else between[:, :2]
        """[element, u]: for all elements of the sites (i, j), and then those of (j, i)."""
        on_site = [element(x, y) for x, y in product(first, first)]
        self._slope, self._offset = _coefficients(on_site, [ef.n(0), ef.Polynomial({}) + 1]).T
        if np.linalg.matrix_rank(self._between) < self._between.shape[1] or not self._slope.any():
            raise InputError("the elements do not determine G, or hold only a part of F")

    def read(self, matrix: ArrayLike) -> hy.Correlations:
        """The G, and any F, of a matrix of means.

        Args:
            matrix: Your matrix.

        Returns:
            `Correlations`, which hold F if your matrix does.

        Raises:
            InputError: If elements that your definition makes depend on each other do not fit.

        Example:
            >>> nambu = testing.Convention(lambda a, adag: (a, adag), lambda x, y: x * y.dag())
            >>> nambu.read(np.diag([0.25, 0.75])).g.real.round(6)
            array([[0.75]])
        """
        blocks = self._blocks(given := numbers(matrix, "the matrix"))
        u = np.tensordot(np.linalg.pinv(self._between), _both_ways(blocks), 1)
        np.fill_diagonal(u[0], self._per_slope @ (_diagonals(blocks) - self._offset[:, None]))
        state = hy.Correlations(u[0], u[2] - np.diag(u[2].diagonal()) if len(u) > 2 else None)
        misfit = np.abs(self.write(state) - given)
        if misfit.max() > FEW_DIGITS * np.abs(self._between).max():
            p, q = np.unravel_index(misfit.argmax(), misfit.shape)
            raise InputError(
                f"the matrix does not have the symmetry that this convention gives it: element "
                f"[{p}, {q}] is off by {misfit[p, q]:.3g}. Check the definition, and `interleaved`"
            )
        return state

    def write(self, state: State) -> Array:
        """Your matrix of means for a state.

        Args:
            state: G, `Correlations` or a `SteadyState`. Without F, F = 0.

        Returns:
            The matrix, which is real if its elements are.

        Example:
            >>> nambu = testing.Convention(lambda a, adag: (a, adag), lambda x, y: x * y.dag())
            >>> nambu.write([[0.75]]).diagonal().tolist()
            [0.25, 0.75]
        """
        g, f = (given := lowest_orders(state)).g, given.f
        f = np.zeros_like(g) if f is None else f
        on_site = np.outer(self._slope, g.diagonal()) + self._offset[:, None]
        return self._matrix(self._between, [g, g.T, f, dagger(f)], on_site)

    def read_hamiltonian(self, m: ArrayLike) -> tuple[Array, Array]:
        """The h and Δ of H = Σ m_pq element(x_p, x_q).

        Args:
            m: Your matrix of coefficients.

        Returns:
            h and Δ, with H = Σ h_ij a_i† a_j + ½ Σ (Δ_ij a_i† a_j† + h.c.) + a constant.

        Raises:
            InputError: If that H is not Hermitian.

        Example:
            >>> nambu = testing.Convention(lambda a, adag: (a, adag), lambda x, y: x.dag() * y)
            >>> nambu.read_hamiltonian(np.diag([3, -3]) / 2)[0].real
            array([[3.]])
        """
        blocks = self._blocks(numbers(m, "m"))
        w = np.zeros((4, *blocks.shape[1:]), dtype=complex)
        w[: self._between.shape[1]] = np.tensordot(self._between.T, _both_ways(blocks), 1)
        h, _, of_annihilators, pairing = w
        np.fill_diagonal(h, self._slope @ _diagonals(blocks))
        defect = max(np.abs(h - dagger(h)).max(), np.abs(of_annihilators + pairing.conj()).max())
        if defect > FEW_DIGITS * np.abs(w).max():
            raise InputError(
                f"Σ m_pq element(x_p, x_q) is not Hermitian, by {defect:.3g}. A factor i in front "
                "of your sum belongs to m, unless the element has it already"
            )
        return (h + dagger(h)) / 2, (pairing - pairing.T) / 2

    def write_hamiltonian(self, h: ArrayLike, pairing: ArrayLike | None = None) -> Array:
        """The m for which H = Σ m_pq element(x_p, x_q) + a constant.

        Args:
            h: The Hermitian matrix of Σ h_ij a_i† a_j.
            pairing: The antisymmetric Δ, which adds ½ Σ (Δ_ij a_i† a_j† + h.c.), or None.

        Returns:
            Of all such matrices the smallest, which has the usual symmetry.

        Raises:
            InputError: If h or Δ lacks its symmetry, or your elements cannot express Δ.

        Example:
            >>> nambu = testing.Convention(lambda a, adag: (a, adag), lambda x, y: x.dag() * y)
            >>> nambu.write_hamiltonian([[3]]).diagonal().round(6).tolist()
            [1.5, -1.5]
        """
        delta = None if pairing is None else numbers(pairing, "pairing")
        checked = hy.FreeEvolution(numbers(h, "h"), 0, pairing=delta)
        delta = np.zeros_like(checked.h) if checked.pairing is None else checked.pairing
        if delta.any() and self._between.shape[1] == 2:
            raise InputError("this convention has no elements for pairing")
        on_site = np.outer(self._per_slope, checked.h.diagonal())
        w = [checked.h, checked.h.T, -delta.conj(), delta]
        return self._matrix(np.linalg.pinv(self._between.T), w, on_site)

    @property
    def _per_slope(self) -> Array:
        return np.asarray(self._slope.conj() / np.vdot(self._slope, self._slope))

    def _blocks(self, matrix: Array) -> Array:
        """[which two operators, i, j]."""
        count = self._count
        sites = len(matrix) // count if matrix.ndim else 0
        if not sites or matrix.shape != (count * sites,) * 2:
            raise InputError(
                f"the matrix must be square, with {count} rows a site; got shape {matrix.shape}"
            )
        if self._interleaved:
            blocks = matrix.reshape(sites, count, sites, count).transpose(1, 3, 0, 2)
        else:
            blocks = matrix.reshape(count, sites, count, sites).swapaxes(1, 2)
        return blocks.reshape(-1, sites, sites)

    def _matrix(self, between: Array, values: Sequence[Array], on_site: Array) -> Array:
        count, sites = self._count, len(values[0])
        blocks = np.tensordot(between[: count**2], values[: between.shape[1]], 1)
        blocks[:, range(sites), range(sites)] = on_site
        axes = (2, 0, 3, 1) if self._interleaved else (0, 2, 1, 3)
        matrix = (
            blocks.reshape(count, count, sites, sites).transpose(axes).reshape(count * sites, -1)
        )
        is_real = np.abs(matrix.imag).max() <= STRAY * np.abs(matrix).max()
        return np.asarray(matrix.real.copy() if is_real else matrix)


def _own_operators(operators: Operators, site: int) -> list[ef.Polynomial]:
    given = operators(ef.a(site), ef.adag(site))
    listed = list(given) if isinstance(given, Iterable) else [given]
    if len(listed) not in (1, 2) or not all(isinstance(x, ef.Polynomial) for x in listed):
        raise InputError(f"operators must give one or two operators of a site; got {given!r:.60}")
    return listed


def _coefficients(elements: Sequence[object], basis: Sequence[ef.Polynomial]) -> Array:
    """[element, member of the basis]. Each member is a single product."""
    products = dict(term for member in basis for term in member.terms.items())
    rows = []
    for element in elements:
        if not isinstance(element, ef.Polynomial):
            raise InputError(f"element must give an operator, such as x * y; got {element!r:.60}")
        terms = {term: complex(c) for term, c in element.terms.items()}
        floor = STRAY * max(map(abs, terms.values()), default=0)
        if any(abs(c) > floor for term, c in terms.items() if term not in products):
            raise InputError(
                f"each element must be a sum of products of two operators, one from x and one "
                f"from y, and each of those linear in a and a†; got {element}"
            )
        rows.append([terms.get(term, 0) / sign for term, sign in products.items()])
    return np.array(rows, dtype=complex)


def _both_ways(blocks: Array) -> Array:
    return np.concatenate([blocks, blocks.mT])


def _diagonals(blocks: Array) -> Array:
    return blocks.diagonal(axis1=1, axis2=2)
