"""The files of NumPy and MATLAB. Nothing in them is ever unpickled."""

import contextlib
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import NDArray

from crosscheck._io.errors import suggestion
from crosscheck._io.matrix.entries import Malformed, require_square

_MATLAB = re.compile(rb"MATLAB [0-9.]+ MAT-file|.\0\0\0.{8}[\0\1]\0\0\0", re.S)
"""The second form is the header of version 4: type, rows, columns, and whether it is complex."""

_CONTAINERS, _NO_NUMBERS = ("cell", "struct", "object"), ("char", "function")
_SPARSE_PARTS = "format shape data indices indptr offsets row col coords _is_array"
_SEALED = (scipy.io.matlab.MatlabFunction, scipy.io.matlab.MatlabOpaque)

Shapes = dict[str, tuple[int, ...] | None]
"""By name. Text has the shape (), and a container that was not opened has None."""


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
    except (Malformed, MemoryError, UserWarning):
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
    shapes: Shapes = {}
    inner: dict[str, Any] = {}
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        shapes[name] = None if kind in _CONTAINERS else () if kind in _NO_NUMBERS else shape
        if kind in _CONTAINERS and (key is None or re.split(r"[.({]", key)[0] == name):
            # SciPy reads a struct whole or not at all. One that it cannot read stays closed.
            with contextlib.suppress(TypeError, ValueError):
                inner |= _contents(name, _variable(path, name))
                del shapes[name]
    for name, array in inner.items():
        shapes[name] = array.shape if array.dtype.kind in "biufc" else ()
    name = _chosen(path, shapes, key, inner)
    return inner[name] if name in inner else _variable(path, name)


def _variable(path: Path, name: str) -> Any:
    return scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name]


def _contents(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    """All that a struct, a cell or an object holds, named as in MATLAB: a.H, a(2).H or a{2}."""
    if not isinstance(array, np.ndarray):
        yield name, array if scipy.sparse.issparse(array) else np.asarray(None)
    elif not (array.dtype.hasobject and array.size) or isinstance(array, _SEALED):
        yield name, array
    else:
        for k, item in enumerate(np.asarray(array).ravel(order="F"), 1):
            if not array.dtype.names:
                yield from _contents(f"{name}{{{k}}}", item)
            for field in array.dtype.names or ():
                index = f"({k})" if array.size > 1 else ""
                yield from _contents(f"{name}{index}.{field}", item[field])


def _npz(path: Path, key: str | None) -> Any:
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise Malformed("this archive holds no NumPy array. Save a spreadsheet as CSV")
        shapes = {name: _shape(archive, f"{name}.npy") for name in names}
        if key in (None, "sparse") and key not in names and {"format", "shape", "data"} <= {*names}:
            declared = np.lib.format.read_array(archive.open("shape.npy"), allow_pickle=False)
            beside = {name: shapes[name] for name in names if name not in _SPARSE_PARTS.split()}
            _chosen(path, {"sparse": tuple(declared.tolist())} | beside, key)
            return scipy.sparse.load_npz(path)
        name = _chosen(path, shapes, key)
        return np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)


def _shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...] | None:
    with archive.open(name) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape if dtype.kind in "biufc" else None if dtype.kind in "OV" else ()


def _chosen(path: Path, shapes: Shapes, key: str | None, inner: Collection[str] = ()) -> str:
    """The name of the matrix. Its size is checked before it is unpacked."""
    name = _beyond_doubt(shapes, inner) if key is None else key
    if name not in shapes:
        raise Malformed(f"there is no matrix {name!r:.40}. {suggestion(name, shapes):.200}")
    if (shape := shapes[name]) is not None:
        require_square(shape)
    if key is None and (left := ", ".join(other for other in shapes if other != name)):
        warnings.warn(
            f'{path}: took {name} and left {left:.200}. Write "{path.name}:{name}" to confirm it',
            stacklevel=2,
        )
    return name


def _beyond_doubt(shapes: Shapes, inner: Collection[str]) -> str:
    """The only variable that can be meant. `inner` names what lies in structs and cells."""
    if len(shapes) == 1:
        return next(iter(shapes))
    squares = {name: s[0] for name, s in shapes.items() if s and len(s) == 2 and s[0] == s[1] > 0}
    # The numbers in a struct of parameters are no rivals to a matrix beside it.
    rivals = [name for name, size in squares.items() if size > 1 or name not in inner]
    # But a number is more likely a parameter itself, if anything else could hold a matrix.
    roomy = inner or any(s is None or sum(n > 1 for n in s) > 1 for s in shapes.values())
    if len(rivals) == 1 and rivals[0] not in inner and (squares[rivals[0]] > 1 or not roomy):
        return rivals[0]
    names = sorted(shapes, key=lambda name: (squares.get(name, 0) < 2, name not in squares))
    listed = ", ".join(f"{name} {shapes[name] or ''}".strip() for name in names) or "nothing"
    raise Malformed(f'the file holds {listed:.200}. Name one after a colon, as in "h.mat:H"')
