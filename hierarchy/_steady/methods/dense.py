"""(σ − change) X = B by an LU decomposition: O(N⁶), for small systems that defeat the others."""

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from hierarchy._core.cost import CALL
from hierarchy._steady.task import Linear, Method, Task
from hierarchy._support.inputs import Array

MAX_ROWS = 45
"""45 sites, or 10 at order 4. That takes a few seconds."""


def _build(task: Task) -> Linear:
    rows, equation = task.rows, task.equation
    if not rows:
        return np.copy
    task.problem.announce("writing out the whole equation")
    matrix = np.empty((rows**2, rows**2), dtype=complex, order="F")
    for element in range(rows**2):
        unit = np.eye(1, rows**2, element, dtype=complex).reshape(rows, rows)
        matrix[:, element] = task.operator(unit).ravel()

    # Where an element is not to change, that statement takes the place of its equation.
    dark = equation.dark_rows(task.rank)
    replaced = np.flatnonzero(np.outer(dark, dark))
    matrix[replaced], matrix[:, replaced] = 0, 0
    matrix[replaced, replaced] = 1
    if task.structure.conserves_number and not dark.all():
        trace = np.diag(~dark).ravel()
        redundant = np.flatnonzero(trace)[np.abs(matrix[trace]).max(axis=1).argmax()]
        matrix[redundant], replaced = trace, np.append(replaced, redundant)

    # Rows of one size let the pivots respect slow equations beside fast ones.
    scales = np.abs(matrix).max(axis=1)
    scales[scales == 0] = 1
    factors, pivots, _ = zgetrf(matrix / scales[:, None], overwrite_a=True)

    def solve(b: Array) -> Array:
        scaled = b.ravel() / scales
        scaled[replaced] = 0
        return np.asarray(zgetrs(factors, pivots, scaled)[0].reshape(b.shape))

    return solve


def _cost(task: Task) -> float:
    return task.rows**6 / 3 + (task.rows**2 + 200) * (40 * CALL + 6 * task.product)


METHOD = Method("dense LU", lambda task: task.rows <= MAX_ROWS, _cost, _build)
