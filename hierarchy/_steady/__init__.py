"""Steady states: change(x) = 0, where change is K − 1 for a period K, or a Lindblad generator.

`choice` has the rule that picks among the `methods`, `relax` solves, and `error_estimate` measures
how far rounding moves the result. `solve` turns that into what users get.
"""

from hierarchy._steady.result import NotUniqueError, SteadyState, UnresolvedError
from hierarchy._steady.solve import steady_state

__all__ = ["NotUniqueError", "SteadyState", "UnresolvedError", "steady_state"]
