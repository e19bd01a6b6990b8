"""Whether some state has these correlators, as far as their symmetries and spectra tell."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.route.states import centred, dagger, numbers
from crosscheck._types import Array, State
from crosscheck.testing._mistakes import explanations
from crosscheck.testing._mistakes_in_g2 import reread
from crosscheck.testing._recording import note, recorded
from crosscheck.testing._tolerance import mismatch, rounding_hint, size_hint, tolerance


@recorded("That the correlators belong to a state", "their symmetries and spectra")
def assert_valid_g(g: State, *, atol: float = 1e-12) -> None:
    """Assert that G = G† and 0 ≤ G ≤ 1.

    If the state holds F, then F = −Fᵀ and 0 ≤ [[G, F†], [F, 1 − Gᵀ]] ≤ 1 as well. If it holds G2,
    then G2 is antisymmetric in each pair of indices, and is a positive matrix on pairs. With G it
    must also give no negative probability for two sites, and no negative variance. These tests are
    necessary, and do not prove that a state has this G2.

    Args:
        g: A matrix (dense, sparse or a Qobj), Correlations or a SteadyState.
        atol: How far each condition may be violated.

    Raises:
        AssertionError: If a condition fails.
        InputError: If `g` is not made of numbers, or is a Qobj in Fock space.

    Example:
        >>> testing.assert_valid_g(hy.Correlations(hy.domain_wall(4)))
        >>> testing.assert_valid_g([[1.5]])
        Traceback (most recent call last):
        AssertionError: G has the eigenvalue 1.5, outside [0, 1]
        tolerance: 1e-12
    """
    __tracebackhide__ = True
    atol = tolerance(atol)
    state = g if isinstance(g, hy.Correlations | hy.SteadyState) else None
    matrix = _matrix(g if state is None else state.g, "G")
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not matrix.size:
        raise AssertionError(f"G must be a square matrix; got shape {matrix.shape}")
    note(sites=len(matrix), tolerance=atol)
    _assert_spectrum("G", matrix, 1, atol)
    if state is not None and state.f is not None:
        f = _antisymmetric("F", state.f, matrix.shape, atol)
        nambu = centred(hy.Correlations(matrix, f)) + np.eye(2 * len(f)) / 2
        _assert_spectrum("[[G, F†], [F, 1 − Gᵀ]]", nambu, 1, atol)
    if state is not None and state.g2 is not None:
        g2 = _antisymmetric("G2", state.g2, matrix.shape * 2, atol)
        _assert_spectrum("G2 on pairs", g2.swapaxes(2, 3).reshape(matrix.size, -1), np.inf, atol)
        if flaw := _impossible_statistics(matrix, g2, atol):
            mended = (
                n for n, other in reread(g2) if not _impossible_statistics(matrix, other, atol)
            )
            raise AssertionError("\n".join([flaw, f"tolerance: {atol:g}", *explanations(mended)]))
    for (p, q), products in (state.higher or {}).items() if state is not None else ():
        if p == q:
            _assert_spectrum(f"higher[{p}, {q}]", _matrix(products, "higher"), np.inf, atol)


def _impossible_statistics(g: Array, g2: Array, atol: float) -> str | None:
    """What G and G2 say about the densities that no state can, with `atol` for each element."""
    density, both = g.diagonal().real, np.einsum("ijji->ij", g2).real
    chances = {
        "both full": both,
        "full and empty": density[:, None] - both,
        "both empty": 1 - np.add.outer(density, density) + both,
    }
    for event, chance in chances.items():
        apart = chance + np.diag(np.full(len(g), np.inf))
        if apart.min() < -3 * atol:
            i, j = np.unravel_index(apart.argmin(), apart.shape)
            return f"G2 gives sites {i} and {j} the probability {apart.min():.3g} to be {event}"
    covariance = both + np.diag(density) - np.outer(density, density)
    # A whole number varies least if it takes only the two values beside its mean.
    fraction = density.sum() - math.floor(density.sum())
    if (variance := covariance.sum()) < (least := fraction * (1 - fraction)) - 4 * atol * g.size:
        return (
            f"G2 gives the particle number the variance {variance:.3g}; it must reach {least:.3g}"
        )
    if (variance := np.linalg.eigvalsh(covariance)[0]) < -4 * atol * len(g):
        return f"G2 gives a weighted sum of the densities the variance {variance:.3g}"
    return None


def _matrix(value: Any, name: str) -> Array:
    if hasattr(value, "full") and hasattr(value, "dims"):
        # The rows of [2, …, 2] could also be states of fermions, and any ρ would pass as a G.
        if not value.isoper or (len(value.dims[0]) > 1 and set(value.dims[0]) == {2}):
            raise InputError(
                f"{name} must be a matrix on the sites; got a Qobj of type '{value.type}' with "
                f"dims {value.dims}. For a state in Fock space, pass ef.State(rho).two_point()"
            )
        value = value.full()
    return numbers(value, name)


def _antisymmetric(name: str, value: Array, shape: tuple[int, ...], atol: float) -> Array:
    __tracebackhide__ = True
    array = _matrix(value, name)
    if array.shape != shape:
        raise AssertionError(f"{name} must have shape {shape}; got {array.shape}")
    for axis in range(0, array.ndim, 2):
        if found := mismatch(name, array, -array.swapaxes(axis, axis + 1), atol, "expected"):
            raise AssertionError(f"{name} is not finite and antisymmetric\n{found}")
    return array


def _assert_spectrum(name: str, matrix: Array, highest: float, atol: float) -> None:
    __tracebackhide__ = True
    if found := mismatch(name, matrix, dagger(matrix), atol, "its adjoint"):
        is_antisymmetric = not len(matrix) % 2 and np.allclose(matrix, -matrix.T)
        hint = size_hint(len(matrix), len(matrix) // 2) if is_antisymmetric else ""
        raise AssertionError(f"{name} is not a finite Hermitian matrix{hint}\n{found}")
    values = np.linalg.eigvalsh(matrix)
    excess = np.maximum(-values, values - highest)
    note(error=max(float(excess.max()), 0.0))
    if excess.max() > atol:
        raise AssertionError(
            f"{name} has the eigenvalue {values[excess.argmax()]:.15g}, outside [0, {highest:g}]\n"
            f"tolerance: {atol:g}{rounding_hint(excess.max())}"
        )
