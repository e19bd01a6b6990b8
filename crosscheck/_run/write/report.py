"""The report of a run."""

from collections.abc import Iterable, Sequence

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.render import environment_section
from crosscheck._run.check.fock import SEED
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import OBSERVABLES
from crosscheck._run.model.result import Result
from crosscheck._run.read.description import Model
from crosscheck._run.write import plots, tables
from crosscheck._run.write.plots import words
from crosscheck._run.write.portrait import model_section

MAX_ROWS = 200

MEANINGS = {
    "steady_mean_density": "the mean number of particles per site, in the steady state",
    "final_mean_density": "the mean number of particles per site, at the end of the run",
    "error_estimate": "the solver's own estimate of the error in any element of the steady state",
    "error_bound": "proved: no element of the steady G is further from the true one",
    "dark_modes": "the number of modes that exchange no particles with the outside",
    "change_with_doubled_slices": "the largest change of any result with twice as many slices",
}
WORST_FIRST = ("failed", "error", "not verified", "partly verified", "verified")


def report(
    model: Model, job: Job, blocks: Sequence[doc.Block], command: str, files: Iterable[str]
) -> doc.Section:
    repeat: list[doc.Block] = [
        doc.Paragraph("This command repeats the run, from the folder in which it was started."),
        doc.Command(command),
        doc.Paragraph(", ".join([*files, "results.json"]), "Data beside this report"),
        doc.Paragraph(model.file.path.name, "Model file"),
        doc.Command(model.file.text.strip()),
    ]
    sections = [doc.Section("Repeating this run", repeat), environment_section(SEED)]
    return doc.Section(model.name, [blocks[0], model_section(model, job), *blocks[1:], *sections])


def _statuses(results: Sequence[Result], counted: bool) -> doc.Badges:
    statuses = [result.status for result in results]
    present = filter(statuses.__contains__, WORST_FIRST)
    return doc.Badges([doc.Badge(s, statuses.count(s) if counted else None) for s in present])


def _checks(result: Result, *notes: doc.Block) -> doc.Section:
    lines = [(f.subject, doc.Badge(f.status), f.detail) for f in result.findings]
    header = ["Result", "Status", "Evidence that it needs"]
    results: list[list[str | doc.Badge]] = [
        [words(name), doc.Badge(standing["status"]), "; ".join(standing["needs"])]
        for name, standing in result.evidence.items()
    ]
    if result.doubled_slices:
        header.append("Change with doubled slices")
        for line, name in zip(results, result.evidence, strict=True):
            line.append(f"{result.doubled_slices[name]:.1e}")
    blocks = [
        *notes,
        doc.Table(("Subject", "Result", "Detail"), lines),
        doc.Paragraph("Each result is no better than the weakest evidence that it needs."),
        doc.Table(header, results),
    ]
    return doc.Section("What was verified", blocks)


def single_blocks(job: Job, result: Result) -> list[doc.Block]:
    meanings = MEANINGS | {row.key: row.meaning_in(job.system) for row in OBSERVABLES.values()}
    lines = [(words(key), f"{x:.10g}", meanings[key]) for key, x in result.summary.items()]
    blocks: list[doc.Block] = [
        *([doc.Paragraph(result.error, "Incomplete")] if result.error else []),
        *(doc.Paragraph(caveat, "Caution") for caveat in result.caveats),
        doc.Table(("Quantity", "Value", "Meaning"), lines),
        *([doc.Paragraph(result.method, "Method of the steady state")] if result.method else []),
        *plots.figures(job, result.arrays),
    ]
    return [_statuses([result], counted=False), _checks(result), doc.Section("Results", blocks)]


def sweep_blocks(model: Model, results: Sequence[Result], stored: Sequence[str]) -> list[doc.Block]:
    grid, caveats = tables.Grid.of(model, results), dict[str, list[str]]()
    for point, result in zip(model.points, results, strict=True):
        for caveat in result.caveats:
            caveats.setdefault(caveat, []).append(model.label(point))
    blocks: list[doc.Block] = [
        doc.Paragraph(f"{caveat} This concerns {'; '.join(places[:MAX_ROWS])}.", "Caution")
        for caveat, places in caveats.items()
    ]
    if tables.seeds(model):
        average = tables.averaged(model, grid, results)
        blocks += plots.sweep_figures(average, averages=True) if average.names else []
        note = "The standard error of each mean is beside it. Points that failed are left out."
        blocks += [doc.Paragraph(note, "Averages over the seeds")]
        blocks += _shown(tables.average_table(average), len(average.names), "average.csv")
    blocks += plots.sweep_figures(grid)
    blocks += _shown(tables.summary_table(grid, results, stored), len(grid.names), "summary.csv")

    checked = [index for index, result in enumerate(results) if result.findings]
    worst = min(checked, key=lambda index: WORST_FIRST.index(results[index].status), default=0)
    note = (
        f"Every point is checked separately, and results.json has them all. No point fared worse "
        f"than this one, at {model.label(model.points[worst])}."
    )
    checks = _checks(results[worst], doc.Paragraph(note))
    return [_statuses(results, counted=True), checks, doc.Section("Results", blocks)]


def _shown(table: tables.Table, parameters: int, file: str) -> list[doc.Block]:
    header = [*table.header[:parameters], *map(words, table.header[parameters:])]
    lines = [
        [x if isinstance(x, str) else f"{x:.10g}" for x in row] for row in table.rows[:MAX_ROWS]
    ]
    more = [doc.Paragraph(f"{file} has all {len(table.rows)} rows.")] * (len(table.rows) > MAX_ROWS)
    return [doc.Table(header, lines), *more]
