"""Every example in the README and the docs is run, in the order of its page."""

import contextlib
import doctest
import io
import re
import shlex
import shutil
from pathlib import Path

import pytest
from latex2mathml.converter import convert

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            messages = []
            doctest.DocTestRunner(False, False, FLAGS).run(
                example, out=messages.append, clear_globs=False
            )
            assert not messages, "".join(messages)
            names = example.globs
        elif language == "toml":
            heading, text = code.split("\n", 1)
            path = Path(heading.removeprefix("# "))
            assert not path.exists() or path.read_text("utf-8") == text
            path.write_text(text, "utf-8")
        elif language == "python" and not code.startswith("# "):  # its output ends it, as comments
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(code, names)
            assert printed.getvalue().splitlines() == re.findall("^# (.*)", code, re.M)
        elif language == "python":  # the end of a file that other tests run
            heading, text = code.split("\n", 1)
            assert Path(heading.removeprefix("# ")).read_text("utf-8").endswith(text)
        elif language == "console":
            command, expected = code.split("\n", 1)
            _, out, err = cli(*shlex.split(command.removeprefix("$ crosscheck ")))
            assert doctest.OutputChecker().check_output(expected, out, FLAGS), out + err
        elif language == "math":
            assert "\\" not in convert(code)
        else:
            # These are the commands of the Makefile, or their equals.
            assert language == "sh"
            assert all(
                re.match(r"make (report|test|bench)|pip install \.", line)
                for line in code.splitlines()
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.slow
def test_the_notebook_runs_and_its_progress_bar_finishes(tmp_path):
    import nbclient
    import nbformat

    shutil.copy(ROOT / "examples/kitaev-chain.toml", tmp_path)
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    streamed = "".join(output.get("text", "") for output in outputs)
    assert re.search(r"evolving: 100%[^\r]*\n", streamed)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    summary = outputs[-1]["data"]["text/plain"]
    assert ": verified" in summary
    assert len(summary) < 600
