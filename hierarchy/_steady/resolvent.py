"""Further solves with the equation of a steady state, for all that is built on one."""

import numpy as np

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments, largest
from hierarchy._steady.settle import MAX_REFINEMENTS, settle
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import EPS


class Resolvent:
    """x = (−change)⁻¹ b, which is (1 − Λ)⁻¹ b for a period, with x and b on the sites.

    It finds the steady state first, so `settled` tells whether the equation can be solved and how
    well. Dark modes and a conserved particle number are left out of both b and x. With any other
    conserved quantity, `settled.inverse.shift` is above 0 and is added to −change.
    """

    def __init__(self, process: Compiled, start: Moments | None = None) -> None:
        self.settled = settle(Problem(process), start)

    @property
    def steady(self) -> Moments:
        return self.settled.plan.equation.to_sites(self.settled.state)

    def __call__(self, b: Moments, accuracy: float = 1e-7) -> Moments:
        """Refine until a correction is below `accuracy` of x, or stops shrinking.

        An accuracy of 1 asks for a single solve. b[0] is ignored.
        b may be [0, G] although the process was compiled for order 4.
        """
        inverse, equation = self.settled.inverse, self.settled.plan.equation
        b, last = equation.from_sites(b), np.inf
        x = inverse(b)
        if accuracy >= 1:
            return equation.to_sites(x)
        for _ in range(MAX_REFINEMENTS):
            correction = inverse.correction(x, b)
            x = [y + step for y, step in zip(x, correction, strict=True)]
            before, last = last, largest(correction)
            if not max(accuracy, EPS) * largest(x) < last < before / 2:
                break
        return equation.to_sites(x)
