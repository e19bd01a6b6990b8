"""`check`: from a candidate to its verdict."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import NDArray

import exactfock as ef
from crosscheck._closure.candidate import from_file, from_objects
from crosscheck._closure.result import Closure
from crosscheck._closure.verdict import check_numerically
from crosscheck._io.errors import InputError


class FermionOperator(Protocol):
    """OpenFermion's class of that name."""

    @property
    def terms(self) -> Mapping[Any, Any]: ...


class FockMatrix(Protocol):
    """A 2^k × 2^k array, sparse matrix or Qobj."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Operator = (
    str | ef.Polynomial | FermionOperator | FockMatrix | Sequence[Sequence[complex]] | complex
)
Checkable = str | os.PathLike[str] | ef.Kraus | ef.Lindblad | Iterable[Operator]
Parameter = complex | str | Sequence[float | str] | NDArray[np.floating[Any]]


class CheckOptions(TypedDict, total=False):
    """The keyword arguments of `check`, for functions that pass them on."""

    hamiltonian: Operator | None
    jumps: Iterable[Operator] | None
    sites: Sequence[int] | None
    parameters: Mapping[str, Parameter] | None
    name: str | None


def check(
    operation: Checkable | None = None,
    *,
    hamiltonian: Operator | None = None,
    jumps: Iterable[Operator] | None = None,
    sites: Sequence[int] | None = None,
    parameters: Mapping[str, Parameter] | None = None,
    name: str | None = None,
) -> Closure:
    """Decide whether Σ A† a_i† a_j A lies in the span of 1 and the a_k† a_l, for all i and j.

    If it does, the operation *closes*: G afterwards follows from G before. For a generator, the
    same is asked of the rate of change of a_i† a_j. The verdict holds for every state and for
    every size of system.

    Each operator is an expression such as `"sqrt(p)*a(0)"`, an `exactfock` polynomial, an
    OpenFermion `FermionOperator`, or a 2^k × 2^k matrix or `Qobj` on the Fock space of k sites.

    Args:
        operation: A list of Kraus operators A, an `ef.Kraus`, an `ef.Lindblad`, or the path of an
            operation file. It may touch up to 6 sites.
        hamiltonian: The Hamiltonian of a generator, in place of `operation`. A matrix is read on
            Fock space; for a single-particle matrix h, give `ef.quadratic(h)`.
        jumps: The jump operators of a generator, each with the square root of its rate.
        sites: The site that each factor of a matrix stands for. By default 0, 1, ….
        parameters: For each name in the expressions, a number, an expression, or a range
            `(low, high)` of either that leaves it free. These override the parameters of a file.
        name: What to call the operation in the result.

    Returns:
        The verdict, with the map of G if it closes, and otherwise with what leaks in.

    Raises:
        ValueError: If the input cannot be read; if the operation is not trace preserving, has a
            Hamiltonian that is not Hermitian, or breaks fermion parity; or if, with free
            parameters, neither verdict can be proved.

    Example:
        >>> cc.check(["sqrt(p)*a(0)", "sqrt(1 - p*n(0))"], parameters={"p": (0, 1)}).equations()
        ['G[0,j] -> sqrt(1 - p) G[0,j]', 'G[0,0] -> (1 - p) G[0,0]']
        >>> cc.check(jumps=[ef.a(0) * ef.a(1)]).verdict
        'open'
    """
    parameters = {} if parameters is None else parameters
    if isinstance(operation, str | os.PathLike):
        if any(given is not None for given in (hamiltonian, jumps, sites)):
            raise InputError(
                "an operation file cannot be combined with hamiltonian, jumps or sites"
            )
        candidate = from_file(_path(operation), parameters)
    else:
        candidate = from_objects(operation, hamiltonian, jumps, sites, parameters)
    if name is not None:
        candidate = replace(candidate, name=str(name) or candidate.name)
    if candidate.ranges:
        from crosscheck._closure.free import check_exactly  # SymPy takes a second to load

        result = check_exactly(candidate)
    else:
        result = check_numerically(candidate)
    if idle := candidate.idle_parts():
        warnings.warn(
            f"{idle[0]} holds no operator, so it does nothing. Write operators with a, adag and n, "
            'as in "sqrt(0.3)*adag(1)*a(0)"',
            stacklevel=2,
        )
    return result


def _path(operation: str | os.PathLike[str]) -> Path:
    path = Path(os.fsdecode(operation))
    # Unlike Path.exists, this does not raise on a name that is too long.
    missing = not os.path.exists(path)  # noqa: PTH110
    if missing and isinstance(operation, str) and re.search(r"\b(a|adag|n)\(|\^", operation):
        raise InputError(
            f"{operation!r:.60} is not a file. One string is read as the path of an operation "
            "file, so put Kraus operators in a list"
        )
    return path
