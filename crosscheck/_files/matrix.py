"""Square matrices from .npy, Matrix Market and text files."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from crosscheck._errors import InputError
from crosscheck._files.text import TYPOGRAPHY, read_text

MAX_SIZE = 10_000
MAX_TEXT_BYTES = 2**29

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
_UNIT = r"\*?(?:im|i|j)"
_REAL = re.compile(rf"[+-]?{_UNSIGNED}", re.IGNORECASE)
_COMPLEX = re.compile(
    rf"(?:(?P<real>[+-]?{_UNSIGNED})(?=[+-]))?(?P<sign>[+-]?)(?P<imaginary>{_UNSIGNED})?{_UNIT}",
    re.IGNORECASE,
)
_SPACED_SIGN = re.compile(rf"(?<=[0-9.]) +([+-]) +(?=[0-9.,]*(?:e[+-]?[0-9]+)?{_UNIT})", re.I)
_COMMENT = re.compile(r'(?<!\S)[#%]|^\s*"?(?:[#%]|//|sep=)')
_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z0-9/]*[!?]|#N/A")
_OPENING = re.compile(r"\s*(?:\w+\s*=\s*)?[A-Za-z0-9.{}]*\(?\[")
_ROW = re.compile(r"\[([^\[\]]*)\]")
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")

Lines = list[tuple[int, str]]


def read_matrix(path: Path) -> NDArray[Any]:
    try:
        if path.suffix.lower() == ".npy":
            return _finite(_read_npy(path))
        return parse_matrix(read_text(path, MAX_TEXT_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except _Malformed as error:
        raise InputError(f"{path}: {error}") from None


class _Malformed(InputError):
    """A complaint that still lacks the name of its file."""


def parse_matrix(text: str) -> NDArray[Any]:
    lines = [(n, line.rstrip()) for n, line in enumerate(text.translate(TYPOGRAPHY).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(" \t,;")]
    if lines and lines[0][1].lstrip().lower().startswith("%%matrixmarket"):
        return _finite(_matrix_market(lines))
    return _finite(_delimited(lines))


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise _Malformed(f"the matrix must be square; got shape {shape}")
    if shape[0] > MAX_SIZE:
        raise _Malformed(f"a matrix of size {shape[0]} is too large; the limit is {MAX_SIZE}")


def _finite(matrix: NDArray[Any]) -> NDArray[Any]:
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise _Malformed(f"element [{row}, {column}] is NaN or infinite")
    return matrix


def _read_npy(path: Path) -> NDArray[Any]:
    try:
        # Mapping the file reads the header only, and never unpickles.
        mapped = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:  # NumPy's header parser raises half a dozen kinds
        raise _Malformed(f"not a .npy array of numbers; pickles are never read ({error})") from None
    if mapped.dtype.kind not in "biufc":
        raise _Malformed(f"the array must hold numbers; it holds {mapped.dtype}")
    _require_square(mapped.shape)
    return np.array(mapped, dtype=complex)


def _matrix_market(lines: Lines) -> NDArray[Any]:
    banner = lines[0][1].lower().split()
    body = [(n, line.split()) for n, line in lines[1:] if not line.lstrip().startswith("%")]
    widths = {"real": 1, "double": 1, "integer": 1, "complex": 2, "pattern": 0}
    if len(banner) != 5 or banner[3] not in widths or not body:
        raise _Malformed("the Matrix Market header is incomplete or names an unknown field")
    indices = 2 * (banner[2] == "coordinate")
    # SciPy stops reading a number at the first character it dislikes, so "1,5" would be 1.
    for position, (number, cells) in enumerate(body):
        whole = len(cells) if position == 0 or banner[3] == "integer" else indices
        expected = 2 + bool(indices) if position == 0 else indices + widths[banner[3]]
        if len(cells) != expected:
            raise _Malformed(f"line {number} has {len(cells)} entries and needs {expected}")
        for column, cell in enumerate(cells):
            if not (
                re.fullmatch(r"[+-]?[0-9]{1,18}", cell) if column < whole else _REAL.fullmatch(cell)
            ):
                raise _Malformed(f"line {number}: {cell!r:.40} is not a valid number here")
    size, columns, *listed = map(int, body[0][1])
    _require_square((size, columns))
    triangle = size * (size - 1) // 2 + size * (banner[4] != "skew-symmetric")
    promised = listed[0] if indices else size**2 if banner[4] == "general" else triangle
    if promised != len(body) - 1:
        raise _Malformed(f"the header promises {promised} entries and {len(body) - 1} follow")
    if indices:
        _require_distinct(body, mirrored=banner[4] != "general")
    rows = [["%%MatrixMarket", *banner[1:]], *([c.lstrip("+") for c in cells] for _, cells in body)]
    try:
        matrix = scipy.io.mmread(io.StringIO("".join(" ".join(row) + "\n" for row in rows)))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise _Malformed(f"not a valid Matrix Market file: {error}") from None
    return np.array(matrix.toarray() if indices else matrix, dtype=complex)


def _require_distinct(body: list[tuple[int, list[str]]], mirrored: bool) -> None:
    seen = set()
    for number, cells in body[1:]:
        row, column = int(cells[0]), int(cells[1])
        key = (max(row, column), min(row, column)) if mirrored else (row, column)
        if key in seen:
            raise _Malformed(f"line {number} gives element ({row}, {column}) a second time")
        seen.add(key)


def _delimited(lines: Lines) -> NDArray[Any]:
    for number, line in lines:
        if failed := _SPREADSHEET_ERROR.search(line):
            raise _Malformed(f"line {number} holds the spreadsheet error {failed[0]}")
    lines = [(number, _COMMENT.split(line)[0].rstrip()) for number, line in lines]
    lines = [(number, line) for number, line in lines if line.strip(' \t,;"')]
    lines = [(number, _joined(line)) for number, line in _rows_of_literal(lines)]
    if not lines:
        raise _Malformed("the file holds no numbers")
    delimiter = _delimiter([line for _, line in lines])
    table = [(number, _cells(line, delimiter, number)) for number, line in lines]
    _require_clear_decimals(table)
    values = [[_number(cell, number) for cell in cells] for number, cells in table]
    for number, cells in table:
        if len(cells) != len(table[0][1]):
            raise _Malformed(
                f"line {number} has {len(cells)} entries and line "
                f"{table[0][0]} has {len(table[0][1])}"
            )
    _require_square((len(values), len(values[0])))
    return np.array(values, dtype=complex)


def _joined(line: str) -> str:
    """Remove the spaces that stand within one complex number."""
    line = re.sub(r"\([^()]*\)", lambda match: match[0].replace(" ", ""), line)
    return _SPACED_SIGN.sub(r"\1", line)


def _rows_of_literal(lines: Lines) -> Lines:
    """One row to a line, if the matrix is written as in MATLAB, Julia or Python."""
    opening = _OPENING.match(lines[0][1]) if lines else None
    if not opening and len(lines) != 1:
        return lines
    if opening:
        lines = [(lines[0][0], lines[0][1][opening.end() :]), *lines[1:]]
        lines[-1] = lines[-1][0], re.sub(r"\][\s);]*$", "]", lines[-1][1])
    if opening and "".join(line for _, line in lines[:2]).lstrip().startswith("["):
        # NumPy wraps long rows, and pads between a real part and the sign of the imaginary one.
        starts = [number for number, line in lines for _ in range(line.count("["))]
        text = " ".join(line for _, line in lines)
        texts = _ROW.findall(text)
        if len(texts) != len(starts) or _ROW.sub("", text).strip(" \t,]"):
            raise _Malformed("each row must stand in its own brackets, with nothing between them")
        if text.count("j") == len(texts) ** 2:
            texts = [re.sub(r"(?<=[0-9.]) +(?=[+-])", "", row) for row in texts]
        rows = list(zip(starts, texts, strict=True))
    else:
        rows = [(number, row) for number, line in lines for row in re.split(r"[;\]]", line)]
    return [(number, row.strip(" \t,")) for number, row in rows if row.strip(" \t,")]


def _delimiter(lines: list[str]) -> str | None:
    """Semicolons, then tabs, then commas; None stands for any white space."""
    text = "\n".join(line.strip().rstrip(";") for line in lines)
    if ";" in text:
        return ";"
    if "\t" in text and not re.search(r",\s|\s,", text):
        return None if re.search(r"[^\s] +[^\s]", text) else "\t"
    return "," if "," in text else None


def _cells(line: str, delimiter: str | None, number: int) -> list[str]:
    line = line.rstrip(";")
    try:
        cells = (
            line.split()
            if delimiter is None
            else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error as error:
        raise _Malformed(f"line {number} cannot be split into entries: {error}") from None
    cells = [cell.strip().strip('"').strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _require_clear_decimals(table: list[tuple[int, list[str]]]) -> None:
    commas = [(number, cell) for number, cells in table for cell in cells if "," in cell]
    has_points = any("." in cell for _, cells in table for cell in cells)
    if commas and (has_points or all(_LIKE_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        number, cell = commas[0]
        raise _Malformed(
            f"line {number}: {cell!r:.40} is ambiguous, since its comma may mark decimals, "
            "thousands or a new entry. Write decimal points and no thousands separators"
        )


def _number(cell: str, line: int) -> complex:
    text = cell.replace(",", ".").replace("+-", "-")
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
        if _REAL.fullmatch(text):
            raise _Malformed(
                f"line {line}: {cell!r:.40} is ambiguous; brackets may mean a minus sign"
            )
    if _REAL.fullmatch(text):
        return float(text)
    if match := _COMPLEX.fullmatch(text):
        return complex(
            float(match["real"] or 0), float(match["sign"] + (match["imaginary"] or "1"))
        )
    if not cell:
        raise _Malformed(f"line {line} has an empty entry; write 0 there")
    raise _Malformed(
        f"line {line}: {cell!r:.40} is not a finite number. Start titles and headers with #"
    )
