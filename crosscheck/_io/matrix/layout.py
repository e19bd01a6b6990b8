"""Finding the matrix in a text: under titles, beside labels, in brackets, in blocks of columns."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck._io.matrix import entries, sparse
from crosscheck._io.matrix.entries import Lines, Malformed, Table

_COMMENT = re.compile(r'(?<!\S)[#%]|^\s*"?(?:[#%]|//|```|sep=)')
_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z0-9/]*[!?]|#N/A")
_PROMPT = re.compile(r"^\s*(?:(?:>>|julia>|octave:[0-9]+>|In \[[0-9]+\]:).*|Out\[[0-9]+\]:)")
_SCALE = re.compile(rf"\s*({entries.REAL.pattern})\s*\*|\s*Common scale factor is (\S+)", re.I)
_UNFINISHED = re.compile(r"(?:^[^*]*[\w)]\s*[*×]|=\s*-|[(\[])[\s.\\]*$")
_COLUMNS = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|and|to) ([0-9]{1,9}))?:?")
# Only functions and types that leave the entries as they are: not diag([…]), and not 2[…].
_WRAPPER = r"\w*array|\w*matrix|mat|tensor|Qobj|DataFrame|Hermitian|Symmetric|sparse|full|double"
_TYPE = r"(?:Complex|Float|U?Int|Real|Number|Any|Bool)[\w{}]*"
_OPENING = re.compile(
    rf"\s*(?:\w+\s*=\s*)?(?:(?:\w+\.)*(?:{_WRAPPER}|{_TYPE})?\(|{_TYPE})?\[(?!\s*[^\W\dijn])", re.I
)
_CLOSING = re.compile(r"\](?:,\s*(?:dtype=[\w.'<>]+|shape=\([0-9, ]*\)))*[\s);]*$")
_ROW = re.compile(r"\[([^\[\]]*)\]")


def read(lines: Lines) -> NDArray[Any]:
    lines, comments = _without_comments(lines)
    sparse.refuse_positions(lines)
    if labelled := _under_labels(lines):
        titles, names, table = labelled
        values = entries.numbers(table)
        sparse.refuse_triplets(table, values, [" ".join(names)])
    else:
        start = next((k for k, (_, line) in enumerate(lines) if _starts_matrix(line)), None)
        if start is None:
            _blame_last_title(lines, None)
            raise Malformed("the file holds no numbers")
        titles = lines[:start]
        values = _values(lines[start:], [*comments, *(line for _, line in titles)])
        if len(values) < len(values[0]):
            _blame_last_title(titles, len(values[0]))
    scale = _scale(titles)
    entries.require_square((len(values), len(values[0])))
    matrix = np.array(values, dtype=complex)
    with np.errstate(over="ignore", invalid="ignore"):
        return matrix if scale == 1 else scale * matrix


def _without_comments(lines: Lines) -> tuple[Lines, list[str]]:
    kept, comments = [], []
    for number, line in lines:
        if failed := _SPREADSHEET_ERROR.search(line):
            raise Malformed(f"line {number} holds the spreadsheet error {failed[0]}")
        text, *comment = _COMMENT.split(_PROMPT.sub("", line), maxsplit=1)
        comments += comment
        if text.strip(' \t,;"'):
            kept.append((number, text.rstrip()))
    return kept, comments


def _starts_matrix(line: str) -> bool:
    if _OPENING.match(line) or _COLUMNS.fullmatch(line):
        return True
    return not (entries.is_title(line) or _SCALE.fullmatch(line))


def _blame_last_title(titles: Lines, width: int | None) -> None:
    """Rows are missing, so what passed for a title may be a row with a mistake in it."""
    for number, cells in entries.split(titles[-1:]):
        if width in (None, len(cells)):
            entries.numbers([(number, cells)])


def _scale(titles: Lines) -> complex:
    """MATLAB and Octave print a common factor above the entries, as in "1.0e+03 *"."""
    scale: complex = 1
    for number, line in titles:
        if factor := _SCALE.fullmatch(line):
            scale *= entries.numbers([(number, [factor[1] or factor[2]])])[0][0]
        elif line.count("[") > line.count("]") or _UNFINISHED.search(line):
            raise Malformed(
                f"line {number}: {line.strip()!r:.40} starts a formula. Give only the numbers"
            )
    return scale


def _under_labels(lines: Lines) -> tuple[Lines, list[str], Table] | None:
    """(titles, column names, entries), if the text ends in a square table with labels."""
    size = len(entries.split(lines[-1:])[0][1]) - 1 if lines else 0
    if not 0 < size < len(lines):
        return None
    titles, ((_, header), *rows) = lines[: -size - 1], entries.split(lines[-size - 1 :])
    corner, names = header[:-size], header[-size:]
    labels = ["".join(cells[:1]) for _, cells in rows]
    counted = (_counts(labels, 0) or _counts(labels, 1)) if size > 1 else header == ["", "0"]
    worded = all(name and entries.is_title(name) for name in names)
    if names == labels:
        fits = (counted or worded) and len(corner) < 2 and all(map(entries.is_title, corner))
    else:
        fits = counted and worded and corner == [""]
    if not fits or any(_starts_matrix(line) for _, line in titles):
        return None
    return titles, names, [(number, cells[1:]) for number, cells in rows]


def _counts(cells: list[str], first: int) -> bool:
    return all(entries.REAL.fullmatch(cell) for cell in cells) and all(
        float(entries.with_e(cell)) == first + k for k, cell in enumerate(cells)
    )


def _values(lines: Lines, notes: list[str]) -> list[list[complex]]:
    if _COLUMNS.fullmatch(lines[0][1]):
        return _side_by_side(lines)
    bracketed = bool(_OPENING.match(lines[0][1]))
    rows = _rows_in_brackets(lines) if bracketed else _rows(lines) if len(lines) == 1 else lines
    table = _without_counter(entries.split(rows))
    if table and table[0][1][:1] == [""] and all(table[0][1][1:]):
        raise Malformed(
            f"line {table[0][0]} starts with an empty entry. If that is a zero, write 0. If the "
            "line is a header, each row needs a label: 0, 1, 2, …, or the name of its column"
        )
    values = entries.numbers(table)
    if not values or not values[0]:
        raise Malformed("the file holds no numbers")
    if not bracketed:
        sparse.refuse_triplets(table, values, notes)
    return values


def _without_counter(table: Table) -> Table:
    """Drop pandas' header or index, 0, 1, 2, …, if nothing else is written as a whole number."""
    rows = [cells for _, cells in table]
    if len(rows) < 2 or not all(rows):
        return table
    counter = [str(k) for k in range(min(len(rows), len(rows[0])))]
    if len(rows) == len(rows[0]) + 1 and rows[0] == counter:
        rest = table[1:]
    elif len(rows) == len(rows[0]) - 1 and [cells[0] for cells in rows] == counter:
        rest = [(number, cells[1:]) for number, cells in table]
    else:
        return table
    return table if any(c.lstrip("+-").isdecimal() for _, cells in rest for c in cells) else rest


def _side_by_side(lines: Lines) -> list[list[complex]]:
    """MATLAB and Octave print a wide matrix in blocks, each under "Columns 1 through 8"."""
    headings = [(k, m) for k, (_, line) in enumerate(lines) if (m := _COLUMNS.fullmatch(line))]
    ends = [k for k, _ in headings[1:]] + [len(lines)]
    rows: list[list[complex]] = [[] for _ in range(ends[0] - 1)]
    for (start, heading), end in zip(headings, ends, strict=True):
        block = entries.numbers(entries.split(lines[start + 1 : end]))
        first, last = int(heading[1]), int(heading[2] or heading[1])
        follows = rows and len(block) == len(rows) and first == len(rows[0]) + 1
        if not follows or len(block[0]) != last - first + 1:
            raise Malformed(
                f"line {lines[start][0]}: the block under {heading[0].strip()!r} "
                "does not fit its heading, or the blocks before it"
            )
        rows = [left + right for left, right in zip(rows, block, strict=True)]
    return rows


def _rows_in_brackets(lines: Lines) -> Lines:
    """One row to a line, from a matrix that is written as in MATLAB, Julia or Python."""
    text = _CLOSING.sub("]", _OPENING.sub("", "\n".join(line for _, line in lines), count=1))
    lines = list(zip((number for number, _ in lines), text.split("\n"), strict=False))
    if not text.lstrip().startswith("["):
        return _rows(lines)
    # NumPy wraps long rows, and pads between a real part and the sign of the imaginary one.
    starts = [number for number, line in lines for _ in range(line.count("["))]
    rows = _ROW.findall(text.replace("\n", " "))
    between = _ROW.sub("", text).strip(" \t\n,]")
    if len(rows) != len(starts) or between:
        entries.refuse_ellipsis(between, starts[0])
        raise Malformed("each row must stand in its own brackets, with nothing between or after")
    if text.count("j") == len(rows) ** 2:
        rows = [re.sub(r"(?<=[0-9.]) +(?=[+-])", "", row) for row in rows]
    return [(number, row.strip(" \t,")) for number, row in zip(starts, rows, strict=True)]


def _rows(lines: Lines) -> Lines:
    rows = [(n, row.strip(" \t,")) for n, line in lines for row in re.split(r"[;\]]", line)]
    return [(number, row) for number, row in rows if row]
