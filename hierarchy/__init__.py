"""Closed equations for the correlation functions of driven fermions, at any size.

G_ij = ⟨a_i† a_j⟩, H = Σ h_ij a_i† a_j, ħ = 1, and sites count from 0.
"""

from hierarchy._describe import former_names as _former_names
from hierarchy._describe.combined import Cycle, Mix
from hierarchy._describe.correlations import Correlations, wick
from hierarchy._describe.derived import Derived, DerivedTerm
from hierarchy._describe.exponential import Exponential
from hierarchy._describe.lattices import bonds, chain, kitaev_chain, ring, square_lattice
from hierarchy._describe.lindblad import Lindblad, LindbladEvolution, LinearJump
from hierarchy._describe.on_mode import Detect, Extract, Inject
from hierarchy._describe.operations import (
    Bogoliubov,
    FreeEvolution,
    Identity,
    Operation,
    Rotation,
)
from hierarchy._describe.protocols import current_injection, lindblad_limit, prepare
from hierarchy._describe.states import domain_wall, ground_state, thermal_state, vacuum
from hierarchy._evolution import evolve, record
from hierarchy._evolution.labelled import Record
from hierarchy._evolution.superoperator import superoperator
from hierarchy._observables.correlators import correlator, number_cumulants
from hierarchy._observables.entanglement import entropy, negativity
from hierarchy._observables.moments import (
    bond_currents,
    density_correlations,
    mode_occupations,
    number_variance,
)
from hierarchy._steady import NotUniqueError, SteadyState, UnresolvedError, steady_state
from hierarchy._steady.distribution import (
    energy_distribution,
    lindblad_distribution,
    low_tunnelling_distribution,
)
from hierarchy._support.inputs import InputError
from hierarchy._trajectories import Trajectories, follow, trajectories
from hierarchy._transport import bond_flows, current, current_noise, energy_current, gap, two_time

__version__ = "1.3.0"

_former_names.register()

__all__ = [
    "Bogoliubov",
    "Correlations",
    "Cycle",
    "Derived",
    "DerivedTerm",
    "Detect",
    "Exponential",
    "Extract",
    "FreeEvolution",
    "Identity",
    "Inject",
    "InputError",
    "Lindblad",
    "LindbladEvolution",
    "LinearJump",
    "Mix",
    "NotUniqueError",
    "Operation",
    "Record",
    "Rotation",
    "SteadyState",
    "Trajectories",
    "UnresolvedError",
    "bond_currents",
    "bond_flows",
    "bonds",
    "chain",
    "correlator",
    "current",
    "current_injection",
    "current_noise",
    "density_correlations",
    "domain_wall",
    "energy_current",
    "energy_distribution",
    "entropy",
    "evolve",
    "follow",
    "gap",
    "ground_state",
    "kitaev_chain",
    "lindblad_distribution",
    "lindblad_limit",
    "low_tunnelling_distribution",
    "mode_occupations",
    "negativity",
    "number_cumulants",
    "number_variance",
    "prepare",
    "record",
    "ring",
    "square_lattice",
    "steady_state",
    "superoperator",
    "thermal_state",
    "trajectories",
    "two_time",
    "vacuum",
    "wick",
]
