"""Running one job, and storing its result."""

import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import hierarchy as hy
from crosscheck._compare import Array
from crosscheck._files.output import npz_bytes
from crosscheck._model.job import Job
from crosscheck._model.verify import Finding, verify_evolution, verify_steady_state

FORMAT = 1


@dataclass
class Result:
    arrays: dict[str, Array] = field(default_factory=dict)
    summary: dict[str, float] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    error: str | None = None
    """Why there is no result."""

    @property
    def status(self) -> str:
        if self.error:
            return "error"
        statuses = {finding.status for finding in self.findings}
        if "failed" in statuses:
            return "failed"
        return statuses.pop() if len(statuses) == 1 else "partly verified"

    def to_npz(self) -> bytes:
        notes = json.dumps({"format": FORMAT, "summary": self.summary, "findings": self.findings})
        return npz_bytes({**self.arrays, "notes": np.array(notes)})

    @staticmethod
    def stored(path: Path) -> "Result | None":
        """The summary and findings of a finished point. None if the file is missing or damaged."""
        try:
            with zipfile.ZipFile(path) as archive:
                if archive.testzip() is not None:
                    return None
            with np.load(path, allow_pickle=False) as file:
                notes = json.loads(file["notes"].item())
            return Result({}, notes["summary"], [Finding(*row) for row in notes["findings"]])
        except (OSError, ValueError, KeyError, zipfile.BadZipFile):
            return None


def compute(job: Job, progress: bool = False) -> Result:
    result = Result()
    start: Any = job.initial
    if start is not None and job.order == 4:
        start = hy.Correlations(start, g2=hy.wick(start))
    elif start is not None and job.process.needs_pairing:
        start = hy.Correlations(start, f=np.zeros_like(start))
    result.arrays = {"bonds": hy.bonds(job.h), "energies": np.linalg.eigvalsh(job.h)}

    # The steady state comes first because it may be refused, and the evolution may be long.
    if job.steady_state:
        steady = hy.steady_state(job.process, start, order=job.order)
        _add_steady_state(result, job, steady)
        result.findings += verify_steady_state(job.for_steady_state, steady, job.initial, job.order)
    if job.times is not None and job.initial is not None:
        recorded = hy.record(
            job.process, start, job.times, job.observables, h=job.h, progress=progress
        )
        result.arrays |= {"times": job.times, **recorded}
        result.summary["final_mean_density"] = float(recorded["particle_number"][-1] / len(job.h))
        result.findings += verify_evolution(
            job.for_evolution, job.initial, job.times, recorded, job.order
        )
    return result


def _add_steady_state(result: Result, job: Job, steady: hy.SteadyState) -> None:
    result.arrays |= {"steady_g": steady.g, "steady_density": np.diag(steady.g).real}
    result.summary |= {
        "steady_mean_density": float(np.diag(steady.g).real.mean()),
        "error_estimate": float(f"{steady.error_estimate:.2g}"),
        "dark_modes": steady.dark_modes,
    }
    if steady.f is not None:
        result.arrays["steady_f"] = steady.f
    else:
        result.arrays["steady_energy_distribution"] = hy.mode_occupations(job.h, steady.g)
        result.arrays["steady_bond_current"] = hy.bond_currents(job.h, steady.g)
    if steady.g2 is not None:
        result.arrays["steady_g2"] = steady.g2
        result.arrays["steady_density_correlations"] = hy.density_correlations(steady)
        result.summary["steady_number_variance"] = hy.number_variance(steady)
