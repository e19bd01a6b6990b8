"""One record for each state of the [initial] table. All are Gaussian."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.model.job import Initial
from crosscheck._run.model.wording import Keys, value_text
from crosscheck._run.read.geometry import Geometry
from crosscheck._run.read.scope import Scope

ZERO_MODE = 1e4 * np.finfo(float).eps
"""An energy below this share of the largest one cannot be told from zero."""


@dataclass(frozen=True, kw_only=True)
class State:
    name: str
    keys: tuple[str, ...]
    build: Callable[[Scope, Section], Initial]
    wording: Callable[[Keys], str]
    example: str
    """Its keys on four sites, with none left at its default."""


def read_initial(scope: Scope) -> Initial:
    known = [key for state in STATES.values() for key in state.keys]
    table = scope.model.file.section("initial").only("state", *known)
    state = STATES[table.choice("state", STATES)]
    with table.blame():
        return state.build(scope, table.only("state", *state.keys))


def _has_pairs(geometry: Geometry) -> bool:
    return geometry.pairing is not None and bool(geometry.pairing.any())


def _equilibrium(geometry: Geometry, beta: float, mu: float) -> Initial:
    if geometry.pairing is None or not _has_pairs(geometry):
        return Initial(hy.thermal_state(geometry.h, beta, mu))
    state = hy.thermal_state(geometry.h, beta, mu, pairing=geometry.pairing)
    return Initial(state.g, state.f)


def _thermal(scope: Scope, table: Section) -> Initial:
    beta = scope.numbers.real(table, "beta", infinite=True)
    return _equilibrium(scope.geometry, beta, scope.numbers.real(table, "mu", 0))


def _ground(scope: Scope, table: Section) -> Initial:
    h, pairing = scope.geometry.h, scope.geometry.pairing
    if pairing is None or ("particles" in table and not _has_pairs(scope.geometry)):
        return Initial(hy.ground_state(h, scope.numbers.whole(table, "particles")))
    if "particles" in table:
        raise table.error(
            "with pairing the ground state has no fixed number of particles; remove this key",
            "particles",
        )
    energies = np.abs(np.linalg.eigvalsh(np.block([[h, pairing], [-pairing.conj(), -h.conj()]])))
    if energies.min() <= ZERO_MODE * energies.max():
        raise table.error(
            "the ground state is not unique, because a mode has zero energy to within rounding. "
            'For the equal mixture of the ground states, write state = "thermal" and beta = inf',
            "state",
        )
    return _equilibrium(scope.geometry, math.inf, 0.0)


def _domain_wall(scope: Scope, table: Section) -> Initial:
    sites = len(scope.geometry.h)
    return Initial(hy.domain_wall(sites, scope.numbers.whole(table, "wall", sites // 2)))


def _occupied(scope: Scope, table: Section) -> Initial:
    full = scope.numbers.sites(table, table.get("sites", list), "sites")
    return Initial(np.diag(np.isin(np.arange(len(scope.geometry.h)), full)).astype(complex))


def _from_file(scope: Scope, table: Section) -> Initial:
    # Evolving for no time checks that the matrix is a valid G of the right size.
    return Initial(hy.evolve(hy.Lindblad(scope.geometry.h), scope.model.matrix(table, "file"), 0))


def _if_given(table: Keys, key: str, phrase: str) -> str:
    return phrase.format(table[key]) if key in table else ""


_RECORDS = (
    State(
        name="vacuum",
        keys=(),
        build=lambda scope, table: Initial(hy.vacuum(len(scope.geometry.h))),
        wording=lambda table: "The vacuum: every site is empty.",
        example="",
    ),
    State(
        name="ground",
        keys=("particles",),
        build=_ground,
        wording=lambda table: (
            f"The ground state of H{_if_given(table, 'particles', ' with {} particles')}."
        ),
        example='particles = "N/2"',
    ),
    State(
        name="thermal",
        keys=("beta", "mu"),
        build=_thermal,
        wording=lambda table: (
            f"The thermal state of H at the inverse temperature β = {table['beta']}"
            f"{_if_given(table, 'mu', ', in contact with a chemical potential of {}')}."
        ),
        example="beta = 2, mu = 0.3",
    ),
    State(
        name="domain-wall",
        keys=("wall",),
        build=_domain_wall,
        wording=lambda table: (
            f"A domain wall: the sites from {table.get('wall', 'the middle')} on are full, "
            "and those before are empty."
        ),
        example="wall = 1",
    ),
    State(
        name="occupied",
        keys=("sites",),
        build=_occupied,
        wording=lambda table: (
            f"The sites {value_text(table['sites'])} are full, and the others are empty."
        ),
        example='sites = [1, "N - 1"]',
    ),
    State(
        name="file",
        keys=("file",),
        build=_from_file,
        wording=lambda table: f"The Gaussian state whose G is in the file {table['file']}.",
        example='file = "g.npy"',
    ),
)
STATES = {state.name: state for state in _RECORDS}
