"""Run the tests against a seeded sample of Cosmic Ray's mutants of the numerical code.

Each mutant lives in a copy of the checkout. It meets the tests that cover its line until one fails
or their time is used up. A failure or a hang counts only if the same tests, in the same order, pass
without the mutant. Survivors are printed as diffs, to be read.
"""

import argparse
import ast
import difflib
import itertools
import multiprocessing
import os
import queue
import random
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

import coverage
import hypothesis
import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

ROOT = Path(__file__).resolve().parent.parent

# Each entry is a folder or a file, and ** stands for any folders in between.
TARGETS = (
    "hierarchy",
    "exactfock",
    "crosscheck/_closure",
    "crosscheck/_reference/route",
    "crosscheck/_verify",
    *(f"crosscheck/testing/{name}.py" for name in ("_betting", "_born_bets", "_born_rule")),
    *(f"crosscheck/testing/{name}.py" for name in ("_ensembles", "_histories")),
)
NOT_NUMERICAL = (
    "hierarchy/_support",
    "hierarchy/**/result.py",
    *(f"exactfock/**/{name}.py" for name in ("_inputs", "_memory", "_qobj")),
    *(f"crosscheck/_closure/**/{name}.py" for name in ("candidate", "operators", "parameters")),
    *(f"crosscheck/_closure/**/{name}.py" for name in ("notation", "report")),
    *(f"crosscheck/_closure/**/{name}.py" for name in ("deadline", "result")),
)

# Replacements such as + by << only raise TypeError, and would flatter the score.
OPERATORS = re.compile(
    r"BinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Mul_Add|Pow_Mul|FloorDiv_Mul|Mod_Mul)$"
    r"|ComparisonOperator_(Eq_NotEq|NotEq_Eq|Lt_GtE|Gt_LtE|LtE_Gt|GtE_Lt)$"
    r"|Delete_USub|Delete_Not|NumberReplacer|ZeroIterationForLoop|True|False|AndWith|OrWith"
)

# test_claims_cover displaces the tracer of coverage, and test_claims_faults passes on wrong code.
# The others test commands, reports and the manual.
LEFT_OUT = (
    "not (test_claims_cover or test_claims_faults"
    " or test_model or test_report or test_committed_report or test_doc)"
)

# The time limit displaces the tracer too, so a test that sets one may run any line of the checker.
TIMED, TIME_LIMIT = "crosscheck/_closure", "crosscheck/_closure/exact/deadline.py"

ON_DEFINITIONS = "tests/test_records.py"
"""It examines what the import has defined, and so covers no line of its own."""

ROUNDS = (1, 5, 15, 40)
"""The seconds of tests that a mutant has met after each round. More tests might catch more."""

SLOWDOWN = 5
"""Tests hang if they take this many times the processor time that the survey leads us to expect."""

START_SECONDS = 5
"""For importing the project and collecting the tests."""

IDLE_SECONDS = 900
"""A deadlock takes no processor time, so the clock has to end it."""

# Importing these takes longer than catching most mutants, so all rounds fork from one process.
LIBRARIES = ["__main__", "scipy.stats", "sympy", "qutip", "matplotlib.figure", "openfermion"]
FORKS = multiprocessing.get_context("forkserver")


class Mutant(NamedTuple):
    path: str
    line: int
    operator: str
    occurrence: int


def guard_lines(source: str) -> set[int]:
    """The lines that only word an error or estimate memory or cost."""
    return {
        line
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Raise)
        or (isinstance(node, ast.FunctionDef) and re.search("cost|repr", node.name))
        or (isinstance(node, ast.Call) and ast.unparse(node.func).endswith("require_memory"))
        for line in range(node.lineno, node.end_lineno + 1)
    }


def files(patterns: tuple[str, ...]) -> set[Path]:
    """A pattern that has gone stale would change the score in silence, so it stops the run."""
    found: set[Path] = set()
    for pattern in patterns:
        matched = set(ROOT.glob(pattern if pattern.endswith(".py") else f"{pattern}/**/*.py"))
        if not matched:
            sys.exit(f"no file matches {pattern}; correct TARGETS or NOT_NUMERICAL in {__file__}")
        found |= matched
    return found


def all_mutants() -> list[Mutant]:
    names, mutants = sorted(filter(OPERATORS.search, operator_names())), []
    for path in sorted(files(TARGETS) - files(NOT_NUMERICAL)):
        source = path.read_text(encoding="utf-8")
        nodes, skipped = list(ast_nodes(get_ast(source))), guard_lines(source)
        for name in names:
            operator = get_operator(name)()
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            mutants += [
                Mutant(str(path.relative_to(ROOT)), line, name, occurrence)
                for occurrence, (line, _) in enumerate(starts)
                if line not in skipped
            ]
    return mutants


class Survey(NamedTuple):
    """What a run of the unmutated tests shows."""

    seconds: dict[str, float]
    tests_by_line: dict[str, dict[int, set[str]]]
    """For each file. The name "" stands for the import."""

    @classmethod
    def take(cls, copy: Path) -> "Survey":
        command = [sys.executable, "-m", "pytest", "-n", "auto", "-k", LEFT_OUT, "--tb=short"]
        command += ["--cov=.", "--cov-context=test", "--cov-report=", "--durations=0", "-vvv"]
        environment = os.environ | {"PYTHONPATH": str(copy)}
        run = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
        if run.returncode:
            sys.exit(f"the tests must pass before they can judge a mutant:\n{run.stdout[-2000:]}")
        return cls.read(copy, run.stdout)

    @classmethod
    def read(cls, copy: Path, output: str) -> "Survey":
        seconds: dict[str, float] = defaultdict(lambda: 0.005)  # pytest rounds to 0.01 s
        for taken, test in re.findall(r"^([\d.]+)s (?:setup|call) +(.*)$", output, re.MULTILINE):
            seconds[test] += float(taken)
        data = coverage.CoverageData(copy / ".coverage")
        data.read()
        tests_by_line = {
            str(path): {
                line: {context.rpartition("|")[0] for context in contexts}
                for line, contexts in data.contexts_by_lineno(str(copy / path)).items()
            }
            for path in (path.relative_to(ROOT) for path in files(TARGETS))
        }
        return cls(dict(seconds), tests_by_line)

    def rounds(self, mutant: Mutant) -> Iterator[list[str]]:
        """The tests that cover its line. Quick ones come first, and so do those about its file.

        Further cases of one test function are less likely to see something new, so they wait.
        """
        lines = self.tests_by_line[mutant.path]
        covering = lines.get(mutant.line, {""})
        if "" in covering:  # a line that runs on import can matter wherever its file is used
            on_import = (test for test in self.seconds if test.startswith(ON_DEFINITIONS))
            covering = covering.union(on_import, *lines.values())
        if mutant.path.startswith(TIMED):
            covering = covering.union(*self.tests_by_line[TIME_LIMIT].values())
        breadth = Counter(
            test for file in self.tests_by_line.values() for test in set().union(*file.values())
        )
        cases, cost = Counter[str](), {}
        for test in sorted(covering & self.seconds.keys(), key=lambda t: (self.seconds[t], t)):
            cases[function := test.partition("[")[0]] += 1
            cost[test] = self.seconds[test] * cases[function] * breadth[test]
        tests = sorted(cost, key=cost.__getitem__)
        # The first test runs however slow it is.
        ends = [0, *itertools.accumulate(self.seconds[test] for test in tests[1:])]
        for begin, end in itertools.pairwise((0, *ROUNDS)):
            if chosen := [t for t, at in zip(tests, ends, strict=False) if begin <= at < end]:
                yield chosen


class InOrder:
    """A plugin that runs just these tests, and writes down each before it starts."""

    def __init__(self, tests: list[str], log: Path) -> None:
        self._tests, self._log = tests, log

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self._tests if test in by_name]

    def pytest_runtest_logstart(self, nodeid: str) -> None:
        self._log.write_text(nodeid, encoding="utf-8")


def run_in_child(copy: Path, tests: list[str], seconds: int) -> None:
    os.setpgid(0, 0)
    os.chdir(copy)
    os.environ["PYTHONPATH"] = sys.path[0] = str(copy)
    sys.dont_write_bytecode = False
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    # The first failing example is enough, and shrinking it is slow.
    phases = [hypothesis.Phase.explicit, hypothesis.Phase.generate]
    hypothesis.settings.register_profile("unshrunk", phases=phases)
    hypothesis.settings.load_profile("unshrunk")
    paths = sorted({test.partition("::")[0] for test in tests})
    options = ["-x", "--tb=no", "-p", "no:cacheprovider", "-p", "no:benchmark"]
    sys.exit(int(pytest.main([*options, *paths], [InOrder(tests, copy / "started")])))


def first_failure(copy: Path, tests: list[str], seconds: float) -> str | None:
    """The test that fails or runs out of time. A failure on import falls to the first one."""
    (copy / "started").write_text(tests[0], encoding="utf-8")
    child = FORKS.Process(target=run_in_child, args=(copy, tests, round(seconds)))
    child.start()
    try:
        child.join(IDLE_SECONDS)
        return None if child.exitcode == 0 else (copy / "started").read_text(encoding="utf-8")
    finally:
        with suppress(ProcessLookupError):  # its own group, with any workers that it left behind
            os.killpg(child.pid, signal.SIGKILL)
        child.join()


@contextmanager
def replaced(path: Path, source: str) -> Iterator[None]:
    def write(text: str) -> None:
        path.write_text(text, encoding="utf-8")
        # Python would miss a change that keeps the size and falls within the same second.
        Path(cache_from_source(str(path))).unlink(missing_ok=True)

    original = path.read_text(encoding="utf-8")
    write(source)
    try:
        yield
    finally:
        write(original)


def is_caught(mutant: Mutant, copy: Path, survey: Survey) -> bool:
    place, original = f"{mutant.path}:{mutant.line}", (copy / mutant.path).read_text("utf-8")
    mutated = mutate_code(original, get_operator(mutant.operator)(), mutant.occurrence)
    for tests in survey.rounds(mutant):
        seconds = SLOWDOWN * (START_SECONDS + sum(survey.seconds[test] for test in tests))
        with replaced(copy / mutant.path, mutated):
            failed = first_failure(copy, tests, seconds)
        if failed is None:
            continue
        # With half of the time, so that tests which are merely slow cannot pass for a hang.
        if unsound := first_failure(copy, tests[: tests.index(failed) + 1], seconds / 2):
            print(f"UNSOUND {unsound} fails without the mutant at {place}", flush=True)
            continue
        print(f"caught {place} by {failed}", flush=True)
        return True
    diff = difflib.unified_diff(original.splitlines(), mutated.splitlines(), n=0)
    print("\n".join([f"SURVIVED {place}", *list(diff)[3:]]), flush=True)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    mutants = all_mutants()
    sample = random.Random(options.seed).sample(mutants, options.count)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    FORKS.set_forkserver_preload(LIBRARIES)

    with tempfile.TemporaryDirectory() as folder:
        copies = [Path(folder).resolve() / str(worker) for worker in range(os.cpu_count() or 1)]
        free: queue.Queue[Path] = queue.Queue()
        for copy in copies:
            shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "out"))
            free.put(copy)
        survey = Survey.take(copies[0])

        def in_a_free_copy(mutant: Mutant) -> bool:
            copy = free.get()
            try:
                return is_caught(mutant, copy, survey)
            finally:
                free.put(copy)

        with ThreadPoolExecutor(len(copies)) as pool:
            score = sum(pool.map(in_a_free_copy, sample))
    print(f"{score} of {len(sample)} caught, from {len(mutants)} mutants with seed {options.seed}")


if __name__ == "__main__":
    main()
