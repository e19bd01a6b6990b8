"""A thermal or ground state, held to the Fermi function."""

import numpy as np

from crosscheck._reference.plain.states import centred
from crosscheck._run.check.judging import TOLERANCE, judged, miss
from crosscheck._run.model.job import Initial
from crosscheck._run.model.result import Finding
from crosscheck._run.model.system import System
from hierarchy import Correlations

ZERO_MODE = 1e4 * np.finfo(float).eps
"""An energy below this share of the largest one cannot be told from zero."""

SATURATED = 1e3
"""Beyond this, tanh is 1 in double precision."""


def check_initial(system: System, initial: Initial) -> list[Finding]:
    """In the eigenbasis of H − μN, Gᵀ − ½ is diagonal and holds −½ tanh(βE/2)."""
    if initial.bath is None:
        return []
    beta, mu = initial.bath
    h = system.h - mu * np.eye(system.sites)
    if initial.f is not None and system.pairing is not None:
        h = np.block([[h, system.pairing], [-system.pairing.conj(), -h.conj()]])
    energies, modes = np.linalg.eigh(h)
    blur = ZERO_MODE * (np.abs(energies).max() + abs(mu)) or 1.0
    # Past this β, only levels that rounding cannot tell from μ would change.
    beta = float(np.clip(beta, -SATURATED / blur, SATURATED / blur))
    expected = np.diag(-np.tanh(beta * np.where(np.abs(energies) > blur, energies, 0) / 2) / 2)
    found = modes.conj().T @ centred(Correlations(initial.g, initial.f)).T @ modes
    # Rounding blurs each energy, and near μ a cold state magnifies that.
    nearness = blur / np.maximum(np.add.outer(np.abs(energies), np.abs(energies)), blur)
    excess = np.abs(found - expected) - np.minimum(abs(beta) * blur, 4 * nearness)
    how = f"the occupations of the eigenmodes of all {system.size}, against the Fermi function"
    return [judged("Initial state", how, [miss("G", excess.max().clip(0), 0)], TOLERANCE)]
