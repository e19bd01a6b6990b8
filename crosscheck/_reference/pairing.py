"""Whether a process creates pairs, read from its matrices and operators.

`needs_pairing` of `hierarchy` says the same. A reference that asked it would share its mistakes.
"""

import numpy as np

import hierarchy as hy
from crosscheck._reference.operations import parts
from crosscheck._reference.route.measure import NOISE, pairing_share
from crosscheck._types import Process


def creates_pairs(process: Process) -> bool:
    """Whether G must be carried together with F."""
    return any(map(_pairs, parts(process)))


def _pairs(part: Process | hy.LinearJump | hy.DerivedTerm) -> bool:
    match part:
        case hy.FreeEvolution():
            return part.pairing is not None and bool(np.any(part.pairing))
        case hy.Lindblad():
            in_h = part.pairing is not None and bool(np.any(part.pairing))
            return in_h or any(map(_pairs, part.terms))
        case hy.LinearJump():
            return bool(np.any(part.annihilate) and np.any(part.create))
        case hy.Derived() | hy.DerivedTerm():
            return pairing_share(part.origin, len(part.sites)) > NOISE * len(part.sites)
    return isinstance(part, hy.Bogoliubov)
