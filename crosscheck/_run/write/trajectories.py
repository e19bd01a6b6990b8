"""The tables and figures of trajectories."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from crosscheck._io.documents import document as doc
from crosscheck._io.output import CsvTable
from crosscheck._run.model.observables import SITE
from crosscheck._run.model.sampling import ERROR, meaning
from crosscheck._run.model.system import System
from crosscheck._run.read.description import Model
from crosscheck._types import Array

Arrays = Mapping[str, Array]

MEANS, SAMPLES = "trajectory_means.csv", "trajectory_samples.csv"

MOST_ROWS = 10**6
"""Of the table of samples. No spreadsheet opens more, and results.npz has them all."""

MOST_POINTS = 6
"""Of a sweep in one figure. There are this many colours."""

BAND = "The band is one standard error to either side."


def _scalars(arrays: Arrays) -> list[str]:
    names = (key.removeprefix("samples_") for key in arrays if key.startswith("samples_"))
    return [name for name in names if name != "density"]


def _means(arrays: Arrays) -> dict[str, Array]:
    names = (name + suffix for name in _scalars(arrays) for suffix in ("", ERROR))
    return {"time": arrays["times"]} | {name: arrays[f"mean_{name}"] for name in names}


def single_tables(system: System, arrays: Arrays) -> Iterator[tuple[str, CsvTable]]:
    if "samples_density" not in arrays:
        return
    columns, sites = _means(arrays), [f"density on {name}" for name in SITE.headings(system)]
    columns |= zip(sites, arrays["mean_density"].T, strict=True)
    errors = (f"{name} standard error" for name in sites)
    columns |= zip(errors, arrays[f"mean_density{ERROR}"].T, strict=True)
    yield MEANS, _table(columns)
    count, records, _ = arrays["samples_density"].shape
    if _scalars(arrays) and count * records <= MOST_ROWS:
        columns = {
            "trajectory": np.repeat(range(count), records),
            "time": np.tile(arrays["times"], count),
        }
        columns |= {name: arrays[f"samples_{name}"].ravel() for name in _scalars(arrays)}
        yield SAMPLES, _table(columns)


def _table(columns: Arrays) -> CsvTable:
    lines = ([x.item() for x in line] for line in zip(*columns.values(), strict=True))
    return CsvTable(list(columns), lines)


def sweep_tables(model: Model, files: Mapping[int, Path]) -> Iterator[tuple[str, CsvTable]]:
    """`files` are those of the points that have trajectories. They are held one at a time."""
    header = list(dict.fromkeys(name for path in files.values() for name in _stored_means(path)))
    lines = (
        [model.points[index][name] for name in model.swept]
        + [table[name][row].item() if name in table else "" for name in header]
        for index, table in zip(files, map(_stored_means, files.values()), strict=True)
        for row in range(len(table["time"]))
    )
    names = [f"parameter {name}" if name in header else name for name in model.swept]
    if len(header) > 1:
        yield MEANS, CsvTable(names + header, lines)


def _stored_means(path: Path) -> dict[str, Array]:
    with np.load(path) as arrays:
        return _means(arrays)


def figures(clock: str, arrays: Arrays, where: str = "") -> Iterator[doc.Plot | doc.HeatMap]:
    """Each quantity in the first trajectory, beside its mean."""
    if "samples_density" not in arrays:
        return
    times, density = arrays["times"], arrays["samples_density"]
    mean, error = arrays["mean_density"], arrays[f"mean_density{ERROR}"]
    sites, averaged = np.arange(mean.shape[1]), f"mean of {len(density)} trajectories"

    def beside(x: Array, one: Array, mean: Array, error: Array) -> list[doc.Curve]:
        return [
            doc.Curve("trajectory 0", x, one, "faint"),
            doc.Curve(averaged, x, mean, error=error),
        ]

    for name, values, which in (
        ("one", density[0], "trajectory 0"),
        ("mean", mean, f"the {averaged}"),
    ):
        caption = f"Density against {clock} in {which}{where}."
        yield doc.HeatMap(
            f"trajectory_{name}_density",
            caption,
            "site",
            clock,
            "density",
            sites,
            times,
            values,
            (0, 1),
        )
    curves = beside(sites, density[0, -1], mean[-1], error[-1])
    curves.append(doc.Curve("exact mean", sites, arrays["density"][-1], "dashed"))
    caption = f"Density at the end of the run{where}. {BAND}"
    yield doc.Plot("trajectory_last_density", caption, "site", "density", curves)
    for name in _scalars(arrays):
        one, mean, error = (
            arrays[f"samples_{name}"][0],
            arrays[f"mean_{name}"],
            arrays[f"mean_{name}{ERROR}"],
        )
        caption = f"Against {clock}{where}: {meaning(name)}. {BAND}"
        curves = beside(times, one, mean, error)
        yield doc.Plot(f"samples_{name}", caption, clock, name.replace("_", " "), curves)


def sweep_figures(clock: str, model: Model, files: Mapping[int, Path]) -> Iterator[doc.Block]:
    """The means of some points together, and one of those points in full."""
    if not (indices := list(files)):
        return
    chosen = [
        indices[k]
        for k in np.unique(np.linspace(0, len(indices) - 1, MOST_POINTS).round().astype(int))
    ]
    tables = [(model.label(model.points[index]), _stored_means(files[index])) for index in chosen]
    some = (
        f" {len(chosen)} of {len(indices)} points are shown." if len(chosen) < len(indices) else ""
    )
    names: Sequence[str] = list(dict.fromkeys(name for _, table in tables for name in table))
    for name in names[1:]:
        if not name.endswith(ERROR):
            curves = [
                doc.Curve(label, table["time"], table[name], error=table[name + ERROR])
                for label, table in tables
                if name in table
            ]
            caption = f"Against {clock}, as a mean over trajectories: {meaning(name)}. {BAND}{some}"
            yield doc.Plot(f"mean_{name}", caption, clock, name.replace("_", " "), curves)
    middle = chosen[len(chosen) // 2]
    place = model.label(model.points[middle])
    yield doc.Paragraph(f"The next figures show the point {place}.")
    with np.load(files[middle]) as arrays:
        yield from figures(clock, arrays, f", at {place}")
