"""From lines of text to entries, and from entries to numbers."""

import csv
import re

from crosscheck._io.errors import InputError

MAX_SIZE = 10_000

Lines = list[tuple[int, str]]
"""Each line comes with its number in the file."""

Table = list[tuple[int, list[str]]]

_EXPONENT = r"(?:[edf][+-]?[0-9]+)?"  # Fortran writes D, and Julia f
_UNSIGNED = rf"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
_UNIT = r"\*?(?:im|i|j)"
REAL = re.compile(rf"[+-]?{_UNSIGNED}", re.IGNORECASE)
_COMPLEX = re.compile(
    rf"(?:(?P<real>[+-]?{_UNSIGNED})(?=[+-]))?(?P<sign>[+-]?)(?P<imaginary>{_UNSIGNED})?{_UNIT}",
    re.IGNORECASE,
)
_SPACED_SIGN = re.compile(rf"(?<=[0-9.]) +([+-]) +(?=[0-9.,]*{_EXPONENT}{_UNIT})", re.I)
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")
_PAIR = re.compile(rf"\(({REAL.pattern}),({REAL.pattern})\)", re.IGNORECASE)
# MATLAB leaves no space after the sign if the imaginary part has two digits before its point.
_MATLAB_COMPLEX = re.compile(r"(?<!\S)(-?[0-9]+\.[0-9]+) ?([+-][0-9]+\.[0-9]+i)")
_NUMPY_SCALAR = re.compile(r"\bnp\.(?:float|complex|u?int)[0-9]+\(([^()]*)\)")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity|na|none|missing)", re.IGNORECASE)
_STRUCTURAL_ZERO = "⋅"  # as Julia prints it in diagonal, banded and sparse matrices
_ELLIPSIS = re.compile(r"\.\.|[…⋮⋱]")


class Malformed(InputError):
    """A complaint that still lacks the name of its file."""


def require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise Malformed(f"the matrix must be square; got shape {shape}")
    if shape[0] > MAX_SIZE:
        raise Malformed(f"a matrix of size {shape[0]} is too large; the limit is {MAX_SIZE}")


def is_number(text: str) -> bool:
    return text == _STRUCTURAL_ZERO or bool(REAL.fullmatch(text) or _COMPLEX.fullmatch(text))


def is_title(line: str) -> bool:
    """Whether the line has a word in it, or else no number. A damaged row is still a row."""
    tokens = re.findall(r'[^\s,;"()\[\]{}]+', joined(line))
    others = [t for t in tokens if not is_number(t) and not _NOT_FINITE.fullmatch(t)]
    return len(others) == len(tokens) or any(map(str.isalpha, "".join(others)))


def refuse_ellipsis(text: str, line: int) -> None:
    if _ELLIPSIS.search(text):
        raise Malformed(
            f"line {line}: an ellipsis shows that entries were left out in printing. "
            "Write the matrix to a file instead, with numpy.savetxt, writedlm or writematrix"
        )


def with_e(number: str) -> str:
    return number.lower().replace("d", "e").replace("f", "e")


def joined(line: str) -> str:
    """The line with each complex number written as one word, like 1+2j."""
    line = _NUMPY_SCALAR.sub(r"\1", line)
    line = re.sub(r"\([^()]*\)", lambda match: match[0].replace(" ", ""), line)
    # Fortran, Octave and C++ write (re,im). A single such pair could be a row, or a position.
    if line.count("(") > 1 and not _PAIR.sub("", line).strip():
        return _PAIR.sub(lambda pair: f" {pair[1]}+{pair[2].lstrip('+')}j", line)
    return _SPACED_SIGN.sub(r"\1", line)


def split(lines: Lines) -> Table:
    texts = [joined(line) for _, line in lines]
    if all(text.strip() and not _MATLAB_COMPLEX.sub("", text).strip() for text in texts):
        texts = [_MATLAB_COMPLEX.sub(r"\1\2", text) for text in texts]
    delimiter = _delimiter(texts)
    return [(n, _cells(text, delimiter, n)) for (n, _), text in zip(lines, texts, strict=True)]


def numbers(table: Table) -> list[list[complex]]:
    """The values of a table whose rows are all of one length."""
    _require_clear_decimals(table)
    values = [[_number(cell, number) for cell in cells] for number, cells in table]
    for number, cells in table:
        if len(cells) != len(table[0][1]):
            raise Malformed(
                f"line {number} has {len(cells)} entries and line "
                f"{table[0][0]} has {len(table[0][1])}"
            )
    return values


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
        raise Malformed(f"line {number} cannot be split into entries: {error}") from None
    cells = [cell.strip().strip('"').strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _require_clear_decimals(table: Table) -> None:
    commas = [(number, cell) for number, cells in table for cell in cells if "," in cell]
    has_points = any("." in cell for _, cells in table for cell in cells)
    if commas and (has_points or all(_LIKE_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        number, cell = commas[0]
        raise Malformed(
            f"line {number}: {cell!r:.40} is ambiguous, since its comma may mark decimals, "
            "thousands or a new entry. Write decimal points and no thousands separators"
        )


def _number(cell: str, line: int) -> complex:
    text = cell.replace(",", ".").replace("+-", "-")
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
        if REAL.fullmatch(text):
            raise Malformed(
                f"line {line}: {cell!r:.40} is ambiguous; brackets may mean a minus sign"
            )
    if REAL.fullmatch(text):
        return float(with_e(text))
    if match := _COMPLEX.fullmatch(text):
        real, imaginary = match["real"] or "0", match["sign"] + (match["imaginary"] or "1")
        return complex(float(with_e(real)), float(with_e(imaginary)))
    if text == _STRUCTURAL_ZERO:
        return 0
    refuse_ellipsis(text, line)
    if not cell:
        raise Malformed(f"line {line} has an empty entry; write 0 there")
    raise Malformed(f"line {line}: {cell!r:.40} is not a finite number. Start comments with #")
