"""A rough cost of the plain route, which depends on the process alone and not on the machine.

The unit is one floating-point operation of a large matrix product. A core does about 4e10 of
those in a second.
"""

import numpy as np

from crosscheck._reference.plain.lindblad import Flow, Generator
from crosscheck._reference.plain.steps import Local, Mixture, Series, Step

CALL = 1e5
"""One call of NumPy on a small array."""

ELEMENT = 200
"""One element in a pass over a large array, which waits for memory."""


def work(step: Step | Generator, modes: int) -> float:
    """The cost of one change of a Y with `modes` rows."""
    sweep, product = CALL + ELEMENT * modes**2, CALL + 8 * modes**3
    match step:
        case Local():
            return 20 * CALL + 10 * ELEMENT * modes * len(step.where)
        case Mixture():
            return sum(work(branch, modes) for _, branch in step.branches)
        case Series():
            return 3 * sweep * bool(step.steps) + sum(work(part, modes) for part in step.steps)
        case Flow():
            return step.slices * step.order * (work(step.generator, modes) + 2 * sweep)
        case Generator():
            dense = isinstance(step.stored_drift, np.ndarray)
            drift = product if dense else CALL + ELEMENT / 4 * step.stored_drift.nnz * modes
            return drift + 4 * sweep + sum(work(term, modes) for _, term in step.rest_on_vectors)
    return 2 * product + 4 * sweep
