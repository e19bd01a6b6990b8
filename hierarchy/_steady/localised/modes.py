"""The damped modes of a wire, with their amplitudes at the kick to relative accuracy.

LAPACK gives an eigenvector to 1e-16 of its largest element, so its tails are noise. But once that
element is set to 1, the others follow from a linear system in which a small one is a product of
small factors. That is used twice: for the modes of h, and for what the kick makes of them.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from hierarchy._core.moments import dagger
from hierarchy._steady.localised.wire import JITTER, Part, Wire
from hierarchy._support.inputs import EPS, Array

CROWDED = 1e3 * EPS
"""Levels closer than this share of the largest may be mixed in any way by rounding."""


class Modes(NamedTuple):
    """The eigenmodes of the average map of the a†, one in each row."""

    values: Array
    """The eigenvalues of that map less 1, or those of its generator."""
    vectors: Array
    """On the sites, with norm 1."""
    outflow: Array
    """The amplitudes of `vectors` on the columns of the kick."""
    inflow: Array
    """The amplitudes with which each of those columns feeds the mode."""
    part: Array
    crowded: Array
    """Whether another level is too close to tell the two apart."""

    @property
    def coupling(self) -> Array:
        """The norm of `outflow`. Its square may underflow."""
        return np.asarray(np.hypot.reduce(np.abs(self.outflow), axis=1))

    def only(self, rows: Array) -> "Modes":
        return Modes(*(field[rows] for field in self))


def damped_modes(wire: Wire, rng: np.random.Generator) -> Modes:
    found = (_of_part(wire, index, rng) for index in range(len(wire.parts)))
    return Modes(*map(np.concatenate, zip(*found, strict=True)))


def _of_part(wire: Wire, index: int, rng: np.random.Generator) -> Modes:
    part, clock, delta = wire.parts[index], wire.clock, wire.amplitude
    energies, basis = _free_modes(wire.h, part, rng)
    free = clock.of_phase(wire.tau * energies)
    # In this basis the map is diag(free) + entering @ delta @ leaving.T.
    entering = dagger(basis) @ wire.columns[part.sites]
    leaving, entering = entering.conj(), entering * (1 + clock.cross_term * free[:, None])
    values, rough = np.linalg.eig(np.diag(free) + entering @ delta @ leaving.T)
    erased, erased_inflow = _erased(wire, part, leaving.T / (1 + free) @ leaving.conj())
    kept = np.sort(np.abs(values + 1).argsort()[len(erased) :])
    values, rough = values[kept], rough[:, kept]

    peaks, one = np.abs(rough).argmax(axis=0), np.eye(len(delta))
    at_peak = np.arange(len(peaks)), peaks
    distances = np.subtract.outer(values, free)
    distances[at_peak] = np.inf
    # An exact zero means equal levels, which are set aside as crowded.
    resolvent = np.where(distances == 0, 0, 1 / distances)
    products = np.einsum("la,lb->lab", leaving, entering).reshape(len(free), -1)
    returns = (resolvent @ products).reshape(-1, *delta.shape)
    outflow = np.linalg.solve(one - returns @ delta, leaving[peaks, :, None])[..., 0]
    transposed = (one - delta @ returns).swapaxes(1, 2)
    inflow = np.linalg.solve(transposed, entering[peaks, :, None])[..., 0]
    right = resolvent * (outflow @ delta.T @ entering.T)
    left = resolvent * (inflow @ delta @ leaving.T)
    right[at_peak] = left[at_peak] = 1

    norms = np.linalg.norm(right, axis=1, keepdims=True)
    inflow *= norms / (left * right).sum(axis=1, keepdims=True)
    vectors = np.zeros((len(values), len(wire.h)), dtype=complex)
    vectors[:, part.sites] = right @ basis.T / norms
    scale = np.abs(np.append(values, wire.tau * energies)).max()
    return Modes(
        np.append(values, np.full(len(erased), -1)),
        np.vstack([vectors, erased @ wire.columns.T]),
        np.vstack([outflow / norms, erased]),
        np.vstack([inflow, erased_inflow]),
        np.full(len(free), index),
        np.append(_crowded(values, scale), np.zeros(len(erased), dtype=bool)),
    )


def _erased(wire: Wire, part: Part, backwards: Array) -> tuple[Array, Array]:
    """`outflow` and `inflow` of the modes that a period takes to 0, as one with ε = 1 does.

    They share the eigenvalue 0, but need not be told apart. For the period U(1 + Δ), the right
    eigenvectors are the null vectors n of 1 + Δ, and the left ones are m†U† for those m of 1 + Δ†.
    `backwards` is U† on the columns of the kick.
    """
    size = len(wire.amplitude)
    right, left = np.zeros((2, 0, size), dtype=complex)
    # Contact by contact, since a vector that joined two would hide their tiny coupling.
    touched = part.sites[wire.columns[part.sites].any(axis=1)]
    for contact in np.unique(wire.contacts[touched]) if wire.clock.discrete else ():
        own = np.eye(size)[wire.columns_on(wire.contacts == contact)]
        u, singular, vh = np.linalg.svd(own @ (np.eye(size) + wire.amplitude) @ own.T)
        right = np.vstack([right, vh[singular <= CROWDED].conj() @ own])
        left = np.vstack([left, dagger(u)[singular <= CROWDED] @ own])
    return right, np.linalg.solve(left @ backwards @ right.T, left)


def _crowded(levels: Array, scale: float) -> Array:
    close = np.abs(np.subtract.outer(levels, levels)) <= CROWDED * scale
    return np.asarray(close.sum(axis=1) > 1)


def _free_modes(h: Array, part: Part, rng: np.random.Generator) -> tuple[Array, Array]:
    """`eigh` of one part, with true tails wherever a level stands alone."""
    h, width = h[np.ix_(part.sites, part.sites)], part.bandwidth
    energies, vectors = np.linalg.eigh(h)
    if not width:
        return energies, vectors
    offsets = range(width, -width - 1, -1)
    bands = np.array([np.pad(h.diagonal(k), (max(k, 0), max(-k, 0))) for k in offsets])
    scale = np.abs(energies).max()
    starts = np.flatnonzero(np.diff(energies) > CROWDED * scale) + 1
    for level in np.split(np.arange(len(h)), starts):
        lowest = energies[k := level[0]]
        if len(level) == 1:
            vectors[:, k] = _with_tails(h, bands, lowest, np.abs(vectors[:, k]).argmax())
            continue
        # The couplings between crowded levels are noise, and so are their tails. LAPACK may set
        # them to 0 every time, but they must not look the same twice.
        noise = JITTER * scale * rng.standard_normal((len(level),) * 2)
        shifts, turn = np.linalg.eigh(np.diag(energies[level] - lowest) + noise)
        tails = JITTER * rng.standard_normal((len(h), len(level)))
        energies[level], vectors[:, level] = lowest + shifts, vectors[:, level] @ turn + tails
    return energies, vectors


def _with_tails(h: Array, bands: Array, energy: float, peak: int) -> Array:
    """Solves (h − energy)v = 0 on every site but the `peak`, where v is given."""
    width, bands = len(bands) // 2, bands.copy()
    bands[width] -= energy
    near = np.arange(max(peak - width, 0), min(peak + width + 1, len(h)))
    bands[:, peak] = bands[width + peak - near, near] = 0
    given = -h[:, peak]
    bands[width, peak] = given[peak] = 1
    vector = scipy.linalg.solve_banded((width, width), bands, given, check_finite=False)
    return np.asarray(vector / np.linalg.norm(vector))
