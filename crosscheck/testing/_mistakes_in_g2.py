"""The common mistakes that leave G right and G2 wrong."""

from collections.abc import Iterator

import numpy as np

import hierarchy as hy
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import hermitian_part
from crosscheck._types import Array
from crosscheck.testing._mistakes import CLOSER

CONVENTION = "(the convention is G2_pqrs = <a_p† a_q† a_r a_s>)"
WICK = "G2 comes from Wick's theorem, which holds only for a Gaussian state"


def reread(g2: Array) -> Iterator[tuple[str, Array]]:
    """What G2 would be in our convention, if it were written in each of the others."""
    yield f"G2 has a factor ½, as in some other libraries {CONVENTION}", 2 * g2
    yield f"G2 has a factor 2 {CONVENTION}", g2 / 2
    yield f"G2 has its last two indices exchanged {CONVENTION}", -g2
    yield f"G2 has a factor ½ and its last two indices exchanged {CONVENTION}", -2 * g2
    yield f"G2 is conjugated {CONVENTION}", g2.conj()


def _by_wick(state: hy.Correlations, near: float) -> Iterator[str]:
    direct = np.einsum("ps,qr->pqrs", state.g, state.g)
    if np.abs(state.g2 - direct + direct.swapaxes(2, 3)).max() <= near:
        yield WICK


def mistakes_in_g2(actual: hy.Correlations, right: hy.Correlations, near: float) -> Iterator[str]:
    """The mistakes that turn the right G2 into the actual one, to within `near`."""
    assert actual.g2 is not None
    yield from (name for name, g2 in reread(actual.g2) if np.abs(g2 - right.g2).max() <= near)
    yield from _by_wick(actual, near)


def mistakes_in_steady_g2(route: Route, state: hy.Correlations, atol: float) -> Iterator[str]:
    """The mistakes under which `state` would stand still, or that it shows by itself."""

    def residual(g2: Array) -> float:
        z = hermitian_part(route.matrix(hy.Correlations(state.g, g2=g2)))
        return float(np.abs(route.step.change(z)).max())

    assert state.g2 is not None
    near = min(10 * atol * rounding_bound(route.step).size, CLOSER * residual(state.g2))
    yield from (name for name, g2 in reread(state.g2) if residual(g2) < near)
    yield from _by_wick(state, CLOSER * atol)
