"""The steady state from localised modes, and how far it can be trusted."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hierarchy._core.clock import CONTINUOUS
from hierarchy._core.compiled import Compiled
from hierarchy._core.condense import flat_steps
from hierarchy._core.flow import Flow
from hierarchy._core.generator import Generator
from hierarchy._core.moments import dagger, with_constant
from hierarchy._observables.moments import is_uniform
from hierarchy._steady.darkness import reaches_more_than
from hierarchy._steady.error_estimate import LOOSEST, SAFETY
from hierarchy._steady.localised.modes import Modes, damped_modes
from hierarchy._steady.localised.response import Response
from hierarchy._steady.localised.wire import JITTER, Wire
from hierarchy._steady.task import Problem
from hierarchy._support.inputs import Array

NAME = "localised modes"

FAINT = 1e-4
"""Other methods lose 1e-16 over the least amplitude of a mode at the kick. Below this it shows."""

SAMPLES = 2
"""One pair of close levels may decide the error, and one sample of it may be far too small."""

REPRODUCIBLE = 1e-3
"""A coupling that other rounding errors change by more than this share may be only rounding."""

UNDERFLOW = 1e-290
"""Below this, products of amplitudes start to lose their digits."""

CANCELLED = 1e-6
"""A current below this share of the terms that it is summed from has lost six digits."""

CURRENT_TOLERANCE = 1e-4
"""The largest relative error of a current that is said to have relative accuracy."""


class Gap(NamedTuple):
    rate: float
    """0 if it underflows."""
    error: float
    """An estimate, relative to the rate."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The state of all modes but those that are exactly dark, which it leaves empty."""

    responses: list[Response]
    """Of the wire itself, and then of copies with other rounding errors."""
    duration: float
    """For an equation that runs for a time in each period, that time. Otherwise 1."""

    @property
    def wire(self) -> Wire:
        return self.responses[0].wire

    @property
    def dark_modes(self) -> int:
        return len(self.wire.h) - len(self.responses[0].decay)

    @cached_property
    def dark(self) -> Array:
        """The projector on the dark modes: what stays empty if every bath is full."""
        return np.asarray(np.eye(len(self.wire.h)) - self.responses[0](self.wire.damping))

    @cached_property
    def _state(self) -> Array:
        return self.responses[0](self.wire.source)

    @cached_property
    def g(self) -> Array:
        g = self.wire.rest.apply(with_constant(1, self._state))[1]
        return np.asarray((g + dagger(g)) / 2)

    @cached_property
    def error(self) -> float:
        """An estimate from above, for any element of G."""
        first, *others = self.responses
        misses = [np.abs(other(self.wire.source) - self._state).max() for other in others]
        # The modes must be complete, which no comparison between samples could show.
        misses.append(np.abs(self.dark @ self.dark - self.dark).max())
        misses.append(abs(self.dark.trace() - self.dark_modes) / len(self.dark))
        return float(SAFETY * (np.max(misses) + JITTER * (1 + first.recycling)))

    @cached_property
    def gap(self) -> Gap:
        """The rate of the slowest mode."""
        first, wire = self.responses[0], self.wire
        decay, *others = (response.decay.min() for response in self.responses)
        if not UNDERFLOW < decay < (0.5 if wire.clock.discrete else np.inf):
            return Gap(0.0, 0.0 if decay <= UNDERFLOW else np.inf)
        rate = -np.log1p(-decay) if wire.clock.discrete else decay
        # A kick that is not quasi-free may put back into the mode what has just left it.
        returned = first.recycling * first.modes.coupling[first.decay.argmin()] ** 2
        error = SAFETY * (np.abs(np.array(others) / decay - 1).max() + returned)
        # The coherence between that mode and a dark one decays half as fast.
        return Gap(float(self.duration * rate / (2 if self.dark_modes else 1)), float(error))

    def current(self, sites: Array, *, of_energy: bool = False) -> float | None:
        """The particles or energy that the kick brings in on these sites, for a `duration` of 1.

        Each particle that enters also leaves. So this is what those sites send to the others less
        what they get from them, as in Landauer's formula, and neither is a small difference. None
        if that is not known to four digits, or the kick does not keep the two sets apart.
        """
        if (self.wire.around(sites) != sites).any():
            return None
        own = self.wire.columns_on(sites)
        if of_energy and (self.wire.clock.discrete or not self.wire.quasi_free):
            return None
        transfer = Response.energy_transfer if of_energy else Response.transfer
        source = self.wire.excess_source(own)
        sent, received = source * np.outer(own, own), source * np.outer(~own, ~own)
        both = np.array(
            [[transfer(each, sent, ~own), transfer(each, received, own)] for each in self.responses]
        )
        net = both[:, 0] - both[:, 1]
        error = SAFETY * (np.ptp(net) + JITTER * np.abs(both[0]).max())
        balanced = max(map(self.responses[0].imbalance, (sent, received))) <= CURRENT_TOLERANCE
        if not balanced or not error <= UNDERFLOW + CURRENT_TOLERANCE * abs(net[0]):
            return None
        return float(net[0]) if abs(net[0]) > UNDERFLOW else 0.0

    def confirms(self, refined: float, from_g: float, size: float, error: float = 0) -> bool:
        """Whether a current agrees with the `from_g` one, read from a G with this `error`.

        `size` is the sum of the moduli of the weights with which the elements of G enter.
        """
        return abs(refined - from_g) <= SAFETY * size * (error + self.error)

    def faint_hops(self) -> dict[tuple[int, int, complex], float]:
        """{(i, j, h_ij): current} for those bonds of a chain whose current G cannot hold."""
        h, touched = self.wire.h.T, np.count_nonzero(self.wire.columns, axis=1) > 0
        found = dict[tuple[int, int, complex], float]()
        chains = (part.sites for part in self.wire.parts if part.bandwidth == 1)
        through = cache(lambda behind: self.current(np.isin(np.arange(len(h)), behind)))
        for chain in () if self.wire.clock.discrete else chains:
            for end, (i, j) in enumerate(pairwise(chain.tolist()), start=1):
                from_g, size = -2 * (h[i, j] * self.g[i, j]).imag, 2 * abs(h[i, j])
                if abs(from_g) < CANCELLED * size:
                    # All that enters behind a bond passes through it.
                    flow = through(tuple(chain[:end][touched[chain[:end]]]))
                    if flow is not None and self.confirms(flow, from_g, size):
                        found |= {(i, j, complex(h[i, j])): flow, (j, i, complex(h[j, i])): -flow}
        return found


def if_localised(problem: Problem) -> Solution | None:
    """`solve`, if the process has a mode that the kick hardly touches."""
    process, _ = _without_duration(problem.process)
    if process.level.paired or process.structure.conserves_number:
        return None
    equation = problem if process is problem.process else Problem(process, problem.announce)
    # The band edges of a clean chain have amplitudes of 4/N^1.5, which need no special care.
    faint = min(FAINT, 0.1 / process.level.modes**1.5)
    if equation.energy.faintest_amplitude >= faint and not equation.has_false_dark_modes:
        return None
    problem.announce("following the tails of localised modes")
    return solve(problem.process)


def lost_hops(process: Compiled, g: Array, error: float) -> dict[tuple[int, int, complex], float]:
    """`faint_hops` for a steady G that another method found, if it has lost a chain's current.

    A barrier does that without any localised mode.
    """
    equation, _ = _without_duration(process)
    if not isinstance(equation.stage, Generator) or process.level.paired or is_uniform(g, error):
        return {}
    bonds = np.nonzero(np.triu(h := equation.stage.h, 1))
    if not 0 < len(bonds[0]) < len(h) or equation.structure.conserves_number:
        return {}
    if np.abs((h * g)[bonds].imag).max() * CURRENT_TOLERANCE > error * np.abs(h[bonds]).max():
        return {}
    return found.faint_hops() if (found := solve(process)) else {}


def solve(process: Compiled) -> Solution | None:
    """None if the method does not apply, or cannot tell what becomes of some mode."""
    equation, duration = _without_duration(process)
    if process.level.paired or (wire := Wire.of(equation)) is None:
        return None
    rng = np.random.default_rng(0)
    wires = [wire, *(wire.jittered(rng) for _ in range(SAMPLES))]
    with np.errstate(all="ignore"):  # what overflows is singular, and its error shows that
        try:
            samples = _resolved([damped_modes(each, rng) for each in wires])
            bright = len(samples[0].values)
            if bright < len(wire.h) and (
                # Dark modes that oscillate may stand still when seen once in each period.
                not bright or equation is not process or reaches_more_than(process, bright)
            ):
                return None
            found = Solution(list(map(Response, wires, samples)), duration)
            return found if found.error <= LOOSEST else None
        except np.linalg.LinAlgError:
            return None


def _without_duration(process: Compiled) -> tuple[Compiled, float]:
    """An equation that runs for a time in each period has the steady state of that equation."""
    match flat_steps(process.stage):
        case [Flow(generator=generator, tau=tau)] if tau:
            return Compiled(process.level, CONTINUOUS, generator), tau
    return process, 1.0


def _resolved(samples: list[Modes]) -> list[Modes]:
    """Each sample, with only those modes on whose coupling to the kick all of them agree."""
    first, matched = samples[0], []
    for sample in samples:
        distances = np.abs(np.subtract.outer(first.values, sample.values))
        distances[first.part[:, None] != sample.part] = np.inf
        distances[np.diag_indices_from(distances)] -= UNDERFLOW  # equal levels keep their order
        matched.append(sample.only(distances.argmin(axis=1)))
    agree = [np.abs(sample.coupling / first.coupling - 1) <= REPRODUCIBLE for sample in matched]
    resolved = np.all(agree, axis=0) & ~first.crowded & (first.coupling > UNDERFLOW)
    return [sample.only(resolved) for sample in matched]
