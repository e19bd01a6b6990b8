"""Observables by routes that use nothing of `hierarchy`: from G at any size, or in Fock space."""

from functools import cache

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference import fock_transport
from crosscheck._reference.operations import parts
from crosscheck._reference.route import flows, hops
from crosscheck._reference.route.lindblad import Generator, for_products
from crosscheck._run.model.system import System
from crosscheck._types import Array

WEAKEST_FLOW = 1e-4
"""A flow is a difference of terms as large as the fastest rate. At a tolerance of 1e-10, this
share of that rate leaves room for their rounding, and still shows an error in a weak flow."""

EIGENVALUE_ERROR = 1e-12
"""Relative to the fastest rate. It is 1e-14 or so for a matrix that is not close to defective."""

DUST = 1e-30
"""Leaving out elements this small changes no comparison. It keeps the map of a short time sparse,
and its products away from underflow, where they are slow."""


def energy_scale(system: System) -> float:
    matrices = [matrix for matrix in (system.h, system.pairing) if matrix is not None]
    return float(sum(np.linalg.norm(matrix, np.inf) for matrix in matrices)) or 1.0


def _least_flow(system: System) -> float:
    step = system.route.step
    return WEAKEST_FLOW * ((step.rate or 1.0) if isinstance(step, Generator) else 1.0)


def noise_scale(system: System) -> float:
    """Fock space differences an eigenvalue twice, which loses four digits. Seven must be left."""
    return max(flow_scale(system), 1e11 * _eigenvalue_error(system))


def gap_scale(system: System) -> float:
    """The least gap that Fock space finds to four digits."""
    return 1e4 * _eigenvalue_error(system)


def _eigenvalue_error(system: System) -> float:
    """In Fock space, of a generator or of a period. A long period rounds its phases more."""
    step = system.route.step
    if isinstance(step, Generator):
        return EIGENVALUE_ERROR * (step.rate or 1.0)
    return max(EIGENVALUE_ERROR, system.route.rounding(1))


def flow_scale(system: System) -> float:
    """What enters the empty system, or leaves the full one."""
    extremes = (route_in_and_out(system, system.uniform(filling)) for filling in (0, 1))
    return max(_least_flow(system), *map(sum, extremes))


def route_bond_currents(system: System, state: hy.Correlations) -> Array:
    """The current from i to j is what that bond adds to dn_j/dt."""
    i, j = system.bonds.T
    return np.asarray(1j * (system.h[i, j] * state.g[i, j] - system.h[j, i] * state.g[j, i])).real


def route_bond_flows(system: System, state: hy.Correlations) -> Array:
    return np.asarray(hops.bond_flows(system.route, state)[*system.links.T])


def hopping_scale(system: System) -> float:
    return hops.capacity(system.route.step, system.sites) or 1.0


def route_in_and_out(system: System, state: hy.Correlations) -> tuple[float, float]:
    return flows.particles_in_and_out(system.route, state)


def route_current(system: System, state: hy.Correlations) -> float:
    return flows.particle_flow(system.route, state, system.through)


def route_energy_current(system: System, state: hy.Correlations) -> float:
    """If the Hamiltonian changes through the period, each bath is judged by that of its step."""
    first, *others = (
        p for p in parts(system.process) if isinstance(p, hy.FreeEvolution | hy.Lindblad)
    )
    if all(np.array_equal(p.h, first.h) and np.all(p.pairing == first.pairing) for p in others):
        return flows.energy_flow(system.route, state, system.through, first.h, first.pairing)
    return flows.energy_flow(system.route, state, system.through)


def route_two_time(system: System, state: hy.Correlations) -> Array:
    assert system.two_time is not None
    site, times = system.two_time
    # The intervals of an even grid of real times differ only by rounding.
    intervals = [times[1]] * (len(times) - 1) if system.continuous else np.diff(times).tolist()
    carry = cache(lambda time: for_products(_without_dust(system.route.creator_map(time))))
    column = (state.g if state.f is None else np.vstack([state.g, state.f]))[:, site]
    values = np.empty((len(times), system.sites), dtype=complex)
    values[0] = column[: system.sites]
    for index, interval in enumerate(intervals, start=1):
        column = _without_dust(carry(interval) @ column)
        values[index] = column[: system.sites]
    return values


def _without_dust(values: Array) -> Array:
    return np.asarray(values * (np.abs(values) > DUST))


def number_operator(system: System) -> ef.Polynomial:
    return ef.quadratic(np.eye(system.sites))


def exact_bond_currents(system: System, rho: ef.State) -> Array:
    hops = [system.h[i, j] * ef.adag(i) * ef.a(j) for i, j in system.bonds]
    return np.array([rho.expect(1j * (hop - hop.dag())) for hop in hops])


def exact_density_correlations(system: System, rho: ef.State) -> Array:
    excess = [ef.n(site) - rho.expect(ef.n(site)) for site in range(system.sites)]
    return np.array([[rho.expect(one * other) for other in excess] for one in excess])


def exact_current_noise(system: System, _: ef.State) -> float:
    return fock_transport.current_noise(system.process, system.through)


def exact_gap(system: System, _: ef.State) -> float:
    return fock_transport.gap(system.process)
