"""`make bench` prints ratios within one run, as Markdown tables. Nothing here asserts a time.

pytest-benchmark gets the time that each new process reports for its work alone.
"""

import json
import subprocess
import sys
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import cloudpickle
import pytest
import threadpoolctl

TABLES = {
    "against": ["Work", "Time", "Memory", "Baseline", "Its time", "Our time ÷ its time"],
    "trajectories": ["Work", "Time", "Memory", "Baseline", "Its time", "Our time ÷ its time"],
    "alone": ["Work", "Time", "Memory"],
    "growth": ["Method", "N", "Time", "Memory", "10N", "Time", "Memory"],
}
ROWS = {name: [] for name in TABLES}
MEASURED = []
SECONDS = attrgetter("seconds")


class Timing(NamedTuple):
    seconds: float
    peak: int
    values: list | None

    def cells(self):
        return f"{float(f'{self.seconds:.2g}'):g} s", f"{self.peak / 1e9:.2f} GB"


def working_time():
    """A clock that runs only while a new process works, and not while it starts."""
    return sum(map(SECONDS, MEASURED))


@pytest.fixture(scope="session", autouse=True)
def blas_threads():
    """Unlike the tests, the benchmarks use every core."""


def in_new_process(work):
    """`work` is a function without arguments, or is `Prepared`."""
    command, root = [sys.executable, "-m", "tests.benchmarks.timed"], Path(__file__).parents[2]
    printed = subprocess.check_output(command, cwd=root, input=cloudpickle.dumps(work))
    return Timing(**json.loads(printed))


@pytest.fixture
def measure(benchmark):
    def run(work, baseline=None, rounds=1, scale=1):
        """The best of `rounds` for each side. The baseline's time is multiplied by `scale`."""
        MEASURED.clear()
        benchmark.pedantic(lambda: MEASURED.append(in_new_process(work)), rounds=rounds)
        ours = min(MEASURED, key=SECONDS)
        benchmark.extra_info["peak_bytes"] = ours.peak
        if baseline is None:
            return ours, None
        theirs = min((in_new_process(baseline) for _ in range(rounds)), key=SECONDS)
        theirs = theirs._replace(seconds=scale * theirs.seconds)
        benchmark.extra_info |= {
            "baseline_seconds": theirs.seconds,
            "baseline_peak_bytes": theirs.peak,
            "ratio": ours.seconds / theirs.seconds,
        }
        return ours, theirs

    return run


@pytest.fixture
def row():
    return lambda table, *cells: ROWS[table].append(cells)


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    for name, header in TABLES.items():
        for cells in [header, ["---"] * len(header), *ROWS[name]] if ROWS[name] else []:
            write(f"| {' | '.join(map(str, cells))} |")
        write("")
    for pool in threadpoolctl.threadpool_info():
        details = (pool.get(key) for key in ("internal_api", "version", "architecture"))
        write(f"{' '.join(map(str, details))}, {pool['num_threads']} threads")
