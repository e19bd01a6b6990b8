"""`evolve` and `record`."""

from __future__ import annotations

import copy
from collections.abc import Container, Iterable, Sequence
from typing import Any, Literal, overload

import numpy as np

from hierarchy._core.generator import Generator
from hierarchy._describe.correlations import (
    Correlations,
    in_form_of,
    stays_gaussian,
    to_moments,
)
from hierarchy._describe.lindblad import Process, require_process
from hierarchy._describe.orders import read_order
from hierarchy._evolution.labelled import Record, axes_of
from hierarchy._evolution.methods import cheapest
from hierarchy._evolution.observables import (
    OBSERVABLES,
    Observable,
    Observables,
    Setting,
    View,
    by_label,
    time_grid,
)
from hierarchy._evolution.stepper import Run, Stepper
from hierarchy._support import inputs
from hierarchy._support.progress import progress_bar
from hierarchy._support.types import Array, Flag, HeldState, Integer, Matrix, Real, StateLike


@overload
def evolve(
    process: Process, g: HeldState, duration: Real, *, order: Integer = ..., progress: Flag = ...
) -> Correlations: ...
@overload
def evolve(
    process: Process, g: Matrix, duration: Real, *, order: Literal[2] = ..., progress: Flag = ...
) -> Array: ...
@overload
def evolve(
    process: Process, g: Matrix, duration: Real, *, order: Integer, progress: Flag = ...
) -> Any: ...
def evolve(
    process: Process, g: StateLike, duration: Real, *, order: Integer = 2, progress: Flag = False
) -> Array | Correlations:
    """Kⁿ(G) after n periods of an operation K, or G(t) for a Lindblad equation.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The initial state: G, `Correlations` or a `SteadyState`.
        duration: The number of periods n, or the time t.
        order: An even number: all the correlators of up to so many operators are carried, and more
            if `g` holds more. If it holds fewer, it must be pure or declared Gaussian, and is
            extended by Wick's theorem.
        progress: Whether to draw a progress bar on stderr.

    Returns:
        G if G was given and the order is 2. Otherwise `Correlations`, with all that was carried.

    Raises:
        InputError: If the sizes differ, the state is not valid, the process creates pairs and the
            state holds no F, the order cannot be had, or the time is so long that rounding would
            show.

    Example:
        >>> hy.evolve(hy.Inject(0, eps=0.5), hy.vacuum(2), 2).diagonal().real
        array([0.9375, 0.    ])
    """
    time = require_process(process)._clock.duration(duration)
    stepper, setting = _start(process, g, [time], order)
    with progress_bar(progress, "evolving", time) as advanced:
        if time:
            stepper.advance(time, advanced)
    return in_form_of(g, View(stepper, setting).correlations)


def record(
    process: Process,
    g: StateLike,
    times: Iterable[Real],
    observables: Observables = ("density",),
    *,
    h: Matrix | None = None,
    order: Integer = 2,
    progress: Flag = False,
) -> Record:
    """Observables of ``evolve(process, g, t)`` for each t, without keeping the states.

    | Name | Value |
    |---|---|
    | `density` | G_ii |
    | `particle_number` | Tr G |
    | `energy_distribution`, `bond_current` | `mode_occupations` and `bond_currents` for `h` |
    | `particles_in`, `particles_out` | What enters and leaves in the next period, or in unit time |
    | `density_correlations`, `number_variance` | The functions of those names |

    Each operation or bath adds its net effect either to the particles in or to those out.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The initial state: G, `Correlations` or a `SteadyState`.
        times: Numbers of periods, or times. They must not decrease.
        observables: Names from the table. A mapping gives labels of your own to such names, or to
            functions of the state.
        h: The Hamiltonian for energies and currents. By default that of the process.
        order: As in `evolve`. Above 2, a function gets `Correlations`, as `correlator` needs.
        progress: Whether to draw a progress bar on stderr.

    Returns:
        A dict with an array for each name or label, whose first axis is time. It also has the
        `times`, and `to_xarray`.

    Raises:
        InputError: As `evolve` does, and for an observable that is unknown or not defined here.

    Example:
        >>> hy.record(hy.Inject(0, eps=0.5), hy.vacuum(2), range(3), ["particle_number"])
        {'particle_number': array([0.    , 0.75  , 0.9375])}
    """
    return record_with_states(
        process, g, times, observables, (), h=h, order=order, progress=progress
    )[0]


def record_with_states(
    process: Process,
    g: StateLike,
    times: Iterable[Real],
    observables: Observables,
    keep: Container[int],
    *,
    h: Matrix | None = None,
    order: Integer = 2,
    progress: Flag = False,
) -> tuple[Record, dict[int, Any]]:
    """`record`, and the whole state at those positions of `times` that are in `keep`."""
    grid, chosen = time_grid(process, times), by_label(observables, OBSERVABLES)
    stepper, setting = _start(process, g, grid, order, h)

    def measure(observable: Observable, view: View) -> Array:
        if callable(observable):
            # Each function gets a state of its own, which it may overwrite.
            return np.array(observable(copy.deepcopy(in_form_of(g, view.correlations))))
        return np.array(OBSERVABLES[observable](view))

    # Measuring once before the run finds a wrong request before time is spent.
    for label, observable in chosen.items():
        if not callable(observable):
            size = measure(observable, View(stepper, setting)).size
            inputs.require_memory(16 * size * len(grid), f"{len(grid)} records of {label}")
    rows, states = {label: list[Array]() for label in chosen}, {}
    with progress_bar(progress, "evolving", grid[-1]) as advanced:
        for position, (before, time) in enumerate(zip([0.0, *grid], grid, strict=False)):
            if time > before:
                stepper.advance(time - before, advanced)
            view = View(stepper, setting)
            for label, observable in chosen.items():
                rows[label].append(measure(observable, view))
            if position in keep:
                states[position] = in_form_of(g, view.correlations)
    arrays = {label: np.array(values) for label, values in rows.items()}
    return Record(
        arrays, np.array(grid, int if process._clock.discrete else float), axes_of(chosen)
    ), states


def _start(
    process: Process, g: StateLike, times: Sequence[float], order: Integer, h: Matrix | None = None
) -> tuple[Stepper, Setting]:
    level, x = to_moments(g, read_order(order))
    intervals = [float(step) for step in np.diff(times, prepend=0) if step]
    run = Run(process._compile(level), intervals or [0.0])
    if isinstance(generator := run.process.stage, Generator):
        generator.require_resolved(max(run.intervals))
    return cheapest(run).build(run, x), Setting(process, level, h, stays_gaussian(g, run.process))
