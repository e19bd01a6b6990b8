"""What an entry is, and how a line falls into entries. `value` alone decides what is a number."""

import csv
import re

from crosscheck._io.errors import InputError

MAX_SIZE = 10_000

Lines = list[tuple[int, str]]
"""Each line comes with its number in the file."""

Table = list[tuple[int, list[str]]]

_UNSIGNED = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[edf][+-]?[0-9]+)?"  # Fortran's D, Julia's f
_UNIT = r"\*?(?:im|i|j)"
_ENTRY = re.compile(
    rf"""(?P<bracket>\()? (?P<real>[+-]?{_UNSIGNED})?
    (?: (?P<sign>(?(real)\+?[+-]|[+-]?)) (?P<imaginary>{_UNSIGNED})? (?P<unit>{_UNIT}) )?
    (?(bracket)\))""",
    re.IGNORECASE | re.VERBOSE,
)
_AS_PYTHON = str.maketrans(",dDfF", ".eeee")

_PAIR = re.compile(r'"?\(([^(), ]+),([^(), ]+)\)"?')
_PADDING = re.compile(r"(?<![0-9. ]) +| +(?![0-9. ])")  # not the space between two numbers
_SPACED_SIGN = re.compile(rf"(?<=[0-9.]) +([+-]) +(?=(?:{_UNSIGNED})?{_UNIT})", re.IGNORECASE)
# MATLAB leaves no space after the sign if the imaginary part has two digits before its point.
_MATLAB_COMPLEX = re.compile(r"(?<!\S)(-?[0-9]+\.[0-9]+) ?([+-][0-9]+\.[0-9]+i)")
_NUMPY_SCALAR = re.compile(r"\bnp\.(?:float|complex|u?int)[0-9]+\(([^()]*)\)")
# Fortran drops the E from exponents above 99. Before an imaginary unit, they are no exponents.
BARE_EXPONENT = re.compile(
    r"""(?<![^\s,;("\[]) [+-]? (?:[0-9]\.[0-9]*|\.[0-9]+)
    (?= [+-] (?:[12][0-9]|3[0-2])[0-9] (?![^\s,;)"\]]) (?!\ *[*ijIJ]) )""",
    re.VERBOSE,
)
POWER_OF_TEN = re.compile(r"(?<=[0-9.])\*\^(?=[+-]?[0-9])")  # Mathematica's 1.*^-7
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+")


class Malformed(InputError):
    """A complaint that still lacks the name of its file."""


def require_square(shape: tuple[int, ...], advice: str = "") -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise Malformed(f"the matrix must be square; got shape {shape}{advice}")
    if shape[0] > MAX_SIZE:
        raise Malformed(f"a matrix of size {shape[0]} is too large; the limit is {MAX_SIZE}")


def value(cell: str) -> complex | None:
    """The number that an entry stands for, or None if it is no entry."""
    if not (entry := _ENTRY.fullmatch(cell.translate(_AS_PYTHON))):
        return 0 if cell == "⋅" else None  # Julia's zero in diagonal, banded and sparse matrices
    if entry["unit"]:
        imaginary = float(entry["sign"][-1:] + (entry["imaginary"] or "1"))
        return complex(float(entry["real"] or 0), imaginary)
    return float(entry["real"]) if entry["real"] and not entry["bracket"] else None


def with_exponents(line: str) -> str:
    """The line with an e in each exponent, where Fortran and Mathematica write none."""
    return POWER_OF_TEN.sub("e", BARE_EXPONENT.sub(r"\g<0>e", line))


def joined(line: str) -> str:
    """The line with each complex number written as one word, like 1+2j."""
    line = _NUMPY_SCALAR.sub(r"\1", with_exponents(line))
    line = re.sub(r"\([^()]*\)", lambda match: _PADDING.sub("", match[0]), line)
    # Fortran, Octave and C++ write (re,im). A single such pair could be a row, or a position.
    if line.count("(") > 1 and not _PAIR.sub("", line).strip(" \t,"):
        return " ".join(f"{real}+{imaginary}j" for real, imaginary in _PAIR.findall(line))
    return _SPACED_SIGN.sub(r"\1", line)


def words(line: str) -> list[str]:
    """Whatever in the line might be an entry, however the entries are separated."""
    return re.findall(r'[^\s,;"()\[\]{}]+', joined(line))


def is_title(line: str) -> bool:
    """Whether the line has letters outside its entries, or else no entry."""
    others = [word for word in words(line) if value(word) is None]
    return others == words(line) or any(map(str.isalpha, "".join(others)))


def split(lines: Lines) -> Table:
    """The delimiter is a semicolon, else a tab, else a comma, else any white space."""
    texts = [joined(line).rstrip(";") for _, line in lines]
    if all(text.strip() and not _MATLAB_COMPLEX.sub("", text).strip() for text in texts):
        texts = [_MATLAB_COMPLEX.sub(r"\1\2", text) for text in texts]
    whole = "\n".join(text.strip() for text in texts)
    delimiter = ";" if ";" in whole else "," if "," in whole else None
    if delimiter != ";" and "\t" in whole and not re.search(r",\s|\s,", whole):
        spaced = (cell for cell in re.split("[\t\n]", whole) if " " in cell.strip())
        delimiter = "\t" if all(map(is_title, spaced)) else None
    return [(n, _cells(text, delimiter, n)) for (n, _), text in zip(lines, texts, strict=True)]


def _cells(line: str, delimiter: str | None, number: int) -> list[str]:
    try:
        reader = csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True)
        cells = [
            c.strip().strip('"').strip() for c in (next(reader) if delimiter else line.split())
        ]
    except csv.Error as error:
        raise Malformed(f"line {number} cannot be split into entries: {error}") from None
    while cells and not cells[-1]:
        cells.pop()
    return cells


def numbers(table: Table) -> list[list[complex]]:
    """The values of a table whose rows are all of one length."""
    commas = [(number, cell) for number, cells in table for cell in cells if "," in cell]
    has_points = any("." in cell for _, cells in table for cell in cells)
    if commas and (has_points or all(_LIKE_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        raise Malformed(
            f"line {commas[0][0]}: {commas[0][1]!r:.40} is ambiguous, since its comma may mark "
            "decimals, thousands or a new entry. Write decimal points and no thousands separators"
        )
    values = [[required(cell, number) for cell in cells] for number, cells in table]
    for number, cells in table:
        if len(cells) != (width := len(values[0])):
            raise Malformed(
                f"line {number} has {len(cells)} entries and line {table[0][0]} has {width}"
            )
    return values


def required(cell: str, line: int) -> complex:
    if (number := value(cell)) is not None:
        return number
    if not cell:
        raise Malformed(
            f"line {line} has an empty entry; write 0 there. If it is the corner of a header, "
            "each row needs a label: 0, 1, 2, …, or the name of its column"
        )
    if _ENTRY.fullmatch(cell):
        raise Malformed(f"line {line}: {cell!r:.40} is ambiguous; brackets may mean a minus sign")
    raise Malformed(
        f"line {line}: {cell!r:.40} is not a finite number. "
        "Start comments with #, and keep one matrix in each file"
    )
