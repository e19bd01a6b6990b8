"""Operations that are given by Kraus operators: ρ → Σ A ρ A†, and nothing cleverer."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import scipy.sparse

from exactfock import _blocks, _inputs, _memory, _qobj
from exactfock._blocks import Blocks, Operator
from exactfock._errors import InputError
from exactfock._operations import Operation, main_operator
from exactfock._polynomial import (
    OperatorLike,
    Polynomial,
    a,
    adag,
    as_operator,
    largest_coefficient,
    n,
)
from exactfock._types import Mode

TRUNCATION = 1e-4
"""A lost trace below this looks like dropped digits, and not like a wrong formula."""

TRUNCATION_ADVICE = (
    "Small terms may have been dropped: qutip.to_kraus does so unless it is given tol=1e-14, "
    "and OpenFermion drops coefficients below 1e-8 when it adds"
)


class KrausMap(Operation):
    """An operation that builds its Kraus operators once for each size of system."""

    @cached_property
    def _built(self) -> dict[int, list[Operator]]:
        return {}

    @abstractmethod
    def _build(self, sites: int) -> list[Operator]:
        """The Kraus operators on a system of this size."""

    def _on(self, sites: int) -> list[Operator]:
        if sites not in self._built:
            self._built[sites] = self._build(sites)
        return self._built[sites]

    def _no_jump(self, sites: int) -> scipy.sparse.csr_array:
        return main_operator([_blocks.join_sparse(a, sites) for a in self._on(sites)])

    def _add(self, total: Blocks, weight: float, rho: Blocks, sites: int) -> None:
        for operator in self._on(sites):
            if len(operator) > sites + 1:
                _memory.require(3 * 16 * 4**sites, f"a paired state of {sites} sites")
            _blocks.add_sandwich(total, weight, operator, rho, sites)


class Kraus(KrausMap):
    """ρ → Σ A ρ A†, for any operators A with Σ A†A = 1.

    Args:
        operators: The A, each a polynomial, a number, a FermionOperator or a Qobj on N fermions.
            If they come from `qutip.to_kraus`, give it `tol=1e-14`: its default drops too much.

    Raises:
        InputError: If there is no operator. The sum Σ A†A is checked when the operation first runs.

    Example:
        >>> flip = ef.Kraus([ef.a(0), ef.adag(0)])
        >>> flip(ef.State.vacuum(1)).expect(ef.n(0)).real
        1.0
    """

    def __init__(self, operators: Iterable[OperatorLike]) -> None:
        listed = _inputs.listed(operators, "Kraus operators")
        self._operators = tuple(as_operator(item, "a Kraus operator") for item in listed)
        self._sites = _inputs.agreed_size(
            {f"operator {k}": _qobj.sites_of(op, "a Kraus operator") for k, op in enumerate(listed)}
        )
        if not self._operators:
            raise InputError("a channel needs at least one Kraus operator")

    @property
    def operators(self) -> tuple[Polynomial, ...]:
        """The Kraus operators A, as polynomials."""
        return self._operators

    @property
    def _outcomes(self) -> tuple[Polynomial, ...]:
        """The operators, by the numbers that a history gives them."""
        return self._operators

    def _weakest(self) -> float:
        return min(largest_coefficient(op) ** 2 for op in self._operators if op.terms)

    def _build(self, sites: int) -> list[Operator]:
        matrices = [operator.to_sparse(sites) for operator in self._operators]
        total = sum(matrix.conj().T @ matrix for matrix in matrices)
        defect = abs(total - scipy.sparse.eye_array(2**sites)).max()
        if defect > 100 * _inputs.ROUNDING:
            advice = f". {TRUNCATION_ADVICE}" if defect < TRUNCATION else ""
            raise InputError(
                f"the channel is not trace preserving: Σ A†A − 1 reaches {defect:.3g}{advice}"
            )
        return [_blocks.split_sparse(matrix, sites) for matrix in matrices]

    def __repr__(self) -> str:
        support = sorted({site for operator in self._operators for site in operator.support})
        return f"<Kraus: {_inputs.counted(len(self._operators), 'operator')} on sites {support}>"


class _OnMode(Kraus):
    def __init__(self, operators: list[Polynomial], mode: Any, eps: float = 1.0) -> None:
        super().__init__(operators)
        self._sites = None if _inputs.is_scalar(mode) else len(mode)
        where = f"<mode on {_inputs.counted(self._sites, 'site')}>" if self._sites else str(mode)
        self._arguments = where if eps == 1 else f"{where}, eps={eps:.12g}"

    @property
    def _outcomes(self) -> tuple[Polynomial, ...]:
        """The first operator, a jump or the answer "full", is the outcome 1."""
        return self._operators[::-1]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._arguments})"


class Detect(_OnMode):
    """ρ → AρA + BρB: measure the occupation n of a mode, and forget the result.

    The detector says "full" with A = √w n + √(1 − w)(1 − n), and "empty" with B, which has n and
    1 − n exchanged. It is right with probability w = (1 + √(ε(2 − ε)))/2.

    Args:
        mode: A site, or a unit vector with one entry for each site.
        eps: The strength ε, from 0 to 1. Coherences of the mode shrink by 1 − ε.

    Raises:
        InputError: If `mode` or `eps` is not as described.

    Example:
        >>> shared = ef.State(np.array([0, 1, 1, 0]) / np.sqrt(2))   # one particle on two sites
        >>> ef.Detect(0)(shared).two_point().real.round(6).tolist()
        [[0.5, 0.0], [0.0, 0.5]]
    """

    def __init__(self, mode: Mode, eps: float = 1.0) -> None:
        eps, full = _inputs.real(eps, "eps", 0, 1), n(mode)
        right = math.sqrt((1 + math.sqrt(eps * (2 - eps))) / 2)
        wrong = (1 - eps) / (2 * right)
        answers = [right * full + wrong * (1 - full), wrong * full + right * (1 - full)]
        super().__init__(answers, mode, eps)


class Extract(_OnMode):
    """ρ → ε(2 − ε) aρa† + (1 − εn)ρ(1 − εn): take the particle out of a mode, if it holds one.

    Args:
        mode: A site, or a unit vector with one entry for each site.
        eps: The strength ε, from 0 to 1. A particle leaves with probability ε(2 − ε).

    Raises:
        InputError: If `mode` or `eps` is not as described.

    Example:
        >>> round(ef.Extract(0, eps=0.5)(ef.State.occupation([1])).expect(ef.n(0)).real, 6)
        0.25
    """

    def __init__(self, mode: Mode, eps: float = 1.0) -> None:
        eps = _inputs.real(eps, "eps", 0, 1)
        super().__init__([math.sqrt(eps * (2 - eps)) * a(mode), 1 - eps * n(mode)], mode, eps)


class Inject(_OnMode):
    """ρ → ε(2 − ε) a†ρa + (1 − ε(1 − n))ρ(1 − ε(1 − n)): fill a mode, if it is empty.

    Args:
        mode: A site, or a unit vector with one entry for each site.
        eps: The strength ε, from 0 to 1. An empty mode is filled with probability ε(2 − ε).

    Raises:
        InputError: If `mode` or `eps` is not as described.

    Example:
        >>> round(ef.Inject(0, eps=0.5)(ef.State.vacuum(1)).expect(ef.n(0)).real, 6)
        0.75
    """

    def __init__(self, mode: Mode, eps: float = 1.0) -> None:
        eps = _inputs.real(eps, "eps", 0, 1)
        super().__init__(
            [math.sqrt(eps * (2 - eps)) * adag(mode), 1 - eps * (1 - n(mode))], mode, eps
        )
