"""What `steady_state` returns and raises."""

from dataclasses import dataclass
from typing import Self

from hierarchy._inputs import Array, InputError


@dataclass(frozen=True, eq=False)
class SteadyState:
    """The G with K(G) = G, or dG/dt = 0."""

    g: Array
    residual: float
    """The largest element of K(G) − G, or of dG/dt, in the energy basis."""
    error_estimate: float
    """An estimate from above of the error in any element, rounding of h included."""
    dark_modes: int
    """The number of modes that exchange no particles with the outside."""
    f: Array | None = None
    """F_ij = ⟨a_i a_j⟩, if the process or the initial state has pairing."""
    g2: Array | None = None
    """G2_pqrs = ⟨a_p† a_q† a_r a_s⟩, at order 4."""


class NotUniqueError(InputError):
    """The steady state depends on the initial state, and none was given."""

    @classmethod
    def of(cls, dark_modes: int) -> Self:
        modes = "1 dark mode exchanges" if dark_modes == 1 else f"{dark_modes} dark modes exchange"
        cause = (
            f"{modes} no particles with the outside" if dark_modes else "part of G2 is conserved"
        )
        return cls(
            f"the steady state is not unique: {cause}. "
            "Pass `initial` to get the long-time average from that state"
        )


class UnresolvedError(InputError):
    """Double precision cannot give the steady state to the accuracy asked for."""
