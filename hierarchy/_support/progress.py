"""Progress on stderr, for those who ask. A terminal redraws one line, and a log gets a few."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from hierarchy._support import inputs
from hierarchy._support.types import Flag

Advanced = Callable[[float], object]
"""Called with the amount of work that has just been done."""


class Announce(Protocol):
    def __call__(self, work: str, /, step: str = "") -> object:
        """Says what is being done now, and how far that has come."""


LOG_SECONDS = 30
"""The least time between two updates of one bar in a file or a pipe."""


class _Log:
    """Takes what tqdm would draw over its last line, and writes it as a line of its own."""

    def write(self, text: str) -> None:
        if line := text.strip():
            print(line, file=sys.stderr, flush=True)


def _display(**options: object) -> Any:
    from tqdm import tqdm

    if type(sys.stderr).__module__.startswith("ipykernel"):
        # A notebook redraws a line but cannot erase one, so the finished bar stays.
        return tqdm(leave=True, **options)
    if not sys.stderr.isatty():
        options |= {"file": _Log(), "position": 0, "mininterval": LOG_SECONDS, "maxinterval": 1e9}
    return tqdm(leave=False, **options)


def silent(_: object, step: str = "") -> None:
    pass


@contextmanager
def progress_bar(shown: Flag, title: str, total: float, done: float = 0) -> Iterator[Advanced]:
    if not inputs.flag(shown, "progress"):
        yield silent
        return
    scaled = isinstance(total, float)
    with _display(desc=title, total=total, initial=done, unit="", unit_scale=scaled) as bar:
        yield lambda step: bar.update(min(step, total - bar.n))
        bar.n = total  # a sum of fractions may fall short of it


@contextmanager
def status_line(shown: Flag, title: str) -> Iterator[Announce]:
    """For work whose length is not known beforehand."""
    if not inputs.flag(shown, "progress"):
        yield silent
        return
    current = ""
    with _display(bar_format=title + " [{elapsed}] {desc}", miniters=1) as line:

        def announce(work: str, step: str = "") -> None:
            nonlocal current
            # A new kind of work shows at once. A further step of the same may wait its turn.
            line.set_description_str(f"{work}, {step}" if step else work, refresh=work != current)
            line.update()
            current = work

        yield announce
        line.set_description_str("done", refresh=False)
