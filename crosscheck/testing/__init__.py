"""Assertions, ready cases and reports for your own code, in the manner of `numpy.testing`."""

from crosscheck._io.errors import UndecidedError
from crosscheck.testing._any_size import assert_evolves, assert_steady
from crosscheck.testing._assertions import assert_closes, assert_engines_agree, assert_induces
from crosscheck.testing._born_rule import assert_born_rule
from crosscheck.testing._cases import cases
from crosscheck.testing._convention import Convention
from crosscheck.testing._ensembles import assert_unravels
from crosscheck.testing._histories import assert_follows
from crosscheck.testing._random import (
    random_g,
    random_hamiltonian,
    random_mode,
    random_pairing,
    random_state,
    random_unitary,
)
from crosscheck.testing._report import report
from crosscheck.testing._valid import assert_valid_g

__all__ = [
    "Convention",
    "UndecidedError",
    "assert_born_rule",
    "assert_closes",
    "assert_engines_agree",
    "assert_evolves",
    "assert_follows",
    "assert_induces",
    "assert_steady",
    "assert_unravels",
    "assert_valid_g",
    "cases",
    "random_g",
    "random_hamiltonian",
    "random_mode",
    "random_pairing",
    "random_state",
    "random_unitary",
    "report",
]
