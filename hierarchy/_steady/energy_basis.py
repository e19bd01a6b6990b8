"""The steady-state equation in the eigenbasis of the free evolution.

A period is a kick followed by a free evolution, which in its own eigenbasis only turns phases:
X_kl → exp(i(φ_k − φ_l)) X_kl. If the kick changes X by D(X), then the period changes it by

    change(X)_kl = D(X)_kl + expm1(i(φ_k − φ_l)) · (X + D(X))_kl.

For a Lindblad equation, the second term is i(φ_k − φ_l) X_kl. Neither form subtracts two nearly
equal numbers, and the second term is exactly 0 for the occupations X_kk. So an occupation that
decays by 1e-18 a period keeps all its digits. Dark modes stand last in the basis, and D leaves
their block alone.

Three roundings limit the result, and `rounding_errors` draws a sample of each:

1. The eigenvectors belong to h + δh with ‖δh‖ ≈ ε‖h‖, which adds i[δh, X].
2. The kick reads X + δX with δX ≈ ε, which adds {VV†, δX}. V holds the modes that the kick drives,
   each times the root of its rate.
3. The elements of D are rounded, which adds ε|V_k||V_l| to element kl, where V_k is a row of V.

A random choice between different unitaries has no single free evolution. `_as_one_kick` then sets
φ = 0 and takes the whole period for D.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from hierarchy._core import resonance
from hierarchy._core.compiled import Compiled
from hierarchy._core.condense import condense, on_few_modes, support
from hierarchy._core.flow import Flow
from hierarchy._core.local import OnModes
from hierarchy._core.moments import Moments, dagger, drift
from hierarchy._core.split import unitaries
from hierarchy._core.stages import Chain, Coupling, Mixture, Rotated, Stage, add, leaves
from hierarchy._core.subsets import summed
from hierarchy._core.unitary import Phases, Spectrum, Unitary
from hierarchy._steady.equation import Equation, relative_errors
from hierarchy._support.inputs import EPS, Array

JITTER_RANK = 16
"""So many outer products look like a dense random error in h, and spare two dense products."""

USUAL_SHARE = 1 / 8
"""`Flow.rounding` adds up the worst case of every product. A sample needs the usual size."""


@dataclass(frozen=True, eq=False)
class InEnergyBasis(Equation):
    """`kick` is D, and `spectrum` holds the basis and the phases φ."""

    spectrum: Spectrum
    kick: Stage
    """The kick on G alone, condensed where that is possible."""
    full_kick: Stage
    """The kick as it was written, which acts at every order."""

    @staticmethod
    def of(process: Compiled) -> "InEnergyBasis":
        if process.split is None:
            return _as_one_kick(process)
        kick, modes = process.split.kick, process.level.modes
        touched = [coupling.modes for coupling in kick.couplings(modes)]
        spectrum, dark = process.split.spectrum(modes), 0
        if all(columns is not None for columns in touched):
            driven = np.hstack([np.zeros((modes, 0)), *(c for c in touched if c is not None)])
            spectrum, dark = resonance.separate_dark(spectrum, driven, process.clock)
        basis = spectrum.basis
        condensed = _condensed_in(basis, kick, process)
        return InEnergyBasis(process, basis, dark, spectrum, condensed, Rotated(kick, basis))

    @cached_property
    def free(self) -> Phases:
        return Phases(self.spectrum.phases, self.process.clock)

    @cached_property
    def couplings(self) -> list[Coupling]:
        return list(self.full_kick.couplings(self.process.level.modes))

    @property
    def rate(self) -> float:
        """The scale of the fastest relaxation."""
        return max((coupling.rate for coupling in self.couplings), default=1.0)

    @property
    def faintest_amplitude(self) -> float:
        """min_k (Σ_v |⟨k|v⟩|²)^½, over the modes k that are not dark and the kicked modes v."""
        if any(coupling.modes is None for coupling in self.couplings):
            return 1.0
        weights = (np.abs(c.modes) ** 2 for c in self.couplings if c.modes is not None)
        total = sum((weight.sum(axis=1) for weight in weights), np.zeros(len(self.is_dark)))
        return float(np.sqrt(total[~self.is_dark].min(initial=1)))

    def after_phases(self, columns: Array) -> Array:
        """U·columns, where U = diag(exp(iφ)) is the free evolution that follows the kick."""
        if not self.process.clock.discrete:
            return columns.astype(complex)
        return np.asarray(np.exp(1j * self.spectrum.phases)[:, None] * columns)

    def change(self, x: Moments) -> Moments:
        kicked = (self.kick if len(x) == 2 else self.full_kick).change(x)
        if self.process.clock.discrete:
            x = [before + step for before, step in zip(x, kicked, strict=True)]
        return add(kicked, self.free.patches(x))

    @cached_property
    def _driven(self) -> Array:
        """V."""
        modes = self.process.level.modes
        scaled = [np.sqrt(c.rate) * c.modes for c in self.couplings if c.modes is not None]
        if everywhere := sum(c.rate for c in self.couplings if c.modes is None):
            scaled.append(np.sqrt(everywhere) * np.eye(modes))
        return np.hstack([np.zeros((modes, 1)), *scaled])

    @cached_property
    def _skew(self) -> float:
        """max |v†v − 1|/ε, over the detected modes v as they are written in this basis.

        A detection whose projector is off by δ gains or loses δ particles each time, always with
        the same sign. A quasi-free leaf only has its own rate changed by that share.
        """
        columns = [c.modes for c in self.couplings if not c.quasi_free and c.modes is not None]
        if columns and isinstance(self.kick, OnModes):
            columns.append(self.kick.columns)
        defects = (np.abs(dagger(v) @ v - np.eye(v.shape[1])).max() for v in columns)
        return float(max(defects, default=0) / EPS)

    @cached_property
    def _flow_error(self) -> float:
        """The error of the Lindblad steps of a period, in roundings.

        Their h is part of the kick and not of the exact phases, so it rounds in proportion to τ‖h‖.
        """
        flows = (leaf for leaf in leaves(self.process.stage) if isinstance(leaf, Flow))
        return USUAL_SHARE * sum(flow.rounding(1) for flow in flows) / EPS

    def rounding_errors(self, x: Moments, rng: np.random.Generator) -> Moments:
        # The eigenvectors are exact for a slightly different h.
        columns = rng.standard_normal((self.process.level.modes, 2 * JITTER_RANK)).view(complex)
        size = self.spectrum.rounding / np.sqrt(4 * JITTER_RANK)
        errors = drift(_product(np.resize([1j, -1j], JITTER_RANK) * size * columns, columns), x)

        # The kick reads rounded values, and passes their errors to the modes that it drives.
        noise = relative_errors(x, rng)
        passed_on = drift(_product(self._driven, self._driven), noise)

        # Each element of the kick is rounded too, which reaches combinations that it cannot drive.
        exposure = np.linalg.norm(self._driven, axis=1)
        for rank in range(1, len(x)):
            weights = summed(exposure, rank)
            errors[rank] += (1 + self._skew) * passed_on[rank]
            errors[rank] += (np.outer(weights, weights) + rank * self._flow_error) * noise[rank].T
        return errors

    def average_dark(self, x: Moments) -> Moments:
        """Drop, in place, the elements between dark modes that oscillate for ever."""
        for rank in range(1, len(x)):
            block = self.dark_block(rank)
            angles = summed(self.spectrum.phases, rank)[block[0].ravel()]
            beat = self.process.clock.reduced(np.subtract.outer(angles, angles))
            x[rank][block] *= np.abs(beat) <= rank * resonance.resolution(self.spectrum)
        return x

    def dark_error(self) -> float:
        """‖δh‖/spacing: how far rounding may have mixed a dark mode with its nearest level."""
        phases = self.spectrum.phases
        spacings = self.process.clock.reduced(np.subtract.outer(phases[self.is_dark], phases))
        return float(self.spectrum.rounding / np.abs(spacings[spacings != 0]).min(initial=np.inf))


def _product(left: Array, right: Array) -> LinearOperator:
    return aslinearoperator(left) @ aslinearoperator(dagger(right))


def _condensed_in(basis: Array, kick: Stage, process: Compiled) -> Stage:
    if (columns := support(kick, len(basis))) is not None:
        return on_few_modes(kick, columns, process.clock).within(basis)
    return Rotated(condense(kick, len(basis), process.clock), basis)


def _as_one_kick(process: Compiled) -> InEnergyBasis:
    """A random choice between unitaries, in the eigenbasis of the first, has no phases apart."""
    first = unitaries(process.stage)[0]
    basis = first.spectrum.basis

    def moved(part: Stage, only_g: bool) -> Stage:
        if isinstance(part, Unitary):
            if part.commutes(first):
                return Phases(part.spectrum.phases, process.clock)
            return Unitary(dagger(basis) @ part.matrix @ basis)
        if not unitaries(part):
            return _condensed_in(basis, part, process) if only_g else Rotated(part, basis)
        if isinstance(part, Mixture):
            return Mixture([(p, moved(branch, only_g)) for p, branch in part.terms])
        assert isinstance(part, Chain)
        steps: list[Stage] = []
        for free, group in groupby(part.steps, key=lambda step: bool(unitaries(step))):
            run = list(group)
            steps += run if free else [Chain(run)]
        return Chain([moved(step, only_g) for step in steps])

    error = sum(unitary.error for unitary in unitaries(process.stage))
    spectrum = Spectrum(basis, np.zeros(len(basis)), error)
    kick, full_kick = moved(process.stage, only_g=True), moved(process.stage, only_g=False)
    return InEnergyBasis(process, basis, 0, spectrum, kick, full_kick)
