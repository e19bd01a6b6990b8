"""What `steady_state` returns and raises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from hierarchy._core.nambu import Products
from hierarchy._describe.orders import contents
from hierarchy._support.inputs import Array, InputError
from hierarchy._support.pickling import Stored

DARK_TO_ROUNDING = (
    "Some modes may be dark only to rounding: they seem to be coupled to the rest, but too weakly "
    "for double precision, and were treated as uncoupled. They keep their initial occupation, "
    "which holds for any time that can be simulated. The true steady state may be quite "
    "different, and the error estimate does not cover that"
)

EQUAL_TO_ROUNDING = (
    "Some levels may be equal only to rounding: they seem to differ, but by too little for double "
    "precision, and were treated as equal. Their modes then exchange no particles, which holds for "
    "any time that can be simulated. The true long-time average may be quite different, and the "
    "error estimate does not cover that"
)


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Stored):
    """The G with K(G) = G, or dG/dt = 0, as `steady_state` found it. It goes wherever G does.

    Attributes:
        g: G_ij = ⟨a_i† a_j⟩.
        residual: The largest element of K(G) − G, or of dG/dt, in the basis that was solved in.
        error_estimate: An estimate from above of the error in any element, rounding of h
            included. ``crosscheck.certify`` gives a proved bound.
        dark_modes: The number of modes that exchange no particles with the outside.
        f: F_ij = ⟨a_i a_j⟩, if the process or the initial state has pairing.
        g2: G2_pqrs = ⟨a_p† a_q† a_r a_s⟩, from order 4 on.
        method: What ran, for information. The names may change.
        gaussian: Whether the state is known to be Gaussian, so that Wick's theorem holds.
        caveat: None, or a warning that some modes may be dark, or some levels equal, only to
            rounding.
        relaxation_time: 1/`gap`, in periods or units of time, if the state was found from localised
            modes, and otherwise None. A start is forgotten only after this time, which may be
            longer than any experiment. It is infinite if it exceeds 1e290.
        higher: The other correlators up to its order, as in `Correlations`.
        tail_currents: For the bonds of a chain whose current is too small for G to hold, that
            current from the tails of the modes, by (i, j, h_ij). `bond_currents` reads it. It is
            no argument, so a copy with another G drops it.

    Example:
        >>> hy.steady_state(hy.Lindblad(hy.chain(20), gain={0: 1.0}, loss={19: 1.0}))
        <SteadyState of 20 sites: mean density 0.5, error estimate ..., by Lyapunov equation>
    """

    g: Array
    residual: float
    error_estimate: float
    dark_modes: int
    f: Array | None = None
    g2: Array | None = None
    method: str = field(default="", kw_only=True)
    gaussian: bool = field(default=False, kw_only=True)
    caveat: str | None = field(default=None, kw_only=True)
    relaxation_time: float | None = field(default=None, kw_only=True)
    higher: Products | None = field(default=None, kw_only=True)
    tail_currents: Mapping[tuple[int, int, complex], float] | None = field(default=None, init=False)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        """Version 1.2 had another name for `tail_currents`."""
        vars(self).update(tail_currents=stored.pop("_faint_hops", None))
        vars(self).update(stored)

    def __repr__(self) -> str:
        facts = [
            f"mean density {self.g.trace().real / len(self.g):.6g}",
            f"error estimate {self.error_estimate:.1e}",
        ]
        if self.dark_modes:
            facts.append(f"dark modes {self.dark_modes}")
        if self.relaxation_time:
            facts.append(f"relaxation time {self.relaxation_time:.1e}")
        if self.caveat:
            facts.append("see .caveat")
        if self.method:
            facts.append(f"by {self.method}")
        return f"<SteadyState of {len(self.g)} sites{contents(self)}: {', '.join(facts)}>"


class NotUniqueError(InputError):
    """The steady state depends on the initial state, and none was given.

    Example:
        >>> hy.steady_state(hy.Lindblad(hy.chain(3), gain={1: 1.0}))
        Traceback (most recent call last):
        hierarchy...NotUniqueError: the steady state is not unique: 1 dark mode exchanges ...
    """

    @classmethod
    def of(cls, dark_modes: int, to_rounding: bool = False) -> Self:
        """The error with its usual wording.

        Args:
            dark_modes: How many modes exchange no particles with the outside.
            to_rounding: Whether they may be coupled after all, by less than rounding can show.

        Returns:
            The error, to be raised.

        Example:
            >>> print(hy.NotUniqueError.of(2))
            the steady state is not unique: 2 dark modes exchange no particles ...
        """
        modes = "1 dark mode exchanges" if dark_modes == 1 else f"{dark_modes} dark modes exchange"
        cause = (
            f"{modes} no particles with the outside"
            if dark_modes
            else "part of G2 is conserved, or of a higher order"
        )
        advice = "Pass `initial` to get the long-time average from that state"
        if not to_rounding:
            return cls(f"the steady state is not unique: {cause}. {advice}")
        return cls(
            f"the steady state is not unique as far as double precision can tell: {cause}. "
            "They may be dark only to rounding: they seem to be coupled, too weakly to resolve, "
            f"and then the true steady state does not depend on the start. {advice}, "
            "with those modes treated as uncoupled"
        )


class UnresolvedError(InputError):
    """Double precision cannot give the result to the accuracy asked for.

    Example:
        >>> hy.steady_state(hy.Lindblad(hy.chain(2), gain={0: 1.0}), tolerance=1e-20)
        Traceback (most recent call last):
        hierarchy...UnresolvedError: the steady state cannot be resolved: ...
    """
