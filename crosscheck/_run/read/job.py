"""One point of a model, complete in itself, so that a worker needs none of its files."""

from dataclasses import dataclass

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.check.fock import fock_limit
from crosscheck._run.model.system import System, TwoTime
from crosscheck._run.read.description import Model, Point
from crosscheck._run.read.geometry import Geometry
from crosscheck._run.read.initial import Initial, read_initial
from crosscheck._run.read.numbers import Numbers
from crosscheck._run.read.process import ProcessReader
from crosscheck._run.read.request import KEYS, Request, read_times


@dataclass(frozen=True, eq=False)
class Job:
    system: System
    request: Request
    initial: Initial | None
    for_evolution: System | str
    """What fits in Fock space: `system` itself or a smaller instance. Or else why nothing does."""
    for_steady_state: System | str
    checked: dict[str, str]
    """The verdict on each operation file."""

    @property
    def start(self) -> hy.Correlations | None:
        """The initial state, with all the correlators that the run carries."""
        if self.initial is None:
            return None
        g, f, _ = self.initial
        if self.request.order == 4:
            return hy.Correlations(g, g2=hy.wick(g))
        return hy.Correlations(g, np.zeros_like(g) if f is None and self.system.paired else f)


def build_job(model: Model, point: Point) -> Job:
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
    initial = read_initial(model, numbers, geometry) if "initial" in model.file else None
    paired = initial is not None and initial.f is not None

    reader = ProcessReader(model, numbers, geometry)
    system = _system(reader, table, paired)
    request = Request.read(table, numbers, system.continuous, system.paired)

    def instance(limit: int) -> System | str:
        if system.sites <= limit:
            return system
        if geometry.from_file:
            return "h comes from a file, so the model cannot be cut down to fit in Fock space"
        if (kept := geometry.shrunk(reader.named, limit)) is None:
            return f"the sites that the model names do not fit in the {limit} that Fock space holds"
        smaller = Geometry.read(model, lattice, Numbers(point), kept)
        return _system(ProcessReader(model, numbers, smaller), table, paired)

    instances = (instance(fock_limit(system, steady)) for steady in (False, True))
    return Job(system, request, initial, next(instances), next(instances), reader.checked)


def _system(reader: ProcessReader, table: Section, paired: bool) -> System:
    process, geometry, two_time = reader.read(), reader.geometry, None
    through = tuple(sorted(set(reader.sites(table, "through")))) if "through" in table else ()
    if "two_time" in table:
        wanted = table.section("two_time").only("site", "duration", "records")
        times = read_times(wanted, reader.numbers, isinstance(process, hy.Lindblad))
        two_time = TwoTime(reader.place(wanted, wanted.get("site"), "site"), times)
    paired = paired or process.needs_pairing
    return System(process, geometry.h, geometry.pairing, geometry.shape, paired, through, two_time)
