"""The bets of `assert_born_rule`. `_betting` says why a large win is unlikely for a right code."""

import math
from typing import NamedTuple

import numpy as np

from crosscheck._types import Array
from crosscheck.testing._betting import smallest_shown, stakes

MOST_STAKES = 32
"""With feedback the number of outcomes is itself random, so the level must not depend on it."""

UNCERTAIN = 0.05
"""An answer is uncertain if its probability is at least this far from 0 and from 1."""

WAVES, CAPTURED = 9, 0.9
"""A rule is smooth if cos(jπq) for j < 9 fit its error, to this share of its root mean square."""

SURELY = 3.3
"""A win falls this many standard deviations short of its mean once in 2,000 times."""

FACTORS = np.exp(np.outer([-1, 1], 2.0 ** np.arange(2, -12, -0.5)).ravel())
"""The factors on all rates of jumps that are bet on."""


class Answers(NamedTuple):
    """Questions with the answer 0 or 1, in the order of the histories."""

    outcome: Array
    chance: Array
    """The true probability of 1."""
    stale: Array
    """That probability as it was after the last unitary."""
    projective: Array
    """That probability if the operation had its full strength."""

    def only(self, rows: Array) -> "Answers":
        return Answers(*(column[rows] for column in self))

    def rivals(self) -> dict[str, Array]:
        """The probabilities of 1 under the usual wrong rules."""
        q, previous = self.chance, np.concatenate([[0.5], self.outcome[:-1]])
        return {
            "a fair coin": np.full(len(q), 0.5),
            "the probabilities from before the other events since the last unitary": self.stale,
            "the probability of the other outcome": 1 - q,
            "a weak detector drawn as a projective one": self.projective,
            "probabilities that are too sharp, as if squared": q**2 / (q**2 + (1 - q) ** 2),
            "probabilities that are too flat, as if amplitudes": 1 / (1 + np.sqrt(1 / q - 1)),
            "always the likelier outcome": q.round(),
            "always the outcome 1": np.ones(len(q)),
            "always the outcome 0": np.zeros(len(q)),
            "the same outcome as the event before": previous,
            "the other outcome than the event before": 1 - previous,
        }


def on_rival(outcome: Array, chance: Array, rival: Array, ever: bool = False) -> Array:
    """The log of the wealth at each stake, from betting that the rival's probabilities hold.

    An outcome between 0 and 1 gives the mean over such outcomes. With `ever`, the peak counts.
    """
    stake = stakes(len(outcome))[:, None]
    if_one, if_zero = stake * (rival / chance - 1), stake * ((1 - rival) / (1 - chance) - 1)
    wealth = np.cumsum(outcome * np.log1p(if_one) + (1 - outcome) * np.log1p(if_zero), axis=1)
    return np.asarray(wealth.max(axis=1) if ever else wealth[:, -1])


class SmoothBet(NamedTuple):
    """One bet on all smooth wrong rules together, over the uncertain answers k.

    With the waves φ(q), let S = Σ (k − q)φ and V = Σ φφᵀ/4. By Hoeffding's lemma, exp(θ·S − θVθ/2)
    is a fair bet for each θ. Its mean over a standard normal θ has the log
    ½ S(1 + V)⁻¹S − ½ ln det(1 + V).
    """

    score: float
    """S(1 + V)⁻¹S."""
    price: float
    """ln det(1 + V)."""
    uncertain: int

    @staticmethod
    def on(answers: Answers) -> "SmoothBet":
        outcome, chance, *_ = answers.only(np.abs(answers.chance - 0.5) <= 0.5 - UNCERTAIN)
        waves = np.cos(np.pi * np.outer(np.arange(WAVES), chance))
        s, spread = waves @ (outcome - chance), np.eye(WAVES) + waves @ waves.T / 4
        return SmoothBet(s @ np.linalg.solve(spread, s), np.linalg.slogdet(spread)[1], len(chance))

    @property
    def winnings(self) -> float:
        return (self.score - self.price) / 2

    def figure(self, needed: float) -> float:
        """Half the mean error that surely wins. A mean error e adds at least 2e√n to √score."""
        root = math.sqrt(2 * needed + self.price) + SURELY
        return min(1.0, root / (4 * CAPTURED * math.sqrt(self.uncertain or 1)))


def on_rates(jumps: float, exposure: float) -> Array:
    """The log of the likelihood ratio cⁿ·exp(−(c − 1)Λ), for each factor c on the rates."""
    return np.asarray(jumps * np.log(FACTORS) - (FACTORS - 1) * exposure)


def figure_of_rates(exposure: float, needed: float) -> float:
    """Half the relative error of the rates that surely wins, in either direction."""

    def wins(factor: float) -> bool:
        scatter = math.sqrt(factor * exposure) * np.abs(np.log(FACTORS))
        return bool((on_rates(factor * exposure, exposure) - SURELY * scatter).max() >= needed)

    return smallest_shown(lambda e: wins(1 + 2 * e) and wins(max(1 - 2 * e, 0)), 1e-4)
