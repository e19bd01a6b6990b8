"""How values appear in error messages and in the summaries of processes."""

import numpy as np

from hierarchy._support.types import Array, Mode

LONGEST_QUOTE = 60

FOREIGN = {
    "qutip": (
        "QuTiP",
        "If its rows are sites, pass its .full(). An operator or state in Fock space belongs to "
        "exactfock",
    ),
    "openfermion": (
        "OpenFermion",
        "For a quadratic Hamiltonian, pass its coefficients h_ij and Δ_ij as matrices. Other "
        "operators belong to exactfock or crosscheck.check",
    ),
}
"""Libraries whose objects may live in Fock space, and what to pass in their place."""


def foreign(value: object) -> str | None:
    """The name of such an object, with advice. Neither library is imported to find out."""
    for kind in type(value).__mro__:
        if known := FOREIGN.get(kind.__module__.partition(".")[0]):
            dims = f" with dims {dims}" if (dims := getattr(value, "dims", None)) else ""
            return f"{known[0]}'s {type(value).__name__}{dims}. {known[1]}"
    return None


def described(value: object) -> str:
    """What came, in one line."""
    if name := foreign(value):
        return name
    if shape := getattr(value, "shape", None):
        return f"{type(value).__name__} of shape {shape}"
    try:
        text = " ".join(repr(value).split())
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return f"{type(value).__name__} too long to print"
    return text if len(text) <= LONGEST_QUOTE else text[: LONGEST_QUOTE - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shown_matrix(matrix: Array) -> str:
    return f"<{'×'.join(map(str, np.shape(matrix)))}>"


def shown_mode(mode: Mode) -> str:
    return str(mode) if isinstance(mode, int) else f"<vector of {len(mode)}>"
