"""Where each statement stands in the paper, arXiv:1508.05957. All other claims are our own."""

from typing import NamedTuple

CITATION = (
    "I. Klich, “Closed hierarchies and non-equilibrium steady states of driven systems”, "
    "arXiv:1508.05957"
)

SECTIONS = {
    "I": "Introduction",
    "II": "The general framework",
    "II A": "Universality",
    "II B": "The auxiliary site",
    "III": "The steady state",
    "III A": "The derivation of Φ",
    "III B": "The Lindblad limit",
    "IV": "Examples of dynamics",
}


class Place(NamedTuple):
    section: str
    equation: str
    """Or the figure. A statement in the text is placed by the equation next to it."""


PLACES = {
    "channels": Place("I", "Eq. (1)"),
    "phi-overlap": Place("I", "before Eq. (3)"),
    "phi-degenerate": Place("I", "after Eq. (3)"),
    "low-tunnelling": Place("I", "Eq. (4)"),
    "phi-unfed": Place("I", "after Eq. (4)"),
    "chain-overlaps": Place("I", "after Eq. (4)"),
    "figure-last-site": Place("I", "Fig. 1"),
    "figure-penultimate-site": Place("I", "Fig. 1"),
    "figure-density": Place("I", "Fig. 2"),
    "order-bound": Place("II", "Eq. (6)"),
    "free-evolution": Place("II", "Eq. (7)"),
    "detection": Place("II", "Eq. (9)"),
    "detection-spectrum": Place("II", "after Eqs. (9) and (11)"),
    "extraction": Place("II", "Eq. (11)"),
    "injection": Place("II", "Eq. (13)"),
    "soft-extraction": Place("II", "Eq. (15)"),
    "soft-injection": Place("II", "Eq. (17)"),
    "compositions": Place("II", "after Eq. (17)"),
    "emptying": Place("II", "after Eq. (17)"),
    "filling": Place("II", "after Eq. (17)"),
    "number-conservation": Place("II", "after Eq. (17)"),
    "universality": Place("II A", "Eqs. (18) to (21)"),
    "auxiliary-reset": Place("II B", "Eq. (28)"),
    "auxiliary-full-sites": Place("II B", "Eq. (30)"),
    "auxiliary-rotation": Place("II B", "Eqs. (31) and (32)"),
    "auxiliary-elements": Place("II B", "Eq. (33)"),
    "auxiliary-last-line": Place("II B", "Eq. (35)"),
    "auxiliary-extraction": Place("II B", "after Eq. (35)"),
    "current-injection": Place("III", "Eq. (36)"),
    "steady-state": Place("III", "Eq. (38)"),
    "ten-sites": Place("III", "Eq. (38)"),
    "existence": Place("III", "after Eq. (38)"),
    "dark-modes": Place("III", "after Eq. (38)"),
    "phi": Place("III", "Eq. (39), with Eq. (3)"),
    "diagonal-equation": Place("III A", "Eq. (44)"),
    "rank-two-inverse": Place("III A", "Eq. (58)"),
    "cross-sum": Place("III A", "Eq. (63)"),
    "sum-rules": Place("III A", "after Eq. (65)"),
    "phi-hard": Place("III A", "Eq. (66)"),
    "lindblad-equation": Place("III B", "Eq. (67)"),
    "lindblad-phi": Place("III B", "Eq. (68)"),
    "lindblad-rates": Place("III B", "after Eq. (68)"),
    "lindblad-recovers": Place("III B", "after Eq. (68)"),
    "figure-ground-state": Place("IV", "Fig. 3"),
    "figure-domain-wall": Place("IV", "Fig. 4"),
    "figure-final-density": Place("IV", "Fig. 4"),
    "figure-late-decay": Place("IV", "Fig. 4"),
}
"""By the id of the claim, in the order of the paper."""

AGREEMENTS = {
    "The closed equations agree with density matrices in Fock space": (
        *("free-evolution", "detection", "extraction", "injection", "soft-extraction"),
        *("soft-injection", "compositions", "current-injection", "steady-state", "ten-sites"),
        "lindblad-equation",
    ),
    "The universality construction reaches any G": ("universality",),
    "Tunnelling to an auxiliary site gives soft extraction": tuple(
        name for name, place in PLACES.items() if place.section == "II B"
    ),
    "The formulas for Φ_k, also in the Lindblad limit, agree with the steady state": (
        *("phi", "phi-hard", "low-tunnelling", "lindblad-phi"),
    ),
}
"""What the summary states, each with the claims that show it."""
