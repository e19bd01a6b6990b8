"""Naming the usual slip that would explain a wrong map."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import exactfock as ef
from crosscheck._types import Array
from crosscheck.testing._messages import BOTH, NO_SOURCE, REVERSED, SOFTNESS, TRANSPOSED


def explain(actual: Array, channel: ef.Operation, state: ef.State, atol: float) -> list[str]:
    """The slips that turn the right answer for `state` into `actual`."""
    return [name for name, g in _slips(channel, state) if np.abs(actual - g).max() <= 10 * atol]


def _slips(channel: ef.Operation, state: ef.State) -> Iterator[tuple[str, Array]]:
    sites, g = state.sites, state.two_point()
    of_transpose = channel(ef.State(state.to_array().conj())).two_point()
    right = channel(state).two_point()
    for wrong in (of_transpose.T, of_transpose, right.T):
        yield TRANSPOSED, wrong

    source = channel(ef.State.vacuum(sites)).two_point()
    yield NO_SOURCE, right - source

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
            yield SOFTNESS, wrong + fed * source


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
