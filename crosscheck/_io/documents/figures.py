"""Drawing figures as SVG."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from crosscheck._io.documents.document import Curve, HeatMap, Plot

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "os^Dvx"
SMALLEST = 1e-17
"""Where an error of exactly zero is drawn on a logarithmic axis."""

_ONE_AT_A_TIME = threading.Lock()
"""Matplotlib's settings are shared by all threads."""


def _literal(text: str) -> str:
    """Matplotlib reads $…$ as mathematics, and XML cannot hold control characters."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def draw(picture: Plot | HeatMap) -> bytes:
    with _our_style(picture.name):
        figure = Figure(figsize=(5.6, 3.9), layout="constrained")
        axes = figure.subplots()
        axes.set(xlabel=_literal(picture.x_label), ylabel=_literal(picture.y_label))
        if isinstance(picture, Plot):
            _draw_curves(figure, axes, picture)
        else:
            _draw_cells(figure, axes, picture)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", dpi=90, metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


@contextmanager
def _our_style(salt: str) -> Iterator[None]:
    """Set the user's matplotlibrc aside, and put it back afterwards."""
    with _ONE_AT_A_TIME, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": salt, "font.size": 11})
        # The text stays text in the SVG, so the browser's fonts are what matter.
        warnings.filterwarnings("ignore", "Glyph")
        yield


def _draw_cells(figure: Figure, axes: Axes, heat: HeatMap) -> None:
    # A sweep may list its values in any order.
    (x, columns), (y, rows) = (np.unique(v, return_index=True) for v in (heat.x, heat.y))
    values = np.asarray(heat.values)[np.ix_(rows, columns)]
    mesh = axes.pcolormesh(_edges(x), _edges(y), values, cmap="cividis", rasterized=True)
    if heat.limits:
        mesh.set_clim(*heat.limits)
    figure.colorbar(mesh, label=_literal(heat.value_label))
    for axis, centres in ((axes.xaxis, x), (axes.yaxis, y)):
        if len(centres) == 1:
            axis.set_ticks(centres, [f"{centres[0]:g}"])
        elif centres.dtype.kind == "i":
            axis.set_major_locator(MaxNLocator("auto", integer=True))


def _edges(centres: NDArray[Any]) -> NDArray[Any]:
    """Half way between neighbours. Matplotlib would give a lone cell no width at all."""
    steps = np.diff(centres) if len(centres) > 1 else np.maximum(np.abs(centres), 1)
    inner = (centres[:-1] + centres[1:]) / 2
    return np.array([centres[0] - steps[0] / 2, *inner, centres[-1] + steps[-1] / 2])


def _draw_curves(figure: Figure, axes: Axes, plot: Plot) -> None:
    looks, named = cycle(zip(COLOURS, MARKERS, strict=True)), []
    for curve in plot.curves:
        y = np.maximum(curve.y, SMALLEST) if plot.log else curve.y
        if curve.style == "faint":
            (line,) = axes.plot(curve.x, y, color="#999999", linewidth=0.8)
        elif curve.style == "dashed":
            (line,) = axes.plot(curve.x, y, "--", color="black", linewidth=1.1, zorder=3)
        else:
            colour, marker = next(looks)
            form = marker if curve.style == "points" else "-"
            (line,) = axes.plot(curve.x, y, form, color=colour, markersize=5 if len(y) < 50 else 3)
        if curve.error is not None:
            _draw_errors(axes, curve, line.get_color())
        if curve.style != "points" and (alone := _without_neighbours(y)).any():
            line.set(marker="o", markersize=5, markevery=alone.tolist())
        if curve.label:
            named.append((line, _literal(curve.label)))
    if plot.log:
        axes.set(yscale="log", xscale="log" if plot.log == "xy" else "linear")
    if plot.log == "xy":
        # Over a short range the minor ticks get labels, and those at 3 and 4 would overlap.
        axes.xaxis.set_minor_locator(LogLocator(subs=(2, 6)))
    if plot.log != "xy" and all(np.asarray(curve.x).dtype.kind == "i" for curve in plot.curves):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")
    if named:
        lines, labels = zip(*named, strict=True)
        figure.legend(
            lines, labels, loc="outside upper center", ncols=2, frameon=False, fontsize=10
        )


def _draw_errors(axes: Axes, curve: Curve, colour: Any) -> None:
    error = np.where(np.isfinite(curve.error), curve.error, np.nan)
    low, high = curve.y - error, curve.y + error
    if curve.style == "points":
        axes.vlines(curve.x, low, high, color=colour, linewidth=1.2)
    else:
        axes.fill_between(curve.x, low, high, color=colour, alpha=0.25, linewidth=0)


def _without_neighbours(y: NDArray[Any]) -> NDArray[np.bool_]:
    """The points that a line would not show, such as one between two failed runs."""
    finite = np.pad(np.isfinite(y), 1)
    return np.asarray(finite[1:-1] & ~finite[:-2] & ~finite[2:])
