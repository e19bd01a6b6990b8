"""One point of a model, complete in itself, so that a worker needs none of its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._run.model.sampling import Samples, Sampling
from crosscheck._run.model.system import System
from crosscheck._run.model.wording import Keys
from crosscheck._types import Array

OperationFile = tuple[str, tuple[tuple[str, float], ...]]
"""Its name, and the values that were given to its parameters."""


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


class Source(NamedTuple):
    """The model as it is written, with what its files hold, under the names that it gives them."""

    tables: Keys
    parameters: Mapping[str, float]
    matrices: Mapping[str, Array]
    operations: Mapping[OperationFile, hy.Derived | hy.DerivedTerm]


class Initial(NamedTuple):
    """A Gaussian state."""

    g: Array
    f: Array | None = None


@dataclass(frozen=True, eq=False)
class Job:
    source: Source
    system: System
    request: Request
    initial: Initial | None
    for_evolution: System | str
    """What fits in Fock space: `system` itself or a smaller instance. Or else why nothing does."""
    for_steady_state: System | str
    checked: dict[str, str]
    """The verdict on each operation file."""
    doubled: System | str | None
    """The system with twice as many slices, or why it cannot be built. None if it has no slices."""
    thorough: bool
    """Whether the whole run is replayed, however long that takes."""
    sampling: Sampling | None = None
    drawn: Samples | str = "they were not drawn"
    """The trajectories that `sampling` asks for, or why there are none."""

    @property
    def gaussian_start(self) -> hy.Correlations:
        """The initial G, and F if the run carries it."""
        assert self.initial is not None
        g, f = self.initial
        return hy.Correlations(g, np.zeros_like(g) if f is None and self.system.paired else f)

    @property
    def start(self) -> hy.Correlations | None:
        """The initial state, with all the correlators that the run carries."""
        if self.initial is None:
            return None
        if self.request.order == 4:
            return hy.Correlations(self.initial.g, g2=hy.wick(self.initial.g))
        return self.gaussian_start
