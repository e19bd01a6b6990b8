"""`follow`: a state along a given history."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from hierarchy._core.generator import MAX_PHASE
from hierarchy._core.moments import Level, with_constant
from hierarchy._describe.combined import Cycle
from hierarchy._describe.correlations import (
    Correlations,
    from_moments,
    held,
    known_gaussian,
    obeys_wick,
    to_moments,
)
from hierarchy._describe.derived import Derived, DerivedTerm
from hierarchy._describe.exponential import Exponential
from hierarchy._describe.lindblad import LindbladEvolution, LinearJump
from hierarchy._describe.on_mode import OnMode
from hierarchy._describe.operations import Identity, Operation, UnitaryOperation
from hierarchy._describe.process import LocalPart, Part
from hierarchy._describe.purity import Occupations
from hierarchy._steady import SteadyState, UnresolvedError
from hierarchy._support import inputs
from hierarchy._support.inputs import EPS, ROUNDED_STATE, STATE_TOLERANCE, InputError
from hierarchy._support.types import Array, Integer, StateLike
from hierarchy._support.wording import described
from hierarchy._trajectories.measurement import Measurement
from hierarchy._trajectories.moves import Wait, mirror_matrix, repaired, turned, unitary_of
from hierarchy._trajectories.probes import Probe, apply_probes

Item = Operation | Exponential | tuple[Operation | LinearJump | DerivedTerm, Integer]
"""A unitary operation, or an event with its outcome."""

IMPOSSIBLE = 64 * EPS
"""An occupation is known to about this, so a rarer outcome cannot be told from one that is ruled
out."""

TOLERANCE = 1e-7
"""How far rounding may move an element of the state, or the log of the probability."""

MOST_PIECES = 10**6

RECENT = 16
"""So many moves are kept, since a history repeats its periods."""


def follow(start: StateLike, history: Iterable[Item]) -> tuple[Correlations, float]:
    """ρ → AρA†/p and ln p, where A is the product of the Kraus operators of a history.

    A history lists what happened, first things first. Each item is one of these:

    | Item | Meaning |
    |---|---|
    | `FreeEvolution`, `Rotation`, `Bogoliubov`, `Identity` | The unitary acted |
    | ``(Detect(...), k)`` | The detector said "full" (k = 1) or "empty" (k = 0) |
    | ``(Inject(...), k)``, ``(Extract(...), k)`` | A particle jumped (k = 1), or none did (k = 0) |
    | ``(LindbladEvolution(...), 0)`` | No jump happened in that time, not even the n of dephasing |
    | ``(LinearJump(...), 1)`` | The jump happened. Its factor in p is ⟨L†L⟩, a rate |
    | ``Exponential(k)`` | The operator exp(Σ k_ij a_i† a_j) acted |
    | ``(derived, k)`` | The Kraus operator or jump number k of a derived operation or term acted |

    Args:
        start: G, or G and F. It stands for the Gaussian state that has these correlators. If
            it is pure to within 1e-9, it is taken to be exactly pure.
        history: The items.

    Returns:
        The final state, which is Gaussian, and the natural log of the probability p.

    Raises:
        InputError: If an item is none of the above, an outcome is impossible, an operator is not
            Gaussian, or `start` holds evidence that it is not Gaussian.
        UnresolvedError: If the outcomes are so unlikely that they magnify rounding beyond 1e-7.

    Warns:
        UserWarning: If `start` is nearly pure, and the result depends on whether it is exactly so.

    Example:
        >>> hop = hy.FreeEvolution(hy.chain(2), np.pi / 6)
        >>> state, log_p = hy.follow(np.diag([1, 0]), [hop, (hy.Detect(1), 1)])
        >>> state.g.diagonal().real.round(6) + 0, round(float(np.exp(log_p)), 6)
        (array([0., 1.]), 0.25)
    """
    level, x = gaussian_start(start)
    items, given = inputs.items(history, "operations and (operation, outcome)"), Occupations(x)
    end, log_probability = _walk(level, given, items, given.pure)
    if (distance := given.distances.max()) > STATE_TOLERANCE and given.pure:
        inputs.warn_user(
            f"the start is pure only to {distance:.0e}, as if it was saved with few digits. "
            "The nearest pure state is taken"
        )
    elif given.rounding < distance <= ROUNDED_STATE:
        try:
            difference = np.abs(_walk(level, given, items, not given.pure)[0] - end).max()
        except InputError:
            difference = math.inf
        if difference > TOLERANCE + 100 * distance:
            inputs.warn_user(
                f"the start is within {distance:.0e} of a pure state, and this history magnifies "
                f"that difference. It was taken to be {'exactly pure' if given.pure else 'mixed'}"
            )
    return from_moments(level, with_constant(1, end), gaussian=True), log_probability


def _walk(
    level: Level, start: Occupations, items: Iterable[object], pure: bool
) -> tuple[Array, float]:
    is_rounded = pure and start.sharp < level.modes
    walker = _Walker(level, start.sharpened(level.modes) if is_rounded else start.x, pure)
    for index, item in enumerate(items):
        walker.take(f"item {index} of the history", item)
    walker.flush()
    end = walker.repaired()[0]
    # No outcome makes fewer modes exactly full or empty. Their rounding would grow in a next call.
    if not pure and (final := Occupations(end)).rounding and (start.sharp or final.excess):
        end = final.sharpened(start.sharp)
    return end, float(walker.log_probability[0])


def gaussian_start(start: StateLike) -> tuple[Level, Array]:
    state = held(start)
    level, x = to_moments(Correlations(state.g, state.f))
    if (isinstance(start, SteadyState) or not obeys_wick(state)) and not known_gaussian(state):
        raise InputError(
            "a history must begin in a Gaussian state, and this start is not known to be one. To "
            "begin in the Gaussian state with its G and F, pass Correlations(start.g, start.f)"
        )
    return level, x[1]


def outcomes_pair_particles(process: Part) -> Part | None:
    """The first part of which a single outcome needs F. One that is not Gaussian is refused."""
    local = (part for part in process._parts() if isinstance(part, LocalPart))
    return next(iter([part for part in local if part._outcomes_pair_particles()]), None)


def require_outcomes(process: Part, level: Level) -> None:
    if (part := outcomes_pair_particles(process)) and not level.paired:
        raise InputError(
            f"an outcome of {part._name()} creates pairs, so G alone cannot follow it. "
            "Pass Correlations(g, f), with f = 0 for a state without pairing"
        )


class _Walker:
    """The state, beside a twin that gets a little noise at each step to show what rounding does."""

    def __init__(self, level: Level, x: Array, pure: bool) -> None:
        self.x, self.log_probability = np.array([x, x]), np.zeros(2)
        self._level, self._pure = level, pure
        self._mirror = mirror_matrix(np.eye(level.modes)) if level.paired else None
        noise = EPS / 2 * np.exp(1j * np.arange(x.size).reshape(x.shape) ** 1.5)
        self._noise, self._steps, self._repaired_at = noise + noise.conj().T, 0, 0.0
        # In a large system, passing over X once for each probe would be most of the work.
        self._block, self._pending = 1 + level.modes // 32, list[tuple[str, Probe, int]]()
        self._wait = lru_cache(RECENT)(partial(Wait.of, level=level))
        self._unitary = lru_cache(RECENT)(partial(unitary_of, level=level))

    def take(self, place: str, item: object) -> None:
        part, outcome = item if isinstance(item, tuple | list) and len(item) == 2 else (item, None)
        if isinstance(item, Exponential):
            self.flush()
            k = inputs.square(item.k, f"the k of {place}", self._level.sites)
            self._no_jump(f"{place}, {item!r},", Wait.of_exponential(k, self._level), 1.0)
            return
        if not isinstance(part, Operation | LocalPart):
            raise InputError(
                f"{place} must be an operation or (operation, outcome); got {described(item)}"
            )
        part._require_level(self._level)
        require_outcomes(part, self._level)
        name = f"{place}, {part!r},"
        if isinstance(part, OnMode | LinearJump):
            allowed = range(isinstance(part, LinearJump), 2)
            self._pending += [(name, Probe.of(part, self._level), _outcome(name, outcome, allowed))]
            if len(self._pending) == self._block:
                self.flush()
            return
        self.flush()
        if isinstance(part, Derived | DerivedTerm):
            allowed = range(len(part._outcomes()))
            self._measure(name, part, _outcome(name, outcome, allowed))
        elif isinstance(part, LindbladEvolution):
            _outcome(name, outcome, range(1))
            self._no_jump(name, self._wait(part.equation), part.tau)
        elif part is not item or not isinstance(part, Operation) or not _is_unitary(part):
            raise InputError(
                f"{name} is not an event with outcomes, nor a unitary that stands alone. "
                "List what happened in it, one item after another"
            )
        else:
            self._turn(name, part)

    def _measure(self, name: str, event: Derived | DerivedTerm, outcome: int) -> None:
        happened = event._outcomes()[outcome]
        measurement = Measurement.of(event.sites, [happened], self._level)
        chances = measurement.chances(self.x)[:, 0]
        _require_possible(name, outcome, chances[0], happened.largest)
        self.log_probability += np.log(chances + math.ulp(0))
        self.x = measurement.apply(self.x, np.zeros(2, dtype=int))
        self._check(name)

    def _turn(self, name: str, operation: Operation) -> None:
        if isinstance(operation, Identity | Cycle):
            for step in getattr(operation, "steps", ()):
                self._turn(name, step)
            return
        self.x = turned(self.x, self._unitary(operation).matrix)
        self._check(name)

    def _no_jump(self, name: str, wait: Wait, time: float) -> None:
        pieces = float(wait.pieces(time))
        if pieces > MOST_PIECES or time * np.abs(wait.drift).max() > MAX_PHASE:
            raise InputError(
                f"{name} is too long: the limit is {MOST_PIECES:.0e} decay times, and "
                f"{MAX_PHASE:.0e} times the fastest time scale"
            )
        b = wait.matrices(np.array([time / pieces]))
        for _ in range(int(pieces)):
            self.log_probability += wait.log_probability(self.x, b, time / pieces, self._level)
            self.x = wait.apply(self.x, b)
            self._check(name)

    def flush(self) -> None:
        if not self._pending:
            return
        names, probes, outcomes = zip(*self._pending, strict=True)
        vectors = np.array([[probe.vectors for probe in probes]] * 2)
        tables, thresholds = np.array([[p.table for p in probes]]), 0.5 - np.array([outcomes])
        with np.errstate(all="ignore"):
            _, chances = apply_probes(
                self.x, vectors, tables, np.zeros((2, len(probes))), thresholds, len(probes)
            )
        for (name, probe, outcome), chance in zip(self._pending, chances[0], strict=True):
            _require_possible(name, outcome, chance, max(probe.outcomes[outcome][:2]))
        self.log_probability += np.log(np.abs(chances) + math.ulp(0)).sum(axis=1)
        self._pending = []
        self._check(names[chances[0].argmin()])

    def _check(self, name: str) -> None:
        drift = self._drift()
        if not max(drift, np.ptp(self.log_probability)) <= TOLERANCE:
            raise UnresolvedError(
                f"the state after {name} cannot be resolved: the outcomes up to there are so "
                f"unlikely that they magnify rounding to over {TOLERANCE:g}"
            )
        if drift > max(2 * self._repaired_at, IMPOSSIBLE):
            self.x = self.repaired()
            self._repaired_at = self._drift()
        # The signs follow no short pattern, so the noise adds up as rounding does.
        self._steps += 1
        self.x[1] += (-1) ** self._steps.bit_count() * self._noise

    def repaired(self) -> Array:
        return repaired(self.x, self._pure, self._mirror)

    def _drift(self) -> float:
        return float(np.abs(self.x[0] - self.x[1]).max())


def _require_possible(name: str, outcome: int, chance: float, largest: float) -> None:
    if not chance > IMPOSSIBLE * largest:
        raise InputError(
            f"{name} cannot have the outcome {outcome}: in the state that it meets, the "
            "probability is 0 to within rounding"
        )


def _is_unitary(part: Part) -> bool:
    return all(isinstance(piece, UnitaryOperation | Identity | Cycle) for piece in part._parts())


def _outcome(name: str, value: object, allowed: range) -> int:
    if not isinstance(value, int | float | np.number | np.bool_) or value not in allowed:
        choices = " or ".join(map(str, allowed)) or "of a jump, but it has none"
        raise InputError(
            f"{name} must come as a pair (operation, outcome) with the outcome {choices}; "
            f"got the outcome {described(value)}"
        )
    return next(number for number in allowed if number == value)
