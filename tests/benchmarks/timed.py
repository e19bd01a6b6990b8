"""`python -m tests.benchmarks.timed` reads pickled work from stdin, and prints what it took."""

import json
import pickle
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np


class Prepared(NamedTuple):
    """`setup` runs before the clock starts, and `run` gets its result. By default it calls that."""

    setup: Callable
    run: Callable = call


def main():
    work = pickle.load(sys.stdin.buffer)
    timed = work if callable(work) else partial(work.run, work.setup())
    start = time.perf_counter()
    result = timed()
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    values = np.ravel(result).tolist() if isinstance(result, list | np.ndarray) else None
    print(json.dumps({"seconds": seconds, "peak": 1024 * peak, "values": values}))


if __name__ == "__main__":
    main()
