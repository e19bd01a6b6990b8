"""`evolve` and `record`."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from hierarchy._core.moments import Level
from hierarchy._describe.correlations import Correlations, from_moments, in_form_of, to_moments
from hierarchy._describe.lindblad import Lindblad, Process, require_process
from hierarchy._describe.operations import FreeEvolution
from hierarchy._evolution.methods import cheapest
from hierarchy._evolution.observables import OBSERVABLES, View
from hierarchy._evolution.stepper import Run, Stepper
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.progress import progress_bar
from hierarchy._support.types import Array, Flag, HeldState, Matrix, Real, StateLike
from hierarchy._support.wording import described

Observable = str | Callable[[Any], ArrayLike]
"""A name, or a function of the state in the form in which it was given: G or Correlations."""

Observables = Iterable[str] | Mapping[str, Observable]


@overload
def evolve(
    process: Process, g: HeldState, duration: Real, *, progress: Flag = ...
) -> Correlations: ...
@overload
def evolve(process: Process, g: Matrix, duration: Real, *, progress: Flag = ...) -> Array: ...
def evolve(
    process: Process, g: StateLike, duration: Real, *, progress: Flag = False
) -> Array | Correlations:
    """Kⁿ(G) after n periods of an operation K, or G(t) for a Lindblad equation.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The initial state: G, `Correlations` or a `SteadyState`.
        duration: The number of periods n, or the time t.
        progress: Whether to draw a progress bar on stderr.

    Returns:
        G if G was given. Otherwise `Correlations`, with all that the initial state held.

    Raises:
        InputError: If the sizes differ, the state is not valid, the process creates pairs and the
            state holds no F, or the time is so long that rounding would show.

    Example:
        >>> hy.evolve(hy.Inject(0, eps=0.5), hy.vacuum(2), 2).diagonal().real
        array([0.9375, 0.    ])
    """
    time = require_process(process)._clock.duration(duration)
    level, stepper = _start(process, g, [time])
    with progress_bar(progress, "evolving", time) as advanced:
        if time:
            stepper.advance(time, advanced)
    return in_form_of(g, from_moments(level, stepper.moments()))


def record(
    process: Process,
    g: StateLike,
    times: Iterable[Real],
    observables: Observables = ("density",),
    *,
    h: Matrix | None = None,
    progress: Flag = False,
) -> dict[str, Array]:
    """Observables of ``evolve(process, g, t)`` for each t, without keeping the states.

    | Name | Value |
    |---|---|
    | `density` | G_ii |
    | `particle_number` | Tr G |
    | `energy_distribution`, `bond_current` | `mode_occupations` and `bond_currents` for `h` |
    | `particles_in`, `particles_out` | What enters and leaves in the next period, or in unit time |
    | `density_correlations`, `number_variance` | The functions of those names. They need G2 |

    Each operation or bath adds its net effect either to the particles in or to those out.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The initial state: G, `Correlations` or a `SteadyState`.
        times: Numbers of periods, or times. They must not decrease.
        observables: Names from the table. A mapping gives labels of your own to such names, or to
            functions of the state.
        h: The Hamiltonian for energies and currents. By default that of the process.
        progress: Whether to draw a progress bar on stderr.

    Returns:
        For each name or label, an array whose first axis is time.

    Raises:
        InputError: As `evolve` does, and for an observable that is unknown or not defined here.

    Example:
        >>> hy.record(hy.Inject(0, eps=0.5), hy.vacuum(2), range(3), ["particle_number"])
        {'particle_number': array([0.    , 0.75  , 0.9375])}
    """
    return record_with_states(process, g, times, observables, (), h=h, progress=progress)[0]


def record_with_states(
    process: Process,
    g: StateLike,
    times: Iterable[Real],
    observables: Observables,
    keep: Container[int],
    *,
    h: Matrix | None = None,
    progress: Flag = False,
) -> tuple[dict[str, Array], dict[int, Any]]:
    """`record`, and the whole state at those positions of `times` that are in `keep`."""
    clock = require_process(process)._clock
    if not isinstance(times, Iterable):
        raise InputError(f"times must be a list, such as range(100); got {described(times)}")
    grid = [clock.duration(time) for time in inputs.items(times, "times", ordered=False)]
    if not grid or np.any(np.diff(grid) < 0):
        raise InputError("times must hold at least one value and must not decrease")
    chosen = _by_label(observables)
    level, stepper = _start(process, g, grid)
    hamiltonian = cache(lambda: _hamiltonian(process, h, level))
    eigenmodes = cache(lambda: np.linalg.eigh(hamiltonian())[1].conj())

    def measure(observable: Observable, view: View) -> Array:
        if callable(observable):
            return np.array(observable(in_form_of(g, view.correlations)))
        return np.array(OBSERVABLES[observable](view))

    # Measuring once before the run finds a wrong request before time is spent.
    for label, observable in chosen.items():
        if not callable(observable):
            size = measure(observable, View(stepper, level, hamiltonian, eigenmodes)).size
            inputs.require_memory(16 * size * len(grid), f"{len(grid)} records of {label}")
    rows, states = {label: list[Array]() for label in chosen}, {}
    with progress_bar(progress, "evolving", grid[-1]) as advanced:
        for position, (before, time) in enumerate(zip([0.0, *grid], grid, strict=False)):
            if time > before:
                stepper.advance(time - before, advanced)
            view = View(stepper, level, hamiltonian, eigenmodes)
            for label, observable in chosen.items():
                rows[label].append(measure(observable, view))
            if position in keep:
                states[position] = in_form_of(g, view.correlations)
    return {label: np.array(values) for label, values in rows.items()}, states


def _by_label(observables: Observables) -> dict[str, Observable]:
    if isinstance(observables, Mapping):
        pairs = list(observables.items())
    else:
        names = [observables] if isinstance(observables, str | None) else observables
        pairs = [(name, name) for name in inputs.items(names, "observables", ordered=False)]
    for _, observable in pairs:
        if not callable(observable) and not (
            isinstance(observable, str) and observable in OBSERVABLES
        ):
            raise InputError(
                f"unknown observable {described(observable)}; choose from {list(OBSERVABLES)}"
            )
    return dict(pairs)


def _hamiltonian(process: Process, h: Matrix | None, level: Level) -> Array:
    if h is not None:
        return inputs.hermitian(inputs.square(h, "h", level.sites), "h")
    free = [part for part in process._parts() if isinstance(part, FreeEvolution | Lindblad)]
    if not free or any(p._pairs_particles() or not np.array_equal(p.h, free[0].h) for p in free):
        raise InputError("the process has no single Hamiltonian without pairing; pass one as `h`")
    return np.asarray(free[0].h)


def _start(process: Process, g: StateLike, times: Sequence[float]) -> tuple[Level, Stepper]:
    level, x = to_moments(g)
    intervals = [float(step) for step in np.diff(times, prepend=0) if step]
    run = Run(process._compile(level), intervals or [0.0])
    if run.generator is not None:
        run.generator.require_resolved(max(run.intervals))
    return level, cheapest(run).build(run, x)
