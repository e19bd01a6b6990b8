"""The report of a run."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from crosscheck._io.documents import document as doc
from crosscheck._io.documents.lines import one_shell_line
from crosscheck._io.documents.render import environment_section
from crosscheck._io.output import CsvTable
from crosscheck._run.check.fock import SEED
from crosscheck._run.model.job import Job
from crosscheck._run.model.observables import OBSERVABLES
from crosscheck._run.model.result import Result
from crosscheck._run.model.sampling import ERROR, meaning
from crosscheck._run.read.description import Model
from crosscheck._run.write import plots, tables, trajectories
from crosscheck._run.write.plots import words
from crosscheck._run.write.portrait import model_section

MAX_ROWS = 200

MEANINGS = {
    "steady_mean_density": "the mean number of particles per site, in the steady state",
    "final_mean_density": "the mean number of particles per site, at the end of the run",
    "error_estimate": "the solver's own estimate of the error in any element of the steady state",
    "error_bound": "proved: no element of the steady G is further from the true one",
    "dark_modes": "the number of modes that exchange no particles with the outside",
    "relaxation_time": "the time, or the periods, that the slowest mode needs to become steady",
    "change_with_doubled_slices": "the largest change of any result with twice as many slices",
}
STATISTICAL = (
    "A mean over trajectories is a statistical estimate, and so is its standard error. Each sample "
    "is exact for what happened in its trajectory. All other results are exact, but for rounding."
)
TERMS = (
    "G is the two-point function G_ij = ⟨a_i† a_j⟩, whose diagonal holds the densities. A result "
    "is verified if code that shares nothing with the solver has checked these very numbers, by a "
    "test that would have shown an error. The checks are listed after the results."
)
WORST_FIRST = ("failed", "error", "not verified", "partly verified", "verified")


def report(
    model: Model, job: Job, blocks: Sequence[doc.Block], command: str, files: Iterable[str]
) -> doc.Section:
    repeat: list[doc.Block] = [
        doc.Paragraph("This command repeats the run, from the folder in which it was started."),
        doc.Command(one_shell_line(command)),
        doc.Paragraph(", ".join([*files, "results.json"]), "Data beside this report"),
        doc.Paragraph(model.file.path.name, "Model file"),
        doc.Command(model.file.text.strip()),
    ]
    sections = [doc.Section("Repeating this run", repeat), environment_section(SEED)]
    status, *findings = blocks
    opening = [status, doc.Paragraph(TERMS), model_section(model, job)]
    return doc.Section(model.name, [*opening, *findings, *sections])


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
    if result.statistical:
        header.insert(1, "Kind")
        for line, name in zip(results, result.evidence, strict=True):
            line.insert(1, "statistical" if name in result.statistical else "exact")
    if changes := result.doubled_slices:
        header.append("Change with doubled slices")
        for line, name in zip(results, result.evidence, strict=True):
            line.append(f"{changes[name]:.1e}" if name in changes else "not known")
    blocks = [
        *notes,
        doc.Table(("Subject", "Result", "Detail"), lines),
        doc.Paragraph("Each result is no better than the weakest evidence that it needs."),
        doc.Table(header, results),
    ]
    return doc.Section("What was verified", blocks)


def single_blocks(job: Job, result: Result) -> list[doc.Block]:
    meanings = MEANINGS | {row.key: row.meaning_in(job.system) for row in OBSERVABLES.values()}
    for name in job.sampling.scalars if job.sampling else ():
        meanings[f"final_{name}"] = f"statistical: {meaning(name)}, as a mean at the end of the run"
        meanings[f"final_{name}{ERROR}"] = "statistical: the standard error of that mean"
    lines = [(words(key), f"{x:.10g}", meanings[key]) for key, x in result.summary.items()]
    blocks: list[doc.Block] = [
        *([doc.Paragraph(result.error, "Incomplete")] if result.error else []),
        *(doc.Paragraph(caveat, "Caution") for caveat in result.caveats),
        doc.Table(("Quantity", "Value", "Meaning"), lines),
        *([doc.Paragraph(result.method, "Method of the steady state")] if result.method else []),
        *plots.figures(job, result.arrays),
    ]
    sampled = _trajectories(trajectories.figures(job.system.clock, result.arrays))
    checks = _checks(result)
    return [_statuses([result], counted=False), doc.Section("Results", blocks), *sampled, checks]


def _trajectories(figures: Iterable[doc.Block]) -> list[doc.Block]:
    blocks = list(figures)
    return [doc.Section("Trajectories", [doc.Paragraph(STATISTICAL), *blocks])] if blocks else []


def sweep_blocks(
    model: Model,
    job: Job,
    results: Sequence[Result],
    stored: Sequence[str],
    sampled: Mapping[int, Path],
) -> list[doc.Block]:
    grid, caveats = tables.Grid.of(model, results), dict[str, list[str]]()
    for point, result in zip(model.points, results, strict=True):
        for caveat in result.caveats:
            caveats.setdefault(caveat, []).append(model.label(point))
    blocks: list[doc.Block] = [
        doc.Paragraph(f"{caveat} This concerns {'; '.join(places[:MAX_ROWS])}.", "Caution")
        for caveat, places in caveats.items()
    ]
    if model.seeds:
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
    drawn = _trajectories(trajectories.sweep_figures(job.system.clock, model, sampled))
    return [_statuses(results, counted=True), doc.Section("Results", blocks), *drawn, checks]


def _shown(table: CsvTable, parameters: int, file: str) -> list[doc.Block]:
    header = [*table.header[:parameters], *map(words, table.header[parameters:])]
    rows = list(table.rows)
    lines = [[x if isinstance(x, str) else f"{x:.10g}" for x in row] for row in rows[:MAX_ROWS]]
    more = [doc.Paragraph(f"{file} has all {len(rows)} rows.")] if len(rows) > MAX_ROWS else []
    return [doc.Table(header, lines), *more]
