"""Naming the usual slip that would explain a wrong map."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

import exactfock as ef
from crosscheck._compare import Array


def explain(
    function: Callable[[Array], Array], channel: ef.Operation, state: ef.State, atol: float
) -> list[str]:
    """The slips that turn the right answer for `state` into what `function` returns."""
    g = state.two_point()
    actual = function(g.copy())
    matching = (
        name for name, wrong in _slips(channel, state) if np.abs(actual - wrong).max() <= 10 * atol
    )
    names = list(dict.fromkeys(matching))
    return [name for name in names if name != BOTH or len(names) == 1]


TRANSPOSED = "G is transposed (the convention is G_ij = <a_i† a_j>)"
REVERSED = "time is reversed (the convention is u = exp(-i tau h))"
BOTH = "G is transposed and time is reversed (u†Gu in place of conj(u) G u^T)"


def _slips(channel: ef.Operation, state: ef.State) -> Iterator[tuple[str, Array]]:
    sites, g = state.sites, state.two_point()
    of_transpose = channel(ef.State(state.to_array().conj())).two_point()
    right = channel(state).two_point()
    for wrong in (of_transpose.T, of_transpose, right.T):
        yield TRANSPOSED, wrong

    source = channel(ef.State.vacuum(sites)).two_point()
    yield "the source term, which is the image of G = 0, is missing", right - source

    # A soft operation takes ε(2 − ε)P from the full state, apart from its source.
    lost = np.eye(sites) - channel(ef.State.occupation([1] * sites)).two_point() + source
    success = np.trace(lost).real
    if np.abs(lost).max() < 1e-9:
        yield from _reversals(channel, g)
    elif 0 < success < 1:
        eps, on = 1 - np.sqrt(1 - success), lost / success
        off = np.eye(sites) - on
        for coherence, kept, fed in product(
            (1 - eps, np.sqrt(1 - eps)), (1 - success, 1 - eps), (1, eps / success)
        ):
            wrong = off @ g @ off + coherence * (on @ g @ off + off @ g @ on) + kept * on @ g @ on
            yield "eps stands where eps*(2 - eps) belongs", wrong + fed * source


def _reversals(channel: ef.Operation, g: Array) -> Iterator[tuple[str, Array]]:
    """Running a rotation backwards applies the adjoint map: its element ij is Tr[G K(E_ji)]."""
    sites = len(g)
    forward = np.zeros((sites,) * 4, dtype=complex)
    for i, j in product(range(sites), repeat=2):
        for phase in (1, 1j, -1, -1j):
            mode = np.eye(sites)[i] + phase * np.eye(sites)[j]
            image = channel(ef.State.gaussian(np.outer(mode, mode.conj()) / 4)).two_point()
            forward[i, j] += phase * image
    yield REVERSED, np.einsum("ijkl,kl->ij", forward.conj(), g)
    yield BOTH, np.einsum("ijkl,lk->ji", forward.conj(), g)
