import os
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from crosscheck._cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng(request):
    """A stream of its own for each test, so that it fails the same way alone."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(scope="session", autouse=True)
def blas_threads():
    """The test workers already fill the cores. The variable is for processes that a test starts."""
    with threadpool_limits(1), pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture
def cli(capsys):
    """Run the command and return (status, stdout, stderr)."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def counted(monkeypatch):
    """counted(owner, name) is a list that gains the arguments of each call of that function."""

    def count(owner, name):
        calls, function = [], getattr(owner, name)

        def noted(*given, **options):
            calls.append(given)
            return function(*given, **options)

        monkeypatch.setattr(owner, name, noted)
        return calls

    return count


@pytest.fixture
def page():
    """A page of Chromium that has no network."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path).new_page(offline=True)
