"""Writing results so that an interrupted run leaves the earlier ones whole."""

import csv
import io
import os
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import filelock
import numpy as np

from crosscheck._io.errors import InputError

LOCK = ".crosscheck.lock"

Writer = Callable[[BinaryIO], object]
"""Fills a file that may be too large to build in memory."""

Files = Mapping[str, str | bytes | Writer]


def prepare_directory(directory: Path) -> None:
    """Fail before the work, not after it."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {directory}: {error.strerror}") from None
    if not os.access(directory, os.W_OK):
        raise InputError(f"cannot write to {directory}: permission denied")


@contextmanager
def reserved(directory: Path) -> Iterator[None]:
    """Prepare the directory, and keep other processes and threads from reserving it."""
    prepare_directory(directory)
    # The system's lock ends with its process. A soft one would outlive a killed run.
    lock = filelock.FileLock(directory.resolve() / LOCK, blocking=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"another run is writing to {directory}; wait for it, or choose another folder"
        ) from None
    except OSError as error:
        problem = f"cannot lock {directory} ({error.strerror}), so start no other run there"
        warnings.warn(problem, stacklevel=4)
    try:
        yield
    finally:
        if lock.is_locked:
            # While it is still held: filelock accepts no lock on a file that was removed.
            with suppress(OSError):
                Path(lock.lock_file).unlink()
            lock.release()


def write_files(directory: Path, files: Files) -> None:
    """Write every file under a temporary name first, and only then rename them all."""
    staged: dict[Path, Path] = {}
    try:
        for name, content in files.items():
            target = directory / name
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
            with staged[target].open("wb") as file:
                if callable(content):
                    content(file)
                else:
                    file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for target, temporary in staged.items():
            temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write to {directory}: {error.strerror}") from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


class CsvTable(NamedTuple):
    header: list[str]
    rows: Iterable[Sequence[Any]]

    def write(self, file: BinaryIO) -> None:
        for row in chain([self.header], self.rows):
            file.write(csv_text(row).encode(errors="backslashreplace"))


def csv_text(first: Sequence[Any], rest: Iterable[Sequence[Any]] = ()) -> str:
    def cell(value: Any) -> Any:
        # A spreadsheet would run text that starts like a formula.
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    text = io.StringIO()
    csv.writer(text).writerows([cell(value) for value in row] for row in [first, *rest])
    return text.getvalue()


def npz_writer(arrays: Mapping[str, Any]) -> Writer:
    return lambda file: np.savez(file, **arrays)
