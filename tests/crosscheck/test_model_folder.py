"""One run at a time writes to a folder."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import crosscheck as cc
from crosscheck._io.output import LOCK, reserved
from crosscheck._run.write import saving
from tests.crosscheck import models
from tests.crosscheck.models import run, write

blank_figures = models.blank_figures
pytestmark = pytest.mark.usefixtures("blank_figures")

HOLDER = """
import os, pathlib, sys
from crosscheck._io.output import reserved

with reserved(pathlib.Path(sys.argv[1])):
    if os.fork() == 0:
        print("a worker has started", flush=True)
    sys.stdin.read()
    os._exit(0)
"""


def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path, monkeypatch):
    path, draw = write(tmp_path), saving.document_files

    def intrude(*arguments):
        with ThreadPoolExecutor(1) as pool:
            errors.append(pool.submit(cc.run_model, path, tmp_path / "a" / "..").exception())
        return draw(*arguments)

    errors = []
    with monkeypatch.context() as patch:
        patch.setattr(saving, "document_files", intrude)
        cc.run_model(path, tmp_path)
    assert isinstance(errors[0], cc.InputError)
    assert "another run is writing" in str(errors[0])
    assert not (tmp_path / LOCK).exists()
    run(tmp_path)


def test_the_other_commands_respect_the_lock(cli, tmp_path):
    (operation := tmp_path / "operation.toml").write_text('kraus = ["n(0)", "1 - n(0)"]')
    with reserved(tmp_path):
        for command in (["report", "--quick"], ["check", operation]):
            status, _, err = cli(*command, "--out", tmp_path)
            assert (status, "another run is writing" in err) == (2, True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_killed_run_leaves_no_lock_though_its_worker_lingers(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        with pytest.raises(cc.InputError, match="another run is writing"):
            run(tmp_path)
        holder.kill()
        holder.wait()
        run(tmp_path)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gives_a_warning(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.warns(UserWarning, match="cannot lock"):
        assert run(tmp_path)["points"][0]["status"] == "verified"
