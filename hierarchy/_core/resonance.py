"""Levels that free evolution cannot tell apart, and the dark modes among them."""

import numpy as np

from hierarchy._core.clock import Clock
from hierarchy._core.moments import dagger
from hierarchy._core.unitary import Spectrum
from hierarchy._support.inputs import Array

DARK_AMPLITUDE = 1e-8
"""A mode with a smaller amplitude on everything driven has an overlap below rounding."""


def resolution(spectrum: Spectrum) -> float:
    """Phases closer than this count as equal: a few roundings, and N more that add at random."""
    return float((16 + 2 * np.sqrt(len(spectrum.phases))) * spectrum.rounding)


def clusters(spectrum: Spectrum, clock: Clock) -> list[Array]:
    """The indices of each group of equal phases."""
    phases = clock.reduced(spectrum.phases)
    order, tolerance = np.argsort(phases, kind="stable"), resolution(spectrum)
    groups = np.split(order, np.flatnonzero(np.diff(phases[order]) > tolerance) + 1)
    if len(groups) > 1 and abs(clock.reduced(np.ptp(phases))) <= tolerance:
        groups[0] = np.concatenate([groups.pop(), groups[0]])
    return groups


def bright_first(overlaps: Array) -> tuple[Array, int]:
    """A unitary on one cluster whose first columns, and no others, meet the driven modes."""
    vectors, amplitudes, _ = np.linalg.svd(
        overlaps, full_matrices=len(overlaps) > overlaps.shape[1]
    )
    return vectors, int((amplitudes > DARK_AMPLITUDE).sum())


def separate_dark(spectrum: Spectrum, driven: Array, clock: Clock) -> tuple[Spectrum, int]:
    """The spectrum with equal phases made exactly so and its dark modes last, and their count."""
    overlaps = dagger(spectrum.basis) @ driven
    basis, phases = spectrum.basis.astype(complex), spectrum.phases.copy()
    dark, rounding = np.linalg.norm(overlaps, axis=1) <= DARK_AMPLITUDE, spectrum.rounding
    for group in clusters(spectrum, clock):
        if len(group) == 1:
            continue
        offsets = clock.reduced(phases[group] - phases[group[0]])
        phases[group] = phases[group[0]] + offsets.mean()
        rounding = max(rounding, np.ptp(offsets) / 2)
        if not dark[group].all():
            rotation, bright = bright_first(overlaps[group])
            basis[:, group] = basis[:, group] @ rotation
            dark[group] = np.arange(len(group)) >= bright
    order = np.argsort(dark, kind="stable")
    return Spectrum(basis[:, order], phases[order], rounding), int(dark.sum())
