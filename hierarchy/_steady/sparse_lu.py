"""A sparse LU of the generator, for narrow chains with dephasing on many sites."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from hierarchy._core.moments import dagger
from hierarchy._inputs import EPS, Array

MAX_BANDWIDTH = 4
"""G lives on the square of the lattice. Beyond chains and ladders the factors fill in."""


def is_narrow(h: Array) -> bool:
    graph = scipy.sparse.csr_array(h != 0)
    position = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    rows, columns = graph.nonzero()
    return bool(np.abs(position[rows] - position[columns]).max(initial=0) <= MAX_BANDWIDTH)


class SparseLU:
    """Solves σX − i[hᵀ, X] − mask∘X = B, with X and B given in `basis`.

    A Hermitian X is stored as the real matrix Re X + Im X, which quarters the work.
    """

    def __init__(self, h: Array, mask: Array, basis: Array, shift: float) -> None:
        size, self._basis = len(h), basis
        drift, one = scipy.sparse.csr_array(1j * h.T), scipy.sparse.eye_array(size)
        # The nudge keeps a conserved quantity from giving a zero pivot.
        diagonal = scipy.sparse.diags_array(
            shift - (1 + EPS) * mask.ravel() + EPS**2 * abs(mask).max()
        )
        full = (
            diagonal - scipy.sparse.kron(drift, one) - scipy.sparse.kron(one, drift.conj())
        ).tocsc()
        transposed = np.arange(size**2).reshape(size, size).T.ravel()
        real = full.real + full.imag[:, transposed]
        real.eliminate_zeros()
        self._factors = splu(real.tocsc(), diag_pivot_thresh=0.01, panel_size=4, relax=1)

    def __call__(self, b: Array) -> Array:
        b = self._basis @ b @ dagger(self._basis)
        # The storage extends linearly to any matrix: X → ½(1 − i)X + ½(1 + i)Xᵀ.
        stored = ((1 - 1j) * b + (1 + 1j) * b.T).ravel() / 2
        parts = self._factors.solve(np.column_stack([stored.real, stored.imag]))
        y = (parts[:, 0] + 1j * parts[:, 1]).reshape(b.shape)
        x = ((1 + 1j) * y + (1 - 1j) * y.T) / 2
        return np.asarray(dagger(self._basis) @ x @ self._basis)
