"""The validation report, built from the outcomes of one run."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import document_files, environment, environment_section
from crosscheck._validation.claims.registry import VERDICTS, Measurement, Outcome
from crosscheck._validation.faults.planting import Trial

JSON_FORMAT = 1

INTRODUCTION = (
    "The statements of I. Klich, “Closed hierarchies and non-equilibrium steady states of driven "
    "systems”, each tested numerically. Density matrices in Fock space serve as the reference for "
    "the closed equations; the two engines share no code."
)
CONVENTIONS = (
    "Sites count from 0 and ħ = 1. G is the matrix of the averages ⟨a†(i) a(j)⟩, P projects on a "
    "site or mode, and u = exp(−iτh) is free evolution for a time τ. An error is the largest "
    "absolute difference of any element. The command under a claim tests that claim alone."
)
PLANTING = (
    "For each mistake, one function of the running code was wrapped or replaced so that it makes "
    "that mistake, and one claim was run at its quick sizes. The mistake counts as caught only if "
    "a measurement was off, and the first such measurement is shown. A crash does not count."
)


@dataclass(frozen=True)
class Validation:
    outcomes: Sequence[Outcome]
    trials: Sequence[Trial]
    seed: int
    quick: bool

    @property
    def passed(self) -> bool:
        sound = all(outcome.verdict != "failed" for outcome in self.outcomes)
        return sound and all(trial.caught for trial in self.trials)

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(outcome.verdict for outcome in self.outcomes)
        return {verdict: found[verdict] for verdict in VERDICTS}

    def summary(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts.items())
        lines = [f"{len(self.outcomes)} claims: {counts}"]
        for outcome in self.outcomes:
            if outcome.verdict == "failed":
                causes = [f"{m.label}: {m.value:.3g}" for m in outcome.measurements if m.broken]
                lines.append(f"FAILED {outcome.claim.id}: {outcome.crash or '; '.join(causes)}")
                lines.append(f"  rerun: {self._command(outcome)}")
        if self.trials:
            lines.append(self._fault_count())
            lines += [f"MISSED {trial.fault.mistake}" for trial in self.trials if not trial.caught]
        return "\n".join(lines)

    def files(self) -> dict[str, str | bytes]:
        text = json.dumps(self._json(), indent=1, ensure_ascii=False, allow_nan=False)
        pages = document_files(self._document(), "validation", skip_failed_figures=True)
        return {"validation.json": text + "\n", **pages}

    def _fault_count(self) -> str:
        return f"{sum(t.caught for t in self.trials)} of {len(self.trials)} planted faults caught"

    def _command(self, outcome: Outcome) -> str:
        options = f"--claim {outcome.claim.id} --seed {self.seed}{' --quick' * self.quick}"
        return f"crosscheck report {options} --out out/claim"

    def _json(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "quick": self.quick,
            "summary": self.counts,
            "claims": [
                {
                    "id": outcome.claim.id,
                    "verdict": outcome.verdict,
                    "topic": outcome.claim.topic,
                    "title": outcome.claim.title,
                    "formula": outcome.claim.formula,
                    "printed": outcome.claim.printed,
                    "method": outcome.claim.method,
                    "measurements": [
                        m._asdict() | {"value": m.value if math.isfinite(m.value) else None}
                        for m in outcome.measurements
                    ],
                    "crash": outcome.crash,
                    "command": self._command(outcome),
                }
                for outcome in self.outcomes
            ],
            "faults": [
                {
                    "mistake": t.fault.mistake,
                    "claim": t.fault.claim,
                    "caught": t.caught,
                    "how": t.how,
                }
                for t in self.trials
            ],
            "environment": environment(self.seed),
        }

    def _document(self) -> doc.Section:
        badges = [doc.Badge(name, count) for name, count in self.counts.items() if count]
        health = "No claim failed" if not self.counts["failed"] else "Some claims failed"
        faults = f", with {self._fault_count()}" if self.trials else ""
        sections = self._overviews()
        for topic, outcomes in groupby(self.outcomes, key=lambda outcome: outcome.claim.topic):
            sections.append(doc.Section(topic, [self._claim(outcome) for outcome in outcomes]))
        if self.trials:
            sections.append(self._faults())
        sections = [
            _with_anchor(section) for section in (*sections, environment_section(self.seed))
        ]
        blocks: list[doc.Block] = [
            doc.Paragraph(INTRODUCTION),
            doc.Badges(badges),
            doc.Paragraph(f"{health} in this {'quick' if self.quick else 'full'} run{faults}."),
            doc.Contents(sections),
        ]
        return doc.Section("Validation report", [*blocks, *sections])

    def _overviews(self) -> list[doc.Section]:
        def having(*verdicts: str) -> list[Outcome]:
            return [outcome for outcome in self.outcomes if outcome.verdict in verdicts]

        def link(outcome: Outcome) -> doc.Link:
            return doc.Link(outcome.claim.title, outcome.claim.id)

        def finding(outcome: Outcome) -> str:
            worst = max((m for m in outcome.measurements if m.exceeded), key=lambda m: m.value)
            return worst.label if worst.role == "published" else f"{worst.label}: {worst.value:.2g}"

        tables = {
            "Failures: the code is wrong": doc.Table(
                ("Claim", "Cause"),
                [
                    (link(o), o.crash or "; ".join(m.label for m in o.measurements if m.broken))
                    for o in having("failed")
                ],
            ),
            "Corrections to the paper": doc.Table(
                ("Claim", "Printed", "Holds", "Error of the printed form"),
                [
                    (
                        link(o),
                        doc.Formula(o.claim.printed or ""),
                        doc.Formula(o.claim.formula[0]),
                        f"{max(m.value for m in o.measurements if m.role == 'printed'):.2g}",
                    )
                    for o in having("corrected")
                ],
            ),
            "Conditions, and what was not reproduced": doc.Table(
                ("Claim", "Verdict", "Finding"),
                [
                    (link(o), doc.Badge(o.verdict), finding(o))
                    for o in having("conditional", "not reproduced")
                ],
            ),
        }
        key = doc.Table(("Verdict", "Meaning"), [(doc.Badge(v), t) for v, t in VERDICTS.items()])
        return [
            *(doc.Section(title, [table]) for title, table in tables.items() if table.rows),
            doc.Section("How to read the claims", [doc.Paragraph(CONVENTIONS), key]),
        ]

    def _claim(self, outcome: Outcome) -> doc.Section:
        claim, blocks = outcome.claim, list[doc.Block]()
        if claim.printed:
            blocks.append(doc.Formula(claim.printed, "Printed"))
        for index, latex in enumerate(claim.formula):
            blocks.append(doc.Formula(latex, "Holds" if claim.printed and not index else ""))
        blocks.append(doc.Paragraph(claim.method, "Method"))
        if outcome.crash:
            blocks.append(doc.Paragraph(outcome.crash, "Crashed"))
        if outcome.measurements:
            header = "Measured", "Value", "Tolerance", "Result", "Why this tolerance"
            blocks.append(doc.Table(header, [_row(m) for m in outcome.measurements]))
        blocks += [*outcome.figures, doc.Command(self._command(outcome))]
        return doc.Section(claim.title, blocks, claim.id, doc.Badge(outcome.verdict))

    def _faults(self) -> doc.Section:
        rows: list[tuple[str, doc.Link, doc.Badge, str]] = [
            (
                trial.fault.mistake,
                doc.Link(trial.fault.claim, trial.fault.claim),
                doc.Badge("caught" if trial.caught else "missed"),
                trial.how,
            )
            for trial in self.trials
        ]
        table = doc.Table(("Mistake", "Claim", "Result", "How"), rows)
        return doc.Section("Planted faults", [doc.Paragraph(PLANTING), table], "planted-faults")


def _with_anchor(section: doc.Section) -> doc.Section:
    # The prefix keeps a topic apart from a claim of the same name.
    words = re.findall("[a-z0-9]+", section.title.lower())
    return replace(section, anchor=section.anchor or "-".join(["section", *words]))


def _row(m: Measurement) -> tuple[str | doc.Badge, ...]:
    if m.role == "reported":
        return m.label, f"{m.value:.10g}", "none", "reported", m.why
    if m.role == "exceeds":
        result = doc.Badge("failed") if m.broken else "as required"
        return m.label, f"{m.value:.2g}", f"above {m.tolerance:.2g}", result, m.why
    result = doc.Badge("failed") if m.broken else "does not hold" if m.exceeded else "holds"
    return m.label, f"{m.value:.2g}", f"{m.tolerance:.2g}", result, m.why
