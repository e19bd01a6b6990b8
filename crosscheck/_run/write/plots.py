"""The figures of a run."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from crosscheck._io.documents import document as doc
from crosscheck._run.model.observables import LAG, MODE, SITE, Observable, rows
from crosscheck._run.model.system import System
from crosscheck._run.read.job import Job
from crosscheck._run.write.tables import ABOUT_THE_SOLVER, Grid
from crosscheck._types import Array

Figure = doc.Plot | doc.HeatMap

MAX_CURVES = 6
"""There are this many colours that stay distinct."""

FILE_NAMES = {
    "steady_energy_distribution": "steady_phi",
    "steady_density_correlations": "steady_correlations",
}


def words(name: str) -> str:
    return name.replace("_", " ")


def figures(job: Job, arrays: dict[str, Array]) -> Iterator[Figure]:
    for row in rows(job.request.recorded):
        if row.name in arrays and arrays[row.name].size:
            yield _in_time(job.system, row, arrays["times"], arrays[row.name])
    for row in rows(job.request.steady):
        if row.axes and row.key in arrays and arrays[row.key].size:
            yield from _steady(job.system, row, arrays[row.key])


def _caption(system: System, row: Observable, when: str) -> str:
    return f"{row.words.capitalize()} {when}: {row.meaning_in(system)}."


def _in_time(system: System, row: Observable, times: Array, values: Array) -> Figure:
    clock, caption = system.clock, _caption(system, row, f"against {system.clock}")
    if not row.axes:
        return doc.Plot(row.name, caption, clock, row.words, [doc.Curve("", times, values)])
    if row.axes[0] is SITE and len(system.shape) == 2:
        return _profile(
            system, row, row.name, _caption(system, row, "at the end of the run"), values[-1]
        )
    index = np.arange(values.shape[1])
    return doc.HeatMap(row.name, caption, row.axes[0].label, clock, row.words, index, times, values)


def _profile(system: System, row: Observable, name: str, caption: str, values: Array) -> Figure:
    if row.axes[0] is SITE and len(system.shape) == 2:
        down, across = map(np.arange, system.shape)
        on_lattice = values.reshape(system.shape)
        return doc.HeatMap(name, caption, "column", "row", row.words, across, down, on_lattice)
    if row.axes[0] is MODE:
        curve = doc.Curve("", system.energies, values, "points")
        return doc.Plot(name, caption, "energy E", "occupation Φ", [curve])
    curve = doc.Curve("", np.arange(len(values)), _without_rounding(values))
    return doc.Plot(name, caption, row.axes[0].label, row.words, [curve])


def _without_rounding(values: Array) -> Array:
    """A constant would be drawn as its noise, magnified to fill the figure."""
    constant = np.ptp(values) <= 1e-9 * np.abs(values).max()
    return np.full_like(values, values.mean()) if constant else values


def _steady(system: System, row: Observable, values: Array) -> Iterator[Figure]:
    name, caption = FILE_NAMES.get(row.key, row.key), _caption(system, row, "in the steady state")
    sites = np.arange(system.sites)
    if len(row.axes) == 1:
        yield _profile(system, row, name, caption, values)
    elif row.axes[0] is LAG:
        assert system.two_time is not None
        site, times = system.two_time
        yield doc.HeatMap(
            name, caption, "site i", system.clock, "modulus", sites, times, abs(values)
        )
        own = values[:, site]
        curves = [doc.Curve("real", times, own.real), doc.Curve("imaginary", times, own.imag)]
        caption = f"The two-time function at i = j = {site}."
        yield doc.Plot(f"{name}_on_site", caption, system.clock, row.words, curves)
    else:
        distant = np.where(np.eye(len(values)), np.nan, values)
        caption += " The diagonal is left out."
        yield doc.HeatMap(name, caption, "site i", "site j", row.words, sites, sites, distant)


def sweep_figures(grid: Grid, averages: bool = False) -> Iterator[doc.Plot]:
    """Each quantity against the first parameter, with a curve for each value of the others."""
    groups: dict[str, list[int]] = defaultdict(list)
    for index in np.argsort(grid.points[:, 0], kind="stable"):
        others = zip(grid.names[1:], grid.points[index, 1:], strict=True)
        groups[", ".join(f"{name} = {x:.12g}" for name, x in others)].append(index)
    x, finite = grid.points[:, 0], np.isfinite(grid.points[:, 0])
    notes = f" The first {MAX_CURVES} of {len(groups)} series are shown." * (
        len(groups) > MAX_CURVES
    )
    notes += " An infinite value of the parameter is not shown." * (not finite.all())
    for key, values in grid.quantities.items():
        if key not in (*ABOUT_THE_SOLVER, "seeds") and not key.endswith("standard_error"):
            curves = [doc.Curve(label, x[k], values[k], "points") for label, k in groups.items()]
            what = words(key).capitalize() + ", averaged over the seeds," * averages
            caption = f"{what} against {grid.names[0]}.{notes}"
            name = f"average_{key}" if averages else key
            yield doc.Plot(name, caption, grid.names[0], words(key), curves[:MAX_CURVES])
