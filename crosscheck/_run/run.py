"""`run_model`."""

import math
import os
import shlex
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck._io.documents.document import Block
from crosscheck._io.documents.lines import one_line
from crosscheck._io.documents.render import environment
from crosscheck._io.errors import InputError
from crosscheck._io.output import reserved
from crosscheck._run.check.fock import SEED
from crosscheck._run.compute.point import compute
from crosscheck._run.compute.sampling import Blocks
from crosscheck._run.compute.sweep import Sweep, draw_blocks, point_key
from crosscheck._run.model.job import Job
from crosscheck._run.model.result import FORMAT, Result
from crosscheck._run.read.description import Model, Point
from crosscheck._run.read.job import build_job
from crosscheck._run.write import report, tables
from crosscheck._run.write.saving import outdated_files, save


def run_model(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
    thorough: bool = False,
) -> dict[str, Any]:
    """Run a model file, check each result, and write the data and a report: `crosscheck run`.

    The process is held against the file, the steady state is checked by `certify`, and the records
    in time by `replay`, all at full size. A result that fails its check raises nothing: look at the
    `status` of its point. The data are saved before the report is drawn, and a failure to draw is
    only a warning.

    Args:
        path: The model file, in TOML.
        out: The folder for the results. It is made if it does not exist. A sweep does not run
            again the points that this folder holds, unless they failed or their file is damaged.
            Nor are the trajectories of an interrupted run drawn again.
        executor: Where trajectories and the points of a sweep run, such as `client.get_executor()`
            of Dask. By default they run in local processes, for which a script needs the usual
            `if __name__ == "__main__":`.
        workers: The number of those local processes. By default there is one for each processor
            that this process may use.
        progress: Whether to show progress on stderr.
        thorough: Whether to replay the whole run, however long that takes. Otherwise a long run is
            replayed only in parts. The points of a sweep that were checked so are then run again.

    Returns:
        What results.json holds, as a dict that prints as a short summary. Its `points` has an entry
        for each point of a sweep, or just one. Each has the `parameters`, a `summary` of numbers,
        the `verification` check by check, the `evidence` that each result needs, the names of the
        results that are `statistical`, any `caveats`, and a `status`: "verified", "partly
        verified", "not verified", "failed" if a check disagrees, or "error" if a result is missing.

    Raises:
        InputError: If an argument or the model file is wrong, if another run is writing to `out`,
            or if no point has a result. Also if a table cannot be written, or if a model without
            a sweep lacks a part of its result. The other parts are then saved.
        ConnectionError: If `executor` is lost. The finished points and trajectories are saved.

    Example:
        >>> point = cc.run_model("examples/kitaev-chain.toml", "out")["points"][0]
        >>> point["status"], point["summary"]["error_bound"] < 1e-7
        ('verified', True)
    """
    _require_options(executor, workers, progress=progress, thorough=thorough)
    source, folder = _path(path, "path"), _path(out, "out")
    model = Model.read(source)
    job = _first_job(model, thorough)
    model.require_parameters_used()
    model.require_independent_seeds()
    for needed in model.inputs:
        if needed.resolve() in (folder.resolve() / name for name in tables.table_names(model, job)):
            raise InputError(f"the results would overwrite {needed}; choose another folder")
    with reserved(folder):
        return _run(model, job, folder, executor, workers, progress, thorough)


def _run(
    model: Model,
    job: Job,
    folder: Path,
    executor: Executor | None,
    workers: int | None,
    progress: bool,
    thorough: bool,
) -> dict[str, Any]:
    blocks: Callable[[], list[Block]]
    unfinished = None
    if model.swept:
        sweep = Sweep(model, folder, progress, thorough)
        stored, results = sweep.files, sweep.run(executor, workers)
        if not any(result.summary for result in results):
            raise model.file.error(f"every point failed. The first: {results[0].error}")
        sampled = {k: folder / stored[k] for k, result in enumerate(results) if result.statistical}
        arrays = tables.sweep_arrays(model, results)
        data = tables.sweep_tables(model, results, stored, sampled)
        blocks = partial(report.sweep_blocks, model, job, results, stored, sampled)
    else:
        if job.sampling is not None:
            unfinished = Blocks(job, folder, point_key(model.fingerprint(), model.points[0]))
            draw_blocks(unfinished, job.sampling.count, executor, workers, progress)
            job = replace(job, drawn=unfinished.joined())
        with model.file.blame("compute"):
            stored, results = ["results.npz"], [compute(job, progress)]
        arrays, data = results[0].to_npz(), tables.single_tables(job, results[0])
        blocks = partial(report.single_blocks, job, results[0])

    flags = ["--thorough"] if thorough else []
    source, out = _argument(model.file.path), _argument(folder)
    command = shlex.join(["crosscheck", "run", source, "--out", out, *flags])
    record = {
        "format": FORMAT,
        "name": model.name,
        "command": command,
        "swept": model.swept,
        "points": list(map(_entry, model.points, results, stored)),
        "environment": environment(SEED),
    }
    record = save(
        folder,
        record,
        arrays,
        data,
        lambda files: report.report(model, job, blocks(), command, files),
        outdated=outdated_files(folder, tables.table_names(model, job), model.inputs),
    )
    if not model.swept and results[0].status == "error":
        raise model.file.error(f"{results[0].error}. The rest is saved in {folder}", "compute")
    if unfinished is not None:
        unfinished.remove()
    return Summarised(record, folder)


class Summarised(dict[str, Any]):
    """What results.json holds. In full it would fill a notebook, so it prints as a summary."""

    def __init__(self, record: dict[str, Any], folder: Path) -> None:
        super().__init__(record)
        self._folder = folder

    def __repr__(self) -> str:
        points = self["points"]
        statuses = Counter(point["status"] for point in points)
        if self["swept"]:
            lines = [", ".join(f"{count} {status}" for status, count in statuses.items())]
        else:
            lines = [
                *statuses,
                *(
                    f"  {key} = {x:.6g}"
                    for key, x in points[0]["summary"].items()
                    if isinstance(x, int | float)
                ),
            ]
        report = (
            f"The report is {self._folder / 'report.html'}. This dict has the keys {list(self)}"
        )
        return "\n".join([f"{one_line(self['name'])}: {lines[0]}", *lines[1:], report])

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds no private class."""
        return dict, (dict(self),)


def _argument(path: Path) -> str:
    """A leading dash would make it an option."""
    return f"./{path}" if str(path).startswith("-") else str(path)


def _entry(point: Point, result: Result, file: str) -> dict[str, Any]:
    return {
        "parameters": _for_json(point),
        "status": result.status,
        "summary": _for_json(result.summary),
        "verification": [finding._asdict() for finding in result.findings],
        "evidence": result.evidence,
        "statistical": result.statistical,
        "doubled_slices": _for_json(result.doubled_slices),
        "caveats": result.caveats,
        "method": result.method,
        "error": result.error,
        "file": file if result.summary else None,
    }


def _for_json(numbers: dict[str, float]) -> dict[str, float | str]:
    """JSON has no infinity, so that is written as text."""
    return {name: x if math.isfinite(x) else str(x) for name, x in numbers.items()}


def _path(value: object, name: str) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{name} must be a path, as text or a pathlib.Path; got {value!r:.60}")
    return Path(text)


def _require_options(executor: object, workers: object, **flags: object) -> None:
    if executor is not None and (
        isinstance(executor, type) or not callable(getattr(executor, "submit", None))
    ):
        raise InputError(f"executor must be a concurrent.futures.Executor; got {executor!r:.60}")
    if hasattr(executor, "get_executor"):
        raise InputError("executor must not be a Dask client itself; pass client.get_executor()")
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1
    ):
        raise InputError(f"workers must be a whole number, at least 1; got {workers!r:.60}")
    for name, flag in flags.items():
        if flag is not None and not isinstance(flag, Integral | np.bool_):
            raise InputError(f"{name} must be True or False; got {flag!r:.60}")


def _first_job(model: Model, thorough: bool) -> Job:
    """A mistake at one point spoils that point. One at every point is a mistake in the file."""
    errors: list[ValueError] = []
    for point in model.points:
        try:
            return build_job(model, point, thorough)
        except InputError as error:
            errors = errors or [error]
    raise errors[0]
