"""Kraus maps and Lindblad equations on Fock-space density matrices, for small systems.

The basis is that of ``qutip.fdestroy``: site 0 is the most significant bit, and the
Jordan-Wigner string covers the lower sites.
"""

from exactfock._dynamics import evolve, steady_state
from exactfock._errors import InputError
from exactfock._follow import Exponential, follow
from exactfock._kraus import Detect, Extract, Inject, Kraus
from exactfock._lindblad import Lindblad, LindbladEvolution
from exactfock._operations import Cycle, Identity, Mix, Operation
from exactfock._polynomial import Polynomial, a, adag, n, quadratic
from exactfock._protocols import current_injection
from exactfock._state import State
from exactfock._unitary import Bogoliubov, FreeEvolution, Rotation

__version__ = "1.3.0"

__all__ = [
    "Bogoliubov",
    "Cycle",
    "Detect",
    "Exponential",
    "Extract",
    "FreeEvolution",
    "Identity",
    "Inject",
    "InputError",
    "Kraus",
    "Lindblad",
    "LindbladEvolution",
    "Mix",
    "Operation",
    "Polynomial",
    "Rotation",
    "State",
    "a",
    "adag",
    "current_injection",
    "evolve",
    "follow",
    "n",
    "quadratic",
    "steady_state",
]
