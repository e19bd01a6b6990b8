"""Matrix Market files. SciPy reads them, once every line is known to be well formed."""

import io
import re
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from crosscheck._io.matrix import entries
from crosscheck._io.matrix.entries import Lines, Malformed, is_title, require_square, value

BANNER = re.compile(r"%\s*matrixmarket\b", re.IGNORECASE)
WIDTHS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def refuse_declared_size(start: str) -> None:
    """`start` runs from the banner to anywhere, even to the middle of a number."""
    sizes = re.search(r"^[ \t]*\+?([0-9]{1,18})[ \t]+\+?([0-9]{1,18})", start, re.MULTILINE)
    if sizes and max(shape := (int(sizes[1]), int(sizes[2]))) > entries.MAX_SIZE:
        require_square(shape)


def read(lines: Lines) -> tuple[NDArray[Any], Lines]:
    """The matrix, and the titles above its banner."""
    (first, line), *others = [(number, line) for number, line in lines if BANNER.search(line)]
    banner = BANNER.split(line)[1].lower().split()
    lines = [(n, line) for n, line in lines if not line.lstrip().startswith(("%", "#", "//"))]
    titles = [(number, line) for number, line in lines if number < first]
    body = [
        (number, entries.with_exponents(line).split()) for number, line in lines if number > first
    ]
    for number in (number for number, line in titles if not is_title(line)):
        raise Malformed(f"line {number} holds numbers above the Matrix Market banner")
    if len(banner) != 4 or banner[2] not in WIDTHS or banner[3] not in SYMMETRIES or not body:
        raise Malformed("the Matrix Market header is incomplete or holds an unknown word")
    if others and body[0][0] < others[-1][0] < body[-1][0]:
        raise Malformed(f"line {others[-1][0]} starts another matrix. Keep one in each file")
    indices, width, symmetry = 2 * (banner[1] == "coordinate"), WIDTHS[banner[2]], banner[3]
    header = _row(*body[0], 2 + bool(indices), 0)
    rows = [_row(number, cells, indices, width) for number, cells in body[1:]]
    size, columns, *listed = map(int, header)
    require_square((size, columns))
    triangle = size * (size - 1) // 2 + size * (symmetry != "skew-symmetric")
    promised = listed[0] if indices else size**2 if symmetry == "general" else triangle
    if promised != len(rows):
        raise Malformed(f"the header promises {promised} entries and {len(rows)} follow")
    # Repeated entries add up. But one that stands in both triangles may be meant only once.
    places = {(row[0], row[1]) for row in rows if indices and symmetry != "general"}
    for i, j in sorted((i, j) for i, j in places if i != j and (j, i) in places):
        raise Malformed(f"element ({i}, {j}) of a {symmetry} matrix is given in both triangles")
    banner[2] = "real" if width == 1 else banner[2]
    text = "".join(" ".join(row) + "\n" for row in [["%%MatrixMarket", *banner], header, *rows])
    try:
        matrix = scipy.io.mmread(io.StringIO(text))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise Malformed(f"not a valid Matrix Market file: {error}") from None
    return np.array(matrix.toarray() if indices else matrix, dtype=complex), titles


def _row(line: int, cells: list[str], whole: int, real: int) -> list[str]:
    """SciPy stops reading a number at the first character it dislikes, so "1,5" would be 1."""
    if len(cells) != whole + real:
        raise Malformed(f"line {line} has {len(cells)} entries and needs {whole + real}")
    for k, cell in enumerate(cells):
        valid = re.fullmatch(r"\+?[0-9]{1,18}" if k < whole else "[^,]+", cell)
        if not valid or not isinstance(value(cell), float):
            raise Malformed(f"line {line}: {cell!r:.40} is not a valid number here")
    return [str(int(cell) if k < whole else value(cell)) for k, cell in enumerate(cells)]
