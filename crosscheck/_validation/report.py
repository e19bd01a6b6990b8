"""The validation report: a summary, the statements of the paper, and our own claims in brief."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import document_files, environment_section
from crosscheck._validation import claims
from crosscheck._validation.claims.paper import AGREEMENTS, CITATION, PLACES, SECTIONS
from crosscheck._validation.claims.registry import ORDER, VERDICTS, ClaimResult, Measurement
from crosscheck._validation.results import Validation, counts

INTRODUCTION = (
    f"This report tests the statements of {CITATION}. The paper derives closed equations for the "
    "two-point function G of driven fermions, and a formula for the steady occupation Φ_k of each "
    "energy level. Full density matrices are the reference, computed by code that shares nothing "
    "with that for the closed equations."
)
CONVENTIONS = (
    "Sites count from 0 and ħ = 1. G is the matrix of the averages ⟨a†(i) a(j)⟩, P projects on a "
    "site or mode, and u = exp(−iτh) is free evolution for a time τ. An error is the largest "
    "absolute difference of any element. The command under a claim tests that claim alone."
)
LIMITS = "The formulas for Φ_k are limits of weak driving, so their error is not only rounding."
OUR_OWN = (
    "These are no statements of the paper. They test this software, and results that go beyond the "
    "paper. Each row gives the error that came nearest to its tolerance. validation.json has every "
    "measurement, and crosscheck report --claim ID shows one claim in full."
)
PLANTING = (
    "For each mistake, one function of the running code was wrapped or replaced so that it makes "
    "that mistake, and one claim was run at its quick sizes. The mistake counts as caught only if "
    "a measurement was off, and the first such measurement is shown. A crash does not count."
)


def report_files(run: Validation) -> dict[str, str | bytes]:
    text = json.dumps(run.as_json(), indent=1, ensure_ascii=False, allow_nan=False)
    pages = document_files(_document(run), "validation", skip_failed_figures=True)
    return {"validation.json": text + "\n", **pages}


def _document(run: Validation) -> doc.Section:
    of_paper = [outcome for outcome in run.outcomes if outcome.claim.id in PLACES]
    own = [outcome for outcome in run.outcomes if outcome.claim.id not in PLACES]
    summary = list(map(_with_anchor, _summary(run)))
    key = doc.Table(("Verdict", "Meaning"), [(doc.Badge(v), t) for v, t in VERDICTS.items()])
    body = [
        doc.Section("How to read the claims", [doc.Paragraph(CONVENTIONS), key]),
        *_part_one(run, of_paper),
        *_part_two(run, own),
        environment_section(run.seed),
    ]
    body = list(map(_with_anchor, body))
    opening: list[doc.Block] = [doc.Paragraph(INTRODUCTION), doc.Paragraph(_scope(run, of_paper))]
    if of_paper:
        opening.append(_badges(of_paper))
    contents = doc.Contents([*summary, *body])
    return doc.Section("Validation report", [*opening, *summary, contents, *body])


def _scope(run: Validation, of_paper: Sequence[ClaimResult]) -> str:
    own, all_own = len(run.outcomes) - len(of_paper), len(claims.CLAIMS.keys() - PLACES.keys())
    failed = counts(run.outcomes)["failed"]
    return (
        f"This run tested {len(of_paper)} of the {len(PLACES)} claims from the paper and {own} of "
        f"our own {all_own}, at their {'quick' if run.quick else 'full'} sizes. "
        + (f"{failed} failed" if failed else "No claim failed")
        + (f", with {run.fault_count()}." if run.trials else ".")
        + (" The verdicts on the paper are:" if of_paper else "")
    )


def _badges(outcomes: Iterable[ClaimResult]) -> doc.Badges:
    return doc.Badges([doc.Badge(name, count) for name, count in counts(outcomes).items() if count])


def _summary(run: Validation) -> Iterator[doc.Section]:
    def having(*verdicts: str) -> list[ClaimResult]:
        return [outcome for outcome in run.outcomes if outcome.verdict in verdicts]

    if failed := having("failed"):
        causes = [
            (_link(o), o.crash or "; ".join(m.label for m in o.measurements if m.broken))
            for o in failed
        ]
        yield doc.Section("Failures: the code is wrong", [doc.Table(("Claim", "Cause"), causes)])
    if agreements := list(_agreements(run)):
        table = doc.Table(("Statement", "Result", "Worst error", "Tolerance", "In"), agreements)
        yield doc.Section("What agrees", [table, doc.Paragraph(LIMITS)])
    if corrected := having("corrected"):
        rows: list[Sequence[doc.Cell]] = [
            (
                doc.Link(_place(o), o.claim.id),
                doc.Formula(o.claim.printed or ""),
                doc.Formula(o.claim.formula[0]),
                f"{max(m.value for m in o.measurements if m.role == 'printed'):.2g}",
            )
            for o in corrected
        ]
        table = doc.Table(("Where", "Printed", "Holds", "Error as printed"), rows)
        yield doc.Section("Corrections to the paper", [table])
    if doubtful := having("conditional", "not reproduced"):
        rows = [(_link(o), _place(o), doc.Badge(o.verdict), _finding(o)) for o in doubtful]
        table = doc.Table(("Claim", "Where", "Verdict", "Finding"), rows)
        yield doc.Section("Conditions, and what was not reproduced", [table])


def _agreements(run: Validation) -> Iterator[Sequence[doc.Cell]]:
    """Only those whose claims have all run, since a part of them does not show the statement."""
    by_id = {outcome.claim.id: outcome for outcome in run.outcomes}
    for statement, names in AGREEMENTS.items():
        if by_id.keys() >= set(names):
            outcomes = [by_id[name] for name in names]
            if counts(outcomes)["failed"]:
                yield statement, doc.Badge("failed"), "", "", ""
                continue
            errors = ((m, outcome) for outcome in outcomes for m in _errors(outcome))
            worst, outcome = max(errors, key=lambda error: error[0].value)
            result = "holds, once corrected" if counts(outcomes)["corrected"] else "holds"
            yield statement, result, f"{worst.value:.2g}", f"{worst.tolerance:.2g}", _link(outcome)


def _errors(outcome: ClaimResult) -> list[Measurement]:
    """Those that must be small. A fitted exponent is no error of a correlator."""
    return [m for m in outcome.measurements if m.role == "holds" and m.why != ORDER.why]


def _link(outcome: ClaimResult) -> doc.Link:
    return doc.Link(outcome.claim.title, outcome.claim.id)


def _place(outcome: ClaimResult) -> str:
    place = PLACES.get(outcome.claim.id)
    return f"Sec. {place.section}, {place.equation}" if place else "our own"


def _finding(outcome: ClaimResult) -> str:
    worst = max((m for m in outcome.measurements if m.exceeded), key=lambda m: m.value)
    return worst.label if worst.role == "published" else f"{worst.label}: {worst.value:.2g}"


def _part_one(run: Validation, outcomes: Sequence[ClaimResult]) -> Iterator[doc.Section]:
    if outcomes:
        note = doc.Paragraph("The claims stand in the order of the paper, under its sections.")
        yield doc.Section("Part one: the paper", [note, _badges(outcomes)])
    for number, group in groupby(outcomes, key=lambda outcome: PLACES[outcome.claim.id].section):
        yield doc.Section(f"{number}. {SECTIONS[number]}", [_in_full(run, o) for o in group])


def _part_two(run: Validation, outcomes: Sequence[ClaimResult]) -> Iterator[doc.Section]:
    """A claim that failed, or that was asked for by name, is shown in full."""
    chosen, blocks = len(run.outcomes) < len(claims.CLAIMS), list[doc.Block]()
    brief = [outcome for outcome in outcomes if not chosen and outcome.verdict != "failed"]
    blocks += [_in_full(run, outcome) for outcome in outcomes if outcome not in brief]
    for topic, group in groupby(brief, key=lambda outcome: outcome.claim.topic):
        members = list(group)
        table = doc.Table(("Claim", "Id", "Error", "Tolerance"), list(map(_in_brief, members)))
        figures = [figure for outcome in members for figure in outcome.figures]
        blocks.append(_with_anchor(doc.Section(topic, [table, *figures])))
    if outcomes:
        opening = doc.Paragraph(OUR_OWN), _badges(outcomes)
        yield doc.Section("Part two: our own claims", [*opening, *blocks])
    if run.trials:
        yield _faults(run)


def _in_brief(outcome: ClaimResult) -> Sequence[doc.Cell]:
    checks = (m for m in outcome.measurements if m.role == "holds")
    nearest = max(checks, key=lambda m: m.value / m.tolerance if m.tolerance else -1)
    title = doc.Target(outcome.claim.title, outcome.claim.id)
    return title, outcome.claim.id, f"{nearest.value:.2g}", f"{nearest.tolerance:.2g}"


def _in_full(run: Validation, outcome: ClaimResult) -> doc.Section:
    claim, blocks = outcome.claim, list[doc.Block]()
    if claim.id in PLACES:
        blocks.append(doc.Paragraph(_place(outcome), "In the paper"))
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
    blocks += [*outcome.figures, doc.Command(run.command(outcome))]
    return doc.Section(claim.title, blocks, claim.id, doc.Badge(outcome.verdict))


def _faults(run: Validation) -> doc.Section:
    rows: list[tuple[str, doc.Link, doc.Badge, str]] = [
        (
            trial.fault.mistake,
            doc.Link(trial.fault.claim, trial.fault.claim),
            doc.Badge("caught" if trial.caught else "missed"),
            trial.how,
        )
        for trial in run.trials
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
