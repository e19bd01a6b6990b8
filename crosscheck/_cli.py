"""The `crosscheck` command. Each subcommand imports what it needs, so that --help is instant."""

import argparse
import json
import logging
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from crosscheck._io.documents.lines import one_line
from crosscheck._io.errors import InputError, suggestion

AGREES, DISAGREES, NO_ANSWER, INTERRUPTED = 0, 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    log, handler = logging.getLogger("crosscheck"), _Warnings()
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")
            return int(options.command(options))
    except Exception as error:  # left to Python it would exit with 1, which means "disagrees"
        if options.traceback:
            for part in traceback.format_exception(error):  # frames are indented, messages are not
                _say(*(part.splitlines() if part.startswith(" ") else [part.strip()]), error=True)
        if getattr(options, "json", False):
            print(json.dumps({"verdict": "refused", "reason": _explained(error)}, indent=1))
        _complain(_explained(error), *getattr(error, "__notes__", ()))
        return NO_ANSWER
    except KeyboardInterrupt:
        _complain("interrupted. Earlier results are whole, and the same command resumes a run")
        return INTERRUPTED
    finally:
        log.removeHandler(handler)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _complain(f"warning: {record.getMessage()}")


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "the problem is too large for this machine's memory"
    # Each package has an InputError of its own, and may be the very thing that failed to load.
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if "InputError" in kinds or isinstance(error, OSError):
        return str(error)
    return (
        f"unexpected error ({type(error).__name__}: {error}). This is a fault of the program or "
        "of its installation, and says nothing about the physics. --traceback shows where it arose"
    )


def _complain(text: str, *details: str) -> None:
    _say(f"crosscheck: {text}", *details, error=True)


def _say(*lines: str, error: bool = False) -> None:
    """Print each as one line, whatever it holds, in what the terminal can encode."""
    stream = sys.stderr if error else sys.stdout
    text = "\n".join(map(one_line, lines)).replace("\t", " ")
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crosscheck",
        description="Check closed equations for driven fermions against Fock space.",
        epilog="Exit status: 0 agrees or closes, 1 disagrees or is open, 2 no answer, "
        "because of bad input or any other error.",
    )
    parser.add_argument("--version", action="version", version=version("fermion-crosscheck"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    report = commands.add_parser("report", help="test every claim and write the validation report")
    report.set_defaults(command=_report)
    report.add_argument("--quick", action="store_true", help="fewer sizes, and no planted faults")
    report.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="default: out")
    report.add_argument(
        "--claim", action="append", metavar="ID", help="only this claim; may be repeated"
    )
    report.add_argument("--seed", type=int, default=0, help="for the random cases; default: 0")

    check = commands.add_parser("check", help="decide whether an operation closes")
    check.set_defaults(command=_check)
    check.add_argument("file", type=Path, metavar="OPERATION.toml")
    check.add_argument("--json", action="store_true", help="print the result as JSON")
    check.add_argument("--out", type=Path, metavar="DIR", help="also write a report there")

    run = commands.add_parser("run", help="run a model file and verify it")
    run.set_defaults(command=_run)
    run.add_argument("file", type=Path, metavar="MODEL.toml")
    run.add_argument("--out", type=Path, metavar="DIR", help="default: out/MODEL")
    run.add_argument(
        "--thorough",
        action="store_true",
        help="replay the whole run however long it takes, and exit 2 unless all is verified",
    )
    where = run.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="processes for a sweep or for trajectories; default: one for each usable processor",
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run a sweep or trajectories on this Dask cluster"
    )
    for command in (report, check, run):
        command.add_argument(
            "--traceback", action="store_true", help="after an error, show where it arose"
        )
    return parser


def _report(options: argparse.Namespace) -> int:
    from crosscheck._io.output import reserved, write_files
    from crosscheck._validation.claims import CLAIMS
    from crosscheck._validation.faults.catalogue import FAULTS
    from crosscheck._validation.faults.planting import try_fault
    from crosscheck._validation.report import report_files
    from crosscheck._validation.results import Validation
    from hierarchy._support.progress import progress_bar

    for name in options.claim or ():
        if name not in CLAIMS:
            raise InputError(f"unknown claim '{name}'. {suggestion(name, CLAIMS)}")
    if options.seed < 0:
        raise InputError(f"the seed must be 0 or more; got {options.seed}")
    claims = [claim for claim in CLAIMS.values() if claim.id in (options.claim or CLAIMS)]
    with reserved(options.out):
        outcomes, trials = [], []
        with progress_bar(True, "claims", len(claims)) as advanced:
            for claim in claims:
                outcomes.append(claim.run(options.seed, options.quick))
                advanced(1)
        # Once a claim fails by itself, its failing under a fault would prove nothing.
        sound = all(outcome.verdict != "failed" for outcome in outcomes)
        if sound and not options.quick and not options.claim:
            with progress_bar(True, "faults", len(FAULTS)) as advanced:
                for fault in FAULTS:
                    trials.append(try_fault(fault, options.seed))
                    advanced(1)
        validation = Validation(outcomes, trials, options.seed, options.quick)
        write_files(options.out, report_files(validation))
    _say(*validation.summary().split("\n"))
    _say(f"Wrote {options.out / 'validation.html'}, .md and .json")
    return AGREES if validation.passed else DISAGREES


def _check(options: argparse.Namespace) -> int:
    from crosscheck._closure.decide import check

    result = check(options.file)
    if options.out:
        from crosscheck._closure.report import closure_files
        from crosscheck._io.output import reserved, write_files

        with reserved(options.out):
            write_files(options.out, closure_files(result))
    if options.json:
        print(json.dumps(result.to_json(), indent=1))
    else:
        _say(*str(replace(result, name=one_line(result.name))).split("\n"))
    return DISAGREES if result.verdict == "open" else AGREES


def _run(options: argparse.Namespace) -> int:
    from crosscheck._run.compute.workers import dask_cluster
    from crosscheck._run.run import run_model

    out = options.out or Path("out") / options.file.stem
    cluster = dask_cluster(options.scheduler, _complain) if options.scheduler else nullcontext()
    with cluster as executor:
        record = run_model(
            options.file,
            out,
            executor=executor,
            workers=options.workers,
            progress=True,
            thorough=options.thorough,
        )
    _say(record["name"])
    for point in record["points"]:
        _show_point(point, record["swept"])
    if record["report_error"]:
        _say(f"Wrote the data to {out}")
    else:
        _say(f"Wrote {out / 'report.html'} and the data beside it")
    statuses = {point["status"] for point in record["points"]}
    if "failed" in statuses:
        return DISAGREES
    if options.thorough and statuses & {"not verified", "partly verified"}:
        _complain("some results are not verified, and --thorough asks for all")
        return NO_ANSWER
    return NO_ANSWER if "error" in statuses or record["report_error"] else AGREES


def _show_point(point: dict[str, Any], swept: list[str]) -> None:
    place = ", ".join(f"{name} = {float(point['parameters'][name]):.12g}" for name in swept)
    if place:
        _say(place)
    summary, statistical = point["summary"], point["statistical"]
    for name, value in summary.items():
        if name not in statistical:
            _say(f"  {name.replace('_', ' ')}: {float(value):.10g}")
        elif (error := summary.get(f"{name}_standard_error")) is not None:
            estimate = f"{value:.6g} ± {float(error):.2g} (statistical)"
            _say(f"  {name.replace('_', ' ')}: {estimate}")
    if statistical:
        _say("  Means over trajectories are statistical. Samples and all other results are exact")
    for finding in point["verification"]:
        _say("  {subject}: {status} ({detail})".format(**finding))
    doubtful = [name for name, x in point["evidence"].items() if x["status"] != "verified"]
    if doubtful:
        _say(f"  Results that are not verified: {', '.join(doubtful).replace('_', ' ')}")
    if changes := [f"{name} {float(x):.1e}" for name, x in point["doubled_slices"].items()]:
        _say(f"  Changes with doubled slices: {', '.join(changes).replace('_', ' ')}")
    for caveat in point["caveats"]:
        _say(f"  Caution: {caveat}")
    if point["error"]:
        _complain(f"at {place}: {point['error']}" if place else point["error"])
