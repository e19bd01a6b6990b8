"""Refusing work that would not fit in memory, before the system ends the process for it."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from exactfock._errors import InputError

ALWAYS_FITS = 2**26
"""Bytes for which asking the system would take longer than the work."""


def require(needed: float, what: str) -> None:
    if needed > ALWAYS_FITS and needed > (limit := available()):
        raise InputError(
            f"{what} is too large for memory: it needs about {needed / 2**30:.3g} GiB "
            f"and this process may use {limit / 2**30:.3g} GiB"
        )


def available(root: Path = Path("/")) -> int:
    """The lowest of the machine's memory and the limits on this process, in bytes."""
    limits: list[int] = [psutil.virtual_memory().total]
    if psutil.LINUX:
        limits += _control_group_limits(root)
        # `ulimit -v` and `-d` count what is mapped already, and libraries map a lot.
        own = psutil.Process()
        for kind, field in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (soft := own.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                limits.append(max(soft - getattr(own.memory_info(), field), 0))
    return min(limits)


def _control_group_limits(root: Path) -> Iterator[int]:
    """Containers and batch systems put a limit on the process's group, or on any above it."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text("utf-8", "replace").splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines if line.count(":") > 1):
        # Version 2 names no controllers. Above its "high", the process all but stops.
        names = ["memory.max", "memory.high"] if not controllers else ["memory.limit_in_bytes"]
        path = Path(group.lstrip("/"))
        for file in (level / name for level in (path, *path.parents) for name in names):
            with suppress(OSError, ValueError):  # no such file, or it says "max"
                yield int((root / "sys/fs/cgroup" / controllers / file).read_text())
