"""The methods for exp(tL). Each is exact up to rounding, so the cheapest one that applies runs.

They serve a Lindblad equation by itself, and one that is a step of a period.
"""

from hierarchy._core.propagators.chebyshev import Chebyshev
from hierarchy._core.propagators.doubling import Doubling
from hierarchy._core.propagators.exponential import Exponential
from hierarchy._core.propagators.propagator import Propagator, Span
from hierarchy._core.propagators.taylor import Taylor

PROPAGATORS: tuple[type[Propagator], ...] = (Doubling, Chebyshev, Exponential, Taylor)


def cheapest(span: Span) -> type[Propagator]:
    return min((kind for kind in PROPAGATORS if kind.applies(span)), key=lambda k: k.cost(span))
