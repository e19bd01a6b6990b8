"""Assertions and seeded random cases for your own tests, in the manner of `numpy.testing`."""

from crosscheck.testing._assertions import (
    assert_closes,
    assert_engines_agree,
    assert_induces,
    assert_valid_g,
)
from crosscheck.testing._random import (
    random_g,
    random_hamiltonian,
    random_mode,
    random_pairing,
    random_state,
    random_unitary,
)

__all__ = [
    "assert_closes",
    "assert_engines_agree",
    "assert_induces",
    "assert_valid_g",
    "random_g",
    "random_hamiltonian",
    "random_mode",
    "random_pairing",
    "random_state",
    "random_unitary",
]
