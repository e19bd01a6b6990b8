"""One period after another, for any process: O(N³) a unitary, or O(Nⁿ⁺¹) at order n."""

from hierarchy._core.condense import flat_steps
from hierarchy._core.cost import CALL, ELEMENT
from hierarchy._core.moments import Moments
from hierarchy._core.stages import Chain, Stage
from hierarchy._core.unitary import Unitary
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.progress import Advanced


class Repetition(Stepper):
    def __init__(self, run: Run, x: Moments) -> None:
        super().__init__(run, x)
        steps: list[Stage] = []
        for step in flat_steps(run.process.stage_for(x)):
            if steps and isinstance(last := steps[-1], Unitary) and isinstance(step, Unitary):
                steps[-1] = last.then(step)
            else:
                steps.append(step)
        self._period = Chain(steps)

    def advance(self, duration: float, advanced: Advanced) -> None:
        for _ in range(int(duration)):
            self._x = self._period.apply(self._x)
            advanced(1)


def _cost(run: Run) -> float:
    steps = run.process.structure.unitaries
    period = 2 * steps * run.modes**3 + (steps + 1) * (6 * ELEMENT * run.modes**2 + 10 * CALL)
    return steps * run.modes**3 + run.duration * period


METHOD = Method("period by period", lambda run: run.discrete, _cost, Repetition)
