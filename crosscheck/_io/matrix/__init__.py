"""Square matrices from text, from Matrix Market files, and from NumPy's and MATLAB's files."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck._io.errors import InputError
from crosscheck._io.matrix import binary, layout, market
from crosscheck._io.matrix.entries import Malformed
from crosscheck._io.text import TYPOGRAPHY, read_start, read_text

MAX_TEXT_BYTES = 2**29
START_BYTES = 2**20
"""Enough for a row that is too wide, at full precision."""
MOST_SHOWN = 5


def split_key(name: str) -> tuple[str, str | None]:
    """("h.mat", "H") from "h.mat:H", as a model file names one of several matrices."""
    match = re.fullmatch(r"(.*\.(?:mat|npz)):(.+)", name, re.IGNORECASE)
    return (match[1], match[2]) if match else (name, None)


def read_matrix(path: Path, key: str | None = None) -> NDArray[Any]:
    """`key` names the matrix in a .mat or .npz file. Whatever is skipped gives a warning."""
    try:
        if (matrix := binary.read(path, key)) is not None:
            return _finite(matrix)
        _refuse_too_large(read_start(path, START_BYTES).translate(TYPOGRAPHY))
        return parse_matrix(read_text(path, MAX_TEXT_BYTES), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Malformed as error:
        raise InputError(f"{path}: {error}") from None


def _refuse_too_large(start: str) -> None:
    """From the start of the text alone, since the rest may unpack to gigabytes."""
    if banner := market.BANNER.search(start):
        market.refuse_declared_size(start[banner.start() :])
    else:
        layout.refuse_wide_rows(start)


def parse_matrix(text: str, source: str = "the text") -> NDArray[Any]:
    lines = [(n, line.rstrip()) for n, line in enumerate(text.translate(TYPOGRAPHY).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(" \t,;")]
    is_market = any(market.BANNER.search(line) for _, line in lines)
    matrix, skipped = (market.read if is_market else layout.read)(lines)
    shown = [f"line {number} ({line.strip()!r:.40})" for number, line in skipped[:MOST_SHOWN]]
    shown += [f"and more, up to line {number}" for number, _ in skipped[MOST_SHOWN:][-1:]]
    if shown:
        warnings.warn(f"{source}: skipped as titles or labels: {', '.join(shown)}", stacklevel=2)
    return _finite(matrix)


def _finite(matrix: NDArray[Any]) -> NDArray[Any]:
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise Malformed(f"element [{row}, {column}] is NaN or infinite")
    return matrix
