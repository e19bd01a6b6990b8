"""Progress on stderr, which must not fill a log when stderr is redirected."""

import sys
from typing import Any

from tqdm import tqdm

LOG_SECONDS = 60
"""The least time between two updates in a file."""


def bar(shown: bool, **options: Any) -> Any:
    if shown and not sys.stderr.isatty():
        options |= {"mininterval": LOG_SECONDS, "maxinterval": 10 * LOG_SECONDS}
    return tqdm(disable=not shown, **options)
