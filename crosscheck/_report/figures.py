"""Drawing figures as SVG."""

import io
import warnings
from itertools import cycle

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from crosscheck._report.document import HeatMap, Plot

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "os^Dvx"
SMALLEST = 1e-17
"""Where an error of exactly zero is drawn on a logarithmic axis."""


def _literal(text: str) -> str:
    """Matplotlib reads $…$ as mathematics, and XML cannot hold control characters."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def draw(picture: Plot | HeatMap) -> bytes:
    settings = {"svg.fonttype": "none", "svg.hashsalt": picture.name, "font.size": 11}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        # The text stays text in the SVG, so the browser's fonts are what matter.
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(5.6, 3.9), layout="constrained")
        axes = figure.subplots()
        axes.set(xlabel=_literal(picture.x_label), ylabel=_literal(picture.y_label))
        if isinstance(picture, Plot):
            _draw_curves(figure, axes, picture)
        else:
            mesh = axes.pcolormesh(
                picture.x, picture.y, picture.values, cmap="cividis", rasterized=True
            )
            figure.colorbar(mesh, label=_literal(picture.value_label))
            for axis, values in ((axes.xaxis, picture.x), (axes.yaxis, picture.y)):
                if np.asarray(values).dtype.kind == "i":
                    axis.set_major_locator(MaxNLocator("auto", integer=True))
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", dpi=90, metadata={"Date": None, "Creator": None})
    return buffer.getvalue()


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
            form = marker if curve.style == "points" or len(y) == 1 else "-"
            (line,) = axes.plot(curve.x, y, form, color=colour, markersize=5 if len(y) < 50 else 3)
        if curve.label:
            named.append((line, _literal(curve.label)))
    if plot.log:
        axes.set(yscale="log", xscale="log" if plot.log == "xy" else "linear")
    if plot.log != "xy" and all(np.asarray(curve.x).dtype.kind == "i" for curve in plot.curves):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")
    if named:
        lines, labels = zip(*named, strict=True)
        figure.legend(
            lines, labels, loc="outside upper center", ncols=2, frameon=False, fontsize=10
        )
