"""A time limit for SymPy, which has none of its own."""

import inspect
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class OutOfTime(BaseException):
    """Not an Exception, because SymPy catches those and carries on."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise OutOfTime at the next call after `seconds`. Unlike a signal, it works in any thread."""
    end = time.monotonic() + seconds

    def watch(frame: FrameType, *_: object) -> None:
        # An exception in a generator that is being collected would be ignored.
        if time.monotonic() > end and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise OutOfTime

    previous = sys.gettrace()
    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(previous)
