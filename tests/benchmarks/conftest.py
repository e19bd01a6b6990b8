"""`make bench` prints ratios within one run. Nothing here asserts a time."""

import subprocess
import sys
from collections import defaultdict

import pytest
import threadpoolctl

TIMES, PEAKS = defaultdict(dict), {}


@pytest.fixture(scope="session", autouse=True)
def blas_threads():
    """Unlike the tests, the benchmarks use every core."""


@pytest.fixture
def measure(benchmark):
    def run(work, role, function, rounds=3, times=1):
        """`times` scales a baseline that is too slow to run in full."""
        benchmark.group = work
        result = benchmark.pedantic(function, rounds=rounds)
        TIMES[work][role] = times * benchmark.stats.stats.min
        return result

    return run


@pytest.fixture
def peak_memory(benchmark):
    def run(work, code):
        """The peak resident memory of a new process, with its imports. Linux only."""
        report = "print(open('/proc/self/status').read())"
        script = f"import exactfock as ef, hierarchy as hy\n{code}\n{report}"
        benchmark.group = "memory"
        status = benchmark.pedantic(subprocess.check_output, ([sys.executable, "-c", script],))
        PEAKS[work] = int(status.split(b"VmHWM:")[1].split()[0]) * 1024, benchmark.stats.stats.min
        return PEAKS[work][0]

    return run


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    for work, times in TIMES.items():
        line = ", ".join(f"{role} {seconds:.3g} s" for role, seconds in times.items())
        if times.keys() == {"ours", "baseline"}:
            line += f", baseline/ours {times['baseline'] / times['ours']:.3g}"
        write(f"{work}: {line}")
    for work, (size, seconds) in PEAKS.items():
        write(f"{work}: peak {size / 1e9:.2f} GB, {seconds:.3g} s")
    for pool in threadpoolctl.threadpool_info():
        details = (pool.get(key) for key in ("internal_api", "version", "architecture"))
        write(f"{' '.join(map(str, details))}, {pool['num_threads']} threads")
