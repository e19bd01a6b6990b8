"""Matrix Market files. SciPy reads them, once every line is known to be well formed."""

import io
import re
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from crosscheck._io.matrix.entries import (
    REAL,
    Lines,
    Malformed,
    is_title,
    require_square,
    with_e,
)

BANNER = re.compile(r"%\s*matrixmarket\b", re.IGNORECASE)


def read(lines: Lines) -> NDArray[Any]:
    first = next(k for k, (_, line) in enumerate(lines) if BANNER.search(line))
    for number, line in lines[:first]:
        if not (_is_comment(line) or is_title(line)):
            raise Malformed(f"line {number} holds numbers above the Matrix Market banner")
    banner = ["%%MatrixMarket", *BANNER.split(lines[first][1])[1].lower().split()]
    body = [(n, line.split()) for n, line in lines[first + 1 :] if not _is_comment(line)]
    widths = {"real": 1, "double": 1, "integer": 1, "complex": 2, "pattern": 0}
    if len(banner) != 5 or banner[3] not in widths or not body:
        raise Malformed("the Matrix Market header is incomplete or names an unknown field")
    indices = 2 * (banner[2] == "coordinate")
    # SciPy stops reading a number at the first character it dislikes, so "1,5" would be 1.
    for position, (number, cells) in enumerate(body):
        whole = len(cells) if position == 0 or banner[3] == "integer" else indices
        expected = 2 + bool(indices) if position == 0 else indices + widths[banner[3]]
        if len(cells) != expected:
            raise Malformed(f"line {number} has {len(cells)} entries and needs {expected}")
        for column, cell in enumerate(cells):
            if not (
                re.fullmatch(r"[+-]?[0-9]{1,18}", cell) if column < whole else REAL.fullmatch(cell)
            ):
                raise Malformed(f"line {number}: {cell!r:.40} is not a valid number here")
    size, columns, *listed = map(int, body[0][1])
    require_square((size, columns))
    triangle = size * (size - 1) // 2 + size * (banner[4] != "skew-symmetric")
    promised = listed[0] if indices else size**2 if banner[4] == "general" else triangle
    if promised != len(body) - 1:
        raise Malformed(f"the header promises {promised} entries and {len(body) - 1} follow")
    if indices:
        _require_distinct(body, mirrored=banner[4] != "general")
    rows = [banner, *([with_e(c).lstrip("+") for c in cells] for _, cells in body)]
    try:
        matrix = scipy.io.mmread(io.StringIO("".join(" ".join(row) + "\n" for row in rows)))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise Malformed(f"not a valid Matrix Market file: {error}") from None
    return np.array(matrix.toarray() if indices else matrix, dtype=complex)


def _require_distinct(body: list[tuple[int, list[str]]], mirrored: bool) -> None:
    seen = set()
    for number, cells in body[1:]:
        row, column = int(cells[0]), int(cells[1])
        key = (max(row, column), min(row, column)) if mirrored else (row, column)
        if key in seen:
            raise Malformed(f"line {number} gives element ({row}, {column}) a second time")
        seen.add(key)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("%", "#", "//"))
