"""How much memory this process may use: the machine's, or less under a container or scheduler."""

import re
from collections.abc import Iterator
from pathlib import Path

import psutil

GROUP_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
"""Past `memory.high` a process is not ended, but it is slowed almost to a halt."""

_MEMBERSHIP = re.compile(r"^\d+:(?:[^:]*(memory)[^:]*)?:/(.*)", re.MULTILINE)
"""A line "id:controllers:/group" of version 1 for memory, or of version 2, which names none."""


def available(root: Path = Path("/")) -> int:
    """The tightest limit, in bytes. The files of control groups are looked for under `root`."""
    limits = [*_group_limits(root), *_left_under_ulimit()] if psutil.LINUX else []
    return min([int(psutil.virtual_memory().total), *limits])


def _group_limits(root: Path) -> Iterator[int]:
    """psutil does not read these. SLURM sets its limit on a group above the process's own."""
    for tree, group in [("", ""), *_MEMBERSHIP.findall(_text(root / "proc/self/cgroup"))]:
        for folder in (Path(group), *Path(group).parents):
            texts = (_text(root / "sys/fs/cgroup" / tree / folder / name) for name in GROUP_FILES)
            yield from (int(text) for text in texts if text.isdecimal())


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace").strip()
    except OSError:
        return ""


def _left_under_ulimit() -> Iterator[int]:
    """These limits count address space, of which the loaded libraries already hold much."""
    process = psutil.Process()
    used = process.memory_info()
    for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield max(limit - taken, 0)
