"""`assert_born_rule`: whether outcomes were drawn with their true probabilities."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError, UndecidedError
from crosscheck._reference.route.kraus import outcomes_of
from crosscheck._reference.route.outcomes import (
    IMPOSSIBLE,
    Item,
    Rules,
    Walk,
    derived_terms,
    read_history,
)
from crosscheck._types import Array, State
from crosscheck.testing import _born_bets as bets
from crosscheck.testing._betting import alarm_level
from crosscheck.testing._born_bets import Answers, SmoothBet
from crosscheck.testing._histories import History, each_start, gaussian_start, impossible_outcome
from crosscheck.testing._recording import note, recorded

SAME_MODE = 1 - 1e-9
"""The overlap from which a jump of a history is taken for one of its equation."""


class Shown(NamedTuple):
    """Half the errors that would have shown. None if there was nothing of the kind to judge."""

    probabilities: float | None
    rates: float | None


@recorded("The probabilities of outcomes", "those of the reference route")
def assert_born_rule(
    start: State | Sequence[State], histories: Iterable[History], *, false_alarm: float = 1e-6
) -> float:
    """Assert that each outcome was drawn with the probability ⟨A†A⟩ that it had in its history.

    The histories must be independent, and not chosen by their outcomes. Which operations act, and
    when, is taken as given. The outcomes are tested all together, and for each operation apart.

    Jumps are tested for their times, and for which of the equation's jumps each one was. Such a
    history must list each time without a jump, the last one too, and end at a fixed time.

    Args:
        start: The G, or G and F, of the Gaussian state in which every history begins. Or a list
            with one for each history.
        histories: What happened in each of your runs, as `hierarchy.follow` takes it.
        false_alarm: A right code fails with at most this probability, however few the histories
            or rare the events.

    Returns:
        A figure e for what the histories could have shown. Call an outcome uncertain if its
        probability lay in [0.05, 0.95]. A code that draws with a smooth function of the true
        probability fails in 999 of 1000 trials if its mean error on those is 2e. Smooth means at
        most four waves between 0 and 1. So does a code whose total rate of jumps is off by the
        share 2e; one rate among several must be further off. It is 1 if none was uncertain.

    Raises:
        AssertionError: If the outcomes do not fit their probabilities. The message names the
            wrong rule that fits them best, if it is one of the usual ones.
        UndecidedError: If there are too few outcomes to show any error.
        InputError: If a history is not one.

    Example:
        >>> g = np.diag([0.2, 1])
        >>> run = hy.trajectories(hy.Detect(0), g, [1], count=1000, seed=0)
        >>> testing.assert_born_rule(g, map(run.history, range(1000))) < 0.1
        True
    """
    __tracebackhide__ = True
    shown = judge(start, histories, alarm_level(false_alarm))
    note(shown=(largest := max((figure for figure in shown if figure is not None), default=1.0)))
    return largest


def judge(start: State | Sequence[State], histories: Iterable[History], level: float) -> Shown:
    """Half of the level goes to outcomes that are next to impossible, and a sixth to each bet."""
    __tracebackhide__ = True
    if not isinstance(histories, Iterable):
        raise InputError(f"histories must be a list of histories; got {histories!r:.60}")
    read = [read_history(history, f"history {k}") for k, history in enumerate(histories)]
    if not any(item.outcome is not None for items in read for item in items):
        raise InputError("the histories hold no outcome to judge")
    count = sum(item.is_choice for items in read for item in items)
    seen = _Seen(rarest=level / 2 / (count or 1))
    starts = each_start(start, len(read), gaussian_start)
    note(sites=starts[0][0].builder.sites, false_alarm=level)
    for number, ((rules, initial), items) in enumerate(zip(starts, read, strict=True)):
        seen.add(Walk(rules, initial), items, f"history {number}")

    answers, needed = Answers(*np.reshape(seen.rows, (-1, 4)).T), math.log(12 / level)
    for_rivals = needed + math.log(len(answers.rivals()) * bets.MOST_STAKES)
    for_rates = math.log(6 * len(bets.FACTORS) / level)
    false_alarm = f"chance of a false alarm: below {level:g}"
    if bets.on_rates(seen.jumps, seen.exposure).max() >= for_rates:
        raise AssertionError(
            "the jumps were not drawn at their true rates\n"
            f"jumps: {seen.jumps}\nexpected from the times between them: {seen.exposure:.6g}\n"
            "Does each history list the time after its last jump?\n"
            f"{false_alarm}"
        )
    for name, rows, share in _groups(seen.places, len(seen.rows)):
        some, rivals = answers.only(rows), answers.only(rows).rivals()
        won = max(bets.on_rival(*some[:2], rival, ever=True).max() for rival in rivals.values())
        if max(won - for_rivals, SmoothBet.on(some).winnings - needed) >= -math.log(share):
            fits = {rule: bets.on_rival(*some[:2], rival)[0] for rule, rival in rivals.items()}
            lines = [f"the {len(rows)} outcomes{name} were not drawn with their true probabilities"]
            if fits[best := max(fits, key=fits.__getitem__)] > 0:
                note(causes=[best])
                lines.append(f"They fit this rule better: {best}.")
            raise AssertionError("\n".join([*lines, false_alarm]))

    smooth = SmoothBet.on(answers)
    rates = bets.figure_of_rates(seen.exposure, for_rates) if seen.exposure > IMPOSSIBLE else None
    worst = (np.full(len(seen.rows), outcome) for outcome in (0.0, 1.0) if seen.rows)
    could_fail = any(bets.on_rival(k, answers.chance, k).max() >= for_rivals for k in worst)
    if not could_fail and not (rates or 1) < 1:
        raise UndecidedError(
            f"{count + seen.jumps} outcomes are too few to show any error at a false_alarm of "
            f"{level:g}. Give more histories"
        )
    return Shown(smooth.figure(needed) if smooth.uncertain else None, rates)


def _groups(
    places: dict[Hashable, tuple[str, list[int]]], count: int
) -> Iterator[tuple[str, Array, float]]:
    """All answers, and then those of each operation, whose errors might cancel in the whole.

    Each comes with a share of the level. The shares of the operations add up to less than 1.
    """
    if count:
        yield "", np.arange(count), 1.0
    for number, (name, rows) in enumerate(places.values(), 1):
        yield f" of {name}", np.array(rows), 1 / (number * (number + 1))


class _Seen:
    """What the histories hold, beside what the reference expected."""

    def __init__(self, rarest: float) -> None:
        self._rarest, self.jumps, self.exposure = rarest, 0, 0.0
        self.rows: list[tuple[float, ...]] = []
        self.places: dict[Hashable, tuple[str, list[int]]] = {}

    def add(self, walk: Walk, items: list[Item], name: str) -> None:
        __tracebackhide__ = True
        earlier = walk.x
        for index, item in enumerate(items):
            operation, outcome = item
            is_jump = isinstance(operation, hy.LinearJump | hy.DerivedTerm)
            if item.is_choice and outcome is not None:
                chances = walk.rules.chances(walk.x, operation)
                self._require_possible(chances, items, index, name)
                stale = walk.rules.chances(earlier, operation)
                self._ask(operation, outcome, chances, stale, _sharpened(operation, chances))
            elif is_jump:
                self._jump(walk, item, _equation_before(items, index, name))
            elif outcome is not None and any(operation.equation.dephasing.values()):
                raise InputError(
                    f"item {index} of {name} is a time without a jump of dephasing, and no item "
                    "can stand for such a jump. Draw it as detections, or use assert_unravels"
                )
            with np.errstate(all="ignore"):
                if not walk.take(item) > IMPOSSIBLE and is_jump:
                    raise AssertionError(impossible_outcome(items, index, name))
            earlier = earlier if item.is_choice else walk.x
        self.exposure += walk.exposure

    def _require_possible(self, chances: Array, items: list[Item], index: int, name: str) -> None:
        __tracebackhide__ = True
        own, rarest = chances[items[index].outcome], self._rarest / max(len(chances) - 1, 1)
        if own < max(rarest, IMPOSSIBLE):
            text = impossible_outcome(items, index, name)
            if rarest < IMPOSSIBLE:
                raise UndecidedError(f"{text}, as far as rounding shows. Take a larger false_alarm")
            raise AssertionError(
                "the outcomes were not drawn with their true probabilities\n"
                f"{text}: its probability was {max(own, 0):.2g}"
            )

    def _jump(self, walk: Walk, item: Item, equation: hy.Lindblad) -> None:
        """Other sets of jumps give the same equation. For one of those, only the time counts."""
        self.jumps += 1
        rates, own = _rates_of_jumps(walk.rules, walk.x, equation, item)
        if own.any():
            merged = np.where(own, 0, rates)
            merged[own.argmax()] = rates[own].sum()
            self._ask("the choice among jumps", int(own.argmax()), merged, merged, merged)

    def _ask(self, source: object, outcome: int, *chances: Array) -> None:
        """An outcome is found by asking, again and again, whether it is in the upper half."""
        key = (source.origin, source.sites) if isinstance(source, hy.Derived) else source
        low, high, weights = 0, len(chances[0]), np.clip(chances, math.ulp(0), None)
        while high - low > 1:
            middle = (low + high) // 2
            true, *rivals = weights[:, middle:high].sum(axis=1) / weights[:, low:high].sum(axis=1)
            self.places.setdefault(key, (str(source), []))[1].append(len(self.rows))
            true = min(max(true, IMPOSSIBLE), 1 - IMPOSSIBLE)
            self.rows.append((outcome >= middle, true, *rivals))
            low, high = (middle, high) if outcome >= middle else (low, middle)


def _sharpened(operation: hy.Operation, chances: Array) -> Array:
    """The probabilities if each outcome could be ruled out, and could be certain."""
    least, most = np.transpose([outcome.extremes for outcome in outcomes_of(operation)])
    return np.asarray((chances - least) / (most - least) if (most > least).all() else chances)


def _equation_before(items: list[Item], index: int, name: str) -> hy.Lindblad:
    if not index or not isinstance(wait := items[index - 1].operation, hy.LindbladEvolution):
        raise InputError(
            f"item {index} of {name} is a jump. To judge its time, the item before it must be "
            "(LindbladEvolution(equation, t), 0), for the time t without a jump"
        )
    return wait.equation


def _rates_of_jumps(
    rules: Rules, x: Array, equation: hy.Lindblad, item: Item
) -> tuple[Array, Array]:
    """⟨L†L⟩ for each jump of the equation, and which of them are the jump of this item."""
    (part, number), linear = item, rules.linear_jumps(equation)
    rates, own = list(rules.linear_rates(x, linear)), [False] * len(linear)
    if isinstance(part, hy.LinearJump):
        c = rules.coefficients(part)
        most = SAME_MODE * np.linalg.norm(linear, axis=1) * np.linalg.norm(c)
        own = list(np.abs(linear @ c.conj()) > most)
    for term in derived_terms(equation):
        is_its = getattr(part, "origin", None) is term.origin and part.sites == term.sites
        for k, rate in enumerate(rules.chances(x, term)):
            rates.append(term.rate * rate)
            own.append(is_its and k == number)
    return np.array(rates), np.array(own, dtype=bool)
