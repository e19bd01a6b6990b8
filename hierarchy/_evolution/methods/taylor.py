"""The Taylor series of exp(tL), in short steps. It takes any Lindblad equation at any order."""

from hierarchy._core.compiled import CALL, ELEMENT
from hierarchy._core.generator import TAYLOR_STEP, taylor_change
from hierarchy._core.moments import Moments
from hierarchy._core.stages import add, whole
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.progress import Advanced

TERMS = 35
"""What a full step needs, for the estimate of the cost."""


class Taylor(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        super().__init__(run, x)
        assert run.generator is not None
        self._generator, self._rank = run.generator, len(x) - 1
        self._generator.steps(max(run.intervals), self._rank)

    def advance(self, duration: float, advanced: Advanced) -> None:
        steps = self._generator.steps(duration, self._rank)
        for _ in range(steps):
            add(self._x, whole(taylor_change(self._generator.change, self._x, duration / steps)))
            advanced(duration / steps)


def cost_of_change(run: Run) -> float:
    """One evaluation of the generator."""
    per_element = 12 * ELEMENT + 2 * min(run.modes, 3 * ELEMENT * run.neighbours)
    return run.unknowns * per_element + (10 if run.process.level.order == 2 else 200) * CALL


def _cost(run: Run) -> float:
    return TERMS * (run.phase / TAYLOR_STEP + len(run.intervals) / 2) * cost_of_change(run)


METHOD = Method("Taylor series", lambda run: not run.discrete, _cost, Taylor)
