"""What one point of a model gives, and the file in which it is kept."""

import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from crosscheck._io.output import Writer, npz_writer
from crosscheck._types import Array

FORMAT = 1

Status = Literal["verified", "failed", "not verified"]
WEAKEST_FIRST = ("failed", "not verified", "verified")


class Finding(NamedTuple):
    """The outcome of one check: what it was about, and how it was made or why it was not."""

    status: Status
    subject: str
    detail: str


class Standing(TypedDict):
    """How far one result can be trusted, and the subjects of the findings that decide that."""

    status: Status
    needs: list[str]


@dataclass
class Result:
    arrays: dict[str, Array] = field(default_factory=dict)
    summary: dict[str, float] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    error: str | None = None
    """Why the result, or a part of it, is missing."""
    caveats: list[str] = field(default_factory=list)
    """What a reader must know before relying on the numbers."""
    method: str | None = None
    """How the steady state was found."""
    evidence: dict[str, Standing] = field(default_factory=dict)
    """For each result. A file of an earlier release has only the findings."""
    doubled_slices: dict[str, float] = field(default_factory=dict)
    """The largest change of each result when the slices are doubled."""
    statistical: list[str] = field(default_factory=list)
    """The results that are estimates from trajectories. All others are exact."""
    cut_short: bool = False
    """Whether --thorough would check more. A file of an earlier release does not say, so it may."""

    def note(self, problem: str) -> None:
        self.error = f"{self.error}. Also, {problem}" if self.error else problem

    @property
    def status(self) -> str:
        statuses = {standing["status"] for standing in self.evidence.values()}
        statuses = statuses or {finding.status for finding in self.findings}
        if "failed" in statuses:
            return "failed"
        if self.error:
            return "error"
        return statuses.pop() if len(statuses) == 1 else "partly verified"

    def to_npz(self) -> Writer:
        notes = {
            "format": FORMAT,
            "summary": self.summary,
            "findings": self.findings,
            "error": self.error,
            "caveats": self.caveats,
            "method": self.method,
            "evidence": self.evidence,
            "doubled_slices": self.doubled_slices,
            "statistical": self.statistical,
            "cut_short": self.cut_short,
            "arrays": list(self.arrays),
        }
        return npz_writer({**self.arrays, "notes": np.array(json.dumps(notes))})

    @staticmethod
    def stored(path: Path) -> "Result | None":
        """What a point's file holds, but for the arrays. None if it is missing or damaged."""
        try:
            return _read(path)
        except Exception:  # zipfile, zlib, NumPy and json each have errors of their own for damage
            return None


def _read(path: Path) -> Result | None:
    with zipfile.ZipFile(path) as archive:
        if archive.testzip() is not None:
            return None
    with np.load(path, allow_pickle=False) as file:
        notes = json.loads(file["notes"].item())
        whole = set(notes.get("arrays", ())) <= set(file)
    findings = [Finding(*row) for row in notes["findings"]]
    caveats, statistical = notes.get("caveats", []), notes.get("statistical", [])
    evidence, changes = notes.get("evidence", {}), notes.get("doubled_slices", {})
    statuses = [finding.status for finding in findings] + [x["status"] for x in evidence.values()]
    sound = (
        notes["format"] == FORMAT
        and all(
            isinstance(value, int | float)
            for value in [*notes["summary"].values(), *changes.values()]
        )
        and set(statuses) <= set(WEAKEST_FIRST)
        and isinstance(caveats, list)
        and isinstance(statistical, list)
        and all(
            isinstance(text, str)
            for texts in (*findings, caveats, statistical, *(x["needs"] for x in evidence.values()))
            for text in texts
        )
    )
    if not (whole and sound and findings):
        return None
    summary, error, method = notes["summary"], notes.get("error"), notes.get("method")
    result = Result({}, summary, findings, error, caveats, method, evidence, changes, statistical)
    result.cut_short = notes.get("cut_short") is not False
    return result
