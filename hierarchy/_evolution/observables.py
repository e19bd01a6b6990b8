"""The observables that `record` knows by name."""

from collections.abc import Callable
from functools import cached_property

from hierarchy._core.moments import Level
from hierarchy._describe.correlations import Correlations, from_moments
from hierarchy._evolution.stepper import Stepper
from hierarchy._observables.moments import bond_currents, density_correlations, number_variance
from hierarchy._support.inputs import Array, InputError


class View:
    """The state at one time, converted to the site basis only if an observable asks."""

    def __init__(
        self,
        stepper: Stepper,
        level: Level,
        hamiltonian: Callable[[], Array],
        eigenmodes: Callable[[], Array],
    ) -> None:
        self.stepper, self.level = stepper, level
        self.hamiltonian, self.eigenmodes = hamiltonian, eigenmodes

    @cached_property
    def correlations(self) -> Correlations:
        return from_moments(self.level, self.stepper.moments())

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
    "energy_distribution": lambda now: now.stepper.occupations(now.eigenmodes()),
    "bond_current": lambda now: bond_currents(now.hamiltonian(), now.correlations.g),
    "particles_in": lambda now: now.exchange[0],
    "particles_out": lambda now: now.exchange[1],
    "density_correlations": lambda now: density_correlations(now.correlations),
    "number_variance": lambda now: number_variance(now.correlations),
}
