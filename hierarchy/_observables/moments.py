"""Observables that are sums of correlators: occupations, currents and density fluctuations."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from hierarchy._describe.correlations import as_gaussian, held
from hierarchy._describe.lattices import bonds
from hierarchy._describe.pair_statistics import density_covariance
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Integer, Matrix, StateLike


def mode_occupations(h: Matrix, g: StateLike) -> Array:
    """Φ_k = ⟨k|Gᵀ|k⟩: the mean number of particles in each eigenmode k of h.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        g: G, or a `Correlations` or `SteadyState`.

    Returns:
        N occupations, for the eigenvectors of ``numpy.linalg.eigh(h)``, by rising energy.

    Raises:
        InputError: If h is not Hermitian, or G has another size.

    Example:
        >>> hy.mode_occupations(hy.chain(3), np.diag([1, 0, 0])).round(6)
        array([0.25, 0.5 , 0.25])
    """
    vectors = np.linalg.eigh(inputs.hermitian(h, "h"))[1]
    return diagonal_in(vectors.conj(), inputs.square(held(g).g, "G", len(vectors)))


def diagonal_in(columns: Array, g: Array) -> Array:
    return np.asarray(np.einsum("ik,ik->k", columns.conj(), g @ columns).real)


def bond_currents(h: Matrix, g: StateLike) -> Array:
    """J_ij = −2 Im(h_ij G_ij): the particles that hop from site i to site j in unit time, net.

    Pairing creates particles and moves none, so F does not enter. A matrix G gives each current to
    about 1e-16 of the hopping. The `SteadyState` of a chain between Lindblad baths also carries
    smaller ones, to relative accuracy. If it cannot, a warning says so.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.
        g: G, or a `Correlations` or `SteadyState`.

    Returns:
        One current for each row (i, j) of ``bonds(h)``.

    Raises:
        InputError: If h is not Hermitian, or G has another size.

    Example:
        >>> h = hy.chain(3)
        >>> hy.bond_currents(h, hy.steady_state(hy.Lindblad(h, gain={0: 1}, loss={2: 1}))).round(6)
        array([0.4, 0.4])
    """
    h = inputs.hermitian(h, "h")
    pairs = bonds(h)
    where = tuple(pairs.T)
    currents = np.asarray(-2 * (h[where] * inputs.square(held(g).g, "G", len(h))[where]).imag)
    from_g = np.ones(len(pairs), dtype=bool)
    if from_tails := getattr(g, "tail_currents", None):
        for k, (i, j) in enumerate(pairs):
            if (key := (i, j, h[i, j])) in from_tails:
                currents[k], from_g[k] = from_tails[key], False
    warn_if_lost(g, currents[from_g], 2 * np.abs(h[where][from_g]))
    return currents


def is_uniform(g: Array, error: float) -> bool:
    """Whether G is a multiple of 1, as it is in equilibrium with baths on sites."""
    return bool(np.abs(g - g[0, 0] * np.eye(len(g))).max() <= error)


def warn_if_lost(state: StateLike, currents: ArrayLike, sizes: ArrayLike) -> None:
    """A steady current may be far below the error of G times its natural size.

    Without localised modes, a zero beside larger currents is no surprise, and nor is one in
    equilibrium.
    """
    errors = np.multiply(sizes, error := getattr(state, "error_estimate", 0))
    if not (lost := np.abs(currents) < errors).any():
        return
    localised = getattr(state, "relaxation_time", None) is not None
    all_faint = np.abs(currents).max() < errors.max()
    if localised or (all_faint and not is_uniform(held(state).g, error)):
        which = "this current is" if lost.size == 1 else f"{lost.sum()} of these currents are"
        known = f"only known to ±{np.max(errors * lost):.0e}"
        inputs.warn_user(f"{which} lost in rounding, and {known}")


def density_correlations(state: StateLike) -> Array:
    """C_ij = ⟨n_i n_j⟩ − ⟨n_i⟩⟨n_j⟩.

    In general this needs G2. For a Gaussian state, C_ij = δ_ij G_ii − |G_ij|² + |F_ij|².

    Args:
        state: A state that holds G2, or one that is known to be Gaussian, as for `entropy`.
            The latter takes only N² numbers.

    Returns:
        The real N × N matrix C.

    Raises:
        InputError: If the state holds no G2 and is not known to be Gaussian.

    Example:
        >>> steady = hy.steady_state(hy.Lindblad(hy.chain(2), gain={0: 1}, loss={1: 1}))
        >>> hy.density_correlations(steady).round(6)
        array([[ 0.24, -0.04],
               [-0.04,  0.24]])
    """
    given = held(state)
    g = inputs.square(given.g, "G")
    if given.g2 is not None:
        return density_covariance(g, given.g2)
    if (known := as_gaussian(given)) is None:
        raise _needs_g2(paired=given.f is not None)
    pairs = 0 if known.f is None else np.abs(known.f) ** 2
    return np.asarray(np.diag(known.g.diagonal().real) - np.abs(known.g) ** 2 + pairs)


def _needs_g2(paired: bool) -> InputError:
    known = "g, f" if paired else "g"
    return InputError(
        "density correlations need G2 unless the state is known to be Gaussian, and this one is "
        f"not known to be. If you know that it is, pass Correlations({known}, gaussian=True). "
        "Otherwise ask evolve, record or steady_state for order=4"
    )


def number_variance(state: StateLike, region: Iterable[Integer] | None = None) -> float:
    """⟨N_R²⟩ − ⟨N_R⟩², where N_R = Σ_{i ∈ R} n_i counts the particles in a region R.

    Args:
        state: A state that `density_correlations` accepts.
        region: The sites of R. By default, the whole system.

    Returns:
        The variance.

    Raises:
        InputError: If the state holds no G2 and is not known to be Gaussian, or a site is
            outside the system.

    Example:
        >>> steady = hy.steady_state(hy.Lindblad(hy.chain(2), gain={0: 1}, loss={1: 1}))
        >>> round(hy.number_variance(steady), 6), round(hy.number_variance(steady, [0]), 6)
        (0.4, 0.24)
    """
    correlations = density_correlations(state)
    if region is None:
        return float(correlations.sum())
    sites = inputs.region(region, len(correlations))
    return float(correlations[np.ix_(sites, sites)].sum())
