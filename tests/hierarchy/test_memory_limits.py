"""The memory guard, on mock files of the system."""

from types import SimpleNamespace

import psutil
import pytest

import hierarchy as hy
from hierarchy._support import memory

pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="these are the limits of Linux")

LIMIT = 2**27
NO_LIMIT_V1 = 2**63 - 4096

SYSTEMS = {
    "container, v2": ("0::/", {"memory.max": LIMIT}),
    "own group, v2": ("0::/a/b", {"a/memory.max": 2 * LIMIT, "a/b/memory.max": LIMIT}),
    "throttled, v2": ("0::/a/b", {"a/memory.high": LIMIT, "a/b/memory.max": 2 * LIMIT}),
    "not throttled, v2": ("0::/a", {"a/memory.high": "max", "a/memory.max": LIMIT}),
    "SLURM, v2": (
        "0::/slurmstepd.scope/job_7/step_0/task_0",
        {
            "slurmstepd.scope/job_7/memory.max": LIMIT,
            "slurmstepd.scope/job_7/step_0/task_0/memory.max": "max",
            "slurmstepd.scope/job_8/memory.max": 1,
        },
    ),
    "SLURM, v1": (
        "9:cpuset:/elsewhere\n3:blkio,memory:/slurm/job_7/step_0\n0::/",
        {
            "memory/slurm/job_7/memory.limit_in_bytes": LIMIT,
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_V1,
            "memory/elsewhere/memory.limit_in_bytes": 1,
        },
    ),
    "container, v1": ("3:memory:/not/mounted", {"memory/memory.limit_in_bytes": LIMIT}),
    "damaged list of groups": ("?\n\n0:", {"memory.max": LIMIT}),
}


@pytest.fixture(autouse=True)
def ulimits(monkeypatch):
    limits = {}
    monkeypatch.setattr(
        psutil.Process, "rlimit", lambda _, kind: (limits.get(kind, psutil.RLIM_INFINITY), 0)
    )
    return limits


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_tightest_control_group_counts(name, tmp_path):
    groups, files = SYSTEMS[name]
    write(tmp_path / "proc/self/cgroup", groups)
    for file, limit in files.items():
        write(tmp_path / "sys/fs/cgroup" / file, limit)
    assert memory.available(tmp_path) == LIMIT


@pytest.mark.parametrize(("kind", "used"), [("RLIMIT_AS", 3072), ("RLIMIT_DATA", 1024)])
def test_ulimit_counts_without_what_is_in_use(kind, used, ulimits, tmp_path, monkeypatch):
    monkeypatch.setattr(
        psutil.Process, "memory_info", lambda _: SimpleNamespace(vms=3072, data=1024)
    )
    for limit, left in ((LIMIT, LIMIT - used), (1, 0)):
        ulimits[getattr(psutil, kind)] = limit
        assert memory.available(tmp_path) == left


@pytest.mark.parametrize("linux", [True, False])
def test_without_limits_the_machine_counts(tmp_path, monkeypatch, linux):
    monkeypatch.setattr(psutil, "LINUX", linux)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=2**40))
    assert memory.available(tmp_path) == 2**40


def test_the_limit_reaches_the_user(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: LIMIT)
    assert len(hy.vacuum(500)) == 500
    with pytest.raises(hy.InputError, match=r"1000 sites is too large.* may use 0.125 GiB"):
        hy.vacuum(1000)
