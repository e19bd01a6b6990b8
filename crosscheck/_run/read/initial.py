"""The [initial] table: the state from which a model starts."""

import math
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.read.description import Model
from crosscheck._run.read.geometry import Geometry
from crosscheck._run.read.numbers import Numbers
from crosscheck._types import Array

STATE_KEYS = {
    "vacuum": (),
    "ground": ("particles",),
    "thermal": ("beta", "mu"),
    "domain-wall": ("wall",),
    "occupied": ("sites",),
    "file": ("file",),
}

ZERO_MODE = 1e4 * np.finfo(float).eps
"""An energy below this share of the largest one cannot be told from zero."""


class Bath(NamedTuple):
    """The inverse temperature and the chemical potential of a state in equilibrium."""

    beta: float
    mu: float


class Initial(NamedTuple):
    """A Gaussian state."""

    g: Array
    f: Array | None = None
    bath: Bath | None = None


def read_initial(model: Model, numbers: Numbers, geometry: Geometry) -> Initial:
    table = model.file.section("initial").only("state", *sum(STATE_KEYS.values(), ()))
    kind, sites = table.choice("state", STATE_KEYS), len(geometry.h)
    table.only("state", *STATE_KEYS[kind])
    with table.blame():
        match kind:
            case "vacuum":
                return Initial(hy.vacuum(sites))
            case "ground":
                return _ground(table, numbers, geometry)
            case "thermal":
                beta = numbers.real(table, "beta", infinite=True)
                return _thermal(geometry, Bath(beta, numbers.real(table, "mu", 0)))
            case "domain-wall":
                return Initial(hy.domain_wall(sites, numbers.whole(table, "wall", sites // 2)))
            case "occupied":
                listed = enumerate(table.get("sites", list))
                full = [numbers.site(table, site, "sites", k) for k, site in listed]
                return Initial(np.diag(np.isin(np.arange(sites), full)).astype(complex))
        # Evolving for no time checks that the matrix is a valid G of the right size.
        return Initial(hy.evolve(hy.Lindblad(geometry.h), model.matrix(table, "file"), 0))


def bogoliubov_matrix(h: Array, pairing: Array | None) -> Array:
    """The matrix whose eigenvalues are the energies of the modes, with both signs if paired."""
    return h if pairing is None else np.block([[h, pairing], [-pairing.conj(), -h.conj()]])


def _has_pairs(geometry: Geometry) -> bool:
    return geometry.pairing is not None and bool(geometry.pairing.any())


def _thermal(geometry: Geometry, bath: Bath) -> Initial:
    if geometry.pairing is None or not _has_pairs(geometry):
        return Initial(hy.thermal_state(geometry.h, *bath), None, bath)
    state = hy.thermal_state(geometry.h, *bath, pairing=geometry.pairing)
    return Initial(state.g, state.f, bath)


def _ground(table: Section, numbers: Numbers, geometry: Geometry) -> Initial:
    if geometry.pairing is None or ("particles" in table and not _has_pairs(geometry)):
        particles = numbers.whole(table, "particles")
        g, energies = hy.ground_state(geometry.h, particles), np.linalg.eigvalsh(geometry.h)
        beyond = np.abs(energies).max() + 1
        fermi_level = np.mean([-2 * beyond, *energies, 2 * beyond][particles : particles + 2])
        return Initial(g, None, Bath(math.inf, float(fermi_level)))
    if "particles" in table:
        raise table.error(
            "with pairing the ground state has no fixed number of particles; remove this key",
            "particles",
        )
    energies = np.abs(np.linalg.eigvalsh(bogoliubov_matrix(geometry.h, geometry.pairing)))
    if energies.min() <= ZERO_MODE * energies.max():
        raise table.error(
            "the ground state is not unique, because a mode has zero energy to within rounding. "
            'For the equal mixture of the ground states, write state = "thermal" and beta = inf',
            "state",
        )
    return _thermal(geometry, Bath(math.inf, 0.0))
