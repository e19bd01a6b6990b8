"""Two states that G cannot tell apart and the operation can."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import exactfock as ef
from crosscheck._closure.heisenberg import ONE, Heisenberg, degree, monomials
from crosscheck._closure.notation import SPECTATOR
from crosscheck._io.arithmetic import Monomial, monomial_matrix
from exactfock._pickling import Stored

SHORT_TIME = 0.05
"""In units of the fastest rate: short enough that the first order, which is the leak, leads."""


@dataclass(frozen=True, eq=False)
class Witness(Stored):
    """G(ρ₁) = G(ρ₂) before the operation, and not afterwards: so no map of G alone describes it.

    It unpacks to the two states.

    Attributes:
        states: ρ₁ and ρ₂.
        sites: The label of each site of the states. The last, `"j"`, is a site that the operation
            does not touch.
        element: The element of G that differs most afterwards.
        after: Its two values, from running the operation in `exactfock`.
        time: How long a generator ran. None for a channel.
        parameters: The values that were given to the free parameters.

    Example:
        >>> witness = cc.check(["1 - 2*n(0)*n(1)"]).witness
        >>> witness
        <Witness: G[0,j] differs by 0.5>
        >>> one, other = witness
        >>> np.allclose(one.two_point(), other.two_point())
        True
    """

    states: tuple[ef.State, ef.State]
    sites: tuple[int | str, ...]
    element: str
    after: tuple[complex, complex]
    time: float | None
    parameters: Mapping[str, float] = field(default_factory=dict)

    @property
    def difference(self) -> float:
        """|after[0] − after[1]|, which a map of G alone would leave at zero.

        Example:
            >>> round(cc.check(["1 - 2*n(0)*n(1)"]).witness.difference, 6)
            0.5
        """
        return abs(self.after[0] - self.after[1])

    def __iter__(self) -> Iterator[ef.State]:
        return iter(self.states)

    def __repr__(self) -> str:
        return f"<Witness: {self.element} differs by {self.difference:.3g}>"

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {x:.14g}" for name, x in self.parameters.items())
        when = "afterwards" if self.time is None else f"after a time of {self.time:.3g}"
        return (
            f"two states on sites {', '.join(map(str, self.sites))} both have G = 1/2. "
            f"In Fock space{f', with {values},' if values else ''} their {self.element} differs "
            f"{when} by {self.difference:.3g}."
        )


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
    carried: list[Monomial] = [
        ONE,
        *monomials(sites, (1, 1), *([(2, 0), (0, 2)] if pairing else [])),
    ]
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
