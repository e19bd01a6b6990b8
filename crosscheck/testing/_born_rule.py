"""`assert_born_rule`: whether outcomes were drawn with their true probabilities."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.plain.outcomes import IMPOSSIBLE, Item, Rules, Walk, read_history
from crosscheck._types import Array, State
from crosscheck.testing._betting import alarm_level, smallest_shown, stakes
from crosscheck.testing._histories import History, gaussian_start, impossible_outcome

MOST_STAKES = 32
"""With feedback the number of outcomes is itself random, so the level must not depend on it."""


def assert_born_rule(
    start: State, histories: Iterable[History], *, false_alarm: float = 1e-6
) -> float:
    """Assert that each outcome was drawn with the probability ⟨A†A⟩ that it had in its history.

    The histories must be independent, and not chosen by their outcomes. Which operations act, and
    when, is taken as given. The outcomes are tested all together, and for each operation apart.

    Args:
        start: The G, or G and F, of the Gaussian state in which every history begins.
        histories: What happened in each of your runs, as `hierarchy.follow` takes it. The
            outcomes that are judged are those of `Detect`, `Inject` and `Extract`.
        false_alarm: A right code fails with at most this probability, however few the histories
            or rare the events.

    Returns:
        How large an error the histories could have shown: had every probability been higher, or
        lower, by this much, the assertion would be expected to fail. An error in only some of the
        events must be larger to show.

    Raises:
        AssertionError: If the outcomes do not fit their probabilities. The message names the
            wrong rule that fits them best, if it is one of the usual ones.
        InputError: If a history holds the random times of jumps, which cannot be judged, or if
            there are too few outcomes to show any error. It is a ValueError.

    Example:
        >>> g = np.diag([0.2, 1])
        >>> run = hy.trajectories(hy.Detect(0), g, [1], count=1000, seed=0)
        >>> testing.assert_born_rule(g, map(run.history, range(1000))) < 0.1
        True
    """
    __tracebackhide__ = True
    level, (rules, initial) = alarm_level(false_alarm), gaussian_start(start)
    if not isinstance(histories, Iterable):
        raise InputError(f"histories must be a list of histories; got {histories!r:.60}")
    read = [_judgeable(history, f"history {k}") for k, history in enumerate(histories)]
    if not (count := sum(item.is_choice for items in read for item in items)):
        raise InputError("the histories hold no outcome of Detect, Inject or Extract to judge")
    # Half of the level goes to single outcomes that are next to impossible, and half to the bets.
    rarest = level / 2 / count
    rows = [
        row for k, items in enumerate(read) for row in _chances(rules, initial, items, k, rarest)
    ]
    outcome, chance, stale = np.array(rows).T
    previous = np.concatenate([[0.5], outcome[:-1]])
    rivals = {
        "a fair coin": np.full(count, 0.5),
        "the probabilities from before the other events since the last unitary": stale,
        "the probability of the other outcome": 1 - chance,
        "always the likelier outcome": chance.round(),
        "always the outcome 1": np.ones(count),
        "always the outcome 0": np.zeros(count),
        "the same outcome as the event before": previous,
        "the other outcome than the event before": 1 - previous,
    }
    needed = math.log(4 * len(rivals) * MOST_STAKES / level)
    for name, some, share in _groups(
        [item.operation for items in read for item in items if item.is_choice]
    ):
        bets = {rule: (outcome[some], chance[some], rival[some]) for rule, rival in rivals.items()}
        if max(_winnings(*bet, ever=True).max() for bet in bets.values()) >= needed - math.log(
            share
        ):
            fits = {rule: _winnings(*bet)[0] for rule, bet in bets.items()}
            best = max(fits, key=fits.__getitem__)
            lines = [f"the {len(some)} outcomes{name} were not drawn with their true probabilities"]
            lines += [f"They fit this rule better: {best}."] * bool(fits[best] > 0)
            raise AssertionError("\n".join([*lines, f"chance of a false alarm: below {level:g}"]))

    def shows(error: float, towards: int) -> bool:
        truth = chance + np.clip(towards - chance, -error, error)
        return bool(_winnings(truth, chance, np.full(count, towards)).max() >= needed)

    if not shows(1, 0) and not shows(1, 1):
        raise InputError(
            f"{count} outcomes are too few to show any error at a false_alarm of {level:g}. "
            "Give more histories"
        )
    # No probability can be off by more than its distance from 0 or 1.
    return smallest_shown(
        lambda error: all(
            shows(error, end) or error > np.abs(end - chance).max() for end in (0, 1)
        ),
        1 / count,
    )


def _groups(operations: list[hy.Operation]) -> Iterator[tuple[str, Array, float]]:
    """All events, and then those of each operation, whose errors might cancel in the whole.

    Each comes with a share of the level. The shares of the operations add up to less than 1.
    """
    yield "", np.arange(len(operations)), 1.0
    places = defaultdict[hy.Operation, list[int]](list)
    for index, operation in enumerate(operations):
        places[operation].append(index)
    for number, (operation, some) in enumerate(places.items(), 1):
        yield f" of {operation!r}", np.array(some), 1 / (number * (number + 1))


def _judgeable(history: History, name: str) -> list[Item]:
    items = read_history(history, name)
    for index, item in enumerate(items):
        if item.outcome is not None and not item.is_choice:
            raise InputError(
                f"item {index} of {name}, {item.operation!r}, belongs to jumps at random times, "
                "which this test cannot judge. assert_unravels can"
            )
    return items


def _chances(
    rules: Rules, start: hy.Correlations, items: list[Item], number: int, rarest: float
) -> Iterator[tuple[int, float, float]]:
    """Each outcome, the true probability of 1, and that probability after the last unitary."""
    __tracebackhide__ = True
    walk = Walk(rules, start)
    earlier = walk.x
    for index, item in enumerate(items):
        if item.outcome is None:
            walk.take(item)
            earlier = walk.x
            continue
        chance = partial(rules.chance, operation=item.operation)
        if (own := chance(walk.x, outcome=item.outcome)) < max(rarest, IMPOSSIBLE):
            text = impossible_outcome(items, index, f"history {number}")
            if rarest < IMPOSSIBLE:
                raise InputError(f"{text}, as far as rounding shows. Take a larger false_alarm")
            raise AssertionError(
                "the outcomes were not drawn with their true probabilities\n"
                f"{text}: its probability was {max(own, 0):.2g}"
            )
        true, stale = np.clip([chance(x, outcome=1) for x in (walk.x, earlier)], 0, 1)
        yield item.outcome, np.clip(true, IMPOSSIBLE, 1 - IMPOSSIBLE), stale
        walk.take(item)


def _winnings(outcome: Array, chance: Array, rival: Array, ever: bool = False) -> Array:
    """The log of the wealth at each stake, from betting that the rival's probabilities hold.

    An outcome between 0 and 1 gives the mean over such outcomes. With `ever`, the peak counts.
    """
    stake = stakes(len(outcome))[:, None]
    if_one, if_zero = stake * (rival / chance - 1), stake * ((1 - rival) / (1 - chance) - 1)
    wealth = np.cumsum(outcome * np.log1p(if_one) + (1 - outcome) * np.log1p(if_zero), axis=1)
    return np.asarray(wealth.max(axis=1) if ever else wealth[:, -1])
