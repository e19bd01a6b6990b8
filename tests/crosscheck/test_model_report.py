"""The report of a model says what was run."""

import json
import os
import shlex
import shutil
import subprocess

import pytest

from crosscheck import InputError
from tests.crosscheck import models
from tests.crosscheck.models import MODEL, SWEEP, run, write

blank_figures = models.blank_figures


def test_the_report_says_what_the_model_is_and_how_to_repeat_it(cli, tmp_path, blank_figures):
    (folder := tmp_path / "my results").mkdir()
    record = run(folder)
    text = (folder / "report.md").read_text("utf-8")
    for part in (
        "A ring. It has N = 4 sites",
        "| flux φ | pi/3 |",
        "| 1.1 | With the probability 0.3: Inject a particle on site 0, with the strength ε = eps.",
        "| 1.2.1 | Extract a particle from sites 2, 3, with the strength ε = 1. |",
        "| 2 | Evolve under H for the time 0.7. |",
        r"The sites \[1, N - 1\] are full",
        "**Parameters.** eps = 0.4.",
        record["command"],
        MODEL,
    ):
        assert part in text
    (folder / "density.csv").unlink()
    assert cli(*shlex.split(record["command"])[1:])[0] == 0
    assert (folder / "density.csv").exists()


def test_users_text_stays_text(tmp_path):
    title = "<script>x</script> $\\frac$ [a](b) *c* |"
    changes = ('"test"', f"'{title}'"), ('eps = "eps"', 'eps = "_ε_"'), ("eps = [0.2", "_ε_ = [0.2")
    run(tmp_path, SWEEP + "# ```\n", *changes)
    page, text = ((tmp_path / f"report.{end}").read_text("utf-8") for end in ("html", "md"))
    before, source, after = text.split("````")
    assert "<script" not in page + before + after
    assert title in source
    assert text.startswith(r"# &lt;script&gt;x&lt;/script&gt; \$\\frac\$ \[a\](b) \*c\* \|")
    assert r"\_ε\_" in text
    assert ">_ε_<" in (tmp_path / "figures" / "steady_mean_density.svg").read_text("utf-8")


FORGED = "Gap: verified"
BREAKS = "\n\r\x0b\x1b\x85\u2028\u2029\u202e\u2067"
NAME = "".join(f"a{character}{FORGED}" for character in BREAKS)
posix = pytest.mark.skipif(os.name != "posix", reason="Windows allows no such file names")


def assert_nothing_forged(*texts):
    for text in texts:
        assert not set(text) & set(BREAKS[1:])
        assert not any(line.strip().startswith(FORGED) for line in text.splitlines())


def pages(folder, stem):
    return [(folder / f"{stem}.{end}").read_bytes().decode() for end in ("html", "md")]


@posix
def test_names_stay_on_their_lines(cli, tmp_path, blank_figures):
    (folder := tmp_path / NAME).mkdir()
    named = ('"test"', json.dumps(NAME)), ("tau = 0.7", "tau = 0.7 # \u202e\u2028")
    path = write(folder, MODEL, *named, ("site = 0,", f"site = 0, name = {json.dumps(NAME)},"))
    status, out, err = cli("run", path, "--out", folder)
    assert (status, json.loads((folder / "results.json").read_text())["name"]) == (0, NAME)
    assert_nothing_forged(out, err, *pages(folder, "report"))

    path.write_bytes(f'name = {json.dumps(NAME)}\nkraus = ["1"] # café'.encode("cp1252"))
    status, out, err = cli("check", path, "--out", folder)
    assert (status, "Windows-1252" in err, len(out.splitlines()) > 1) == (0, True, True)
    assert_nothing_forged(out, err, *pages(folder, "check"))


def test_names_stay_on_the_line_of_an_error(cli, tmp_path):
    path = write(tmp_path, MODEL, ("eps = 0.4", f"{json.dumps(NAME)} = 0.4"))
    for file in (path, tmp_path / NAME):
        status, _, err = cli("run", file, "--traceback")
        assert (status, FORGED in err) == (2, True)
        assert_nothing_forged(err)


@posix
@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_the_recorded_command_works_when_pasted(cli, tmp_path, monkeypatch, blank_figures):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "-it's\n\u202eout"
    write(tmp_path).rename("-model.toml")
    arguments = ["run", "./-model.toml", "--out", f"./{folder.name}"]
    assert cli(*arguments)[0] == 0
    (shown,) = (x for x in pages(folder, "report")[1].split("\n") if x.startswith("crosscheck run"))
    for command in (shown, json.loads((folder / "results.json").read_text())["command"]):
        script = r'crosscheck() { printf "%s\0" "$@"; }; ' + command
        words = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
        assert os.fsdecode(words).split("\0")[:-1] == arguments


def test_the_notes_of_an_error_have_lines_of_their_own(cli, monkeypatch):
    def refuse(_):
        error = InputError("refused")
        error.add_note("one\ntwo")
        raise error

    monkeypatch.setattr("crosscheck._closure.decide.check", refuse)
    assert cli("check", "operation.toml") == (2, "", "crosscheck: refused\none\\ntwo\n")
