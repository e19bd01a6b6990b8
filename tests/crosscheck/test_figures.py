import base64
import io
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import matplotlib.image
import numpy as np
import pytest

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.figures import draw
from crosscheck._io.documents.render import document_files

PLOT = doc.Plot("plot", "", "x_1 $", "y", [doc.Curve("Φ_k", [1, 2], [1e-3, 1])], "y")
USERS_STYLE = {
    "text.usetex": True,
    "text.parse_math": False,
    "font.family": "no such font",
    "axes.facecolor": "black",
    "savefig.bbox": "tight",
    "svg.image_inline": False,
    "image.origin": "lower",
    "pcolor.shading": "gouraud",
    "lines.linewidth": 0,
}


def heat_map(x, y, values):
    return doc.HeatMap("map", "", "x", "y", "value", x, y, values)


def test_the_users_style_is_neither_used_nor_changed():
    pictures = [PLOT, heat_map([0, 1], [0, 1], np.eye(2))]
    expected = [draw(picture) for picture in pictures]
    with matplotlib.rc_context(USERS_STYLE):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(draw, pictures * 3)) == expected * 3
        assert dict.__eq__(matplotlib.rcParams, before)


@pytest.mark.parametrize(
    ("x", "y"), [([3], [0, 1, 2]), ([0.5, 1, 4], [0.0]), ([1e-9], [1e20]), ([2, 0, 1], [1, 0])]
)
def test_every_cell_of_a_heat_map_shows(x, y):
    values = np.add.outer(10 * np.argsort(np.argsort(y)), np.argsort(np.argsort(x)))
    svg = draw(heat_map(x, y, values))
    png = base64.b64decode(re.search(rb'base64,([^"]*)', svg)[1].replace(b"&#10;", b""))
    pixels = matplotlib.image.imread(io.BytesIO(png))
    opaque = pixels[pixels[..., 3] == 1]
    assert min(pixels.shape[:2]) > 200
    assert len(np.unique(opaque, axis=0)) == values.size
    assert svg == draw(heat_map(sorted(x), sorted(y), np.sort(np.sort(values, 0), 1)))


@pytest.mark.parametrize("style", ["line", "dashed", "faint"])
def test_a_point_without_neighbours_shows(style):
    def markers(y):
        curve = doc.Curve("", range(len(y)), y, style)
        svg = draw(doc.Plot("plot", "", "x", "y", [curve])).decode()
        circles = re.findall(r'<path id="(\w+)" d="M[^"]*C ', svg)
        return sum(svg.count(f'"#{circle}"') for circle in circles)

    assert (markers([1]), markers([1, np.nan, 2, 3]), markers([1, 2])) == (1, 1, 0)


def test_a_formula_that_cannot_be_typeset_stays_text():
    page = document_files(doc.Section("Title", [doc.Formula("<x^1^2")]), "page")["page.html"]
    assert "<code>&lt;x^1^2</code>" in page


def test_a_number_is_kept_on_one_line_and_text_stays_text():
    page = document_files(doc.Section("Title", [doc.Paragraph("<b> 2.5e-10")]), "page")["page.html"]
    assert '<p>&lt;b&gt; <span class="short">2.5e-10</span></p>' in page


def test_a_report_without_figures_needs_no_matplotlib():
    code = (
        "from crosscheck._io.documents import document, render\n"
        "render.document_files(document.Section('Title', []), 'page')"
    )
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"MPLBACKEND": "?"}, check=True)


@pytest.mark.parametrize("style", ["line", "points"])
def test_errors_are_drawn_and_an_infinite_one_is_left_out(style):
    def ticks(error):
        curve = doc.Curve("", np.arange(3), np.zeros(3), style, error)
        svg = draw(doc.Plot("plot", "", "x", "y", [curve])).decode()
        return [float(text) for text in re.findall(r">([0-9.]+)</text>", svg)]

    assert max(ticks(None)) == 2
    assert 30 <= max(ticks(np.array([40, 40, np.inf]))) <= 45
