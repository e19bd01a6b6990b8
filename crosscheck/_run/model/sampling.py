"""What a [trajectories] table asks for, and the names under which its results are written."""

from collections.abc import Mapping
from dataclasses import dataclass

from crosscheck._types import Array

Samples = dict[str, Array]
"""[trajectory, time, …] for each quantity, and under FINAL the last X of the first trajectories.
X is G, or with pairing [[G, F†], [F, 1 − Gᵀ]]."""

FINAL = "final states"
COUNTED = ("counted_in", "counted_out")
ERROR = "_standard_error"
"""It ends the name of the standard error of a mean."""


@dataclass(frozen=True)
class Sampling:
    count: int
    seed: int
    strength: float
    regions: Mapping[str, tuple[int, ...]]
    """By the name of their entropy."""
    counted: bool
    """Whether particles jump in or out."""
    kept: int
    """So many final states are kept for the checks."""

    @property
    def scalars(self) -> list[str]:
        return [*self.regions, *COUNTED * self.counted]

    @property
    def quantities(self) -> list[str]:
        return ["density", *self.scalars]


def meaning(quantity: str) -> str:
    if quantity in COUNTED:
        return f"the particles that have jumped {quantity.removeprefix('counted_')} since the start"
    if quantity == "density":
        return "the mean number of particles on each site"
    return f"the entropy of the region '{quantity.removeprefix('entropy_')}', in nats"
