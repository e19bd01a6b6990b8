"""The particles that go from site to site, in a period or in unit time."""

from dataclasses import replace

import numpy as np
import scipy.linalg

from crosscheck._reference.route.flows import STRAY, sites_of
from crosscheck._reference.route.lindblad import Flow, Generator
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import centred, dagger, hermitian_part, read_state
from crosscheck._reference.route.steps import Free, Local, Mixture, Part, Rotation, Series, patched
from crosscheck._types import Array, State


def bond_flows(route: Route, state: State) -> Array:
    """[i, j] is what goes from i to j, net. The process must be one that `hierarchy` accepts."""
    flows = np.zeros((route.builder.sites,) * 2)
    _add(flows, route.step, centred(read_state(state)), 1.0)
    return flows


def links(route: Route) -> Array:
    """Every pair i < j between which anything can move, as a row of the result."""
    size = route.builder.sites
    joined = np.zeros((size, size), dtype=bool)
    for part in route.step.walk():
        if isinstance(part, Free | Generator):
            joined |= part.h[:size, :size] != 0
        for pair in _pairs(part, size):
            joined[pair] = True
    return np.argwhere(np.triu(joined, 1))


def capacity(step: Part, size: int) -> float:
    """Roughly the most that one pair of sites can pass, which is the natural size of a flow."""
    match step:
        case Free():
            return abs(step.tau) * capacity(Generator(step.h, ()), size)
        case Generator():
            terms = (rate * capacity(term, size) for rate, term in step.terms)
            return max([float(np.abs(np.triu(step.h[:size, :size], 1)).max()), *terms])
        case Flow():
            return step.tau * capacity(step.generator, size)
        case Mixture():
            return sum(p * capacity(branch, size) for p, branch in step.branches)
        case Series():
            return sum(capacity(part, size) for part in step.steps)
    strength = float(np.abs(step.map.amplitude).max()) if isinstance(step, Local) else 1.0
    return strength * bool(_pairs(step, size))


def _add(flows: Array, step: Part, y: Array, weight: float) -> None:
    """All flows are linear in Y, so the mean of Y over a step gives their integral."""
    size = len(flows)
    match step:
        case Free():
            flows += weight * step.tau * _currents(step.h, _mean_under(step, y), size)
        case Generator():
            flows += weight * _currents(step.h, y, size)
            for rate, term in step.terms:
                _add(flows, term, y, weight * rate)
        case Flow():
            _add(flows, step.generator, step.average(y), weight * step.tau)
        case Mixture():
            for probability, branch in step.branches:
                _add(flows, branch, y, weight * probability)
        case Series():
            y = y.copy()
            for part in step.steps:
                _add(flows, part, y, weight)
                patched(y, part.patches(y, 1.0))
        case _ if pairs := _pairs(step, size):
            gained = weight * step.change(y).diagonal().real
            for i, j in pairs:
                flows[i, j] += gained[j]
                flows[j, i] += gained[i]


def _currents(h: Array, y: Array, size: int) -> Array:
    """[i, j] is what the bond adds to dn_j/dt."""
    terms = h[:size, :size] * y[:size, :size]
    return np.asarray(1j * (terms - terms.T)).real


def _mean_under(step: Free, y: Array) -> Array:
    """The derivative of exp at A in the direction Y is the mean of exp(sA) Y exp((1 − s)A)."""
    whole, derivative = scipy.linalg.expm_frechet(1j * step.tau * step.h.conj(), y)
    return np.asarray(derivative @ dagger(whole))


def _pairs(step: Part, size: int) -> list[tuple[int, int]]:
    """The sites i < j of which one gains what the other loses, in a step with no Hamiltonian."""
    if isinstance(step, Rotation):
        return [(i, j) for i, j in np.argwhere(np.abs(step.u[:size, :size]) > STRAY) if i < j]
    if not isinstance(step, Local) or len(sites_of(step, size)) < 2:
        return []
    # Two changes that cancel in a random Y cancel in every Y.
    own = len(step.where)
    probe = hermitian_part(np.random.default_rng(0).normal(size=(own, own, 2)) @ [1, 1j]) / own
    gained = replace(step, where=np.arange(own)).change(probe).diagonal().real
    changed = np.flatnonzero((np.abs(gained) > step.map.error) & (step.where < size))
    cancel = np.abs(np.add.outer(gained[changed], gained[changed])) <= 2 * step.map.error
    return [(i, j) for i, j in step.where[changed][np.argwhere(cancel)] if i < j]
