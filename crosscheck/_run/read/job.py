"""From a point of a model to its job, with the [compute] table, which says what is wanted."""

from dataclasses import replace

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError, suggestion
from crosscheck._io.toml import Section
from crosscheck._reference.pairing import creates_pairs
from crosscheck._run.model.job import Job, Request, Source
from crosscheck._run.model.observables import OBSERVABLES, SETTINGS, Observable, rows
from crosscheck._run.model.system import System, TwoTime
from crosscheck._run.read.description import Model, Point
from crosscheck._run.read.geometry import Geometry
from crosscheck._run.read.numbers import Numbers
from crosscheck._run.read.operations import read_process
from crosscheck._run.read.reservoir import read_through
from crosscheck._run.read.scope import Scope
from crosscheck._run.read.states import read_initial
from crosscheck._run.read.trajectories import read_sampling
from crosscheck._types import Array
from hierarchy._trajectories.follow import outcomes_pair_particles

MAX_RECORDS = 100_000
MAX_PERIODS = 1e9
KEYS = ("duration", "records", "observables", "steady_state", "order", *SETTINGS)


def build_job(model: Model, point: Point, thorough: bool = False) -> Job:
    lattice = model.file.section("hamiltonian")
    geometry = Geometry.read(model, lattice, Numbers(point))
    numbers = Numbers(point).knowing(N=len(geometry.h))
    table = model.file.section("compute").only(*KEYS)
    if "duration" in table and "initial" not in model.file:
        raise table.error(
            "a run in time needs a state to start from: add an [initial] table, such as "
            'state = "vacuum"',
            "duration",
        )
    scope = Scope(model, numbers, geometry)
    initial = read_initial(scope) if "initial" in model.file else None
    paired = initial is not None and initial.f is not None

    system = _system(scope, table, paired)
    request = _request(table, numbers, system.continuous, system.paired)
    sampling = None
    if "trajectories" in model.file:
        sampling = read_sampling(Scope(model, numbers, geometry), system, request.times, thorough)
        # The mean of the trajectories is held against the exact density.
        request = replace(request, recorded=tuple(dict.fromkeys(["density", *request.recorded])))

    def instance(limit: int) -> System | str:
        if system.sites <= limit:
            return system
        if geometry.from_file:
            return "h comes from a file, so the model cannot be cut down to fit in Fock space"
        if (kept := geometry.shrunk(scope.seen.sites, limit)) is None:
            return f"the sites that the model names do not fit in the {limit} that Fock space holds"
        smaller = Geometry.read(model, lattice, Numbers(point), kept)
        return _system(Scope(model, numbers, smaller), table, paired)

    def doubled() -> System | str:
        try:
            return _system(Scope(model, numbers, geometry, refinement=2), table, paired)
        except InputError as error:
            return f"so many cannot be built ({error})"

    return Job(
        Source(model.file.data, point, dict(model.matrices), scope.seen.operations),
        system,
        request,
        initial,
        for_evolution=instance(system.fock_limit(steady=False)),
        for_steady_state=instance(system.fock_limit(steady=True)),
        checked=scope.seen.verdicts,
        doubled=doubled() if scope.seen.slices else None,
        thorough=thorough,
        sampling=sampling,
    )


def _system(scope: Scope, table: Section, paired: bool) -> System:
    process, geometry, two_time = read_process(scope), scope.geometry, None
    through = read_through(scope, table)
    if "two_time" in table:
        wanted = table.section("two_time").only("site", "duration", "records")
        times = _times(wanted, scope.numbers, isinstance(process, hy.Lindblad))
        two_time = TwoTime(scope.place(wanted, wanted.get("site"), "site"), times)
    paired = paired or creates_pairs(process)
    if "trajectories" in scope.model.file:
        with scope.model.file.blame("trajectories"):
            paired |= outcomes_pair_particles(process) is not None
    return System(process, geometry.h, geometry.pairing, geometry.shape, paired, through, two_time)


def _request(table: Section, numbers: Numbers, continuous: bool, paired: bool) -> Request:
    steady, order = table.get("steady_state", bool, False), numbers.whole(table, "order", 2)
    if order not in (2, 4):
        raise table.error(
            f"the order must be 2 or 4; got {order}. For higher ones, use the Python interface",
            "order",
        )
    if order == 4 and paired:
        raise table.error(
            "order 4 is not available with pairing in a model file, only in Python. A steady state "
            "that is Gaussian still has the observables density_correlations and number_variance",
            "order",
        )
    if "records" in table and "duration" not in table:
        raise table.error("'records' needs a 'duration'", "records")
    times = _times(table, numbers, continuous) if "duration" in table else None
    listed = _listed(table)
    for index, row in enumerate(listed):
        if problem := _lack(row, table, steady, order, paired):
            raise table.error(f"{row.name} {problem}", *_place(table, row, index))
    for key, setting in SETTINGS.items():
        if key in table and not any(row.setting is setting for row in listed):
            users = ", ".join(name for name, row in OBSERVABLES.items() if row.setting is setting)
            raise table.error(f"nothing uses '{key}'. List one of: {users}", key)
    if times is None and not steady and not listed:
        raise table.error(
            "there is nothing to compute: give 'duration', or set steady_state = true"
        )

    def of_kind(*kinds: str) -> list[str]:
        return [row.name for row in listed if row.kind in kinds]

    # The summary of a run needs the particle number, and it costs nothing.
    recorded = of_kind("any state", "in time") if "observables" in table else ["density"]
    usual = [name for name, row in OBSERVABLES.items() if row.usual(order, paired)]
    return Request(
        order,
        times,
        tuple(dict.fromkeys([*recorded, "particle_number"])) if times is not None else (),
        tuple(dict.fromkeys(usual + of_kind("any state", "steady"))) if steady else (),
        tuple(dict.fromkeys(of_kind("process"))),
    )


def _times(table: Section, numbers: Numbers, continuous: bool) -> Array:
    duration = (numbers.real if continuous else numbers.whole)(table, "duration")
    records = numbers.whole(table, "records", 50)
    if not 0 < duration <= (np.inf if continuous else MAX_PERIODS):
        limit = "" if continuous else ", and at most 1e9 periods"
        raise table.error(f"the duration must be positive{limit}; got {duration:g}", "duration")
    if not 1 <= records <= MAX_RECORDS:
        raise table.error(f"'records' must lie in [1, {MAX_RECORDS}]; got {records}", "records")
    times = np.linspace(0, duration, records + 1)
    return times if continuous else np.unique(times.round().astype(int))


def _listed(table: Section) -> list[Observable]:
    names = table.get("observables", list, [])
    for index, name in enumerate(names):
        if not isinstance(name, str) or name not in OBSERVABLES:
            hint = suggestion(str(name), OBSERVABLES)
            raise table.error(f"unknown observable {name!r:.60}. {hint}", "observables", index)
    return rows(names + [key for key in SETTINGS if key in table and key in OBSERVABLES])


def _place(table: Section, row: Observable, index: int) -> tuple[str | int, ...]:
    return (row.name,) if row.name in table else ("observables", index)


def _lack(row: Observable, table: Section, steady: bool, order: int, paired: bool) -> str | None:
    """What keeps this observable from being computed, as the rest of a sentence."""
    if (setting := row.setting) and setting.key not in table:
        return f"needs {setting.meaning}, as in {setting.key} = {setting.example}"
    timed = "duration" in table
    lacks = {
        "needs a 'duration'": row.kind == "in time" and not timed,
        "needs steady_state = true": row.kind == "steady" and not steady,
        "needs a 'duration', or steady_state = true": (
            row.kind == "any state" and not (timed or steady)
        ),
        "needs order = 4 to be recorded in time": (
            row.four_point and row.kind == "any state" and timed and order != 4
        ),
        "is not available with pairing; ask for current": paired and not row.with_pairing,
    }
    return next((problem for problem, applies in lacks.items() if applies), None)
