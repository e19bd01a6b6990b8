"""What the names, sites and files in one table of a process refer to."""

from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

import hierarchy as hy
from crosscheck._io.documents.lines import one_line
from crosscheck._io.errors import InputError
from crosscheck._io.toml import Section
from crosscheck._reference.through import Piece
from crosscheck._run.model.job import OperationFile
from crosscheck._run.model.wording import Keys, sites_text, value_text
from crosscheck._run.read.description import Model
from crosscheck._run.read.geometry import Geometry
from crosscheck._run.read.numbers import Numbers

OPERATION_FILE_KEYS = ("file", "sites", "parameters")

FromFile = TypeVar("FromFile", hy.Derived, hy.DerivedTerm)
Named = TypeVar("Named", bound=Piece)


@dataclass
class Seen:
    """What the tables of a process have held so far. Inner scopes share it."""

    sites: set[int] = field(default_factory=set)
    """Those that a smaller lattice must keep."""
    operations: dict[OperationFile, hy.Derived | hy.DerivedTerm] = field(default_factory=dict)
    verdicts: dict[str, str] = field(default_factory=dict)
    slices: bool = False
    named: dict[str, list[Piece]] = field(default_factory=dict)
    """What was built from the tables that have each name."""


@dataclass(frozen=True)
class Scope:
    """`geometry` may be a smaller stand-in for the full lattice."""

    model: Model
    numbers: Numbers
    geometry: Geometry
    depth: int = 0
    """How many operations enclose the table."""
    refinement: int = 1
    """Each slice is cut into so many."""
    seen: Seen = field(default_factory=Seen)

    def in_step(self, step: Section) -> "Scope":
        """With the Hamiltonian of that step, if it has its own."""
        if "hamiltonian" not in step:
            return self
        geometry = self.geometry.changed(self.model, step.section("hamiltonian"), self.numbers)
        return replace(self, geometry=geometry)

    @property
    def through(self) -> list[Any]:
        """The entries of `through`, as they are written."""
        written = self.model.file.section("compute").get("through", default=[])
        return written if isinstance(written, list) else [written]

    def named(self, table: Section, piece: Named) -> Named:
        """Note the piece under the name of its table, if that has one."""
        if "name" in table:
            self.seen.named.setdefault(table.get("name", str), []).append(piece)
        return piece

    def place(self, table: Section, value: Any, *keys: str | int) -> int:
        self.seen.sites.add(site := self.numbers.site(table, value, *keys))
        return int(np.searchsorted(self.geometry.origins, site))

    def sites(self, table: Section, key: str = "site") -> list[int]:
        """One site, a list, a range or "all"."""
        value = table.get(key)
        if str(value).lower() == "all":
            return list(range(len(self.geometry.h)))
        if isinstance(value, dict):
            span = self.numbers.span(table.section(key))
            first, last = (self.place(table, end, key) for end in (span[0], span[-1]))
            return list(range(first, last + 1))
        if isinstance(value, list) and value:
            return [self.place(table, site, key) for site in self.numbers.sites(table, value, key)]
        return [self.place(table, value, key)]

    def operation_file(self, table: Section, kind: type[FromFile]) -> list[FromFile]:
        """The operation, at each of the places that the table names."""
        values = table.section("parameters", {})
        parameters = tuple((key, self.numbers.real(values, key)) for key in values.data)
        with table.blame("file"):
            result = self.model.operation(file := (table.get("file", str), parameters))
        if result.continuous != (kind is hy.DerivedTerm):
            kinds = (
                "Kraus operators, so it must be a step of a [[cycle]]",
                "a generator, so it goes in the 'terms' of [lindblad] or of a lindblad step",
            )
            raise table.error(f"the file holds {kinds[result.continuous]}", "file")
        if result.verdict == "open":
            error = table.error("the operation does not close, so it cannot be run", "file")
            for line in str(replace(result, name=one_line(result.name))).splitlines():
                error.add_note(line)
            raise error
        if not isinstance(result.operation, kind):
            raise table.error(
                "the operation has free parameters; give them values in 'parameters'", "file"
            )
        self.seen.operations[file] = result.operation
        self.seen.verdicts[result.name] = result.verdict
        with table.blame("sites"):
            return [result.operation.at(*sites) for sites in self._places(table, result.sites)]

    def _forwards(self, low: int, high: int) -> list[int]:
        """The bond that closes a ring, or a periodic row or column, goes from its last site."""
        apart = np.ptp(np.unravel_index([low, high], self.geometry.shape), axis=1)
        return (
            [high, low] if ((apart > 1) & (apart + 1 == self.geometry.shape)).any() else [low, high]
        )

    def _places(self, table: Section, default: tuple[int, ...]) -> list[list[int]]:
        written = table.get("sites", default=list(default))
        if written == "bonds":
            if not (bonds := hy.bonds(self.geometry.h).tolist()):
                raise InputError("h has no bonds")
            return [self._forwards(*bond) for bond in bonds]
        if not isinstance(written, list):
            raise InputError(
                f'expected a list of sites, a list of such lists, or "bonds"; got {written!r:.60}'
            )
        nested = written and all(isinstance(group, list) for group in written)
        groups = written if nested else [written]
        return [[self.place(table, site, "sites") for site in group] for group in groups]


def _places_text(sites: Any) -> str:
    if sites == "bonds":
        return "each bond of h"
    return f"each of {value_text(sites)}" if isinstance(sites[0], list) else sites_text(sites)


def operation_file_wording(table: Keys) -> str:
    where = f", on {_places_text(table['sites'])}" if "sites" in table else ""
    values = f", with {value_text(table['parameters'])}" if table.get("parameters") else ""
    return f"the operation in {table['file']}{where}{values}"
