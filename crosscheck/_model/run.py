"""`run_model`."""

import json
import os
import re
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from crosscheck._errors import InputError
from crosscheck._files.output import prepare_directory, write_files
from crosscheck._model.compute import FORMAT, compute
from crosscheck._model.description import Model
from crosscheck._model.job import OBSERVABLES, Job, build_job
from crosscheck._model.outputs import single_files, sweep_files
from crosscheck._model.sweep import point_file, run_sweep
from crosscheck._model.verify import SEED
from crosscheck._report.render import environment

TABLES = re.compile(rf"(steady_\w+|summary|{'|'.join(OBSERVABLES)})\.csv")


def run_model(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Run a model file, write its results to the folder `out`, and return its results.json.

    The points of a sweep go to `executor`, or else to `workers` local processes. Points that
    `out` already holds are not run again.
    """
    if workers is not None and workers < 1:
        raise InputError(f"the number of workers must be at least 1; got {workers}")
    model, folder = Model.read(Path(path)), Path(out)
    job, points = _first_job(model), model.points
    model.require_parameters_used()
    for source in model.inputs:
        if source.resolve().parent == folder.resolve() and TABLES.fullmatch(source.name):
            raise InputError(f"the results would overwrite {source}; choose another folder")
    prepare_directory(folder)
    if model.swept:
        fingerprint = model.fingerprint()
        stored = [point_file(fingerprint, point) for point in points]
        results = run_sweep(model, stored, folder, executor, workers, progress)
        if all(result.error for result in results):
            raise model.file.error(f"every point failed. The first: {results[0].error}")
        files = sweep_files(model, job, results, stored)
    else:
        with model.file.blame("compute"):
            stored, results = ["results.npz"], [compute(job, progress)]
        files = single_files(model, job, results[0])
    record = {
        "format": FORMAT,
        "name": model.name,
        "swept": model.swept,
        "points": [
            {
                "parameters": point,
                "status": result.status,
                "summary": result.summary,
                "verification": [finding._asdict() for finding in result.findings],
                "error": result.error,
                "file": None if result.error else name,
            }
            for point, result, name in zip(points, results, stored, strict=True)
        ],
        "files": list(files),
        "environment": environment(SEED),
    }
    outdated = _earlier_files(folder) - files.keys()
    write_files(folder, files | {"results.json": json.dumps(record, indent=1)})
    for name in outdated:
        (folder / name).unlink(missing_ok=True)
    return record


def _first_job(model: Model) -> Job:
    """A mistake at one point spoils that point. One at every point is a mistake in the file."""
    errors: list[ValueError] = []
    for point in model.points:
        try:
            return build_job(model, point)
        except InputError as error:
            errors = errors or [error]
    raise errors[0]


def _earlier_files(folder: Path) -> set[str]:
    """What the last run wrote here. Left beside new results, it would pass for one of them."""
    try:
        names = json.loads((folder / "results.json").read_text())["files"]
        return {name for name in names if re.fullmatch(r"\w+\.csv|figures/\w+\.svg", name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
