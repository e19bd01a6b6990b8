"""A user's type checker accepts what works, and objects to mistakes."""

import subprocess
import sys

import pytest

pytest.importorskip("mypy")

RIGHT = """
from fractions import Fraction
from typing import assert_type

import numpy as np
import scipy.sparse

import hierarchy as hy

h = hy.ring(np.int64(2), np.float32(1), Fraction(1, 2))
steady = hy.steady_state(hy.Lindblad([[0, 1j], [-1j, 0]], {0: 1, (0, 1): 0.5}, [1, 2.0], 0))
rates = {0: 1.0, (0, 1): 0.5}
hy.Lindblad(scipy.sparse.csr_array(h), rates, np.eye(2), np.float32(1)).gain.items()
period = hy.Cycle(hy.Inject(mode, np.float32(1)) for mode in np.eye(2))
hy.Mix([(0.5, period), (Fraction(1, 2), hy.Detect([0.6, 0.8j]))])
hy.square_lattice(2, 2, periodic=(True, np.False_))
hy.number_variance(steady, np.arange(2))
hy.mode_occupations(h, hy.Correlations([[1, 0], [0, 0]], f=np.zeros((2, 2))))
period([[1, 0], [0, 0]]).trace()
assert_type(period(steady), hy.Correlations)
assert_type(hy.thermal_state(h, np.inf, pairing=0 * h), hy.Correlations)
"""
WRONG = [
    "hy.chain(2.0)",
    "hy.ring(3, flux=1j)",
    "hy.square_lattice(2, 2, periodic='no')",
    "hy.Detect(0.5)",
    "hy.Detect('0')",
    "hy.FreeEvolution(0.5, h)",
    "hy.FreeEvolution([0, 1], 1)",
    "hy.FreeEvolution(steady, 1)",
    "hy.Cycle(period)",
    "hy.Cycle([hy.Lindblad(h)])",
    "hy.Mix([(period, 1.0)])",
    "hy.Lindblad(h, gain='1')",
    "hy.Lindblad(h, loss={0: 1j})",
    "hy.Lindblad(h, dephasing=[[1, 0], [0, 1]])",
    "hy.wick(period)",
    "hy.thermal_state(h, 1).g",
    "period(np.float64(1))",
]


@pytest.mark.slow
def test_exactly_the_wrong_calls_are_reported(tmp_path, root):
    exec(RIGHT, {})
    script = tmp_path / "script.py"
    # Strict mode reports an `ignore` that has nothing to ignore.
    script.write_text(RIGHT + "".join(f"{call}  # type: ignore\n" for call in WRONG))
    # In this process, mypy would raise the recursion limit for all later tests.
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    finished = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stdout + finished.stderr
