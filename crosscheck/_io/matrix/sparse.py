"""Refusing sparse listings, whose lines of row, column and value can pass for a dense table."""

import re

from crosscheck._io.matrix.entries import Lines, Malformed, Table, joined, numbers

_POSITION = re.compile(r"\s*[(\[] *[0-9]+, *[0-9]+ *[)\]]\s*(?:=|->|\s)\s*\(?[-+.0-9]")
_SPARSE_WORD = re.compile(r"sparse|triplet|coordinate|\bcoo\b|\bnnz\b|market|edge list", re.I)
_INDEX_NAMES = re.compile(
    r"i j|j i|m n|r c|row\w* col\w*|col\w* row\w*|from to|source target|src dst"
    r"|(?P<stem>\w+)[01ai] (?P=stem)[12bj](?! (?P=stem)\w\b)"
)


def refuse_positions(lines: Lines) -> None:
    """SciPy, MATLAB, Octave and older Julia print lines like "(2, 1)  0.5"."""
    for number, line in lines:
        if _POSITION.match(joined(line)):
            raise _listing(number, "it starts with a position")


def refuse_triplets(table: Table, notes: list[str]) -> None:
    """`notes` are the titles and comments."""
    if not table or not 2 <= (width := len(table[0][1])) <= 4:
        return
    line, values = table[0][0], numbers(table)
    positions, first = [tuple(row[:2]) for row in values], values[0]
    if not all(isinstance(x, float) and x >= 0 and x % 1 == 0 for p in positions for x in p):
        return
    for note in notes:
        names = re.findall(r"\w+", note.lower())
        if width <= len(names) <= width + 2 and _INDEX_NAMES.match(" ".join(names)):
            raise _listing(line, f"its header is {note.strip()!r:.60}")
    within = all(1 <= x.real <= first[0].real for position in positions for x in position)
    counted = within and first == [first[0], first[0], len(values) - 1]
    if width == 2 or len(set(positions[counted:])) < len(positions[counted:]):
        return
    if word := _SPARSE_WORD.search(" ".join(notes)):
        raise _listing(line, f"the file says {word[0]!r}")
    if counted:
        raise _listing(line, "its first line could give the size and the number of entries")
    whole = [[cell.lstrip("+-").isdecimal() for cell in cells] for _, cells in table]
    if len(values) != width or all(all(row[:2]) and not any(row[2:]) for row in whole):
        raise _listing(line, "its first two columns could be positions")


def _listing(line: int, reason: str) -> Malformed:
    return Malformed(
        f"line {line} looks like the start of a sparse listing, since {reason}. Save a sparse "
        "matrix in Matrix Market form, with its banner. A dense one must be square; if it is, "
        "put it in brackets, as in [0 1; 1 0]"
    )
