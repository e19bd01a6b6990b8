"""`report`: the checks of someone's own code, as a document."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import document_files, environment, environment_section
from crosscheck._io.errors import InputError
from crosscheck._io.output import prepare_directory, reserved, write_files
from crosscheck.testing._recording import Check, Verdict, listening

FORMAT = 1

MEANINGS = {
    "failed": "the result is wrong by more than the tolerance",
    "error": "the input was refused, or the test broke down or did not finish",
    "undecided": "the check could show neither right nor wrong, or the test was skipped",
    "passed": "the result is within the tolerance",
}
"""In the order in which they are listed."""

TERMS = (
    "G_ij = ⟨a_i† a_j⟩ is the two-point function, F_ij = ⟨a_i a_j⟩, and G2 is the four-point "
    "function. The error is the largest in any element, or a proved bound on it. A statistical "
    "check has no error. It gives a figure for the error that it could have shown, and the chance "
    "of a false alarm. The reference route measures each local operation in Fock space, and "
    "applies it at full size."
)


@contextmanager
def report(folder: str | os.PathLike[str]) -> Iterator[None]:
    """Record every assertion that is made within, and write checks.html, .md and .json.

    The report is also written if an assertion fails. For a whole run of pytest, use
    ``pytest --crosscheck-report FOLDER`` instead.

    Args:
        folder: Where the three files go. It is made if it does not exist.

    Raises:
        InputError: If the folder cannot be written, or another run is writing to it.

    Example:
        >>> with testing.report("checks"):
        ...     testing.assert_valid_g(np.eye(2))
        >>> import json, pathlib
        >>> json.loads(pathlib.Path("checks/checks.json").read_text("utf-8"))["summary"]
        {'failed': 0, 'error': 0, 'undecided': 0, 'passed': 1}
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path; got {folder!r:.60}")
    with writing(Path(folder).absolute()) as written, listening() as checks:
        try:
            yield
        except BaseException as error:
            if not checks or checks[-1].get("message") != str(error):
                checks.append(unchecked("the code within testing.report", repr(error)))
            raise
        finally:
            written += checks


def unchecked(test: str, message: str, verdict: Verdict = "error") -> Check:
    """A report that left this out would look complete."""
    return Check(test=test, verdict=verdict, checked="nothing", message=message)


UNFINISHED = unchecked("the whole run", "It did not finish.")


@contextmanager
def writing(folder: Path) -> Iterator[list[Check]]:
    """A list whose checks are written to the folder at the end."""
    prepare_directory(folder)
    checks = list[Check]()
    with reserved(folder):
        write_files(folder, _files([UNFINISHED]))  # or a crash would leave an older report
        try:
            yield checks
        finally:
            write_files(folder, _files(checks))


def _files(checks: Sequence[Check]) -> dict[str, str | bytes]:
    order = list(MEANINGS)
    checks = sorted(checks, key=lambda check: (order.index(check["verdict"]), check["test"]))
    counts = Counter[str](check["verdict"] for check in checks)
    record = {
        "format": FORMAT,
        "summary": {verdict: counts[verdict] for verdict in MEANINGS},
        "checks": [
            {key: _for_json(check.get(key)) for key in Check.__annotations__} for check in checks
        ],
        "environment": environment(),
    }
    files = document_files(_document(checks, counts), "checks")
    return files | {"checks.json": json.dumps(record, indent=1)}


def _for_json(value: object) -> object:
    """JSON has no infinity, so that is written as text."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _document(checks: Sequence[Check], counts: Counter[str]) -> doc.Section:
    present = [verdict for verdict in MEANINGS if counts[verdict]]
    key = " ".join(f"{verdict.capitalize()}: {MEANINGS[verdict]}." for verdict in present)
    blocks: list[doc.Block] = [
        doc.Badges([doc.Badge(verdict, counts[verdict]) for verdict in present]),
        doc.Paragraph(key or "No assertion was made, so nothing was checked."),
        doc.Paragraph(TERMS),
    ]
    if doubtful := [_finding(check) for check in checks if check["verdict"] != "passed"]:
        blocks.append(doc.Section("Checks that did not pass", doubtful))
    groups = dict[tuple[str, str], list[Check]]()
    for check in (check for check in checks if check["verdict"] == "passed"):
        groups.setdefault((check["checked"], check["reference"]), []).append(check)
    if groups:
        blocks.append(doc.Section("Checks that passed", [_passed(*g) for g in groups.items()]))
    return doc.Section("Checks by fermion-crosscheck", [*blocks, environment_section()])


def _figures(check: Check) -> dict[str, str]:
    names = {
        "error": "Error",
        "tolerance": "Tolerance",
        "shown": "Could show",
        "false_alarm": "False alarm",
    }
    found = {"Sites": str(check["sites"])} if "sites" in check else {}
    return found | {name: f"{check.get(key):.1e}" for key, name in names.items() if key in check}


def _finding(check: Check) -> doc.Section:
    blocks = list[doc.Block]()
    if "reference" in check:
        blocks.append(
            doc.Paragraph(f"{check['checked']}, against {check['reference']}.", "Checked")
        )
    if check.get("case"):
        blocks.append(doc.Paragraph(check["case"], "Case"))
    if figures := _figures(check):
        blocks.append(doc.Table(list(figures), [list(figures.values())]))
    blocks += [doc.Paragraph(f"{cause}.", "Likely cause") for cause in check.get("causes", [])]
    blocks.append(doc.Command(check.get("message", "")))
    return doc.Section(check["test"], blocks, badge=doc.Badge(check["verdict"]))


def _passed(kind: tuple[str, str], checks: list[Check]) -> doc.Section:
    figures = list(map(_figures, checks))
    header = list(dict.fromkeys(name for each in figures for name in each))
    rows = [
        [check["test"], *(each.get(name, "") for name in header)]
        for check, each in zip(checks, figures, strict=True)
    ]
    blocks: list[doc.Block] = [
        doc.Paragraph(f"{kind[1]}.", "Reference"),
        doc.Table(["Test", *header], rows),
    ]
    return doc.Section(kind[0], blocks)
