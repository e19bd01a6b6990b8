"""Writing a run to its folder: first the arrays, then the tables, and last what must be drawn."""

import json
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import document_files
from crosscheck._io.errors import InputError
from crosscheck._io.output import CsvTable, Files, Writer, write_files
from crosscheck._run.model.wording import reason

OURS = re.compile(r"\w+\.csv|figures/\w+\.svg|report\.(html|md)")
"""Only files with such names are ever removed, whatever an earlier results.json lists."""


def save(
    folder: Path,
    record: dict[str, Any],
    arrays: Writer,
    tables: Iterable[tuple[str, CsvTable]],
    report: Callable[[list[str]], doc.Section],
    *,
    outdated: Iterable[Path],
) -> dict[str, Any]:
    """Return what results.json holds. That file is renewed with each stage, so it is always true.

    `report` is given the names of the data files.
    """
    names: list[str] = []

    def write(files: Files, problem: str | None) -> dict[str, Any]:
        whole = {**record, "files": [*names, *files], "report_error": problem}
        write_files(folder, {**files, "results.json": json.dumps(whole, indent=1)})
        names.extend(files)
        return whole

    write({"results.npz": arrays}, "the run ended before its tables and its report were written")
    try:
        with ExitStack() as removals:  # a file that cannot be removed must not shelter the others
            for path in outdated:
                removals.callback(path.unlink, missing_ok=True)
        data = {name: table.write for name, table in tables}
        write(data, "the run ended before its report was written")
    except Exception as error:
        cause = f"the tables could not be written ({reason(error)})"
        with suppress(InputError):
            write({}, cause)
        raise InputError(f"{cause}. The arrays are saved in {folder / 'results.npz'}") from error
    drawn, problem = _drawn(lambda: report(names))
    saved = write(drawn, problem)
    if problem:
        warnings.warn(f"{problem}. All the data are saved in {folder}", stacklevel=4)
    return saved


def outdated_files(folder: Path, tables: set[str], inputs: Iterable[Path]) -> set[Path]:
    """Left beside new results, these would pass for a part of them."""
    paths = {folder.resolve() / name for name in _earlier_files(folder) | tables}
    # A table of the last run may be an input of this one.
    return paths - {path.resolve() for path in inputs}


def _drawn(report: Callable[[], doc.Section]) -> tuple[Files, str | None]:
    try:
        return document_files(report(), "report"), None
    except Exception as error:
        cause = reason(error)
    with suppress(Exception):
        captions = report().with_figures(lambda figure: doc.Paragraph(figure.caption, "Not drawn"))
        plain = document_files(captions, "report")
        return plain, f"the figures could not be drawn, so the report has none ({cause})"
    return {}, f"the report could not be made ({cause})"


def _earlier_files(folder: Path) -> set[str]:
    """What the last run wrote here."""
    try:
        return set(
            filter(OURS.fullmatch, json.loads((folder / "results.json").read_text())["files"])
        )
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()
