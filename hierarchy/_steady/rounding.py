"""How far rounding errors move a steady state.

Refinement is blind to them: it converges on the solution of the equation as rounded. So the
equation is solved once more, with random errors of their size and shape as its source.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from hierarchy._core.moments import Moments, dagger, drift, largest, summed
from hierarchy._inputs import EPS, Array
from hierarchy._steady.equation import Equation
from hierarchy._steady.linear import Triangular

SAFETY = 4
"""The estimate rests on one random sample, so it is widened."""

JITTER_RANK = 16


def random_matrix(size: int, rng: np.random.Generator) -> Array:
    return rng.standard_normal((size, 2 * size)).view(complex)


def _product(left: Array, right: Array) -> LinearOperator:
    return aslinearoperator(left) @ aslinearoperator(dagger(right))


def sensitivity(
    equation: Equation, solve: Triangular, x: Moments, rng: np.random.Generator
) -> float:
    # The eigenvectors are exact for a slightly different h. A few outer products give the
    # difference elements of the right size, and spare two dense products.
    modes = equation.level.modes
    columns = rng.standard_normal((modes, 2 * JITTER_RANK)).view(complex)
    signs = (
        np.resize([1j, -1j], JITTER_RANK) * equation.spectrum.rounding / np.sqrt(4 * JITTER_RANK)
    )
    source = drift(_product(signs * columns, columns), x)

    # The kick reads rounded values, and passes the errors to the modes that it drives.
    noise = [0 * x[0], *(EPS * (np.eye(len(m)) + random_matrix(len(m), rng)) for m in x[1:])]
    driven = equation.driven
    passed_on = drift(_product(driven, driven), noise)

    # Each element of the kick is rounded too, and that reaches combinations that it cannot drive.
    exposure = np.linalg.norm(driven, axis=1)
    for rank in range(1, len(x)):
        weights = summed(exposure, rank)
        source[rank] += passed_on[rank] + np.outer(weights, weights) * noise[rank].T
    return float(SAFETY * (largest(solve(source)) + EPS * (4 + np.sqrt(modes))))
