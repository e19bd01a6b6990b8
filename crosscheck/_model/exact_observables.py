"""The observables of a model as expectation values in Fock space, each with its natural scale."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import exactfock as ef
from crosscheck._compare import Array


def _number(sites: int) -> ef.Polynomial:
    return ef.quadratic(np.eye(sites))


def observables_of(
    state: ef.State, h: Array, names: Iterable[str]
) -> Iterator[tuple[str, Array, float]]:
    number = _number(state.sites)
    # The current from i to j is what that bond adds to dn_j/dt.
    hops = [h[i, j] * ef.adag(i) * ef.a(j) for i, j in np.argwhere(np.triu(h, 1))]
    operators = {
        "density": [ef.n(site) for site in range(state.sites)],
        "particle_number": [number],
        "energy_distribution": [
            ef.n(v) for v in np.linalg.eigh(h if h.imag.any() else h.real)[1].T
        ],
        "bond_current": [1j * (hop - hop.dag()) for hop in hops],
        "number_variance": [(number - state.expect(number)) ** 2],
    }
    for name in operators.keys() & set(names):
        scale = (np.abs(h).max() or 1.0) if name == "bond_current" else 1.0
        yield name, np.array([state.expect(operator) for operator in operators[name]]), scale


def net_flow(process: Any, state: ef.State) -> tuple[float, float]:
    """The change of the particle number in one period, or in unit time."""
    number = _number(state.sites)
    if isinstance(process, ef.Operation):
        return (process(state).expect(number) - state.expect(number)).real, 1.0
    generator = process.liouvillian(state.sites)
    change = (generator @ state.to_array().ravel("F"))[:: 2**state.sites + 1]
    flow = (number.to_sparse(state.sites).diagonal() @ change).real
    return float(flow), abs(generator).max() or 1.0
