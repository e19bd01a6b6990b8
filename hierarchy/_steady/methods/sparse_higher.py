"""G2 and higher orders of a Lindblad equation with a sparse h and dephasing on most sites.

Dephasing damps every element of X_n but the joint densities d, which move no particle. With the
matrix M of the equation split into those and the rest r, the preconditioner solves

    (M_dd − M_dr D⁻¹ M_rd) x_d = b_d − M_dr D⁻¹ b_r,    x_r = D⁻¹(b_r − M_rd x_d),

where D stands for the diagonal of M_rr. That is a classical master equation, to second order in the
hopping. The iteration is GCROT (Hicken and Zingg, SIAM J. Sci. Comput. 32, 1672, 2010).
"""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

from hierarchy._core.condense import on_one_site
from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.generator import Generator
from hierarchy._core.local import OnSites
from hierarchy._core.moments import sparse_change
from hierarchy._core.stages import Sum, flat_terms, leaves
from hierarchy._core.subsets import sparse_generator, summed
from hierarchy._steady.krylov import MAX_ITERATIONS, Iterative
from hierarchy._steady.task import SOLVES, Linear, Method, Task
from hierarchy._support.inputs import EPS, Array

INNER, KEPT = 10, 4
"""GCROT's vectors in a cycle, and those kept between cycles. More cost more than they save."""

DETUNING_SHARE = 0.25
"""How much a difference of energies counts beside a decay rate. The exact value matters little."""

SLOWEST_SHARE = 0.01
"""In the preconditioner, no element off the diagonal decays slower than this share of most."""


def _matrix(task: Task) -> Any:
    """shift − change, on X_rank.ravel()."""
    generator, rank, sizes = task.process.stage, task.rank, task.level.sizes
    assert isinstance(generator, Generator)
    terms = list(flat_terms(generator.dissipator))
    ones = [np.zeros((size, size), dtype=complex) for size in sizes[:rank]]
    ones.append(np.ones((task.rows,) * 2, dtype=complex))
    mask = Sum([term for term in terms if on_one_site(term[1])]).change(ones)[rank]
    matrix = sparse_change(-sparse_generator(generator.rotation, rank), task.shift - mask)
    for weight, term in terms:
        if isinstance(term, OnSites) and not on_one_site(term):
            matrix -= weight * term.as_sparse(task.level.modes, rank)
    return matrix


def _joint_densities(task: Task) -> Array:
    """The elements of X_rank that give each site as many particles as they take from it."""
    labels = np.random.default_rng(0).integers(2**50, size=task.level.sites)
    charges = summed(np.concatenate([labels, -labels])[: task.level.modes], task.rank)
    return np.flatnonzero(charges[:, None] == charges)


def _build(task: Task) -> Linear:
    matrix, densities = _matrix(task), _joint_densities(task)
    rates, rows, columns = matrix.diagonal(), matrix[densities], matrix[:, densities]
    # Dividing by complex rates can turn the spectrum round the origin, where the iteration stalls.
    own = np.hypot(rates.real, DETUNING_SHARE * rates.imag)
    # An element that is not dephased itself still decays, by hopping to one that is.
    floor = SLOWEST_SHARE * np.median(own)
    fast = 1 / np.where(own < floor, own + floor, own)
    fast[densities] = 0
    into = rows @ scipy.sparse.diags_array(fast)
    out_of = scipy.sparse.diags_array(fast) @ columns
    master = rows[:, densities] - into @ columns
    # The nudge keeps a conserved quantity from giving a zero pivot.
    nudge = 16 * EPS * abs(master).max() or 1
    slow = splu((master + nudge * scipy.sparse.eye_array(len(densities))).tocsc())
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
        task.problem.announce(f"iterating on G{task.rank}")
        # SciPy 1.13 takes atol = rtol by default, which leaves a small correction unsolved.
        cycles = MAX_ITERATIONS // INNER
        x, _ = gcrotmk(operator, guess, rtol=tolerance, atol=0, maxiter=cycles, m=INNER, k=KEPT)
        return np.asarray(x.reshape(b.shape))

    if task.equation is task.problem.sites:
        return Iterative(solve)
    return task.adapted(Iterative(solve), task.problem.sites)


def _applies(task: Task) -> bool:
    if task.rank < 2 or task.process.clock.discrete or task.problem.energy.dark or task.rows < 2:
        return False
    terms = leaves(task.process.stage)
    local = [term for term in terms if isinstance(term, OnSites)]
    dephased = {site for term in local if not term.table.quasi_free for site in term.sites}
    return len(local) == len(terms) and 2 * len(dephased) >= task.level.modes


def _cost(task: Task) -> float:
    modes = task.level.modes
    iterations = 20 + 20 * modes / max(task.problem.scattering, EPS)
    each = ELEMENT * (10 + 2 * task.structure.neighbours) * task.rows**2 + 20 * CALL
    return 200 * CALL + SOLVES * iterations * each


METHOD = Method("sparse GCROT", _applies, _cost, _build)
