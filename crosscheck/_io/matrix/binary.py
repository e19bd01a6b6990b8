"""The files of NumPy and MATLAB. Nothing in them is ever unpickled."""

import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

from crosscheck._io.errors import suggestion
from crosscheck._io.matrix.entries import Malformed, require_square

_MATLAB = re.compile(rb"MATLAB [0-9.]+ MAT-file|.\0\0\0(?:..\0\0){2}[\0\1]\0\0\0", re.S)
"""The second form is the header of version 4: type, rows, columns, and whether it is complex."""


def read(path: Path, key: str | None) -> NDArray[Any] | None:
    """None for a text file. The content decides, since Octave also calls its text files .mat."""
    with path.open("rb") as file:
        start = file.read(32)
    several = _mat if _MATLAB.match(start) else _npz if start.startswith(b"PK\3\4") else None
    if key is not None and not several:
        raise Malformed(
            f"the key {key!r:.40} is of no use: only .npz and binary .mat files have keys"
        )
    if not (several or start.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy"):
        return None
    try:
        # Mapping a file reads its header only.
        array: Any = several(path, key) if several else np.lib.format.open_memmap(path, mode="r")
        if hasattr(array, "check_format"):
            array.check_format()  # SciPy trusts the indices of a sparse matrix otherwise
    except (Malformed, MemoryError):
        raise
    except Exception as error:  # the readers raise a dozen kinds
        kind = ".mat" if several is _mat else ".npz" if several else ".npy"
        raise Malformed(
            f"not a {kind} array of numbers; pickles are never read ({error})"
        ) from None
    if array.dtype.kind not in "biufc":
        raise Malformed(f"the array must hold numbers; it holds {array.dtype}")
    require_square(array.shape)
    if scipy.sparse.issparse(array):
        array = array.toarray()
    return np.array(array, dtype=complex)


def _mat(path: Path, key: str | None) -> Any:
    if scipy.io.matlab.matfile_version(path, appendmat=False)[0] > 1:
        raise Malformed("this is MATLAB's version 7.3, which SciPy cannot read. Save it with -v7")
    found = scipy.io.whosmat(path, appendmat=False)
    others = ("cell", "char", "struct", "object", "function")
    name = _chosen({name: () if kind in others else shape for name, shape, kind in found}, key)
    return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]


def _npz(path: Path, key: str | None) -> Any:
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise Malformed("this archive holds no NumPy array. Save a spreadsheet as CSV")
        if key is None and {"format", "shape", "data"} <= set(names):
            return scipy.sparse.load_npz(path)
        name = _chosen({name: _shape(archive, f"{name}.npy") for name in names}, key)
        return np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)


def _shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...]:
    with archive.open(name) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            return np.lib.format.read_array_header_1_0(file)[0]
        return np.lib.format.read_array_header_2_0(file)[0]


def _chosen(shapes: Mapping[str, tuple[int, ...]], key: str | None) -> str:
    """The name of the matrix. Its size is checked before it is unpacked."""
    squares = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1]]
    if key is None and len(choices := squares or list(shapes)) != 1:
        listed = ", ".join(f"{name} {shapes[name]}" for name in choices) or "nothing"
        raise Malformed(f'the file holds {listed:.200}. Name one after a colon, as in "h.mat:H"')
    name = choices[0] if key is None else key
    if name not in shapes:
        raise Malformed(f"there is no matrix {name!r:.40}. {suggestion(name, shapes)}")
    require_square(shapes[name])
    return name
