"""(−change)⁻¹ b = b + Λb + Λ²b + …, or ∫ exp(t𝓛) b dt, for all that is built on a steady state."""

from hierarchy._core.compiled import Compiled
from hierarchy._core.moments import Moments
from hierarchy._steady.choice import settle
from hierarchy._steady.task import Problem

ACCURACY = 1e-7
"""Refinement ends with a correction below this share of the solution."""


class Resolvent:
    """x = (−change)⁻¹ b, which is (1 − Λ)⁻¹ b for a period, with x and b on the sites.

    It finds the steady state first, so `settled` tells whether the equation can be solved and how
    well. Dark modes and a conserved particle number are left out of both b and x. With any other
    conserved quantity, `shift` is above 0 and is added to −change.
    """

    def __init__(self, process: Compiled, start: Moments | None = None) -> None:
        self.settled = settle(Problem(process), start)
        self._inverse, self._equation = self.settled.inverse, self.settled.plan.equation
        self.shift = self._inverse.shift

    @property
    def steady(self) -> Moments:
        return self._equation.to_sites(self.settled.state)

    def __call__(self, b: Moments, refined: bool = True) -> Moments:
        """b[0] is ignored, and b may be [0, G] although the process was compiled for more."""
        b = self._equation.from_sites(b)
        x = self._inverse.refined(b, ACCURACY)[0] if refined else self._inverse(b)
        return self._equation.to_sites(x)
