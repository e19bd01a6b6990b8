"""G2 of a Lindblad equation with a sparse h and dephasing on most sites:  O(N⁴) an iteration.

Dephasing damps every element of X_2 but its diagonal, the joint densities. To second order in
the hopping those follow a classical master equation, and solving that is the preconditioner.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.generator import Generator
from hierarchy._core.moments import pair_generator, sparse_change
from hierarchy._steady.krylov import MAX_ITERATIONS, Iterative
from hierarchy._steady.task import SOLVES, Linear, Method, Task
from hierarchy._support.inputs import EPS, Array

INNER, KEPT = 10, 4
"""GCROT's vectors in a cycle, and those kept between cycles. More cost more than they save."""

SLOWEST_SHARE = 0.01
"""In the preconditioner, no element off the diagonal decays slower than this share of most."""


def _build(task: Task) -> Linear:
    generator, rows = task.process.stage, task.rows
    assert isinstance(generator, Generator)
    lower = task.level.zeros()[:2]
    mask = generator.dissipator.change([*lower, np.ones((rows, rows), dtype=complex)])[2]
    matrix = sparse_change(-pair_generator(generator.rotation), task.shift - mask)

    densities, own = np.arange(rows) * (rows + 1), matrix.diagonal()
    # An element that is not dephased itself still decays, by hopping to one that is.
    floor = SLOWEST_SHARE * np.median(np.abs(own))
    fast = 1 / np.where(np.abs(own) < floor, own + floor, own)
    fast[densities] = 0
    into = matrix[densities] @ scipy.sparse.diags_array(fast)
    out_of = scipy.sparse.diags_array(fast) @ matrix[:, densities]
    master = scipy.sparse.diags_array(own[densities]) - into @ matrix[:, densities]
    # The nudge keeps a conserved quantity from giving a zero pivot.
    nudge = 16 * EPS * abs(master).max() or 1
    slow = splu((master + nudge * scipy.sparse.eye_array(rows)).tocsc())
    reached = np.unique(out_of.tocoo().row)
    out_of = out_of.tocsr()[reached]

    def precondition(b: Array) -> Array:
        x, found = fast * b, slow.solve(b[densities] - into @ b)
        if task.structure.conserves_number:
            found -= found.mean()
        x[reached] -= out_of @ found
        x[densities] = found
        return np.asarray(x)

    operator = LinearOperator(matrix.shape, lambda x: precondition(matrix @ x), dtype=complex)

    def solve(b: Array, tolerance: float) -> Array:
        guess = precondition(b.ravel())
        if not np.isfinite(guess).all():
            return guess.reshape(b.shape)
        task.problem.announce("iterating on G2")
        # SciPy 1.13 takes atol = rtol by default, which leaves a small correction unsolved.
        cycles = MAX_ITERATIONS // INNER
        x, _ = gcrotmk(operator, guess, rtol=tolerance, atol=0, maxiter=cycles, m=INNER, k=KEPT)
        return np.asarray(x.reshape(b.shape))

    if task.equation is task.problem.sites:
        return Iterative(solve)
    return task.adapted(Iterative(solve), task.problem.sites)


def _applies(task: Task) -> bool:
    structure = task.structure
    if task.rank < 2 or task.process.clock.discrete or task.problem.energy.dark or task.rows < 2:
        return False
    return structure.on_single_sites and 2 * structure.dephased_sites >= task.level.modes


def _cost(task: Task) -> float:
    modes = task.level.modes
    iterations = 20 + 20 * modes / max(task.problem.scattering, EPS)
    each = ELEMENT * (10 + 2 * task.structure.neighbours) * task.rows**2 + 20 * CALL
    return 200 * CALL + SOLVES * iterations * each


METHOD = Method("sparse GCROT on pairs", _applies, _cost, _build)
