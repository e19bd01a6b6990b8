"""Single-particle Hamiltonians of common lattices, as dense matrices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Flag, Integer, Matrix, Real
from hierarchy._support.wording import described


def chain(sites: Integer, hopping: Real = 1.0) -> Array:
    """H = J Σ (a_i† a_{i+1} + h.c.), with open ends.

    Args:
        sites: The number of sites N.
        hopping: The amplitude J.

    Returns:
        The N × N matrix h.

    Raises:
        InputError: If `sites` is not a positive whole number, or J is not real.

    Example:
        >>> hy.chain(3)
        array([[0., 1., 0.],
               [1., 0., 1.],
               [0., 1., 0.]])
    """
    forward = inputs.number(hopping, "hopping") * np.eye(inputs.system_size(sites), k=1)
    return forward + forward.T


def ring(sites: Integer, hopping: Real = 1.0, flux: Real = 0.0) -> Array:
    """H = J Σ (e^{iφ/N} a_i† a_{i+1} + h.c.), where site N is site 0.

    The sum always has N terms, so the two sites of the smallest ring are joined twice.

    Args:
        sites: The number of sites N.
        hopping: The amplitude J.
        flux: The phase φ, in radians, that a particle gathers on its way round.

    Returns:
        The N × N matrix h.

    Raises:
        InputError: If `sites` is not a positive whole number, or J or φ is not real.

    Example:
        >>> np.linalg.eigvalsh(hy.ring(3, flux=np.pi)).round(6)
        array([-2.,  1.,  1.])
    """
    sites, flux = inputs.system_size(sites), inputs.number(flux, "flux")
    forward = np.roll(np.eye(sites), 1, axis=1)
    phase = np.exp(1j * flux / sites) if flux else 1.0
    return np.asarray(
        inputs.number(hopping, "hopping") * (phase * forward + np.conj(phase) * forward.T)
    )


def square_lattice(
    rows: Integer,
    columns: Integer,
    hopping: Real = 1.0,
    periodic: Flag | Sequence[Flag] | Array = False,
) -> Array:
    """H = J Σ (a_i† a_j + h.c.) over neighbours, where (row, column) is site row·columns + column.

    Args:
        rows: The number of rows.
        columns: The number of columns.
        hopping: The amplitude J.
        periodic: True for a torus, or a pair of flags for a cylinder. The first joins the last row
            to the first row, and the second joins the last column to the first column.

    Returns:
        The N × N matrix h, with N = rows · columns.

    Raises:
        InputError: If a length is not a positive whole number, J is not real, or `periodic` is
            neither a flag nor a pair of flags.

    Example:
        >>> ends = [False, (True, False), True]
        >>> [len(hy.bonds(hy.square_lattice(3, 4, periodic=choice))) for choice in ends]
        [17, 21, 24]
    """
    rows, columns = inputs.count(rows, "rows", 1), inputs.count(columns, "columns", 1)
    inputs.system_size(rows * columns)
    down, across = (
        (ring if closed and length > 1 else chain)(length, hopping)
        for length, closed in zip((rows, columns), _closed_directions(periodic), strict=True)
    )
    return np.kron(down, np.eye(columns)) + np.kron(np.eye(rows), across)


def _closed_directions(periodic: object) -> list[bool]:
    flags = periodic.tolist() if type(periodic) is np.ndarray else periodic
    if not isinstance(flags, list | tuple):
        flags = [flags, flags]
    if len(flags) != 2:
        raise InputError(f"periodic must be one flag or a pair of them; got {described(periodic)}")
    return [inputs.flag(flag, "periodic, or each of a pair,") for flag in flags]


def kitaev_chain(
    sites: Integer, hopping: Real = 1.0, delta: Real = 1.0, mu: Real = 0.0
) -> tuple[Array, Array]:
    """H = Σ (J a_i† a_{i+1} + Δ a_i† a_{i+1}† + h.c.) − μ Σ n_i, with open ends.

    Args:
        sites: The number of sites N.
        hopping: The amplitude J.
        delta: The amplitude Δ for creating a pair.
        mu: The chemical potential μ.

    Returns:
        The matrices h and `pairing`, as `FreeEvolution`, `Lindblad` and `thermal_state` take them.

    Raises:
        InputError: If `sites` is not a positive whole number, or J, Δ or μ is not real.

    Example:
        >>> h, pairing = hy.kitaev_chain(2, delta=0.5)
        >>> pairing
        array([[ 0. ,  0.5],
               [-0.5,  0. ]])
    """
    sites = inputs.system_size(sites)
    h = chain(sites, hopping) - inputs.number(mu, "mu") * np.eye(sites)
    forward = inputs.number(delta, "delta") * np.eye(sites, k=1)
    return h, forward - forward.T


def bonds(h: Matrix) -> Array:
    """The pairs of sites (i, j) with i < j and h_ij ≠ 0.

    Args:
        h: The Hermitian N × N matrix of H = Σ h_ij a_i† a_j.

    Returns:
        One pair in each row, in the order that `bond_currents` uses.

    Raises:
        InputError: If h is not Hermitian.

    Example:
        >>> hy.bonds(hy.ring(3)).tolist()
        [[0, 1], [0, 2], [1, 2]]
    """
    return np.argwhere(np.triu(inputs.hermitian(h, "h"), 1))
