"""States as users give them, and the matrix Y on which the reference route works.

Y_ij = ⟨Ψ_i† Ψ_j⟩ − δ_ij/2. Without pairing the modes Ψ are the N annihilators, so Y = G − ½.
With pairing they are the 2N operators (a, a†), so Y = [[G, F†], [F, 1 − Gᵀ]] − ½.
The eigenvalues of Y lie in [−½, ½], and Y = 0 is the fully mixed state.
"""

import warnings
from typing import Any

import numpy as np
import scipy.sparse

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._types import Array, State

STATE_SLACK = 1e-9
"""How far a start may be from a valid state. It often comes out of a long computation."""

FEW_DIGITS = 1e-6
"""Up to so far, a start is mended with a warning. That covers single precision, and 8 digits."""


def numbers(value: Any, name: str) -> Array:
    """A complex copy of an array of numbers, which need not be finite."""
    try:
        array = np.asarray(value.toarray() if scipy.sparse.issparse(value) else value)
        if array.dtype.kind in ("biufcOU" if array.ndim else "iufc"):
            return array.astype(complex)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be an array of numbers; got {value!r:.60}")


def read_state(state: State) -> hy.Correlations:
    """G, and F and G2 if it holds them, as arrays of one size. Their values are not judged."""
    if isinstance(state, hy.Correlations | hy.SteadyState) and state.higher:
        kept = "g2=state.g2" if state.f is None else "state.f"
        raise InputError(
            "the reference route checks G with either F or G2, and this state holds more. Pass "
            f"Correlations(state.g, {kept}) to check that much. For the rest, use compare on a "
            "small system"
        )
    return lowest_orders(state)


def lowest_orders(state: State) -> hy.Correlations:
    """`read_state`, for callers that say themselves what they leave out."""
    whole = isinstance(state, hy.Correlations | hy.SteadyState)
    g = numbers(getattr(state, "g", None) if whole else state, "G")
    if g.ndim != 2 or len(g) != g.shape[1] or not g.size:
        raise InputError(f"G must be a square matrix; got shape {g.shape}")

    def beside(name: str, shape: tuple[int, ...]) -> Array | None:
        if not whole or (given := getattr(state, name.lower())) is None:
            return None
        if (array := numbers(given, name)).shape != shape:
            raise InputError(f"sizes do not match: G has shape {g.shape} and {name} {array.shape}")
        return array

    return hy.Correlations(g, beside("F", g.shape), beside("G2", g.shape * 2))


def centred(state: hy.Correlations) -> Array:
    """The Y of a state."""
    y = np.asarray(state.g - np.eye(len(state.g)) / 2, dtype=complex)
    return y if state.f is None else np.block([[y, dagger(state.f)], [state.f, -y.T]])


def uncentred(y: Array, sites: int) -> hy.Correlations:
    """The state of a Y."""
    y = hermitian_part(y)
    g, f = y[:sites, :sites] + np.eye(sites) / 2, y[sites:, :sites]
    return hy.Correlations(g, (f - f.T) / 2 if len(f) else None)


def valid_start(state: hy.Correlations) -> Array:
    """The Y of a state that must be physical. One that only lacks digits is mended."""
    if not all(np.isfinite(matrix).all() for matrix in (state.g, state.f) if matrix is not None):
        raise InputError("the initial state must be finite; it holds NaN or infinity")
    if (defect := np.abs(state.g - dagger(state.g)).max()) > FEW_DIGITS:
        raise InputError(f"G must be Hermitian; it differs from its adjoint by {defect:.3g}")
    if state.f is not None and (defect := np.abs(state.f + state.f.T).max()) > FEW_DIGITS:
        raise InputError(f"F must be antisymmetric; F + Fᵀ reaches {defect:.3g}")
    y = nearest_valid(given := centred(state))
    is_mended = np.abs(y - given).max() > STATE_SLACK / len(y)
    if is_mended and not eigenvalues_within(hermitian_part(given), 0.5 + FEW_DIGITS):
        name = "G" if state.f is None else "[[G, F†], [F, 1 − Gᵀ]]"
        low, high = np.linalg.eigvalsh(hermitian_part(given))[[0, -1]] + 0.5
        raise InputError(
            f"the eigenvalues of {name} must lie in [0, 1]; they span [{low:.12g}, {high:.12g}]"
        )
    if np.abs(y - given).max() > STATE_SLACK:
        text = "the initial state is valid only to a few digits, so the nearest valid one is taken"
        warnings.warn(text, stacklevel=2)
    return y


def nearest_valid(y: Array) -> Array:
    """Y with its eigenvalues in [−½, ½], and pure if it is so to within the errors that show."""
    if eigenvalues_within(y := hermitian_part(y), 0.5 + STATE_SLACK):
        return y
    values, vectors = np.linalg.eigh(y)
    beyond = np.abs(values) - 0.5
    is_pure = -beyond.min() <= min(100 * beyond.max(), FEW_DIGITS)
    values = np.sign(values) / 2 if is_pure else values.clip(-0.5, 0.5)
    return hermitian_part(vectors * values @ dagger(vectors))


def mending(state: hy.Correlations) -> float:
    """How far `valid_start` moves the state, in the spectral norm."""
    return float(np.linalg.norm(nearest_valid(y := centred(state)) - y, 2))


def nearest_pure(state: hy.Correlations) -> hy.Correlations | None:
    """None unless each occupation is within 1e-6 of 0 or 1. A diagonal Y has no rounding."""
    values, vectors = np.linalg.eigh(y := valid_start(state))
    if np.abs(values).min() < 0.5 - FEW_DIGITS or not (y - np.diag(y.diagonal())).any():
        return None
    return uncentred(vectors * np.sign(values) / 2 @ dagger(vectors), len(state.g))


def dagger(matrix: Array) -> Array:
    return matrix.conj().T


def hermitian_part(matrix: Array) -> Array:
    return np.asarray((matrix + dagger(matrix)) / 2)


def is_positive_definite(matrix: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)).all())
    except np.linalg.LinAlgError:
        return False


def eigenvalues_within(matrix: Array, radius: float) -> bool:
    shift = radius * np.eye(len(matrix))
    return is_positive_definite(shift + matrix) and is_positive_definite(shift - matrix)


def density_covariance(state: hy.Correlations) -> Array:
    """δ_ij G_ii + G2_ijji − G_ii G_jj. Without G2 this holds only if the state is Gaussian."""
    density = state.g.diagonal().real
    if state.g2 is not None:
        connected = np.einsum("ijji->ij", state.g2).real - np.outer(density, density)
    else:
        connected = (0 if state.f is None else np.abs(state.f) ** 2) - np.abs(state.g) ** 2
    return np.asarray(np.diag(density) + connected)
