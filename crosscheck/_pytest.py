"""The option --crosscheck-report of pytest. Without it, nothing is imported and no hook runs."""

from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from crosscheck._io.errors import InputError

if TYPE_CHECKING:
    from _pytest.terminal import TerminalReporter

    from crosscheck.testing._recording import Check


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("crosscheck").addoption(
        "--crosscheck-report",
        metavar="FOLDER",
        help="record every assertion of crosscheck.testing, and write checks.html, .md and .json",
    )


def pytest_configure(config: pytest.Config) -> None:
    if (folder := config.getoption("crosscheck_report")) is None:
        return
    from crosscheck.testing._recording import listening
    from crosscheck.testing._report import writing

    config.add_cleanup((stack := ExitStack()).close)
    config.pluginmanager.register(_Recorder(stack.enter_context(listening())))
    if not hasattr(config, "workerinput"):  # a worker of xdist sends its checks to the main process
        path = config.invocation_params.dir / folder
        try:
            config.pluginmanager.register(_Collector(stack.enter_context(writing(path)), path))
        except InputError as error:
            raise pytest.UsageError(str(error)) from None


class _Recorder:
    """Attaches the checks of a test to its report, which is what xdist passes on."""

    def __init__(self, heard: list["Check"]) -> None:
        self._heard = heard

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        verdict = call.excinfo and call.excinfo.errisinstance((AssertionError, InputError))
        vars(report).update(crosscheck=self._heard[:], ends_in_a_verdict=bool(verdict))
        self._heard.clear()
        return report


class _Collector:
    def __init__(self, checks: list["Check"], folder: Path) -> None:
        self._checks, self._folder = checks, folder

    def pytest_runtest_logreport(self, report: pytest.TestReport | pytest.CollectReport) -> None:
        from crosscheck.testing._report import unchecked

        self._checks += (own := getattr(report, "crosscheck", []))
        listed = any(check["verdict"] != "passed" for check in own)
        if report.failed and not (listed and getattr(report, "ends_in_a_verdict", False)):
            crash = getattr(report.longrepr, "reprcrash", None)
            message = crash.message if crash else report.longreprtext.strip().rpartition("\n")[2]
            self._checks.append(unchecked(report.nodeid, message))
        elif report.skipped and not listed:
            why = report.longrepr[2] if isinstance(report.longrepr, tuple) else "Expected to fail"
            self._checks.append(unchecked(report.nodeid, why, "undecided"))

    pytest_collectreport = pytest_runtest_logreport

    def pytest_sessionfinish(self, exitstatus: int) -> None:
        from crosscheck.testing._report import UNFINISHED

        if exitstatus in (pytest.ExitCode.INTERRUPTED, pytest.ExitCode.INTERNAL_ERROR):
            self._checks.append(UNFINISHED)

    def pytest_terminal_summary(self, terminalreporter: "TerminalReporter") -> None:
        page = self._folder / "checks.html"
        terminalreporter.write_sep("-", f"crosscheck report of {len(self._checks)} checks: {page}")
