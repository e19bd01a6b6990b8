"""Gaussian states and their histories in Fock space, each straight from its definition."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.route.measure import ladders
from crosscheck._reference.route.states import centred
from crosscheck._reference.translate import to_exact


def gaussian_state(state: hy.Correlations) -> ef.State:
    """The product of 1 + 2y(2b†b − 1) over the modes b of the state that hold ½ + y, for y > 0."""
    if state.f is None or not state.f.any():
        return ef.State.gaussian(state.g)
    sites = len(state.g)
    psi, one = ladders(sites), np.eye(2**sites)
    excesses, modes = np.linalg.eigh(centred(state))
    rho = one / 2**sites
    for excess, mode in zip(excesses[sites:], modes.T[sites:], strict=True):
        b = np.tensordot(mode, psi, 1)
        rho = rho @ (one + 2 * excess * (2 * b.conj().T @ b - one))
    return ef.State(rho)


def exact_history(history: Iterable[Any]) -> list[Any]:
    return [
        (to_exact(item[0]), item[1]) if isinstance(item, tuple) else to_exact(item)
        for item in history
    ]


def exact_negativity(rho: ef.State, first: Sequence[int], second: Sequence[int]) -> float:
    """ρ is expanded in products of Majorana operators, and each of the first region gets an i."""
    matrix, sites = rho.partial_trace([*first, *second]).to_array(), len(first) + len(second)
    a, adag = np.split(ladders(sites), 2)
    majoranas = [m for pair in zip(a + adag, 1j * (a - adag), strict=True) for m in pair]
    transposed = np.zeros_like(matrix, dtype=complex)
    for count in range(0, 2 * sites + 1, 2):
        for chosen in combinations(range(2 * sites), count):
            product = reduce(np.matmul, (majoranas[k] for k in chosen), np.eye(2**sites))
            factor = 1j ** sum(k < 2 * len(first) for k in chosen)
            transposed += factor * np.vdot(product, matrix) * product / 2**sites
    return float(np.log(np.linalg.norm(transposed, "nuc")))
