"""Writing a run to its folder: first the data, and only then whatever must be drawn."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import document_files
from crosscheck._io.output import write_files
from crosscheck._run.model.wording import reason

Files = Mapping[str, str | bytes]

OURS = re.compile(r"\w+\.csv|figures/\w+\.svg|report\.(html|md)")
"""Only files with such names are ever removed, whatever an earlier results.json lists."""


def save(
    folder: Path,
    record: dict[str, Any],
    data: Files,
    report: Callable[[], doc.Section],
    inputs: Iterable[Path],
) -> dict[str, Any]:
    """Write `data`, the report and results.json, and return what results.json holds."""

    def write(files: Files, names: list[str], problem: str | None) -> dict[str, Any]:
        whole = {**record, "files": names, "report_error": problem}
        write_files(folder, {**files, "results.json": json.dumps(whole, indent=1)})
        return whole

    outdated = _earlier_files(folder) - data.keys()
    write(data, list(data), "the run ended before its report was written")
    # A table of the last run may be an input of this one.
    for path in {folder.resolve() / name for name in outdated} - {p.resolve() for p in inputs}:
        path.unlink(missing_ok=True)
    drawn, problem = _drawn(report)
    saved = write(drawn, [*data, *drawn], problem)
    if problem:
        warnings.warn(f"{problem}. All the data are saved in {folder}", stacklevel=4)
    return saved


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
    """What the last run wrote here. Left beside new results, it would pass for one of them."""
    try:
        return set(
            filter(OURS.fullmatch, json.loads((folder / "results.json").read_text())["files"])
        )
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()
