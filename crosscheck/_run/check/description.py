"""Whether the process and the initial state that were run are those that the file describes."""

import math
from collections.abc import Iterator, Mapping, Set
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import hierarchy as hy
from crosscheck._reference.operations import parts, record_of
from crosscheck._reference.route.measure import EPS
from crosscheck._reference.route.states import centred
from crosscheck._reference.through import Listed
from crosscheck._run.check import definitions
from crosscheck._run.check.definitions import Equilibrium, FileTable, FromFile, Jump, Rates, Step
from crosscheck._run.check.evidence import LOOSEST, TOLERANCE, CheckResult, Miss, judged, miss
from crosscheck._run.model.job import Job
from crosscheck._types import Array

SMALL_ELEMENT = 1e-4
"""An element is held to its own size, plus this share of the largest one in its matrix. At the
tolerance, that share is some fifty roundings."""

BLUR = 1e4 * EPS
"""How far rounding may move an energy, relative to the largest, with a wide margin."""

AT_MU = 4 * EPS
"""A level this close to μ, relative to the largest energy, is half filled at any temperature."""

SATURATED = 1e3
"""Beyond this, tanh is 1 in double precision."""


def check_model(job: Job) -> CheckResult:
    system, file = job.system, FileTable.of(job.source)
    listed = Listed.read(system.through, system.process, system.sites)
    misses = [
        *_misses(system.process, definitions.process(file), "", listed.pieces),
        *_misses(sorted(listed.sites), definitions.reservoir_sites(file), "sites of the reservoir"),
        *_request_misses(job, file),
    ]
    for name, matrix in definitions.hamiltonian(file).items():
        misses += _misses(getattr(system, name), matrix, f"{name} of the hamiltonian")
    holders = (p for p in parts(system.process) if isinstance(p, hy.FreeEvolution | hy.Lindblad))
    if not system.paired and any(p.pairing is not None and p.pairing.any() for p in holders):
        misses.append(Miss(math.inf, "the pairing, since the run does not carry F"))
    how = f"the Hamiltonian, rates and operations on all {system.size}"
    if job.doubled is not None:
        how = f"the sliced model, not a smooth drive: {how}"
    return judged(f"{how}, against the numbers in the file", misses, TOLERANCE)


def _request_misses(job: Job, file: FileTable) -> Iterator[Miss]:
    table, times, two_time = file.table("compute"), job.request.times, job.system.two_time
    if times is not None:
        yield from _misses(times[-1], table.real("duration"), "the duration")
    if two_time is not None:
        wanted = [table.table("two_time").real(key) for key in ("site", "duration")]
        yield from _misses([two_time.site, two_time.times[-1]], wanted, "two_time")
    if (sampling := job.sampling) is not None:
        table = file.table("trajectories")
        regions = table.table("regions")
        if (sampling.count, sampling.seed) != (table.whole("count"), table.whole("seed", 0)):
            yield Miss(math.inf, "the count or seed of the trajectories")
        yield from _misses(sampling.strength, table.real("strength", 1), "the strength")
        for name in regions.keys:
            built, defined = sampling.regions.get(f"entropy_{name}", ()), set(regions.sites(name))
            yield from _misses(built, sorted(defined), f"the sites of the region '{name}'")


def _misses(built: Any, defined: Any, where: str, listed: Set[int] = frozenset()) -> Iterator[Miss]:
    """`listed` holds the `id` of each part that the run takes for the reservoir."""
    if isinstance(defined, Step | FromFile | Jump) and defined.listed != (id(built) in listed):
        yield Miss(math.inf, f"the reservoir, among the {where}")
    match defined:
        case Step(kind, place, attributes) if type(built).__name__ == kind:
            for name, value in record_of(built).arguments(built).items():
                yield from _misses(value, attributes[name], f"{name} of {place}", listed)
        case Step(_, place, _):
            yield Miss(math.inf, f"the operation of {place}")
        case FromFile(origin, sites):
            same = isinstance(built, hy.Derived | hy.DerivedTerm) and built.origin is origin
            same = same and built.sites == sites and getattr(built, "rate", 1) == 1
            yield Miss(0 if same else math.inf, f"a file among the {where}")
        case Jump(annihilate, create) if isinstance(built, hy.LinearJump):
            yield _element_miss([built.annihilate, built.create], [annihilate, create], where)
        case Jump():
            yield Miss(math.inf, f"a named bath among the {where}")
        case Rates(values):
            yield _rates_miss(built, values, where)
        case Iterator() | list():
            for ours, theirs in zip_longest(built, defined):
                if ours is None or theirs is None:
                    yield Miss(math.inf, f"the number of {where}")
                else:
                    yield from _misses(ours, theirs, where, listed)
        case _:
            yield _element_miss(np.zeros_like(defined) if built is None else built, defined, where)


def _element_miss(built: ArrayLike, defined: ArrayLike, where: str) -> Miss:
    if np.shape(built) != np.shape(defined):
        return Miss(math.inf, where)
    sizes, differences = np.abs(defined), np.abs(np.subtract(built, defined))
    if not sizes.any():
        return Miss(math.inf if differences.any() else 0, where)
    return miss(where, (differences / (sizes + SMALL_ELEMENT * sizes.max())).max(), 0)


def _rates_miss(built: Mapping[Any, float], defined: Array, where: str) -> Miss:
    sites = len(defined)
    if defined.ndim == 1:
        if not built.keys() <= set(range(sites)):
            return Miss(math.inf, where)
        return _element_miss([built.get(site, 0) for site in range(sites)], defined, where)
    # Γ = Σ γ v v†. Its modes come from eigenvectors, which are exact only beside the largest rate.
    one = np.eye(sites)
    modes = np.reshape([one[v] if isinstance(v, int) else v for v in built], (-1, sites))
    gamma = (modes.T * list(built.values())) @ modes.conj()
    return miss(where, gamma, defined, np.abs(defined).max() or 1.0)


def check_initial_state(job: Job) -> CheckResult:
    start, file = job.start, FileTable.of(job.source)
    assert start is not None
    defined, misses, unseen = definitions.initial_state(file), list(_wick_misses(start)), 0.0
    h, pairing = definitions.hamiltonian(file).values()
    paired = isinstance(defined, Equilibrium) and pairing.any()
    if start.f is not None and not paired:
        misses.append(miss("F", start.f, np.zeros_like(h)))
    if isinstance(defined, Equilibrium):
        h -= defined.mu * np.eye(len(h))
        if paired:
            h = np.block([[h, pairing], [-pairing.conj(), -h.conj()]])
        y = centred(hy.Correlations(start.g, start.f if paired else None))
        found, unseen = _fermi_miss(y, h, defined)
        misses.append(found)
        how = f"the filling of the eigenmodes of all {job.system.size}, against the Fermi function"
    else:
        misses.append(miss("G", start.g, defined))
        how = f"every element on all {job.system.size}, against the file"
    outcome = judged(how, misses, TOLERANCE)
    if outcome.status == "verified" and unseen > LOOSEST:
        return CheckResult(
            "not verified", "a level is so close to μ that rounding may decide its filling"
        )
    return outcome


def _wick_misses(start: hy.Correlations) -> Iterator[Miss]:
    """G2_pqrs = G_ps G_qr − G_pr G_qs."""
    if start.g2 is not None:
        for row, found in zip(start.g, start.g2, strict=True):
            direct = np.einsum("s,qr->qrs", row, start.g)
            yield miss("G2", found, direct - direct.swapaxes(1, 2))


def _fermi_miss(y: Array, h: Array, state: Equilibrium) -> tuple[Miss, float]:
    """In the eigenbasis of H − μN, Gᵀ − ½ is diagonal and holds −½ tanh(βE/2).

    Also returns the largest error that was put down to rounding.
    """
    if y.shape != h.shape:
        return Miss(math.inf, "F, which is missing"), 0.0
    energies, modes = np.linalg.eigh(h)
    size = np.abs(energies).max() + abs(state.mu) or 1.0
    blur, at_mu = BLUR * size, np.abs(energies) <= AT_MU * size
    # Past this β, only levels that rounding cannot tell from μ would change.
    beta = float(np.clip(state.beta, -SATURATED / blur, SATURATED / blur))
    expected = np.diag(-np.tanh(beta * np.where(at_mu, 0, energies) / 2) / 2)
    # Rounding mixes levels by the blur over their distance, and a cold state shows that near μ.
    distances = np.where(at_mu, np.abs(energies[~at_mu]).min(initial=size) / 2, np.abs(energies))
    allowed = np.minimum(abs(beta) * blur, 4 * blur / np.add.outer(distances, distances))
    excess = np.abs(modes.conj().T @ y.T @ modes - expected) - allowed
    return miss("G", excess.max().clip(0), 0), float(allowed.max())
