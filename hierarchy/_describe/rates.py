"""Rates in the forms in which people have them, read into one: a rate for each mode."""

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from hierarchy._core.moments import untangling
from hierarchy._support import inputs
from hierarchy._support.inputs import SYMMETRY_TOLERANCE, InputError
from hierarchy._support.types import Array, Mode
from hierarchy._support.wording import described

SAME_RATE = 1e-9
"""Rounding turns the eigenvectors of rates that are closer than this share of the largest."""


def by_mode(rates: Any, name: str, sites: int) -> Mapping[Mode, float]:
    """The rates of the bath `name` as a read-only mapping."""
    given: Iterable[tuple[object, object]]
    # A pandas Series maps its labels to rates, but the items of a 2-D table are something else.
    if hasattr(rates, "items") and getattr(rates, "ndim", 1) == 1:
        given = rates.items()
    else:
        given = () if rates is None else _from_array(rates, name, sites)
    checked: dict[Mode, float] = {}
    for place, rate in given:
        mode = inputs.mode(place)
        checked[mode] = checked.get(mode, 0) + inputs.number(rate, f"a {name} rate", low=0)
    return MappingProxyType(checked)


def _from_array(rates: object, name: str, sites: int) -> Iterable[tuple[int | Array, complex]]:
    takes_matrix = name != "dephasing"
    forms = (
        f"one rate for all sites, a list of {sites} rates, "
        + (f"a positive {sites}×{sites} matrix, " if takes_matrix else "")
        + "or a mapping from modes to rates, like {0: 0.1}"
    )
    values = inputs.numeric(rates, name, forms)
    if values.dtype == bool:
        raise InputError(f"{name} must hold rates, and not True or False; got {described(rates)}")
    if takes_matrix and values.shape == (sites, sites):
        return _from_matrix(inputs.hermitian(values, name), name)
    if values.shape not in ((), (sites,)):
        raise InputError(f"{name} must be {forms}; got shape {values.shape}")
    each = np.broadcast_to(inputs.finite(values, name), sites).tolist()
    return [(site, rate if rate.imag else rate.real) for site, rate in enumerate(each) if rate]


def _from_matrix(matrix: Array, name: str) -> Iterator[tuple[int | Array, float]]:
    """Pairs (v, γ) with Γ = Σ γ v v†. No v joins sites that Γ does not join."""
    groups, labels = connected_components(matrix != 0, directed=False)
    lowest_allowed = -SYMMETRY_TOLERANCE * np.abs(matrix).max()
    for group in range(groups):
        sites = np.flatnonzero(labels == group)
        block = matrix[np.ix_(sites, sites)]
        if (lowest := np.linalg.eigvalsh(block)[0]) < lowest_allowed:
            raise InputError(
                f"a matrix of {name} rates must be positive; it has the eigenvalue {lowest:.3g}"
            )
        if len(sites) > 1:
            for direction, rate in _decomposed(block):
                vector = np.zeros(len(matrix), dtype=complex)
                vector[sites] = direction
                yield vector, rate
        elif lowest > 0:
            yield int(sites[0]), float(block[0, 0].real)


def _decomposed(block: Array) -> Iterator[tuple[Array, float]]:
    """Eigenvalues that are only rounding are left out: they would give dark modes a bath."""
    # Scaled to a unit diagonal, a weak rate beside a strong one is not mistaken for rounding.
    scale = np.sqrt(np.maximum(block.diagonal().real, np.finfo(float).tiny))
    is_bounded = (np.abs(block) / 2 <= np.outer(scale, scale)).all()
    if is_bounded:
        values, vectors = np.linalg.eigh(block / scale / scale[:, None])
    if not is_bounded or values[0] < -inputs.eigenvalue_rounding(values):
        # The small elements are themselves the rounding of the large ones.
        scale, (values, vectors) = np.ones(len(block)), np.linalg.eigh(block)
    kept = values > inputs.eigenvalue_rounding(values)
    values, vectors = values[kept], vectors[:, kept]
    # Trajectories draw these modes. Any unitary on the right of the factor keeps Γ.
    factor = vectors * np.sqrt(values) @ untangling(values, vectors, SAME_RATE * values[-1])
    for column in factor.T * scale:
        norm = np.linalg.norm(column)
        yield column / norm, float(norm**2)
