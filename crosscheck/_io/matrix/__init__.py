"""Square matrices from .npy, Matrix Market and text files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck._io.errors import InputError
from crosscheck._io.matrix import layout, market
from crosscheck._io.matrix.entries import Malformed, require_square
from crosscheck._io.text import TYPOGRAPHY, read_text

MAX_TEXT_BYTES = 2**29


def read_matrix(path: Path) -> NDArray[Any]:
    try:
        if path.suffix.lower() == ".npy":
            return _finite(_read_npy(path))
        return parse_matrix(read_text(path, MAX_TEXT_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Malformed as error:
        raise InputError(f"{path}: {error}") from None


def parse_matrix(text: str) -> NDArray[Any]:
    lines = [(n, line.rstrip()) for n, line in enumerate(text.translate(TYPOGRAPHY).split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(" \t,;")]
    is_market = any(market.BANNER.search(line) for _, line in lines)
    return _finite(market.read(lines) if is_market else layout.read(lines))


def _finite(matrix: NDArray[Any]) -> NDArray[Any]:
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise Malformed(f"element [{row}, {column}] is NaN or infinite")
    return matrix


def _read_npy(path: Path) -> NDArray[Any]:
    try:
        # Mapping the file reads the header only, and never unpickles.
        mapped = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:  # NumPy's header parser raises half a dozen kinds
        raise Malformed(f"not a .npy array of numbers; pickles are never read ({error})") from None
    if mapped.dtype.kind not in "biufc":
        raise Malformed(f"the array must hold numbers; it holds {mapped.dtype}")
    require_square(mapped.shape)
    return np.array(mapped, dtype=complex)
