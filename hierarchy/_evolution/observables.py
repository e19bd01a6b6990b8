"""What `record` and `trajectories` are asked to measure, and when."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hierarchy._core.moments import Level
from hierarchy._describe.correlations import Correlations, from_moments
from hierarchy._describe.lindblad import Lindblad, Process, require_process
from hierarchy._describe.operations import FreeEvolution
from hierarchy._evolution.stepper import Stepper
from hierarchy._observables.moments import bond_currents, density_correlations, number_variance
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Array, Matrix, Real
from hierarchy._support.wording import described

Observable = str | Callable[[Any], ArrayLike]
"""A name, or a function of the state in the form in which it was given: G or Correlations."""

Observables = Iterable[str] | Mapping[str, Observable]


@dataclass(frozen=True, eq=False)
class Setting:
    """What the observables of a run refer to. Each part is worked out only if one asks."""

    process: Process
    level: Level
    h: Matrix | None
    gaussian: bool

    @cached_property
    def hamiltonian(self) -> Array:
        if self.h is not None:
            return inputs.hermitian(inputs.square(self.h, "h", self.level.sites), "h")
        free = [p for p in self.process._parts() if isinstance(p, FreeEvolution | Lindblad)]
        if free and all(not p._pairs_particles() and np.array_equal(p.h, free[0].h) for p in free):
            return np.asarray(free[0].h)
        raise InputError("the process has no single Hamiltonian without pairing; pass one as `h`")

    @cached_property
    def eigenmodes(self) -> Array:
        return np.asarray(np.linalg.eigh(self.hamiltonian)[1].conj())


class View:
    """The state at one time, converted to the site basis only if an observable asks."""

    def __init__(self, stepper: Stepper, setting: Setting) -> None:
        self.stepper, self.setting, self.level = stepper, setting, setting.level

    @cached_property
    def correlations(self) -> Correlations:
        return from_moments(self.level, self.stepper.moments(), self.setting.gaussian)

    @cached_property
    def densities(self) -> Array:
        return self.stepper.densities()[: self.level.sites]

    @cached_property
    def exchange(self) -> Array:
        if self.level.paired:
            raise InputError("particles in and out are not defined when F is carried")
        return self.stepper.exchange()


OBSERVABLES: dict[str, Callable[[View], Array | float]] = {
    "density": lambda now: now.densities,
    "particle_number": lambda now: now.densities.sum() if now.level.paired else now.stepper.trace(),
    "energy_distribution": lambda now: now.stepper.occupations(now.setting.eigenmodes),
    "bond_current": lambda now: bond_currents(now.setting.hamiltonian, now.correlations.g),
    "particles_in": lambda now: now.exchange[0],
    "particles_out": lambda now: now.exchange[1],
    "density_correlations": lambda now: density_correlations(now.correlations),
    "number_variance": lambda now: number_variance(now.correlations),
}


def by_label(observables: Observables, known: Collection[str]) -> dict[str, Observable]:
    if isinstance(observables, Mapping):
        pairs = list(observables.items())
    else:
        names = [observables] if isinstance(observables, str | None) else observables
        pairs = [(name, name) for name in inputs.items(names, "observables", ordered=False)]
    for _, observable in pairs:
        if not callable(observable) and not (isinstance(observable, str) and observable in known):
            raise InputError(
                f"unknown observable {described(observable)}; choose from {list(known)}"
            )
    return dict(pairs)


def time_grid(process: Process, times: Iterable[Real]) -> list[float]:
    clock = require_process(process)._clock
    if not isinstance(times, Iterable):
        raise InputError(f"times must be a list, such as range(100); got {described(times)}")
    grid = [clock.duration(time) for time in inputs.items(times, "times", ordered=False)]
    if not grid or np.any(np.diff(grid) < 0):
        raise InputError("times must hold at least one value and must not decrease")
    return grid
