"""`trajectories`, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hierarchy._core.moments import Level
from hierarchy._describe.correlations import Correlations, held
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, Process
from hierarchy._evolution.labelled import Axes, axes_of, dataset
from hierarchy._evolution.observables import OBSERVABLES, Observables, Setting, by_label, time_grid
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.pickling import Stored
from hierarchy._support.progress import progress_bar
from hierarchy._support.types import Array, Flag, HeldState, Integer, Matrix, Real, StateLike
from hierarchy._support.wording import counted, described
from hierarchy._trajectories.ensemble import Diary, Ensemble
from hierarchy._trajectories.follow import (
    Item,
    gaussian_start,
    outcomes_pair_particles,
    require_outcomes,
)
from hierarchy._trajectories.sampler import COUNTED, Sampler
from hierarchy._trajectories.schedule import Schedule

if TYPE_CHECKING:
    import xarray

MOST_EVENTS = 10**9
"""In one trajectory. So many take about a day, however small the system."""


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories(Stored):
    """The observables of some trajectories, as `trajectories` drew them.

    Attributes:
        samples: For each name or label, an array with the indices [trajectory, time, …].
        times: When they were measured.
        count: The number of trajectories.
        process: The process.
        start: The state in which each began.
        seed: With its number k, this fixes trajectory k.
        strength: The strength of the detections that stand for dephasing.
        axes: The names of the further axes of each named observable.

    Example:
        >>> run = hy.trajectories(hy.Detect(0), np.full((2, 2), 0.5), [0, 1], count=3, seed=0)
        >>> run.samples["density"].shape, run.history(0)
        ((3, 2, 2), [(Detect(0), ...)])
    """

    samples: dict[str, Array]
    times: Array
    count: int
    process: Process
    start: Correlations
    seed: int
    strength: float
    axes: Axes | None = field(default=None, kw_only=True)

    @cached_property
    def mean(self) -> dict[str, Array]:
        """The mean of each observable over the trajectories."""
        return {label: values.mean(axis=0) for label, values in self.samples.items()}

    @cached_property
    def error(self) -> dict[str, Array]:
        """The standard error of each mean. One trajectory gives no estimate, so it is then inf."""
        if self.count == 1:
            return {label: np.full(np.shape(mean), np.inf) for label, mean in self.mean.items()}
        root = math.sqrt(self.count)
        return {label: values.std(axis=0, ddof=1) / root for label, values in self.samples.items()}

    @cached_property
    def _ensemble(self) -> Ensemble:
        return _ensemble(self.process, self.start, self.times.tolist(), self.seed, self.strength)

    def history(self, k: Integer) -> list[Item]:
        """What happened in trajectory k up to the last time, as `follow` takes it.

        Histories are not stored. This runs the trajectory again.

        Args:
            k: The number of the trajectory, from 0.

        Returns:
            The unitary operations and the pairs (operation, outcome), in order.

        Raises:
            InputError: If there is no such trajectory, or its history would not fit in memory.

        Example:
            >>> run = hy.trajectories(hy.Inject(0), hy.vacuum(1), [2], count=1, seed=0)
            >>> run.history(0)
            [(Inject(0), 1), (Inject(0), 0)]
        """
        if (member := inputs.count(k, "k")) >= self.count:
            raise InputError(f"k must be below the count of {self.count}; got {member}")
        return Diary(self._ensemble, member).history(float(self.times[-1]))

    def to_xarray(self) -> xarray.Dataset:
        """The `samples` with named axes, for plots, DataFrames and netCDF. It needs xarray.

        Returns:
            A Dataset with the dimensions `trajectory` and `time`, and then as for `Record`.

        Example:
            >>> run = hy.trajectories(hy.Inject(0), hy.vacuum(2), [0, 1], count=5, seed=0)
            >>> run.to_xarray()["density"].mean("trajectory").dims
            ('time', 'site')
        """
        leading = {"trajectory": np.arange(self.count), "time": self.times}
        found = dataset(self.samples, leading, self.axes or {})
        return found.assign_attrs(seed=str(self.seed), strength=self.strength)

    def __repr__(self) -> str:
        labels = ", ".join(map(str, self.samples)) or "nothing"
        return f"<Trajectories: {self.count}, with {labels} at {counted(len(self.times), 'time')}>"


def trajectories(
    process: Process,
    start: StateLike,
    times: Iterable[Real],
    observables: Observables = ("density",),
    *,
    count: Integer,
    seed: Integer,
    strength: Real = 1.0,
    h: Matrix | None = None,
    executor: Executor | None = None,
    progress: Flag = False,
) -> Trajectories:
    """Observables of single runs ρ → AρA†/p, in which each outcome is drawn with its probability p.

    The mean of anything that is linear in ρ, such as the density, is what `record` gives. There is
    no time step: the events of a Lindblad equation fall at their exact random times.

    Beside the observables of `record` there are `counted_in` and `counted_out`, the particles that
    have jumped in and out since the start. Each state is Gaussian, so `entropy` takes it.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        start: G, or G and F. It stands for the Gaussian state that has these correlators.
        times: Numbers of periods, or times. They must not decrease.
        observables: Names, or a mapping from labels to names and functions, as for `record`.
        count: The number of trajectories.
        seed: A whole number of any size. Trajectory k depends on it and on k, and not on `count`
            or on the executor. Other `times`, or another machine, change only its rounding.
        strength: Dephasing at the rate κ is drawn as detections of this strength ε, at random
            times of rate κ/(2ε). It lies in (0, 1], and changes no mean that is linear in ρ.
        h: The Hamiltonian for energies and currents. By default that of the process.
        executor: Any `concurrent.futures.Executor`, such as Dask's ``client.get_executor()``.
        progress: Whether to draw a progress bar on stderr.

    Returns:
        The `samples`, their `mean` and its standard `error`, and any trajectory's `history`.

    Raises:
        InputError: If an outcome of a derived operation is not Gaussian, the samples would not fit
            in memory, a trajectory would have over 10⁹ events, or for the reasons of `record`.

    Example:
        >>> watch = [hy.Mix([(0.2, hy.Detect(i)), (0.8, hy.Identity())]) for i in range(8)]
        >>> period = hy.Cycle([hy.FreeEvolution(hy.chain(8), 0.5), *watch])
        >>> half = {"S": lambda state: hy.entropy(state, range(4))}
        >>> run = hy.trajectories(period, hy.domain_wall(8), [0, 20], half, count=400, seed=1)
        >>> run.mean["S"].round(1)
        array([0. , 0.7])
    """
    count, seed = inputs.count(count, "count", least=1), inputs.count(seed, "seed", most=math.inf)
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor, such as client.get_executor() of "
            f"Dask; got {described(executor)}"
        )
    sampler = prepared(process, start, times, observables, count, seed, strength, h)
    with progress_bar(progress, "trajectories", float(count)) as advanced:
        if executor is None:
            samples = sampler.sample(range(count), advanced)
        else:
            samples = sampler.spread(range(count), executor, advanced)
    given = held(start)
    kept = Correlations(given.g.copy(), None if given.f is None else given.f.copy(), gaussian=True)
    grid, axes = np.array(sampler.times), axes_of(sampler.observables)
    return Trajectories(samples, grid, count, process, kept, seed, float(strength), axes=axes)


def prepared(
    process: Process,
    start: StateLike,
    times: Iterable[Real],
    observables: Observables,
    count: int,
    seed: int,
    strength: Real,
    h: Matrix | None,
) -> Sampler:
    """A sampler, once it is clear that `count` trajectories can be run and kept."""
    grid, chosen = time_grid(process, times), by_label(observables, [*OBSERVABLES, *COUNTED])
    ensemble = _ensemble(process, start, grid, seed, strength)
    if any(isinstance(name, str) and name in COUNTED for name in chosen.values()):
        _require_countable(process)
    setting = Setting(process, ensemble.schedule.level, h, gaussian=True)
    sampler = Sampler(ensemble, setting, grid, chosen, not isinstance(start, HeldState))
    # Measuring once before the run finds a wrong request before time is spent.
    first = sampler.measure(np.zeros((2, 1), dtype=int), lambda: ensemble.on_sites[None])
    each = sum(values.nbytes for values in first.values())
    inputs.require_memory(
        2 * count * len(grid) * each, f"keeping {len(grid)} records of {count} trajectories"
    )
    return sampler


def _ensemble(
    process: Process, start: StateLike, times: Sequence[float], seed: int, strength: Real
) -> Ensemble:
    level, x = gaussian_start(start)
    return Ensemble.of(checked_schedule(process, level, times[-1], strength), x, seed, times)


def checked_schedule(process: Process, level: Level, duration: float, strength: Real) -> Schedule:
    """The schedule, unless the trajectories cannot be drawn or would be too long."""
    if not (eps := inputs.fraction(strength, "strength")):
        raise InputError("strength must be above 0; got 0")
    process._require_level(level)
    require_outcomes(process, level)
    for part in process._parts():
        if isinstance(part, LindbladEvolution):
            part._stage(level)  # it refuses a time that rounding would decide
    if isinstance(process, Lindblad):
        process._stage(level).require_resolved(duration)
    schedule = Schedule(process, level, eps)
    if (events := schedule.rows_per_time * duration) > MOST_EVENTS:
        raise InputError(
            f"a trajectory would have {events:.2g} events, and the limit is {MOST_EVENTS:.0e}"
        )
    return schedule


def _require_countable(process: Process) -> None:
    if part := outcomes_pair_particles(process):
        raise InputError(
            f"particles cannot be counted: {part._name()} both creates and annihilates them"
        )
