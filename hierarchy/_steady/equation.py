"""The steady-state equation, written in the eigenbasis of the free evolution."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from hierarchy._core import resonance
from hierarchy._core.local import OnModes
from hierarchy._core.moments import Level, Moments, dagger, summed
from hierarchy._core.simplify import as_period, condense, turns
from hierarchy._core.stages import Chain, Coupling, Mixture, Rotated, Stage, add
from hierarchy._core.unitary import Phases, Spectrum, Turn
from hierarchy._inputs import Array
from hierarchy._lindblad import Lindblad, Process


@dataclass(frozen=True, eq=False)
class Equation:
    """change(x) = 0, where a period is a kick and then pure phases.

    In this basis the change is formed without cancellation, so it stays accurate for a mode
    that decays by 1e-18 a period. Dark modes come last.
    """

    level: Level
    spectrum: Spectrum
    continuous: bool
    kick: Stage
    """The kick on G alone, condensed where that is possible."""
    full_kick: Stage
    """The kick at every order that is carried."""
    couplings: list[Coupling]
    """The leaves of the process as written, in this basis."""
    dark: int = 0
    hamiltonian: Array | None = None

    @staticmethod
    def of(process: Process, level: Level) -> "Equation":
        stage, h = process._compile(level), None
        if isinstance(process, Lindblad):
            h = process._hamiltonian(level)
            kick, spectrum = stage, Spectrum.of_hamiltonian(h)
        elif (period := as_period(stage)) is None:
            return _without_local_form(stage, level)
        else:
            still = Spectrum(np.eye(level.modes), np.zeros(level.modes), 0.0)
            kick, spectrum = period.kick, period.turn.spectrum if period.turn else still
        continuous = h is not None
        driven = [c.modes for c in kick.couplings(level.modes) if c.modes is not None]
        columns = np.hstack([np.zeros((level.modes, 0)), *driven])
        spectrum, dark = resonance.separate_dark(spectrum, columns, periodic=not continuous)
        condensed = _local_in(spectrum.basis, kick, Level(level.sites, level.paired), continuous)
        full = Rotated(kick, spectrum.basis)
        couplings = list(full.couplings(level.modes))
        return Equation(
            level,
            spectrum,
            continuous,
            condensed,
            condensed if level.order == 2 else full,
            couplings,
            dark,
            h,
        )

    @cached_property
    def free(self) -> Phases:
        return Phases(self.spectrum.phases, self.continuous)

    @cached_property
    def driven(self) -> Array:
        """The columns of every leaf, each times the root of its rate."""
        modes = self.level.modes
        scaled = [np.sqrt(c.rate) * c.modes for c in self.couplings if c.modes is not None]
        if everywhere := sum(c.rate for c in self.couplings if c.modes is None):
            scaled.append(np.sqrt(everywhere) * np.eye(modes))
        return np.hstack([np.zeros((modes, 1)), *scaled])

    @property
    def rate(self) -> float:
        """The scale of the fastest relaxation."""
        return max((coupling.rate for coupling in self.couplings), default=1.0)

    def change(self, x: Moments) -> Moments:
        kicked = (self.kick if len(x) == 2 else self.full_kick).change(x)
        before = x if self.continuous else [a + b for a, b in zip(x, kicked, strict=True)]
        return add(kicked, self.free.patches(before))

    def frozen(self, rank: int) -> tuple[Array, ...]:
        """The index of the block of X_rank that holds dark modes only."""
        rows = np.flatnonzero(summed(self.is_dark.astype(int), rank) == rank)
        return np.ix_(rows, rows)

    @property
    def is_dark(self) -> Array:
        return np.arange(self.level.modes) >= self.level.modes - self.dark

    def average_frozen(self, x: Moments) -> Moments:
        """Drop, in place, the elements between dark modes that oscillate for ever."""
        for rank in range(1, len(x)):
            block = self.frozen(rank)
            angles = summed(self.spectrum.phases, rank)[block[0].ravel()]
            beat = resonance.reduced(np.subtract.outer(angles, angles), not self.continuous)
            x[rank][block] *= np.abs(beat) <= rank * resonance.resolution(self.spectrum)
        return x

    def frozen_error(self) -> float:
        """How far rounding may have mixed a dark mode with its nearest other level."""
        phases = self.spectrum.phases
        gaps = resonance.reduced(
            np.subtract.outer(phases[self.is_dark], phases), not self.continuous
        )
        return float(self.spectrum.rounding / np.abs(gaps[gaps != 0]).min(initial=np.inf))


def _local_in(basis: Array, kick: Stage, level: Level, continuous: bool) -> Stage:
    simple = condense(kick, level, continuous) if level.order == 2 else kick
    if level.order == 2 and isinstance(simple, OnModes):
        return simple.within(basis)
    return Rotated(simple, basis)


def _without_local_form(stage: Stage, level: Level) -> Equation:
    """A mixture of different unitaries: the whole period is the kick."""
    basis = turns(stage)[0].spectrum.basis

    def moved(part: Stage, level: Level) -> Stage:
        if isinstance(part, Turn):
            if part.diagonal_in(basis):
                return Phases(part.spectrum.phases)
            return Turn(dagger(basis) @ part.matrix @ basis)
        if not turns(part):
            return _local_in(basis, part, level, continuous=False)
        if isinstance(part, Mixture):
            return Mixture([(p, moved(branch, level)) for p, branch in part.terms])
        assert isinstance(part, Chain)
        steps: list[Stage] = []
        for turning, group in groupby(part.steps, key=lambda step: bool(turns(step))):
            run = list(group)
            steps += run if turning else [Chain(run)]
        return Chain([moved(step, level) for step in steps])

    rounding = sum(turn.rounding for turn in turns(stage))
    kick = moved(stage, Level(level.sites, level.paired))
    full = kick if level.order == 2 else moved(stage, level)
    spectrum = Spectrum(basis, np.zeros(level.modes), rounding)
    return Equation(level, spectrum, False, kick, full, list(kick.couplings(level.modes)))
