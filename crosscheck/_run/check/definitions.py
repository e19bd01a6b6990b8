"""What a model file means, worked out a second time, element by element.

This follows the manual and uses neither `read` nor `hierarchy`. Each lattice, state and operation
has its definition here, under the name of its record. The file is known to be valid by now.
"""

import cmath
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from crosscheck._io.arithmetic import Numeric
from crosscheck._io.errors import InputError
from crosscheck._io.expression import canonical, evaluate, parse
from crosscheck._reference.route.states import nearest_valid
from crosscheck._run.model.job import Source
from crosscheck._run.model.wording import Keys
from crosscheck._types import Array

_parsed = lru_cache(256)(parse)


class Step(NamedTuple):
    """The class of `hierarchy` that a table calls for, and the values of its attributes."""

    kind: str
    place: str
    attributes: Mapping[str, Any]
    listed: bool = False
    """Whether `through` lists it by name."""


class FromFile(NamedTuple):
    origin: object
    """The operators of the file at the parameters given, or None if it was not read at those."""
    sites: tuple[int, ...]
    listed: bool = False


class Jump(NamedTuple):
    """An entry of gain or loss that `through` lists, on one of its sites."""

    annihilate: Array
    create: Array
    listed: bool = True


class Rates(NamedTuple):
    values: Array
    """One for each site, or the matrix Γ."""


class Equilibrium(NamedTuple):
    beta: float
    mu: float


@dataclass(frozen=True)
class FileTable:
    """A table of the file, and the names that its expressions may use."""

    source: Source
    keys: Keys
    names: Mapping[str, float]
    shape: tuple[int, ...] = ()
    place: str = ""

    @staticmethod
    def of(source: Source) -> "FileTable":
        file = FileTable(source, source.tables, source.parameters)
        lattice = file.table("hamiltonian")
        if "file" in lattice.keys:
            shape = [len(lattice.matrix("file"))]
        else:
            shape = [lattice.whole(k) for k in ("sites", "rows", "columns") if k in lattice.keys]
        return replace(file.knowing(N=math.prod(shape)), shape=tuple(shape))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def knowing(self, **names: float) -> "FileTable":
        """A parameter of the same name keeps its value."""
        return replace(self, names={**names, **self.names})

    def table(self, key: str) -> "FileTable":
        return replace(self, keys=self.keys.get(key, {}), place=f"{self.place}.{key}".lstrip("."))

    def tables(self, key: str) -> Iterator["FileTable"]:
        for index, keys in enumerate(self.keys.get(key, [])):
            yield replace(self, keys=keys, place=f"{self.place}.{key}[{index}]".lstrip("."))

    def value(self, written: Any) -> complex:
        if not isinstance(written, str):
            return complex(written)
        names = {"inf": math.inf, "∞": math.inf, **self.names}
        if (name := canonical(written.strip())) in names:
            return complex(names[name])
        return complex(evaluate(_parsed(written), Numeric((), self.names)))

    def real(self, key: str, default: float | None = None) -> float:
        return self.value(self.keys.get(key, default)).real

    def whole(self, key: str, default: int | None = None) -> int:
        written = self.keys.get(key, default)  # a seed may have more digits than a float holds
        return int(written) if str(written).isdecimal() else round(self.real(key, default))

    def matrix(self, key: str) -> Array:
        return self.source.matrices[self.keys[key]]

    def sites(self, key: str) -> list[int]:
        written = self.keys[key]
        if isinstance(written, dict):
            return list(range(self.table(key).whole("first"), self.table(key).whole("last") + 1))
        if isinstance(written, list):
            return [round(self.value(site).real) for site in written]
        return list(range(self.size)) if str(written).lower() == "all" else [self.whole(key)]

    @property
    def listed(self) -> bool:
        through = self.source.tables["compute"].get("through", [])
        names = through if isinstance(through, list) else [through]
        return "name" in self.keys and self.keys["name"] in names

    def profile(self, key: str) -> list[float]:
        written = self.keys.get(key, 0)
        if isinstance(written, list):
            return [self.value(entry).real for entry in written]
        places = enumerate(product(range(self.size // self.shape[-1]), range(self.shape[-1])))
        return [self.knowing(site=k, row=r, column=c).value(written).real for k, (r, c) in places]


# Each lattice adds its terms to h and Δ.


def _hop(h: Array, i: int, j: int, amplitude: complex) -> None:
    """amplitude · a_i† a_j + h.c."""
    h[i, j] += amplitude
    h[j, i] += amplitude.conjugate()


def _chain(table: FileTable, h: Array, pairing: Array) -> None:
    for j in range(table.size - 1):
        _hop(h, j, j + 1, table.real("hopping", 1))


def _ring(table: FileTable, h: Array, pairing: Array) -> None:
    amplitude = table.real("hopping", 1) * cmath.exp(1j * table.real("flux", 0) / table.size)
    for j in range(table.size):
        _hop(h, j, (j + 1) % table.size, amplitude)


def _square(table: FileTable, h: Array, pairing: Array) -> None:
    (rows, columns), hopping = table.shape, table.real("hopping", 1)
    periodic = table.keys.get("periodic", False)
    rows_close, columns_close = periodic if isinstance(periodic, list) else (periodic, periodic)
    for row, column in product(range(rows), range(columns)):
        site = row * columns + column
        if row + 1 < rows or (rows_close and rows > 1):
            _hop(h, site, (row + 1) % rows * columns + column, hopping)
        if column + 1 < columns or (columns_close and columns > 1):
            _hop(h, site, row * columns + (column + 1) % columns, hopping)


def _kitaev(table: FileTable, h: Array, pairing: Array) -> None:
    _chain(table, h, pairing)
    for j in range(table.size):
        h[j, j] -= table.real("mu", 0)
    for j in range(table.size - 1):
        pairing[j, j + 1] += table.real("delta", 1)
        pairing[j + 1, j] -= table.real("delta", 1)


LATTICES = {"chain": _chain, "ring": _ring, "square": _square, "kitaev": _kitaev}


def hamiltonian(step: FileTable) -> dict[str, Array]:
    """h and Δ of a step, or of the file itself."""
    table = replace(step, keys=step.source.tables["hamiltonian"] | step.keys.get("hamiltonian", {}))
    h, pairing = np.zeros((2, table.size, table.size), dtype=complex)
    if "file" in table.keys:
        h += (table.matrix("file") + table.matrix("file").conj().T) / 2
    else:
        LATTICES[table.keys["lattice"]](table, h, pairing)
    if "pairing_file" in table.keys:
        pairing += (table.matrix("pairing_file") - table.matrix("pairing_file").T) / 2
    width, bits = table.real("disorder", 0), np.random.PCG64(table.whole("seed", 0))
    for site, potential in enumerate(table.profile("potential")):
        uniform = int(bits.random_raw()) // 2**11 / 2**53
        h[site, site] += potential + width * (uniform - 0.5)
    return {"h": h, "pairing": pairing}


def _full_where(table: FileTable, full: Callable[[int], bool]) -> Array:
    return np.diag([float(full(site)) for site in range(table.size)])


def _ground(table: FileTable) -> Equilibrium:
    if "particles" not in table.keys:
        return Equilibrium(math.inf, 0.0)
    levels, particles = np.linalg.eigvalsh(hamiltonian(table)["h"]), table.whole("particles")
    beyond = 2 * np.abs(levels).max() + 1
    last_full = levels[particles - 1] if particles else -beyond
    first_empty = levels[particles] if particles < table.size else beyond
    return Equilibrium(math.inf, (last_full + first_empty) / 2)


STATES: dict[str, Callable[[FileTable], Array | Equilibrium]] = {
    "vacuum": lambda t: _full_where(t, lambda site: False),
    "domain-wall": lambda t: _full_where(t, lambda site: site >= t.whole("wall", t.size // 2)),
    "occupied": lambda t: _full_where(t, set(t.sites("sites")).__contains__),
    "file": lambda t: nearest_valid(t.matrix("file") - np.eye(t.size) / 2) + np.eye(t.size) / 2,
    "thermal": lambda t: Equilibrium(t.real("beta"), t.real("mu", 0)),
    "ground": _ground,
}


def initial_state(file: FileTable) -> Array | Equilibrium:
    table = file.table("initial")
    return STATES[table.keys["state"]](table)


def _rates(table: FileTable, bath: str) -> Rates:
    written = table.keys.get(bath, [])
    if isinstance(written, dict):
        return Rates(table.table(bath).matrix("file"))
    if isinstance(written, list) and all(isinstance(entry, dict) for entry in written):
        rates = np.zeros(table.size)
        for entry in table.tables(bath):
            for site in entry.sites("site"):
                rates[site] += 0 if entry.listed else entry.real("rate")
        return Rates(rates)
    if isinstance(written, list) and isinstance(written[0], list):
        return Rates(np.array([[table.value(entry) for entry in row] for row in written]))
    return Rates(np.array(table.profile(bath)))


def _from_file(table: FileTable, step: FileTable, listed: bool) -> Iterator[FromFile]:
    """`step` is the table whose Hamiltonian has the bonds."""
    given = table.table("parameters")
    parameters = tuple((name, given.real(name)) for name in given.keys)
    if (read := table.source.operations.get((table.keys["file"], parameters))) is None:
        yield FromFile(None, ())
        return
    places = table.keys.get("sites", list(read.sites))
    if places == "bonds":
        rows, columns = np.nonzero(hamiltonian(step)["h"])
        bonds = ((int(i), int(j)) for i, j in zip(rows, columns, strict=True) if i < j)
        places = [[j, i] if _wraps_around(i, j, table) else [i, j] for i, j in bonds]
    for place in places if isinstance(places[0], list) else [places]:
        sites = replace(table, keys={"sites": place}).sites("sites")
        yield FromFile(read.origin, tuple(sites), listed)


def _wraps_around(i: int, j: int, table: FileTable) -> bool:
    columns, size = table.shape[-1], table.size
    across, down = abs(j % columns - i % columns), j // columns - i // columns
    return 1 < across == columns - 1 or 1 < down == size // columns - 1


def _listed_jumps(table: FileTable, bath: str) -> Iterator[Jump]:
    """L = √γ a† for gain, and √γ a for loss."""
    for entry in table.tables(bath) if isinstance(table.keys.get(bath), list) else ():
        for site in entry.sites("site") if isinstance(entry.keys, dict) and entry.listed else ():
            vectors = np.zeros((2, table.size))
            vectors[int(bath == "gain"), site] = math.sqrt(entry.real("rate"))
            yield Jump(vectors[0], vectors[1])


def _equation(table: FileTable) -> Step:
    rates = {bath: _rates(table, bath) for bath in ("gain", "loss", "dephasing")}
    files = chain(*(_from_file(term, table, term.listed) for term in table.tables("terms")))
    terms = chain(files, _listed_jumps(table, "gain"), _listed_jumps(table, "loss"))
    return Step("Lindblad", table.place, {**hamiltonian(table), **rates, "terms": terms})


def _free(table: FileTable, tau: float) -> Step:
    return Step("FreeEvolution", table.place, {**hamiltonian(table), "tau": tau})


def _with_baths(table: FileTable, tau: float) -> Step:
    return Step("LindbladEvolution", table.place, {"equation": _equation(table), "tau": tau})


def _in_order(table: FileTable, steps: Iterator[Step | FromFile]) -> Step:
    return Step("Cycle", table.place or "cycle", {"steps": steps})


def _timed(table: FileTable, evolution: Callable[[FileTable, float], Step]) -> Step:
    tau = table.real("tau")
    if "slices" not in table.keys:
        return evolution(table, tau)
    count = table.whole("slices")
    slices = (table.knowing(time=(k + 0.5) * tau / count) for k in range(count))
    return _in_order(table, (evolution(part, tau / count) for part in slices))


def _on_each_site(table: FileTable, kind: str) -> Step:
    each = ({"mode": site, "eps": table.real("eps", 1)} for site in table.sites("site"))
    return _in_order(table, (Step(kind, table.place, attributes) for attributes in each))


def _mix(table: FileTable) -> Step:
    branches = ([branch.real("probability"), _step(branch)] for branch in table.tables("branches"))
    return Step("Mix", table.place, {"branches": branches})


OPERATIONS: dict[str, Callable[[FileTable], Step]] = {
    "identity": lambda t: Step("Identity", t.place, {}),
    "free": lambda t: _timed(t, _free),
    "lindblad": lambda t: _timed(t, _with_baths),
    "detect": lambda t: _on_each_site(t, "Detect"),
    "extract": lambda t: _on_each_site(t, "Extract"),
    "inject": lambda t: _on_each_site(t, "Inject"),
    "mix": _mix,
    "cycle": lambda t: _in_order(t, map(_step, t.tables("steps"))),
    "file": lambda t: _in_order(t, _from_file(t, t, listed=False)),
}


def _step(table: FileTable) -> Step:
    return OPERATIONS[table.keys["operation"]](table)._replace(listed=table.listed)


def reservoir_sites(file: FileTable) -> list[int]:
    """The entries of `through` that have a value. The others are names."""
    table, sites = file.table("compute"), set[int]()
    written = table.keys.get("through", [])
    for entry in written if isinstance(written, list) else [written]:
        with suppress(InputError):
            sites.update(replace(table, keys={"site": entry}).sites("site"))
    return sorted(sites)


def process(file: FileTable) -> Step:
    """Its parts are worked out as they are read, since each slice holds matrices of its own."""
    if "lindblad" in file.keys:
        return _equation(file.table("lindblad"))
    return _in_order(file, map(_step, file.tables("cycle")))
