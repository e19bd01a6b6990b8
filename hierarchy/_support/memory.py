"""How much memory this process may use: the machine's, or less under a container or scheduler."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

ASSUMED = 16 * 2**30
"""The size of a machine that does not tell its own."""


def available(root: Path = Path("/")) -> int:
    """The tightest limit, in bytes. The files of the system are looked for under `root`."""
    return min(_physical(), _least(_group_limits(root)), _least(_left_under_ulimit(root)))


def _least(limits: Iterator[int]) -> int:
    return min(limits, default=sys.maxsize)


def _physical() -> int:
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        return ASSUMED
    return size if size > 0 else ASSUMED


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", errors="replace").splitlines()
    except OSError:
        return []


def _group_limits(root: Path) -> Iterator[int]:
    """The limits of our control groups. SLURM sets its own on a group above the process's."""
    groups = {"": "/", "memory": "/"}
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if group:
            groups |= dict.fromkeys(controllers.split(","), group)
    # Version 2 has one tree, which names no controller. Version 1 has a tree for each.
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            lines = _lines(root / "sys/fs/cgroup" / controller / folder / file)
            yield from (int(line) for line in lines if line.strip().isdecimal())


def _left_under_ulimit(root: Path) -> Iterator[int]:
    """These limits count address space, of which the loaded libraries already hold much."""
    if sys.platform == "win32":
        return
    import resource

    status = [line.split() for line in _lines(root / "proc/self/status")]
    for kind, label in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            used = sum(1024 * int(words[1]) for words in status if words[:1] == [label])
            yield max(limit - used, 0)
