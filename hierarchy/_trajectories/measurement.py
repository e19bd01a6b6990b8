"""Events on several modes, whose outcomes are any Gaussian Kraus operators.

Write S = 2X − 1, with the indices L for the event's own modes and R for the rest. An outcome has
the moments A (`after`), B (`bridge`) and D (`before`). With M = 1 + S_LL D it has the probability
p = weight · det M, with the root of det M if each mode appears twice, and

    S_LL → A + B M⁻¹ S_LL B†,    S_LR → B M⁻¹ S_LR,    S_RR → S_RR − S_RL D M⁻¹ S_LR.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hierarchy._core.moments import Level
from hierarchy._describe.outcomes import GaussianOutcome
from hierarchy._support.types import Array


class Measurement(NamedTuple):
    """Each array but `columns` has the number of the outcome for its first index."""

    columns: Array
    """Its modes. They may differ between the histories of a stack."""
    weights: Array
    after: Array
    bridge: Array
    before: Array
    copies: int
    """How often each mode appears in X."""

    @staticmethod
    def of(
        sites: Sequence[int], outcomes: Sequence[GaussianOutcome], level: Level
    ) -> "Measurement":
        modes = [*sites, *(site + level.sites for site in sites if level.paired)]
        columns = np.equal.outer(np.arange(level.modes), modes).astype(complex)
        moments = np.array([(o.after, o.bridge, o.before) for o in outcomes])
        after, bridge, before = moments[..., : len(modes), : len(modes)].swapaxes(0, 1)
        weights = np.array([outcome.weight for outcome in outcomes])
        return Measurement(columns, weights, after, bridge, before, 1 + level.paired)

    def chances(self, x: Array) -> Array:
        """[history, outcome]."""
        own = self.columns.conj().mT @ (x @ self.columns)
        one = np.eye(own.shape[-1])
        determinants = np.linalg.det(one + (2 * own[:, None] - one) @ self.before)
        return np.asarray(self.weights * np.abs(determinants) ** (1 / self.copies))

    def apply(self, x: Array, outcomes: Array) -> Array:
        """Each X after its outcome, in O(N²)."""
        v = np.broadcast_to(self.columns, (len(x), *self.columns.shape[-2:]))
        after, bridge, before = self.after[outcomes], self.bridge[outcomes], self.before[outcomes]
        read, one = x @ v, np.eye(v.shape[-1])
        own = v.conj().mT @ read
        rest, s = read - v @ own, 2 * own - one
        inverse = np.linalg.inv(one + s @ before)
        passed = bridge @ inverse
        block = (after + passed @ s @ bridge.conj().mT - s) / 2
        middle = np.block([[-2 * before @ inverse, passed.conj().mT - one], [passed - one, block]])
        both = np.concatenate([rest, v], axis=-1)
        return np.asarray(x + both @ ((middle + middle.conj().mT) / 2) @ both.conj().mT)
