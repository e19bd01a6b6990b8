"""Finding the matrix in a text: under titles, beside labels, in brackets, in blocks of columns."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck._io.matrix import entries, sparse
from crosscheck._io.matrix.entries import Lines, Malformed, Table, is_title, value

_COMMENT = re.compile(r'(?<!\S)[#%]|^\s*"?(?:[#%]|//|```|sep=)')
_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z0-9/]*[!?]|#N/A")
_ELLIPSIS = re.compile(r"\.\.|[…⋮⋱]")
_OCTAVE_VARIABLE = re.compile(r" type: .*(?:matrix|scalar|range)")
_PROMPT = re.compile(
    r"^\s*(?:(?:>>|julia>|octave:[0-9]+>|In ?\[[0-9]+\]:).*|Out\[[0-9]+\](?://InputForm)?[:=])"
)
_SCALE = re.compile(r"\s*([-+.0-9][-+.\w]*)\s*\*|\s*Common scale factor is (\S+)", re.I)
_UNFINISHED = re.compile(r"(?:^[^*]*[\w)]\s*[*×]|=\s*-|[(\[@])[\s.\\]*$")
_COLUMNS = re.compile(r"\s*Columns? ([0-9]{1,9})(?: (?:through|and|to) ([0-9]{1,9}))?:?")
_NAME = re.compile(r"(?<![\w.])(?!(?i:nan|inf)\b)[^\W\d]")
# Only functions and types that leave the entries as they are: not diag([…]), and not 2[…].
_WRAPPER = r"\w*array|\w*matrix|mat|tensor|Qobj|DataFrame|Hermitian|Symmetric|sparse|full|double"
_TYPE = r"(?:Complex|Float|U?Int|Real|Number|Any|Bool)[\w{}]*"
_OPENING = re.compile(
    rf"\s*(?:\w+\s*=\s*)?(?:(?:\w+\.)*(?:{_WRAPPER}|{_TYPE})?\(|{_TYPE})?\[(?!\s*[^\W\dijn])", re.I
)
_CLOSING = re.compile(r"\](?:,\s*(?:dtype=[\w.'<>]+|shape=\([0-9, ]*\)))*[\s);]*$")
_ROW = re.compile(r"\[([^\[\]]*)\]")
_BRACES = re.compile(r"\s*(?:\w+\s*=\s*)?\{(?=\s*(?:$|\{(?!\s*[^\W\dI])))")
_BRACED_ROW = re.compile(r"\{([^{}]*)\}")
_PRECISION = re.compile(r"(?<=[0-9.])``?(?:[0-9]+\.?[0-9]*)?")
_SPACE_IN_NUMBER = re.compile(r"(?<=[0-9.]) (?=[+*I-])|(?<=[+*-]) ")


def read(given: Lines) -> tuple[NDArray[Any], Lines]:
    """The matrix, and the lines that were skipped though they are no comments."""
    lines, prompts, comments = _sorted_out(given)
    sparse.refuse_positions(lines)
    start = next((k for k, (_, line) in enumerate(lines) if _starts_matrix(line)), len(lines))
    titles, body = lines[:start], lines[start:]
    if (table := _under_labels(lines)) and len(lines) - len(table) <= start + 1:
        *titles, header = lines[: -len(table)]
        sparse.refuse_triplets(table, [" ".join(entries.split([header])[0][1][-len(table) :])])
        prompts.append(header)
    elif body and _COLUMNS.fullmatch(body[0][1]):
        table = _side_by_side(body)
    elif body and _BRACES.match(body[0][1]):
        table = _in_braces(body)
    elif body and _OPENING.match(body[0][1]):
        table = entries.split(_rows_in_brackets(body))
    else:
        table = _without_counter(entries.split(_rows(body) if len(body) == 1 else body))
        sparse.refuse_triplets(table, [*comments, *(line for _, line in titles)])
        prompts += [line for line in body if table and line[0] < table[0][0]]
    values = entries.numbers(table)
    skipped = [line for line in titles if not _SCALE.fullmatch(line[1])]
    scale = _scale(titles)
    _refuse_damaged_rows(skipped, len(values), len(values[0]) if values else 0)
    if not any(values):
        raise Malformed("the file holds no numbers")
    advice = ". Keep one matrix in each file, with no header or index of bare numbers"
    entries.require_square((len(values), len(values[0])), advice)
    with np.errstate(over="ignore", invalid="ignore"):
        return scale * np.array(values, dtype=complex), sorted(skipped + prompts)


def refuse_wide_rows(start: str) -> None:
    """`start` may end anywhere, and one line may hold a whole matrix."""
    for number, line in enumerate(start.split("\n"), 1):
        if len(line) <= entries.MAX_SIZE:
            continue
        text = _COMMENT.split(_PROMPT.sub("", line), maxsplit=1)[0]
        row = re.split(r"[\]}]", text, maxsplit=1)[0].strip(" \t,;")
        # Semicolons separate either entries or rows, and there are as many of each.
        width = max(row.count(";") + 1, len(entries.split([(number, row.split(";")[0])])[0][1]))
        if "j" in row and "]" in text:
            width //= 2  # NumPy pads between the two parts of a number
        if width > entries.MAX_SIZE + 1:  # one may be a label
            raise Malformed(
                f"line {number} makes the matrix too large; the limit is {entries.MAX_SIZE} columns"
            )


def _sorted_out(lines: Lines) -> tuple[Lines, Lines, list[str]]:
    """(content, what was typed at a prompt, comments)."""
    kept, prompts, comments = [], [], []
    for number, line in lines:
        if failed := _SPREADSHEET_ERROR.search(line):
            raise Malformed(f"line {number} holds the spreadsheet error {failed[0]}")
        text, *comment = _COMMENT.split(_PROMPT.sub("", line), maxsplit=1)
        if _ELLIPSIS.search(text) and not is_title(text):
            raise Malformed(
                f"line {number}: an ellipsis shows that entries were left out in printing. "
                "Write the matrix to a file instead, with numpy.savetxt, writedlm or writematrix"
            )
        comments += comment
        if text.strip(' \t,;"'):
            kept.append((number, text.rstrip()))
        elif not comment and any(map(str.isalnum, line)):
            prompts.append((number, line))
    if (count := sum(bool(_OCTAVE_VARIABLE.match(comment)) for comment in comments)) > 1:
        raise Malformed(f"the file holds {count} matrices. Save one alone, or save with -v7")
    return kept, prompts, comments


def _starts_matrix(line: str) -> bool:
    if _OPENING.match(line) or _BRACES.match(line) or _COLUMNS.fullmatch(line):
        return True
    return not (is_title(line) or _SCALE.fullmatch(line))


def _scale(titles: Lines) -> complex:
    """MATLAB and Octave print a common factor above the entries, as in "1.0e+03 *"."""
    scale: complex = 1
    for number, line in titles:
        if factor := _SCALE.fullmatch(line):
            scale *= entries.required(factor[1] or factor[2], number)
        elif line.count("[") > line.count("]") or _UNFINISHED.search(line):
            raise Malformed(
                f"line {number}: {line.strip()!r:.40} starts a formula. Give only the numbers"
            )
    return scale


def _refuse_damaged_rows(titles: Lines, rows: int, width: int) -> None:
    """One title such as "10 K" is no row above a whole matrix. Two may be another matrix."""
    alike = [(number, line) for number, line in titles if not rows or _could_be_row(line, width)]
    if rows < width and titles and len(entries.split(titles[-1:])[0][1]) == width:
        alike = titles[-1:]
    for number, line in reversed(alike):
        if rows != width or not rows or len(alike) > 1 or not _NAME.search(line):
            entries.numbers(entries.split([(number, line)]))


def _could_be_row(line: str, width: int) -> bool:
    """As "0 t" or "0.5x 1.5x", and unlike "Chain 1" or the column names "1s 2s" and "i j"."""
    words = entries.words(line)
    numeric = any(value(word) is not None for word in words if not word.isalpha())
    numeric = numeric or re.search(r"\d\.\d|\bnan\b", line, re.I) is not None
    return len(words) == width and numeric and not re.search(rf"{_NAME.pattern}[^\W\d]|[=:]", line)


def _under_labels(lines: Lines) -> Table | None:
    """The entries, if the text ends in a square table with labels above and to the left."""
    size = len(entries.split(lines[-1:])[0][1]) - 1 if lines else 0
    if not 0 < size < len(lines):
        return None
    (_, header), *rows = entries.split(lines[-size - 1 :])
    corner, names = header[:-size], header[-size:]
    labels = ["".join(cells[:1]) for _, cells in rows]
    counts = [value(label) for label in labels] in ([*range(size)], [*range(1, size + 1)])
    counted = counts if size > 1 else header == ["", "0"]
    worded = all(name and is_title(name) for name in names)
    if names == labels or (counts and [*map(value, names)] == [*map(value, labels)]):
        fits = (counted or worded) and len(corner) < 2 and all(map(is_title, corner))
    else:
        fits = counted and worded and corner == [""]
    return [(number, cells[1:]) for number, cells in rows] if fits else None


def _without_counter(table: Table) -> Table:
    """Drop pandas' header or index, 0, 1, 2, …, if nothing else is written as a whole number."""
    counter, rest = [str(k) for k in range(len(table))], table
    if len(table) > 1 and table[0][1] == counter[:-1]:
        rest = table[1:]
    elif len(table) > 1 and [row[0] for _, row in table if len(row) == len(table) + 1] == counter:
        rest = [(number, cells[1:]) for number, cells in table]
    return table if any(c.lstrip("+-").isdecimal() for _, cells in rest for c in cells) else rest


def _side_by_side(lines: Lines) -> Table:
    """MATLAB and Octave print a wide matrix in blocks, each under "Columns 1 through 8"."""
    headings = [(k, m) for k, (_, line) in enumerate(lines) if (m := _COLUMNS.fullmatch(line))]
    ends = [k for k, _ in headings[1:]] + [len(lines)]
    table: Table = [(number, []) for number, _ in lines[1 : ends[0]]]
    for (start, heading), end in zip(headings, ends, strict=True):
        block = entries.split(lines[start + 1 : end])
        first, last = int(heading[1]), int(heading[2] or heading[1])
        follows = table and len(block) == len(table) and first == len(table[0][1]) + 1
        if not follows or len(entries.numbers(block)[0]) != last - first + 1:
            raise Malformed(
                f"line {lines[start][0]}: the block under {heading[0].strip()!r} "
                "does not fit its heading, or the blocks before it"
            )
        table = [(n, left + right) for (n, left), (_, right) in zip(table, block, strict=True)]
    return table


def _rows_in_brackets(lines: Lines) -> Lines:
    """One row to a line, from a matrix that is written as in MATLAB, Julia or Python."""
    for number, line in lines:
        if entries.BARE_EXPONENT.search(line):
            raise Malformed(f"line {number} holds a sum, or an exponent that lacks its e")
    text = _CLOSING.sub("]", _OPENING.sub("", "\n".join(line for _, line in lines), count=1))
    lines = list(zip((number for number, _ in lines), text.split("\n"), strict=False))
    if not text.lstrip().startswith("["):
        return _rows(lines)
    # NumPy wraps long rows, and pads between a real part and the sign of the imaginary one.
    starts = [number for number, line in lines for _ in range(line.count("["))]
    rows = _ROW.findall(text.replace("\n", " "))
    if len(rows) != len(starts) or _ROW.sub("", text).strip(" \t\n,]"):
        raise Malformed("each row must stand in its own brackets, with nothing between or after")
    if text.count("j") == len(rows) ** 2:
        rows = [re.sub(r"(?<=[0-9.]) +(?=[+-])", "", row) for row in rows]
    return [(number, row.strip(" \t,")) for number, row in zip(starts, rows, strict=True)]


def _in_braces(lines: Lines) -> Table:
    """Mathematica's list of lists. Only commas separate entries, since a space multiplies."""
    starts = [number for number, line in lines for _ in range(line.count("{"))][1:]
    text = "\n".join(line for _, line in lines).replace("\\\n", "")  # long numbers are wrapped
    text = " ".join(text.partition("{")[2].split())
    if not re.fullmatch(r"\{\}(?:,\{\})*\};?", _BRACED_ROW.sub("{}", text).replace(" ", "")):
        raise Malformed("rows must stand in their own braces, between commas, with nothing after")
    text = _SPACE_IN_NUMBER.sub("", entries.POWER_OF_TEN.sub("e", _PRECISION.sub("", text)))
    rows = [[cell.strip() for cell in row.split(",")] for row in _BRACED_ROW.findall(text)]
    return list(zip(starts, rows, strict=True))


def _rows(lines: Lines) -> Lines:
    rows = [(n, row.strip(" \t,")) for n, line in lines for row in re.split(r"[;\]]", line)]
    return [(number, row) for number, row in rows if row]
