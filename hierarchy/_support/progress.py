"""Progress on stderr, for those who ask."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hierarchy._support import inputs
from hierarchy._support.types import Flag

Advanced = Callable[[float], object]
"""Called with the time that has just been covered."""

Announce = Callable[[str], object]
"""Called with what is being done now."""


def _manner() -> dict[str, object]:
    """A log file keeps every update, so it gets few."""
    return {"leave": False, "mininterval": 0.1 if sys.stderr.isatty() else 10}


def silent(_: object) -> None:
    pass


@contextmanager
def progress_bar(shown: Flag, total: float) -> Iterator[Advanced]:
    if not inputs.flag(shown, "progress"):
        yield silent
        return
    from tqdm import tqdm

    with tqdm(total=total, desc="evolving", unit="", unit_scale=True, **_manner()) as bar:
        yield lambda step: bar.update(min(step, total - bar.n))


@contextmanager
def status_line(shown: Flag, title: str) -> Iterator[Announce]:
    """For work whose length is not known beforehand."""
    if not inputs.flag(shown, "progress"):
        yield silent
        return
    from tqdm import tqdm

    with tqdm(bar_format=title + " [{elapsed}]: {desc}", miniters=1, **_manner()) as line:

        def announce(text: str) -> None:
            # A new kind of work shows at once. A count after the comma may wait its turn.
            is_new = text.partition(",")[0] != line.desc.partition(",")[0]
            line.set_description_str(text, refresh=is_new)
            line.update()

        yield announce
