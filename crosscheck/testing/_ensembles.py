"""`assert_unravels`: the means over an ensemble of final states, against the hierarchy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError, UndecidedError
from crosscheck._reference.pairing import creates_pairs
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import centred, density_covariance, lowest_orders
from crosscheck._types import Array, Process, State
from crosscheck._verify.compare import require_order
from crosscheck.testing._betting import alarm_level, smallest_shown, stakes, winnings
from crosscheck.testing._histories import has_many_starts
from crosscheck.testing._mistakes import explanations, mistaken_runs
from crosscheck.testing._recording import note, recorded
from crosscheck.testing._tolerance import loosened, require_size, size_hint, tolerance
from crosscheck.testing._valid import assert_valid_g
from hierarchy._support.inputs import TooLargeError

MOST_SITES_WITH_G2 = 64
"""G2 then takes 2 GB with its working copies, and seconds for each period. Pairing halves it."""

ROUNDING = 1e-8
"""Of the states and of the hierarchy, with a margin. It is added to `bias`."""

SCATTER = 4
"""Standard errors. It decides only which mistakes are named, and no verdict."""


class TooFewStatesError(UndecidedError):
    """No mean over so few states could fail."""


class NoRoomForG2Error(InputError, TooLargeError):
    """G2 would not fit in memory."""


class Means(NamedTuple):
    """Quantities that lie in [low, high] in any state, with their value in each state."""

    name: Callable[[int], str]
    values: Array
    """[state, quantity]."""
    expected: Array
    low: Array | float
    high: Array | float
    slack: Array | float = 1.0
    """How far its mean may move, if each element of G and each ⟨n_i n_j⟩ moves by 1."""


@recorded("The mean over trajectories", "the averaged equations of the hierarchy")
def assert_unravels(
    process: Process,
    start: State | Sequence[State],
    duration: float,
    states: Iterable[State],
    *,
    order: int = 4,
    bias: float = 0.0,
    false_alarm: float = 1e-6,
) -> float:
    """Assert that the means of G and of ⟨n_i n_j⟩ over the states are those of `hierarchy.evolve`.

    It needs no histories, so it serves any way of splitting the process into trajectories. The
    states must come from independent runs, and have equal weights.

    Args:
        process: A `hierarchy` operation, which is one period, or a Lindblad equation.
        start: The initial state, or a list with one for each run. Unless it holds G2, it is
            taken to be Gaussian.
        duration: The number of periods, or the time for a Lindblad equation.
        states: The final state of each run. One that holds no G2 is taken to be Gaussian.
        order: 4 tests the density correlations too. 2 tests only G and any F, and their means
            cannot show a missing Wick term.
        bias: The error that is allowed in each mean, as from your time step.
        false_alarm: A right code fails with at most this probability, however few the states or
            rare the events.

    Returns:
        How large an error the states could have shown: had their mean of any one quantity been
        off by this much, the assertion would have failed.

    Raises:
        AssertionError: If a mean is off, or one of the states is not a state. The message names
            the mistake that would explain it, if it is one of the usual ones.
        UndecidedError: If the states are too few to show any error.
        InputError: If G2 cannot be carried, which is on over 64 sites, or 32 with pairing.

    Example:
        >>> equation = hy.Lindblad(hy.ring(4, flux=1), dephasing=0.5)
        >>> start, keep = hy.domain_wall(4), {"G": lambda g: g}
        >>> run = hy.trajectories(equation, start, [2], keep, count=1000, seed=0)
        >>> testing.assert_unravels(equation, start, 2, run.samples["G"][:, 0]) < 0.1
        True
    """
    __tracebackhide__ = True
    level, allowed = alarm_level(false_alarm), tolerance(bias, "bias") + ROUNDING
    require_order(order, False)
    starts: Any = start if has_many_starts(start) else [start]
    initial = _mean(_carried(process, each, order, allowed) for each in starts)
    note(sites=len(initial.g), false_alarm=level)
    expected = hy.evolve(process, initial, duration)
    finals = _final_states(states, expected, allowed)
    if has_many_starts(start) and len(starts) != len(finals):
        raise InputError(
            f"sizes do not match: there are {len(starts)} starts and {len(finals)} runs"
        )
    of_pairs = list(_of_pairs(finals, expected)) if order == 4 else []
    groups = [*_of_g(finals, expected), *of_pairs]
    count, quantities = len(finals), sum(len(group.expected) for group in groups)
    needed = math.log(2 * quantities * len(stakes(count)) / level)

    def won(group: Means, values: Array, sign: int) -> Array:
        """From betting that the mean lies beyond what `bias` allows, on this side."""
        edge = group.expected + sign * allowed * group.slack
        room = edge - group.low if sign > 0 else group.high - edge
        return winnings(sign * (values - edge), np.maximum(room, ROUNDING))

    for group in groups:
        values = group.values.clip(group.low, group.high)
        wealth = np.maximum(won(group, values, 1), won(group, values, -1))
        if wealth.max(initial=0) >= needed:
            worst = int(wealth.argmax())
            hints = explanations(_mistakes(process, initial, duration, finals, expected, allowed))
            if not hints and any(group is other for other in of_pairs):
                note(causes=["a Wick term is missing"])
                hints = ["The mean of G shows no error. A missing Wick term has that effect."]
            hint = "".join(f"{line}\n" for line in hints)
            raise AssertionError(
                f"the mean over {count} states is not what the process gives\n"
                f"clearest error: {group.name(worst)}\n"
                f"  mean: {group.values[:, worst].mean():.6g}\n"
                f"  hierarchy: {group.expected[worst]:.6g}\n"
                f"{hint}"
                f"bias allowed: {bias:g}; chance of a false alarm: below {level:g}"
            )

    def hidden(group: Means, error: float, sign: int) -> Array:
        """The quantities whose mean could be off by `error`, and would not show it."""
        mean = group.expected + sign * error
        moved = group.values - group.values.mean(axis=0) + mean
        possible = (group.low <= mean) & (mean <= group.high)
        return np.asarray(possible & (won(group, moved, sign) < needed))

    densities = groups[0]
    full, empty = np.ones_like(densities.values), np.zeros_like(densities.values)
    if (np.maximum(won(densities, full, 1), won(densities, empty, -1)) < needed).any():
        raise TooFewStatesError(
            f"{count} states are too few to show any error in a density, with a bias of "
            f"{bias:g} and a false_alarm of {level:g}. Give more states, or allow less bias"
        )
    shown = smallest_shown(
        lambda error: not any(hidden(g, error, sign).any() for g in groups for sign in (1, -1)),
        1 / count,
    )
    note(shown=shown)
    return shown


def _mean(states: Iterable[hy.Correlations]) -> hy.Correlations:
    """Independent runs with different means win no more than if each had the mean of those."""
    count, totals = 0, dict[Any, Array]()
    for count, state in enumerate(states, 1):
        held: dict[Any, Array] = dict(state.higher or {})
        held |= {name: x for name in ("g", "f", "g2") if (x := getattr(state, name)) is not None}
        if count > 1 and (held.keys(), state.g.shape) != (totals.keys(), totals["g"].shape):
            raise InputError("the starts must have one size, and all or none of them must hold F")
        totals = {name: totals.get(name, 0) + x for name, x in held.items()}
    means = {name: total / count for name, total in totals.items()}
    g, f, g2 = means.pop("g"), means.pop("f", None), means.pop("g2", None)
    return hy.Correlations(g, f, g2, higher=means)


def _mistakes(
    process: Process,
    start: hy.Correlations,
    duration: float,
    finals: list[hy.Correlations],
    right: hy.Correlations,
    allowed: float,
) -> Iterator[str]:
    """Those under which each mean of G and F would lie within its scatter."""
    start, right = (hy.Correlations(state.g, state.f) for state in (start, right))
    alike = (hy.Correlations(state.g, None if right.f is None else state.f) for state in finals)
    mean = (samples := np.array(list(map(centred, alike)))).mean(axis=0)
    near = allowed + SCATTER * samples.std(axis=0).max() / math.sqrt(len(finals))
    if (off := np.abs(centred(right) - mean).max()) > near:
        with suppress(InputError):  # the reference route may refuse a very long run
            for name, wrong in mistaken_runs(Route.of(process, start), start, duration, right):
                if np.abs(centred(wrong) - mean).max() <= min(near, off / 2):
                    yield name


def _carried(process: Process, start: State, order: int, allowed: float) -> hy.Correlations:
    state = loosened(lowest_orders(start), allowed)
    require_size(process, len(state.g))
    if order == 2:
        return hy.Correlations(state.g, state.f)
    advice = "Pass order=2 to test G alone, and test single runs with assert_follows"
    higher = {key: x for key, x in (getattr(start, "higher", None) or {}).items() if sum(key) == 4}
    paired = state.f is not None and (state.f.any() or creates_pairs(process))
    if len(state.g) > (most := MOST_SITES_WITH_G2 // (2 if paired else 1)):
        raise InputError(
            f"the G2 of {len(state.g)} sites{' with pairing' if paired else ''} is too large; "
            f"the limit is {most}. {advice}"
        )
    if state.g2 is None and isinstance(start, hy.SteadyState) and not start.gaussian:
        raise InputError(
            f"this steady state holds no G2, and is not known to be Gaussian. {advice}"
        )
    gaussian = state.g2 is None or getattr(start, "gaussian", False)
    f, higher = (state.f, higher) if paired else (None, {})
    known = hy.Correlations(state.g, f, state.g2, gaussian, higher=higher)
    try:
        return hy.evolve(hy.Identity(), known, 0, order=4)
    except TooLargeError as error:
        raise NoRoomForG2Error(f"{error}. {advice}") from None


def _final_states(
    states: Iterable[State], expected: hy.Correlations, allowed: float
) -> list[hy.Correlations]:
    __tracebackhide__ = True
    is_list = isinstance(states, Iterable) and getattr(states, "ndim", 3) != 2
    if not is_list or not (finals := [lowest_orders(state) for state in states]):
        raise InputError(
            f"states must be a list of final states, one for each trajectory; got {states!r:.60}"
        )
    for index, state in enumerate(finals):
        if state.g.shape != expected.g.shape:
            raise InputError(
                f"sizes do not match: state {index} has {len(state.g)} sites, "
                f"and the start {len(expected.g)}{size_hint(len(state.g), len(expected.g))}"
            )
        if expected.f is not None and state.f is None:
            raise InputError(f"the start holds F, so state {index} must too")
        try:
            assert_valid_g(hy.Correlations(state.g, state.f), atol=allowed)
        except AssertionError as error:
            raise AssertionError(
                f"state {index} is not a state: {error}, which `bias` adds to"
            ) from None
    return finals


def _of_g(finals: list[hy.Correlations], expected: hy.Correlations) -> Iterator[Means]:
    densities = np.array([state.g.diagonal().real for state in finals])
    yield Means(lambda i: f"G[{i}, {i}]", densities, expected.g.diagonal().real, 0, 1)
    above = np.triu_indices(len(expected.g), 1)
    for letter in "gf" if expected.f is not None else "g":
        values = np.array([getattr(state, letter)[above] for state in finals])
        for part, words in ((np.real, "real"), (np.imag, "imaginary")):
            name = _by_pair(f"the {words} part of {letter.upper()}[{{}}, {{}}]", above)
            yield Means(name, part(values), part(getattr(expected, letter)[above]), -0.5, 0.5)


def _by_pair(template: str, pairs: tuple[Array, ...]) -> Callable[[int], str]:
    return lambda k: template.format(pairs[0][k], pairs[1][k])


def _of_pairs(finals: list[hy.Correlations], expected: hy.Correlations) -> Iterator[Means]:
    """Each n_i is taken from its expected value, which removes most of the scatter."""
    mean = expected.g.diagonal().real.clip(0, 1)

    def products(state: hy.Correlations) -> Array:
        away = state.g.diagonal().real - mean
        return np.asarray(density_covariance(state) + np.outer(away, away))

    values, exact = np.array([products(state) for state in finals]), products(expected)
    i, j = above = np.triu_indices(len(mean), 1)
    corners = [(one - mean[i]) * (other - mean[j]) for one in (0, 1) for other in (0, 1)]
    name = _by_pair("the density correlation <n_{0} n_{1}> - <n_{0}><n_{1}>", above)
    slack = 1 + np.maximum(mean[i] + mean[j], 1)
    yield Means(name, values[:, i, j], exact[above], np.min(corners, 0), np.max(corners, 0), slack)
    # Errors too small to show in any one pair may add up here.
    widest = max(mean.mean(), 1 - mean.mean()) ** 2
    overall = values.mean(axis=(1, 2))[:, None], exact.mean()[None]
    yield Means(lambda _: "the variance of the mean of n_i over the sites", *overall, 0, widest, 3)
