"""One point of a model, complete in itself, so that a worker needs none of its files."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import hierarchy as hy
from crosscheck._compare import Array
from crosscheck._errors import suggestion
from crosscheck._files.toml import Section
from crosscheck._model.description import Model, Numbers, Point
from crosscheck._model.geometry import Geometry
from crosscheck._model.process import ProcessReader, read_site
from crosscheck._model.verify import Instance, fock_limit
from crosscheck._translate import Process

MAX_RECORDS = 100_000
OBSERVABLES = (
    "density",
    "particle_number",
    "energy_distribution",
    "bond_current",
    "particles_in",
    "particles_out",
    "number_variance",
)
STATE_KEYS = {
    "vacuum": (),
    "ground": ("particles",),
    "thermal": ("beta", "mu"),
    "domain-wall": ("wall",),
    "occupied": ("sites",),
    "file": ("file",),
}


@dataclass(frozen=True, eq=False)
class Job:
    process: Process
    h: Array
    shape: tuple[int, ...]
    initial: Array | None
    times: Array | None
    observables: tuple[str, ...]
    steady_state: bool
    order: int
    for_evolution: Instance | str
    """What Fock space can check, or why it can check nothing."""
    for_steady_state: Instance | str
    checked: dict[str, str]


def build_job(model: Model, point: Point) -> Job:
    geometry = Geometry.read(model, Numbers(point))
    numbers = Numbers({**point, "N": len(geometry.h)})
    reader = ProcessReader(model, numbers, geometry)
    process = reader.read()

    table = model.file.section("compute")
    table.only("duration", "records", "observables", "steady_state", "order")
    steady, order = table.get("steady_state", bool, False), numbers.whole(table, "order", 2)
    if order not in (2, 4):
        raise table.error(f"the order must be 2 or 4; got {order}", "order")
    if not steady and "duration" not in table:
        raise table.error(
            "there is nothing to compute: give 'duration', or set steady_state = true"
        )
    times = _times(table, numbers, isinstance(process, hy.Lindblad))
    needs_state = times is not None or "initial" in model.file
    initial = _initial(model, numbers, geometry) if needs_state else None

    def instance(limit: int) -> Instance | str:
        if len(geometry.h) <= limit:
            return Instance(process, geometry.h, geometry.shape, direct=True)
        if (smaller := geometry.shrunk(reader.named, limit)) is None:
            cause = "the sites that it names do not fit" if geometry.lattice else "h is from a file"
            return f"over {limit} sites, and there is no smaller instance, since {cause}"
        stand_in = ProcessReader(model, numbers, *smaller).read()
        return Instance(stand_in, smaller[0].h, smaller[0].shape, direct=False)

    return Job(
        process,
        geometry.h,
        geometry.shape,
        initial,
        times,
        _observables(table, order),
        steady,
        order,
        instance(fock_limit(process, steady=False)),
        instance(fock_limit(process, steady=True)),
        reader.checked,
    )


def _times(table: Section, numbers: Numbers, continuous: bool) -> Array | None:
    if "duration" not in table:
        for key in {"records", "observables"} & table.data.keys():
            raise table.error(f"'{key}' needs a 'duration'", key)
        return None
    duration = (numbers.real if continuous else numbers.whole)(table, "duration")
    records = numbers.whole(table, "records", 50)
    if not 0 < duration <= (np.inf if continuous else 1e9):
        raise table.error(
            f"the duration must be positive, and at most 1e9 periods; got {duration:g}", "duration"
        )
    if not 1 <= records <= MAX_RECORDS:
        raise table.error(f"'records' must lie in [1, {MAX_RECORDS}]; got {records}", "records")
    times = np.linspace(0, duration, records + 1)
    return times if continuous else np.unique(times.round().astype(int))


def _observables(table: Section, order: int) -> tuple[str, ...]:
    names: list[Any] = table.get("observables", list, ["density", "particle_number"])
    for index, name in enumerate(names):
        if name not in OBSERVABLES:
            hint = suggestion(str(name), OBSERVABLES)
            raise table.error(f"unknown observable {name!r:.60}. {hint}", "observables", index)
    if "number_variance" in names and order != 4:
        raise table.error("number_variance needs order = 4", "observables")
    # The summary of a run needs the particle number, and it costs nothing.
    return tuple(dict.fromkeys([*names, "particle_number"]))


def _initial(model: Model, numbers: Numbers, geometry: Geometry) -> Array:
    table = model.file.section("initial").only("state", *sum(STATE_KEYS.values(), ()))
    kind, sites = table.choice("state", STATE_KEYS), len(geometry.h)
    table.only("state", *STATE_KEYS[kind])
    if kind in ("ground", "thermal") and geometry.pairing is not None:
        raise table.error(f"a {kind} state needs a Hamiltonian without pairing", "state")
    with table.blame():
        match kind:
            case "vacuum":
                return hy.vacuum(sites)
            case "ground":
                return hy.ground_state(geometry.h, numbers.whole(table, "particles"))
            case "thermal":
                return hy.thermal_state(
                    geometry.h, numbers.real(table, "beta"), numbers.real(table, "mu", 0)
                )
            case "domain-wall":
                return hy.domain_wall(sites, numbers.whole(table, "wall", sites // 2))
            case "occupied":
                listed = enumerate(table.get("sites", list))
                full = [read_site(numbers, table, site, "sites", k) for k, site in listed]
                return np.diag(np.isin(np.arange(sites), full)).astype(complex)
        # Evolving for no time checks that the matrix is a valid G of the right size.
        return hy.evolve(hy.Lindblad(geometry.h), model.matrix(table, "file"), 0)
