"""Run the tests against a seeded sample of Cosmic Ray's mutants of the numerical code.

Each mutant lives in a copy of the checkout. It meets the tests that cover its line, quickest
first, until one fails or their time is used up. Survivors are printed as diffs, to be read.
"""

import argparse
import ast
import difflib
import itertools
import os
import queue
import random
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import coverage
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

ROOT = Path(__file__).resolve().parent.parent

# Each entry is a folder or a file, and ** stands for any folders in between.
TARGETS = ("hierarchy", "exactfock", "crosscheck/_closure", "crosscheck/_reference/plain")
NOT_NUMERICAL = (
    "hierarchy/_support",
    *(f"hierarchy/**/{name}.py" for name in ("cost", "result")),
    *(f"exactfock/**/{name}.py" for name in ("_inputs", "_memory", "_qobj")),
    *(f"crosscheck/_closure/**/{name}.py" for name in ("candidate", "operators", "parameters")),
    *(f"crosscheck/_closure/**/{name}.py" for name in ("display", "names", "notation", "report")),
    *(f"crosscheck/_closure/**/{name}.py" for name in ("deadline", "result")),
    "crosscheck/_reference/**/work.py",
)

# Replacements such as + by << only raise TypeError, and would flatter the score.
OPERATORS = re.compile(
    r"BinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Mul_Add|Pow_Mul|FloorDiv_Mul|Mod_Mul)$"
    r"|ComparisonOperator_(Eq_NotEq|NotEq_Eq|Lt_GtE|Gt_LtE|LtE_Gt|GtE_Lt)$"
    r"|Delete_USub|Delete_Not|NumberReplacer|ZeroIterationForLoop|True|False|AndWith|OrWith"
)

# test_claims_cover displaces the tracer of coverage. The others test commands and the manual.
LEFT_OUT = "not (test_claims_cover or test_model or test_report or test_doc)"
TEST_SECONDS = 20
"""Slower tests might catch more, so the score is a lower bound."""

HUNG_SECONDS = 120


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


def pytest(copy: Path, *arguments: str, seconds: float | None = None) -> tuple[int, str]:
    finished = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--tb=no", "-p", "no:cacheprovider", *arguments],
        cwd=copy,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        timeout=seconds,
    )
    return finished.returncode, finished.stdout


def survey(copy: Path) -> tuple[dict[str, float], coverage.CoverageData]:
    """The time of each test, quickest first, and which of them run each line."""
    options = ["--cov=.", "--cov-context=test", "--cov-report=", "--durations=0", "-vvv"]
    status, output = pytest(copy, "-n", "auto", "-k", LEFT_OUT, *options)
    if status:
        sys.exit(f"the tests must pass before they can judge a mutant:\n{output[-2000:]}")
    data = coverage.CoverageData(copy / ".coverage")
    data.read()
    rows = re.findall(r"^([\d.]+)s call +(.*)$", output, re.MULTILINE)
    return {test: float(seconds) for seconds, test in reversed(rows)}, data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    mutants = all_mutants()
    sample = random.Random(options.seed).sample(mutants, options.count)

    with tempfile.TemporaryDirectory() as folder:
        copies = [Path(folder).resolve() / str(worker) for worker in range(os.cpu_count() or 1)]
        free: queue.Queue[Path] = queue.Queue()
        for copy in copies:
            shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "out"))
            free.put(copy)
        tests, data = survey(copies[0])
        contexts = {m.path: data.contexts_by_lineno(str(copies[0] / m.path)) for m in sample}

        def caught(mutant: Mutant) -> bool:
            lines = contexts[mutant.path]
            covering = set(lines.get(mutant.line, [""]))
            if "" in covering:  # a line that runs on import can matter wherever its file is used
                covering.update(*lines.values())
            chosen = [test for test in tests if f"{test}|run" in covering]
            elapsed = itertools.accumulate(tests[test] for test in chosen)
            chosen = chosen[: max(1, sum(seconds < TEST_SECONDS for seconds in elapsed))]
            copy = free.get()
            original = (copy / mutant.path).read_text(encoding="utf-8")
            mutated = mutate_code(original, get_operator(mutant.operator)(), mutant.occurrence)
            (copy / mutant.path).write_text(mutated, encoding="utf-8")
            (copy / "chosen").write_text("\n".join(chosen), encoding="utf-8")
            try:
                status, output = pytest(copy, "-x", "@chosen", seconds=HUNG_SECONDS)
            except subprocess.TimeoutExpired:
                status, output = 1, "timed out"
            finally:
                (copy / mutant.path).write_text(original, encoding="utf-8")
                free.put(copy)
            if status == 0:
                diff = difflib.unified_diff(original.splitlines(), mutated.splitlines(), n=0)
                print(f"SURVIVED {mutant.path}:{mutant.line}", *list(diff)[3:], sep="\n")
            else:
                print(f"caught {mutant.path}:{mutant.line}: {output.strip().splitlines()[-1:]}")
            return status != 0

        with ThreadPoolExecutor(len(copies)) as pool:
            score = sum(pool.map(caught, sample))
    print(f"{score} of {len(sample)} caught, from {len(mutants)} mutants with seed {options.seed}")


if __name__ == "__main__":
    main()
