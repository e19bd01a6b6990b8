"""A Lindblad equation, by each of the methods for exp(tL)."""

from functools import partial

from hierarchy._core.generator import Generator
from hierarchy._core.moments import Moments
from hierarchy._core.propagators import PROPAGATORS
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._evolution.stepper import Method, Run, Stepper
from hierarchy._support.progress import Advanced


class Propagated(Stepper):
    def __init__(self, kind: type[Propagator], run: Run, x: Moments) -> None:
        super().__init__(run, x)
        self._propagator = kind(_span(run))

    def advance(self, duration: float, advanced: Advanced) -> None:
        self._x = self._propagator.apply(self._x, duration, advanced)


def _span(run: Run) -> Span:
    assert isinstance(run.process.stage, Generator)
    return Span(run.process.stage, run.process.level.sizes, run.intervals)


def _method(kind: type[Propagator]) -> Method:
    return Method(
        kind.name,
        lambda run: not run.discrete and kind.applies(_span(run)),
        lambda run: kind.cost(_span(run)),
        partial(Propagated, kind),
    )


METHODS = tuple(map(_method, PROPAGATORS))
