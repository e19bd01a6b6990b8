"""Refusing sparse listings, which give a row, a column and a value on each line.

Three such lines look just like a dense 3 × 3 table.
"""

import re

from crosscheck._io.matrix.entries import Lines, Malformed, Table

_POSITION = re.compile(r"\s*[(\[] *[0-9]+, *[0-9]+ *[)\]]\s*(?:=|->|\s)\s*\(?[-+.0-9]")
_SPARSE_WORD = re.compile(r"sparse|triplet|coordinate|\bcoo\b|\bnnz\b|market|edge list", re.I)
_INDEX_NAMES = re.compile(
    r"i j|j i|m n|r c|row\w* col\w*|col\w* row\w*|from to|source target|src dst"
    r"|(?P<stem>\w+)[01ai] (?P=stem)[12bj](?! (?P=stem)\w\b)"
)


def refuse_positions(lines: Lines) -> None:
    """SciPy, MATLAB, Octave and older Julia print lines like "(2, 1)  0.5"."""
    for number, line in lines:
        if _POSITION.match(line):
            raise _listing(number, "it starts with a position")


def refuse_triplets(table: Table, values: list[list[complex]], notes: list[str]) -> None:
    """`notes` are the titles and comments."""
    width, first = len(values[0]), values[0]
    positions = [tuple(row[:2]) for row in values]
    whole = all(x.imag == 0 and x.real >= 0 and x.real % 1 == 0 for p in positions for x in p)
    if not (2 <= width <= 4 and whole):
        return
    line = table[0][0]
    for note in notes:
        names = re.findall(r"\w+", note.lower())
        if width <= len(names) <= width + 2 and _INDEX_NAMES.match(" ".join(names)):
            raise _listing(line, f"its header is {note.strip()!r:.60}")
    within = all(1 <= x.real <= first[0].real for position in positions for x in position)
    counted = within and first == [first[0], first[0], len(values) - 1]
    listed = positions[1:] if counted else positions
    if width == 2 or len(set(listed)) < len(listed):
        return
    if word := _SPARSE_WORD.search(" ".join(notes)):
        raise _listing(line, f"the file says {word[0]!r}")
    if counted:
        raise _listing(line, "its first line could give the size and the number of entries")
    indices = [cell.isdecimal() for _, cells in table for cell in cells[:2]]
    amounts = [cell.lstrip("+-").isdecimal() for _, cells in table for cell in cells[2:]]
    if len(values) != width or (all(indices) and not any(amounts)):
        raise _listing(line, "its first two columns could be positions")


def _listing(line: int, reason: str) -> Malformed:
    return Malformed(
        f"line {line} looks like the start of a sparse listing, since {reason}. Save a sparse "
        "matrix in Matrix Market form, with its banner. A dense one must be square; if it is, "
        "put it in brackets, as in [0 1; 1 0]"
    )
