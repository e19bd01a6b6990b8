"""The data files of a run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crosscheck._io.output import CsvTable, Writer, npz_writer
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import LAG, Observable, rows
from crosscheck._run.model.result import Result
from crosscheck._run.model.sampling import ERROR
from crosscheck._run.model.system import System
from crosscheck._run.read.description import Model
from crosscheck._run.write import trajectories
from crosscheck._types import Array

ABOUT_THE_SOLVER = (
    "error_estimate",
    "error_bound",
    "dark_modes",
    "relaxation_time",
    "change_with_doubled_slices",
)
"""Entries of a summary that are neither plotted nor averaged."""

MAX_TWO_TIME = 10**7
"""So many values are 400 MB of text. With more, the table has only i = j."""


def table_names(model: Model, job: Job) -> set[str]:
    """The tables that this model will write."""
    sampled = {trajectories.MEANS, trajectories.SAMPLES} if job.sampling else set()
    if model.swept:
        return sampled | ({"summary.csv", "average.csv"} if model.seeds else {"summary.csv"})
    profiles = [row.key for row in rows(job.request.steady) if row.axes]
    return sampled | {f"{name}.csv" for name in (*job.request.recorded, *profiles)}


def single_tables(job: Job, result: Result) -> Iterator[tuple[str, CsvTable]]:
    system, arrays = job.system, result.arrays
    yield from trajectories.single_tables(system, arrays)
    for row in rows(job.request.recorded):
        if row.name in arrays:
            headings = row.axes[0].headings(system) if row.axes else [row.name]
            lines = map(_cells, map(np.append, arrays["times"], arrays[row.name]))
            yield f"{row.name}.csv", CsvTable(["time", *headings], lines)
    for row in rows(job.request.steady):
        if row.axes and row.key in arrays:
            yield f"{row.key}.csv", _profile(system, row, arrays[row.key])


def _cells(values: Array) -> list[Any]:
    """The numbers of one row. A complex one takes two columns."""
    if np.iscomplexobj(values):
        values = np.stack([values.real, values.imag], axis=-1)
    return list(values.ravel().tolist())


def _profile(system: System, row: Observable, values: Array) -> CsvTable:
    first, last = row.axes[0], row.axes[-1]
    if len(row.axes) == 2 and first is last:
        return CsvTable(last.headings(system), map(_cells, values))
    keys, headings = first.keys(system), last.headings(system) if values.ndim == 2 else [row.name]
    if first is LAG and system.two_time and values.size > MAX_TWO_TIME:
        site = system.two_time.site
        headings, values = [headings[site]], values[:, site]
    if np.iscomplexobj(values):
        headings = [f"{heading} {part}" for heading in headings for part in ("real", "imaginary")]
    lines = ([*key, *_cells(x)] for *key, x in zip(*keys.values(), values, strict=True))
    return CsvTable([*keys, *headings], lines)


class Grid(NamedTuple):
    """Numbers against the parameters of a sweep, with a row for each point."""

    names: list[str]
    points: Array
    quantities: dict[str, Array]
    """NaN where a point has no such value."""

    @staticmethod
    def of(model: Model, results: Sequence[Result]) -> "Grid":
        keys = dict.fromkeys(key for result in results for key in result.summary)
        return Grid(
            model.swept,
            np.array([[point[name] for name in model.swept] for point in model.points]),
            {key: np.array([r.summary.get(key, np.nan) for r in results], float) for key in keys},
        )

    def header(self, columns: list[str]) -> list[str]:
        return [f"parameter {name}" if name in columns else name for name in self.names] + columns


def summary_table(grid: Grid, results: Sequence[Result], stored: Sequence[str]) -> CsvTable:
    lines = (
        [*point, *(r.summary.get(key, "") for key in grid.quantities), r.status, r.error or name]
        for point, r, name in zip(grid.points.tolist(), results, stored, strict=True)
    )
    return CsvTable(grid.header([*grid.quantities, "status", "file or error"]), lines)


def averaged(model: Model, grid: Grid, results: Sequence[Result]) -> Grid:
    """The mean over the seeds and its standard error. Points that failed are left out."""
    others = [k for k, name in enumerate(grid.names) if name not in model.seeds]
    groups: dict[tuple[float, ...], list[int]] = defaultdict(list)
    for index, result in enumerate(results):
        members = groups[tuple(grid.points[index, others])]
        if result.status not in ("failed", "error"):
            members.append(index)
    quantities = {"seeds": np.array([len(members) for members in groups.values()])}
    for key, values in grid.quantities.items():
        # The scatter between seeds includes that of their trajectories.
        if key not in ABOUT_THE_SOLVER and not key.endswith(ERROR):
            estimates = np.array([_mean_and_error(values[k]) for k in groups.values()])
            quantities[key], quantities[key + ERROR] = estimates.T
    return Grid([grid.names[k] for k in others], np.array(list(groups)), quantities)


def _mean_and_error(sample: Array) -> tuple[float, float]:
    count, finite = len(sample), np.isfinite(sample).all()
    error = sample.std(ddof=1) / np.sqrt(count) if count > 1 and finite else np.nan
    return sample.mean() if count else np.nan, error


def average_table(average: Grid) -> CsvTable:
    columns = [*average.points.T.tolist(), *(x.tolist() for x in average.quantities.values())]
    return CsvTable(average.header([*average.quantities]), zip(*columns, strict=True))


def sweep_arrays(model: Model, results: Sequence[Result]) -> Writer:
    grid = Grid.of(model, results)
    return npz_writer({"parameter_names": grid.names, "parameters": grid.points, **grid.quantities})


def sweep_tables(
    model: Model, results: Sequence[Result], stored: Sequence[str], sampled: Mapping[int, Path]
) -> Iterator[tuple[str, CsvTable]]:
    grid = Grid.of(model, results)
    yield "summary.csv", summary_table(grid, results, stored)
    yield from trajectories.sweep_tables(model, sampled)
    if model.seeds:
        yield "average.csv", average_table(averaged(model, grid, results))
