"""Which occupations of a given state are 0 or 1 but for rounding.

X is G, or with pairing [[G, F†], [F, 1 − Gᵀ]]. Its eigenvalues are the occupations of its modes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hierarchy._core.moments import dagger
from hierarchy._support import inputs
from hierarchy._support.inputs import ROUNDED_STATE, STATE_TOLERANCE, InputError
from hierarchy._support.types import Array

EITHER_SIGN = 100
"""Rounding errors have either sign, so those inside [0, 1] are within this factor of the others."""


@dataclass(frozen=True, eq=False)
class Occupations:
    x: Array

    @cached_property
    def values(self) -> Array:
        return np.linalg.eigvalsh(self.x)

    @property
    def distances(self) -> Array:
        """Of each from 0 or 1."""
        return np.asarray(np.abs(self.values - (self.values > 0.5)))

    @cached_property
    def distance(self) -> float:
        """A bound on the largest of those, for a valid X. Σ λ(1 − λ) needs no eigenvalues."""
        impurity = abs(float(np.trace(self.x).real - np.vdot(self.x, self.x).real))
        return impurity if impurity <= STATE_TOLERANCE else float(self.distances.max())

    @property
    def excess(self) -> float:
        """How far they reach beyond [0, 1]."""
        return float(max(-self.values[0], self.values[-1] - 1, 0))

    @cached_property
    def rounding(self) -> float:
        """What double precision does to them. A diagonal X holds them exactly."""
        if np.count_nonzero(self.x) == np.count_nonzero(self.x.diagonal()):
            return 0.0
        return inputs.eigenvalue_rounding(np.append(self.values, 1))

    @property
    def sharp(self) -> int:
        """How many are 0 or 1 to the last digits."""
        return int((self.distances <= self.rounding).sum())

    @property
    def pure(self) -> bool:
        """The rule for purity: all are within 1e-9 of 0 or 1, or within the rounding that shows."""
        shown = ROUNDED_STATE if self._is_short else min(EITHER_SIGN * self.excess, ROUNDED_STATE)
        return bool(self.distances.max() <= max(STATE_TOLERANCE * bool(self.rounding), shown))

    @property
    def _is_short(self) -> bool:
        """Whether its largest coherence has single precision, or nine digits at most."""
        above = np.triu(self.x, 1)
        largest = above.flat[np.abs(above).argmax()]
        parts = float(largest.real), float(largest.imag)
        return any(parts) and all(v in (float(np.float32(v)), float(f"{v:.9g}")) for v in parts)

    def sharpened(self, count: int) -> Array:
        """The nearest valid X in which `count` occupations are exactly 0 or 1."""
        values, vectors = self.values.clip(0, 1), np.linalg.eigh(self.x)[1]
        nearest = self.distances.argsort()[:count]
        values[nearest] = values[nearest].round()
        x = vectors * values @ dagger(vectors)
        return np.asarray((x + dagger(x)) / 2)


def physical(x: Array, name: str) -> Array:
    """The Hermitian `x`, or the nearest valid X if it was only saved with too few digits."""
    if inputs.spectrum_within(x, -STATE_TOLERANCE, 1 + STATE_TOLERANCE):
        return x
    found = Occupations(x)
    span = f"[{found.values[0]:.12g}, {found.values[-1]:.12g}]"
    if found.excess > ROUNDED_STATE:
        raise InputError(f"the eigenvalues of {name} must lie in [0, 1]; they span {span}")
    inputs.warn_user(
        f"the eigenvalues of {name} span {span}, as if it was saved with few digits. "
        f"The nearest {'pure' if found.pure else 'valid'} state is taken"
    )
    return found.sharpened(len(x) if found.pure else 0)
