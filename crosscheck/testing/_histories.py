"""The assertions on histories of outcomes. They rest on the plain route."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.plain.build import Builder
from crosscheck._reference.plain.measure import EPS
from crosscheck._reference.plain.outcomes import IMPOSSIBLE, Item, Rules, Walk, read_history
from crosscheck._reference.plain.states import STATE_SLACK, read_state
from crosscheck._types import Array, State
from crosscheck._verify.compare import distance
from crosscheck.testing._betting import alarm_level, smallest_shown, stakes
from crosscheck.testing._slips import CLOSER, explanations, slipped_histories
from crosscheck.testing._tolerance import mismatches, tolerance

History = Iterable[hy.Operation | tuple[hy.Operation | hy.LinearJump, int]]

ROUNDING_MARGIN = 10
"""One draw of noise shows the size of what rounding does, but not its largest effect."""

RESOLVED = 1e-6
"""If rounding has moved the reference further, a code that agrees with it may share its fate."""


def gaussian_start(start: State) -> tuple[Rules, hy.Correlations]:
    state = read_state(start)
    if isinstance(start, hy.SteadyState) and not start.gaussian:
        raise InputError(
            "a history must begin in a Gaussian state, and this steady state is not known to be "
            "one. To begin in the Gaussian state with its G and F, pass Correlations(g, f)"
        )
    if state.g2 is not None and not np.abs(state.g2 - hy.wick(state)).max() <= STATE_SLACK:
        raise InputError("a history must begin in a Gaussian state, and this G2 is not that of one")
    return Rules(Builder(len(state.g), state.f is not None)), hy.Correlations(state.g, state.f)


def _end(
    rules: Rules, start: hy.Correlations, items: list[Item], noise: float = 0.0
) -> tuple[hy.Correlations, int | None]:
    """The final state, and the first item that is impossible."""
    walk = Walk(rules, start, noise)
    with np.errstate(all="ignore"):
        possible = [walk.take(item) > IMPOSSIBLE for item in items]
    return walk.state, None if all(possible) else possible.index(False)


def assert_follows(start: State, history: History, g: State, *, atol: float = 1e-10) -> None:
    """Assert that max |G_ij − ⟨A† a_i† a_j A⟩/⟨A†A⟩| ≤ `atol`, where A is a history's operator.

    This checks one run of your trajectory code. The outcomes are given, so no statistics enter.

    Args:
        start: The initial G, or G and F. It stands for the Gaussian state with these correlators.
        history: What happened in your run, as `hierarchy.follow` takes it.
        g: Your final state. Its F is compared too, if it holds one.
        atol: The largest difference that is allowed in any element.

    Raises:
        AssertionError: If some element is further off, or an outcome is impossible. The message
            names the slip that would explain it, if it is one of the usual ones.
        InputError: If the history is not one, or if its outcomes are so unlikely that rounding
            could account for the difference. It is a ValueError.

    Example:
        >>> shared = np.full((2, 2), 0.5)       # one particle on two sites
        >>> testing.assert_follows(shared, [(hy.Detect(0), 1)], np.diag([1, 0]))
        >>> testing.assert_follows(shared, [(hy.Detect(0), 1)], np.diag([1, 0.5]))
        Traceback (most recent call last):
        AssertionError: G is not what this history makes of the start
        ...
        It would match but for this: the Wick term of a measurement is missing ...
    """
    __tracebackhide__ = True
    atol, (rules, initial), given = tolerance(atol), gaussian_start(start), read_state(g)
    if given.g.shape != initial.g.shape:
        raise AssertionError(f"G has shape {given.g.shape}, and the start {initial.g.shape}")
    if given.f is not None and initial.f is None:
        raise InputError("the result holds F, so the start must too: pass Correlations(g, f)")
    if given.g2 is not None:
        raise InputError("the state of a history is Gaussian, so G and F fix it; leave out G2")
    items = read_history(history)
    expected, impossible = _end(rules, initial, items)
    with np.errstate(invalid="ignore"):
        error = distance(expected, given)
    if impossible is not None:
        lines, error = [_impossible(items, impossible, "the history")], 1.0
    else:
        rounding = ROUNDING_MARGIN * distance(_end(rules, initial, items, EPS)[0], expected)
        if error <= atol and rounding <= max(atol, RESOLVED):
            return
        if not error > atol + rounding and math.isfinite(error):
            raise InputError(
                f"cannot decide whether G is right to {atol:g}: it differs from the reference by "
                f"{error:.3g}, but these outcomes magnify rounding to about {rounding:.3g}"
            )
        compared = hy.Correlations(expected.g, None if given.f is None else expected.f)
        lines = ["G is not what this history makes of the start"]
        lines += mismatches(given, compared, atol, "reference")

    def run(state: hy.Correlations, items: list[Item], wick: float = 1) -> hy.Correlations:
        return _end(replace(rules, wick=wick), state, items)[0]

    if math.isfinite(error):
        with np.errstate(invalid="ignore"):
            wrong = slipped_histories(run, initial, items, expected)
            lines += explanations(
                n for n, state in wrong if distance(state, given) <= CLOSER * error
            )
    raise AssertionError("\n".join(lines))


def _impossible(items: list[Item], index: int, name: str) -> str:
    operation, outcome = items[index]
    return f"item {index} of {name}, {operation!r}, cannot have had the outcome {outcome}"


def assert_born_rule(
    start: State, histories: Iterable[History], *, false_alarm: float = 1e-6
) -> float:
    """Assert that each outcome was drawn with the probability ⟨A†A⟩ that it had in its history.

    The histories must be independent, and not chosen by their outcomes. Which operations act, and
    when, is taken as given.

    Args:
        start: The G, or G and F, of the Gaussian state in which every history begins.
        histories: What happened in each of your runs, as `hierarchy.follow` takes it. The
            outcomes that are judged are those of `Detect`, `Inject` and `Extract`.
        false_alarm: A right code fails with at most this probability, however few the histories
            or rare the events.

    Returns:
        How large an error the histories could have shown: had every probability been higher, or
        lower, by this much, the assertion would be expected to fail.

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
    found = [
        row for k, items in enumerate(read) for row in _chances(rules, initial, items, k, rarest)
    ]
    outcome, chance, stale = np.array(found).T
    rivals = {
        "a fair coin": np.full(count, 0.5),
        "the probabilities from before the other events since the last unitary": stale,
        "the probability of the other outcome": 1 - chance,
        "always the likelier outcome": chance.round(),
        "always the outcome 1": np.ones(count),
        "always the outcome 0": np.zeros(count),
    }
    needed = math.log(2 * len(rivals) * len(stakes(count)) / level)
    if (
        max(_winnings(outcome, chance, rival, ever=True).max() for rival in rivals.values())
        >= needed
    ):
        fits = {name: _winnings(outcome, chance, rival)[0] for name, rival in rivals.items()}
        best = max(fits, key=fits.__getitem__)
        lines = [f"the {count} outcomes were not drawn with their true probabilities"]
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
            text = _impossible(items, index, f"history {number}")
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
