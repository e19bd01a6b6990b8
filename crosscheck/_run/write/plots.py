"""The figures of a run."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from crosscheck._io.documents import document as doc
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import BOND, LAG, LINK, MODE, SITE, Axis, Observable, rows
from crosscheck._run.model.sampling import ERROR
from crosscheck._run.model.system import System
from crosscheck._run.write.tables import ABOUT_THE_SOLVER, MAX_TWO_TIME, Grid
from crosscheck._types import Array

Figure = doc.Plot | doc.HeatMap

MAX_CURVES = 6
"""There are this many colours that stay distinct."""

MAX_ROWS = 2000
"""A figure has far fewer rows of pixels than this."""


class Shown(NamedTuple):
    """The values of an observable in one state, with the file name and caption of their figure."""

    system: System
    row: Observable
    name: str
    caption: str
    values: Array


def words(name: str) -> str:
    return name.replace("_", " ")


def figures(job: Job, arrays: dict[str, Array]) -> Iterator[Figure]:
    for row in rows(job.request.recorded):
        if row.name in arrays and arrays[row.name].size:
            yield _in_time(job.system, row, arrays["times"], arrays[row.name])
    for row in rows(job.request.steady):
        if row.axes and row.key in arrays and arrays[row.key].size:
            caption = _caption(job.system, row, "in the steady state")
            shown = Shown(job.system, row, row.figure or row.key, caption, arrays[row.key])
            yield from DRAWINGS[row.axes](shown)


def _caption(system: System, row: Observable, when: str) -> str:
    return f"{row.words.capitalize()} {when}: {row.meaning_in(system)}."


def _in_time(system: System, row: Observable, times: Array, values: Array) -> Figure:
    clock, caption = system.clock, _caption(system, row, f"against {system.clock}")
    if not row.axes:
        return doc.Plot(
            row.name, caption, clock, row.words, [doc.Curve("", times, _calmed(values))]
        )
    if row.axes[0] is SITE and len(system.shape) == 2:
        caption = _caption(system, row, "at the end of the run")
        return _on_lattice(Shown(system, row, row.name, caption, values[-1]))
    index = np.arange(values.shape[1])
    caption, times, values = _thinned(caption, times, values)
    return doc.HeatMap(row.name, caption, row.axes[0].label, clock, row.words, index, times, values)


def _thinned(caption: str, times: Array, values: Array) -> tuple[str, Array, Array]:
    if (stride := math.ceil(len(times) / MAX_ROWS)) > 1:
        caption += f" One time in {stride} is shown."
    return caption, times[::stride], values[::stride]


def _on_lattice(shown: Shown) -> Figure:
    system, row, name, caption, values = shown
    down, across = map(np.arange, system.shape)
    on_lattice = values.reshape(system.shape)
    return doc.HeatMap(name, caption, "column", "row", row.words, across, down, on_lattice)


def _calmed(values: Array) -> Array:
    """A constant would be drawn as its noise, magnified to fill the figure."""
    constant = np.isfinite(values).all() and np.ptp(values) <= 1e-9 * np.abs(values).max()
    return np.full_like(values, values.mean()) if constant else values


def _against_index(shown: Shown) -> Figure:
    _, row, name, caption, values = shown
    curve = doc.Curve("", np.arange(len(values)), _calmed(values))
    return doc.Plot(name, caption, row.axes[0].label, row.words, [curve])


def _against_energy(shown: Shown) -> Figure:
    curve = doc.Curve("", shown.system.energies, shown.values, "points")
    return doc.Plot(shown.name, shown.caption, "energy E", "occupation Φ", [curve])


def _between_sites(shown: Shown) -> Figure:
    system, row, name, caption, values = shown
    sites, distant = np.arange(system.sites), np.where(np.eye(len(values)), np.nan, values)
    caption += " The diagonal is left out."
    return doc.HeatMap(name, caption, "site i", "site j", row.words, sites, sites, distant)


def _against_lag(shown: Shown) -> list[Figure]:
    system, row, name, caption, values = shown
    assert system.two_time is not None
    (site, times), sites, clock = system.two_time, np.arange(system.sites), system.clock
    own, on_site = values[:, site], f"The {row.words} at i = j = {site}."
    if values.size > MAX_TWO_TIME:
        on_site += f" At this size {name}.csv holds only this site. All are in results.npz."
    curves = [doc.Curve("real", times, own.real), doc.Curve("imaginary", times, own.imag)]
    caption, times, values = _thinned(caption, times, values)
    return [
        doc.HeatMap(name, caption, "site i", clock, "modulus", sites, times, abs(values)),
        doc.Plot(f"{name}_on_site", on_site, clock, row.words, curves),
    ]


DRAWINGS: dict[tuple[Axis, ...], Callable[[Shown], list[Figure]]] = {
    (SITE,): lambda s: [_on_lattice(s) if len(s.system.shape) == 2 else _against_index(s)],
    (BOND,): lambda s: [_against_index(s)],
    (LINK,): lambda s: [_against_index(s)],
    (MODE,): lambda s: [_against_energy(s)],
    (SITE, SITE): lambda s: [_between_sites(s)],
    (LAG, SITE): _against_lag,
}
"""How an array of one state is drawn, by what its indices run over."""


def sweep_figures(grid: Grid, averages: bool = False) -> Iterator[doc.Plot]:
    """Each quantity against the first parameter, with a curve for each value of the others."""
    groups: dict[str, list[int]] = defaultdict(list)
    for index in np.argsort(grid.points[:, 0], kind="stable"):
        others = zip(grid.names[1:], grid.points[index, 1:], strict=True)
        groups[", ".join(f"{name} = {x:.12g}" for name, x in others)].append(index)
    x, finite = grid.points[:, 0], np.isfinite(grid.points[:, 0])
    notes = (
        f" The first {MAX_CURVES} of {len(groups)} series are shown."
        if len(groups) > MAX_CURVES
        else ""
    )
    if not finite.all():
        notes += " An infinite value of the parameter is not shown."
    for key, values in grid.quantities.items():
        if key not in (*ABOUT_THE_SOLVER, "seeds") and not key.endswith(ERROR):
            y, errors = _calmed(values), grid.quantities.get(key + ERROR)
            curves = [
                doc.Curve(label, x[k], y[k], "points", None if errors is None else errors[k])
                for label, k in groups.items()
            ]
            what = words(key).capitalize() + (", averaged over the seeds," if averages else "")
            caption = f"{what} against {grid.names[0]}.{notes}"
            if errors is not None:
                caption += " A bar is one standard error to either side."
            name = f"average_{key}" if averages else key
            yield doc.Plot(name, caption, grid.names[0], words(key), curves[:MAX_CURVES])
