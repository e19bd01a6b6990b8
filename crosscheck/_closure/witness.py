"""Two states that G cannot tell apart and the operation can."""

from typing import Any

import numpy as np

import exactfock as ef
from crosscheck._closure.heisenberg import ONE, Heisenberg, degree, monomials
from crosscheck._closure.notation import SPECTATOR
from crosscheck._closure.result import Witness
from crosscheck._io.arithmetic import Monomial, monomial_matrix

SHORT_TIME = 0.05
"""In units of the fastest rate: short enough that the first order, which is the leak, leads."""


def find_witness(
    picture: Heisenberg, origin: ef.Kraus | ef.Lindblad, labels: tuple[int, ...]
) -> Witness:
    """ρ± = (1 ± X)/2^N, where X is the part of a leak that is orthogonal to all that is carried."""
    sites = len(labels) + 1
    sources = monomials(len(labels), (1, 0), (1, 1))
    # If a higher correlator leaks in, the states can share F as well as G.
    pairing = bool(picture.leaks(sources, pairing=True))
    source, _, size = max(picture.leaks(sources, pairing), key=lambda leak: abs(leak[2]))
    leaked = ef.Polynomial({term: c / size for _, term, c in picture.leaks([source], pairing)})
    if degree(source) == 1:
        leaked *= ef.a(sites - 1)
    carried: list[Monomial] = [ONE, *monomials(sites, (1, 1), *[(2, 0), (0, 2)] * pairing)]
    span = np.array([monomial_matrix(monomial, sites).ravel() for monomial in carried]).T
    vector = leaked.to_sparse(sites).toarray().ravel()
    rest = (vector - span @ np.linalg.lstsq(span, vector)[0]).reshape(2**sites, -1)
    direction: Any = max(rest + rest.conj().T, 1j * (rest - rest.conj().T), key=np.linalg.norm)
    direction[np.abs(direction) < 1e-14] = 0
    direction /= np.linalg.norm(direction, 2)
    plus, minus = (ef.State((np.eye(2**sites) + s * direction) / 2**sites) for s in (1, -1))

    time = SHORT_TIME / picture.scale if isinstance(origin, ef.Lindblad) else None
    one, other = (ef.evolve(origin, state, time or 1).two_point() for state in (plus, minus))
    i, j = sorted(np.unravel_index(np.abs(one - other).argmax(), one.shape))
    names: tuple[int | str, ...] = (*labels, SPECTATOR)
    after = complex(one[i, j]), complex(other[i, j])
    return Witness((plus, minus), names, f"G[{names[i]},{names[j]}]", after, time)
