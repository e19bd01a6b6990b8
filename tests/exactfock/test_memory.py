from types import SimpleNamespace

import psutil
import pytest

from exactfock import _memory

pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="these are the limits of Linux")
MIB = 2**20
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"


@pytest.mark.parametrize(
    "files",
    [
        {f"{V2}/memory.max": MIB},
        {f"{V2}/memory.max": 2 * MIB, f"{V2}/memory.high": MIB},
        {"proc/self/cgroup": "0::/job/step", f"{V2}/job/step/memory.max": MIB},
        {
            "proc/self/cgroup": "0::/slurm/job:7/step",
            f"{V2}/slurm/memory.max": 2 * MIB,
            f"{V2}/slurm/job:7/memory.max": MIB,
            f"{V2}/slurm/job:7/step/memory.max": "max",
            f"{V2}/another/memory.max": 1,
        },
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/",
            f"{V1}/memory.limit_in_bytes": 2**63 - 4096,
            f"{V1}/job/memory.limit_in_bytes": MIB,
            f"{V1}/other/memory.limit_in_bytes": 1,
        },
        {"proc/self/cgroup": "4:memory:/docker/abc\nnonsense", f"{V1}/memory.limit_in_bytes": MIB},
    ],
)
def test_limits_of_control_groups(tmp_path, files):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert _memory.available(tmp_path) == MIB


@pytest.mark.parametrize(("kind", "room"), [("RLIMIT_AS", 7 * MIB), ("RLIMIT_DATA", 8 * MIB)])
def test_limit_on_the_address_space(tmp_path, monkeypatch, kind, room):
    limits, mapped = {getattr(psutil, kind): 9 * MIB}, SimpleNamespace(vms=2 * MIB, data=MIB)
    unlimited = psutil.RLIM_INFINITY
    monkeypatch.setattr("psutil.Process.rlimit", lambda _, k: (limits.get(k, unlimited), 0))
    monkeypatch.setattr("psutil.Process.memory_info", lambda _: mapped)
    assert _memory.available(tmp_path) == room


def test_other_systems_tell_their_memory(monkeypatch):
    monkeypatch.setattr("psutil.LINUX", False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=2**40))
    assert _memory.available() == 2**40
