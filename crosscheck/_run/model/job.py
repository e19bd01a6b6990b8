"""One point of a model, complete in itself, so that a worker needs none of its files."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._run.model.system import System
from crosscheck._types import Array


@dataclass(frozen=True, eq=False)
class Request:
    """What is wanted of a model."""

    order: int
    times: Array | None
    recorded: tuple[str, ...]
    """The observables that are recorded at those times."""
    steady: tuple[str, ...]
    """The observables of the steady state. Empty if that is not wanted."""
    stateless: tuple[str, ...]
    """The observables of the process itself."""


class Bath(NamedTuple):
    """The inverse temperature and the chemical potential of a state in equilibrium."""

    beta: float
    mu: float


class Initial(NamedTuple):
    """A Gaussian state."""

    g: Array
    f: Array | None = None
    bath: Bath | None = None


@dataclass(frozen=True, eq=False)
class Job:
    system: System
    request: Request
    initial: Initial | None
    for_evolution: System | str
    """What fits in Fock space: `system` itself or a smaller instance. Or else why nothing does."""
    for_steady_state: System | str
    checked: dict[str, str]
    """The verdict on each operation file."""

    @property
    def start(self) -> hy.Correlations | None:
        """The initial state, with all the correlators that the run carries."""
        if self.initial is None:
            return None
        g, f = self.initial.g, self.initial.f
        if self.request.order == 4:
            return hy.Correlations(g, g2=hy.wick(g))
        return hy.Correlations(g, np.zeros_like(g) if f is None and self.system.paired else f)
