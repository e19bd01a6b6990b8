"""The report on one checked operation."""

import json
from collections.abc import Sequence

from crosscheck._closure.notation import number_text
from crosscheck._closure.result import (
    FOUR_POINT,
    UNCHANGED,
    Closure,
    condition_sentences,
    parameter_names,
    trajectories_answer,
    witness_sentence,
)
from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import document_files, environment_section

MEANINGS = {
    "closed": "It acts on G alone, for every state and every size of system.",
    "closed-with-pairing": "It acts on G and F together, for every state and every size of system.",
    "open": "It does not close: G after the operation depends on more than G before it.",
}
MAX_ROWS = 200


def closure_files(result: Closure) -> dict[str, str | bytes]:
    four_point = FOUR_POINT[result.closes_on_four_point]
    blocks: list[doc.Block] = [
        doc.Badges([doc.Badge(result.verdict)]),
        doc.Paragraph(MEANINGS[result.verdict]),
        doc.Paragraph(four_point, "Closes on four-point functions"),
        *map(doc.Paragraph, condition_sentences(result)),
    ]
    if answer := trajectories_answer(result):
        blocks.append(doc.Paragraph(answer, "Trajectories"))
    if result.mixtures and result.mixtures.smallest:
        mixtures = [(text,) for text in result.mixtures._texts()]
        table = _table(("Mixture, with the other rates at zero",), mixtures)
        notes = map(doc.Paragraph, result.mixtures._notes())
        blocks.append(doc.Section("Smallest mixtures that close", [*table, *notes]))
    note = doc.Paragraph("Here j is any site that the operation does not touch.")
    if result.verdict == "open":
        names = parameter_names(result)
        leaks = [(e, term, number_text(c, names=names)) for e, term, c in result.leaks]
        table = _table(("Element", "Gains", "Coefficient"), leaks)
        witness = doc.Paragraph(witness_sentence(result), "Witness")
        blocks.append(doc.Section("What leaks in", [note, *table, witness]))
    else:
        formulas = map(doc.Formula, result.equations(latex=True))
        rest = doc.Paragraph(UNCHANGED)
        blocks.append(doc.Section("Induced map", [note, *formulas, rest]))
    document = doc.Section(result.name, [*blocks, environment_section()])
    return {
        **document_files(document, "check"),
        "check.json": json.dumps(result.to_json(), indent=1),
    }


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[doc.Block]:
    rest = [doc.Paragraph(f"check.json lists all {len(rows)}.")] if len(rows) > MAX_ROWS else []
    return [doc.Table(header, rows[:MAX_ROWS]), *rest]
