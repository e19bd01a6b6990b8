"""The eigenvectors of diag(d) + LRᵀ, where L and R have k columns, in O(k²N²).

The eigenvalues z solve the secular equation det(1 − Rᵀ(z − d)⁻¹L) = 0 (Golub, SIAM Rev. 15, 318,
1973). All are found together, by the iteration of Aberth (Math. Comp. 27, 339, 1973).
"""

import numpy as np

from hierarchy._support.inputs import EPS, Array

MAX_ITERATIONS = 60
"""Most roots take under ten. Those that take more are close to others, and Schur does better."""

LAST_STEP = 1e-9
"""Convergence is cubic, so after a relative step this small the root is exact."""

MAX_DEFECT = 1e3 * EPS
"""Eigenvectors that miss their equation by more than rounding in N terms are not used."""


def secular_modes(levels: Array, left: Array, right: Array) -> tuple[Array, Array] | None:
    """Eigenvalues and unit eigenvectors of diag(levels) + left @ rightᵀ, or None if in doubt.

    Eigenvalue j is levels_j + δ_j, where δ_j = left_j · (1 − F_j)⁻¹ right_j and
    F_j = Σ_{l ≠ j} right_l left_lᵀ/(levels_j + δ_j − levels_l). Aberth's iteration finds all the
    roots together and keeps them apart. Solving for δ keeps tiny shifts accurate.
    """
    size, rank = left.shape
    spacing = np.subtract.outer(levels, levels)
    products = np.einsum("la,lb->lab", right, left).reshape(size, -1)
    shifts = np.einsum("ja,ja->j", left, right)

    def reciprocals(rows: Array, others: Array | float) -> Array:
        distance = spacing[rows] + shifts[rows, None] - others
        distance[np.arange(len(rows)), rows] = np.inf
        return np.asarray(1 / distance)

    def screening(cauchy: Array) -> Array:
        return np.linalg.inv(np.eye(rank) - (cauchy @ products).reshape(-1, rank, rank))

    with np.errstate(all="ignore"):
        try:
            active = np.arange(size)
            for _ in range(MAX_ITERATIONS):
                cauchy = reciprocals(active, 0.0)
                inverse = screening(cauchy)
                weights = inverse @ right[active, :, None]
                bent = inverse @ (cauchy**2 @ products).reshape(-1, rank, rank)
                mismatch = shifts[active] - (left[active, None] @ weights).ravel()
                slope = 1 + (left[active, None] @ bent @ weights).ravel()
                repulsion = (cauchy - reciprocals(active, shifts)).sum(axis=1)
                step = mismatch / (slope + mismatch * (repulsion + np.einsum("jaa->j", bent)))
                shifts[active] -= step
                active = active[np.abs(step) > LAST_STEP * np.abs(shifts[active])]
                if not len(active):
                    break
            cauchy = reciprocals(np.arange(size), 0.0)
            weights = (screening(cauchy) @ right[:, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            return None
        vectors = cauchy.T * (left @ weights.T)
        np.fill_diagonal(vectors, 1)
        vectors /= np.linalg.norm(vectors, axis=0)
        defect = left @ (right.T @ vectors) + (spacing - shifts) * vectors
    scale = np.abs(levels).max() + np.abs(left).max()
    return (levels + shifts, vectors) if np.abs(defect).max() <= MAX_DEFECT * scale else None
