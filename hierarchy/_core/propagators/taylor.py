"""The Taylor series of exp(tL), in short steps. It takes any Lindblad equation at any order."""

import numpy as np
import scipy.sparse

from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.generator import TAYLOR_STEP
from hierarchy._core.local import Elementwise
from hierarchy._core.moments import Moments, flattened, shaped_like, sparse_change
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._support.progress import Advanced, silent

TERMS = 35
"""What a full step needs, for the estimate of the cost."""

MAX_SPARSE = 30_000
"""Half the entries of a sparse generator that is worth keeping. It saves dozens of calls a term."""


class Taylor(Propagator):
    name = "Taylor series"

    def __init__(self, span: Span) -> None:
        super().__init__(span)
        self._generator.steps(max(span.intervals), span.rank)
        self._matrix = None
        if baths := _few_baths(span):
            source = scipy.sparse.csr_array(np.diag(baths.source).reshape(-1, 1))
            linear = sparse_change(self._generator.rotation, baths.mask)
            blocks = [[scipy.sparse.csr_array((1, 1)), None], [source, linear]]
            self._matrix = scipy.sparse.block_array(blocks, format="csr")

    @staticmethod
    def applies(span: Span) -> bool:
        return True

    @staticmethod
    def cost(span: Span) -> float:
        each = 4 * (ELEMENT * span.unknowns + CALL) if _few_baths(span) else cost_of_change(span)
        return TERMS * (span.phase / TAYLOR_STEP + len(span.intervals) / 2) * each

    def change(self, x: Moments, time: float, advanced: Advanced = silent) -> Moments:
        integrated, rank = self._generator.integrated, self._span.rank
        if (matrix := self._matrix) is None:
            return integrated(self._generator.change, x, time, rank, advanced)
        (change,) = integrated(lambda now: [matrix @ now[0]], [flattened(x)], time, rank, advanced)
        return shaped_like(x, change)


def _few_baths(span: Span) -> Elementwise | None:
    """The dissipator, if the whole generator fits in a small sparse matrix."""
    if span.rank > 1 or span.neighbours * span.modes**2 > MAX_SPARSE:
        return None
    return baths if isinstance(baths := span.generator.condensed, Elementwise) else None


def cost_of_change(span: Span) -> float:
    """One evaluation of the generator."""
    per_element = 12 * ELEMENT + 2 * min(span.modes, 3 * ELEMENT * span.neighbours)
    return span.unknowns * per_element + (10 if span.rank == 1 else 200) * CALL
