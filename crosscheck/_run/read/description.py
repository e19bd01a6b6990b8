"""A model file, and the points of its sweep."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck._closure.decide import check
from crosscheck._closure.result import Closure
from crosscheck._io.errors import InputError
from crosscheck._io.expression import names_of, parameter_name, parse
from crosscheck._io.matrix import read_matrix, split_key
from crosscheck._io.toml import Section, read_toml
from crosscheck._run.model.job import OperationFile
from crosscheck._run.read.numbers import Numbers, is_whole, real_value
from crosscheck._types import Array

MAX_POINTS = 10_000
TOO_MANY = f"the sweep has more than the limit of {MAX_POINTS} points"
CHECKS = 5
"""Raised when verification gets stronger or draws change, so that stored work is done again."""

SECTIONS = (
    "name",
    "parameters",
    "hamiltonian",
    "initial",
    "cycle",
    "lindblad",
    "compute",
    "trajectories",
)
SEEDED = ("hamiltonian", "trajectories")

Point = dict[str, float]


@dataclass
class Model:
    file: Section
    name: str
    points: list[Point]
    swept: list[str]
    matrices: dict[str, Array] = field(default_factory=dict)
    """Those that it has read so far, by the names that the file gives them."""
    _operations: dict[OperationFile, Closure] = field(default_factory=dict)

    @staticmethod
    def read(path: Path) -> "Model":
        file = read_toml(path).only(*SECTIONS)
        if ("cycle" in file) == ("lindblad" in file):
            raise file.error("give either [[cycle]] steps or a [lindblad] table")
        table, swept, points = file.section("parameters", {}), [], [Point()]
        for written, value in table.data.items():
            with table.blame(written):
                name, listed = parameter_name(written), isinstance(value, list | dict)
                if name == "N" or name in points[0]:
                    raise InputError(f"the name '{name}' is taken; N is the number of sites")
                earlier, points = points, []
                for point in earlier:
                    points += [{**point, name: x} for x in _values(table, written, point)]
                    if len(points) > MAX_POINTS:
                        raise InputError(TOO_MANY)
                if listed:
                    swept.append(name)
        return Model(file, file.get("name", str, path.stem), points, swept)

    def require_parameters_used(self) -> None:
        """An operation file does not see the model's parameters, so an unused one is a trap."""
        used = names_in({key: value for key, value in self.file.data.items() if key != "name"})
        for written in self.file.get("parameters", dict, {}):
            if parameter_name(written) not in used:
                raise self.file.error(
                    "nothing uses this parameter. To pass it to an operation file, "
                    f'add parameters = {{ {written} = "{written}" }} to that step',
                    "parameters",
                    written,
                )

    @property
    def seeds(self) -> set[str]:
        """The swept parameters that do nothing but pick the disorder or the trajectories."""
        picking = [self.file.get(table, dict, {}).get("seed") for table in SEEDED]
        elsewhere = names_in(self.file.data, skipping=("seed", "name"))
        return (set(self.swept) & names_in(picking)) - elsewhere

    def require_independent_seeds(self) -> None:
        """Points that share their random numbers would make the error of an average too small."""
        if "trajectories" in self.file:
            table = self.file.section("trajectories")
            for name in sorted(self.seeds - names_in(table.get("seed", default=0))):
                raise table.error(
                    f"the results are averaged over '{name}', so each of its values needs "
                    f'trajectories of its own. Let this seed depend on it, as in seed = "{name}"',
                    "seed",
                )

    def label(self, point: Point) -> str:
        return ", ".join(f"{name} = {point[name]:.12g}" for name in self.swept)

    @property
    def inputs(self) -> list[Path]:
        """The files that it has read so far, apart from itself."""
        names = [*self.matrices, *(name for name, _ in self._operations)]
        return sorted(set(map(self._path, names)))

    def _path(self, name: str) -> Path:
        return self.file.path.parent / split_key(name)[0].replace("\\", "/")

    def matrix(self, table: Section, key: str) -> Array:
        if (name := table.get(key, str)) not in self.matrices:
            with table.blame(key):
                self.matrices[name] = read_matrix(self._path(name), split_key(name)[1])
        return self.matrices[name]

    def operation(self, file: OperationFile) -> Closure:
        if file not in self._operations:
            self._operations[file] = check(self._path(file[0]), parameters=dict(file[1]))
        return self._operations[file]

    def fingerprint(self) -> str:
        """Changes with anything that could change a result, apart from the values of parameters."""
        physics = {k: v for k, v in self.file.data.items() if k not in ("name", "parameters")}
        digest = hashlib.sha256(repr((version("fermion-crosscheck"), CHECKS, physics)).encode())
        for path in self.inputs:
            digest.update(hashlib.sha256(path.read_bytes()).digest())
        return digest.hexdigest()


def _values(table: Section, key: str, earlier: Point) -> list[float]:
    """One value, a list or a range. Each number in it may use the earlier parameters."""
    if isinstance(value := table.get(key), dict):
        value = _range(table.section(key).only("first", "last", "count"), Numbers(earlier))
    values = value if isinstance(value, list) else [value]
    if not values:
        raise InputError("a list of values must not be empty")
    if len(values) > MAX_POINTS:
        raise InputError(TOO_MANY)
    return [real_value(x, earlier, infinite=True) for x in values]


def _range(table: Section, numbers: Numbers) -> list[float]:
    """`count` evenly spaced values, or else the whole numbers. Both ends are included."""
    first, last = (numbers.real(table, end) for end in ("first", "last"))
    if "count" not in table:
        if not (is_whole(first) and is_whole(last)):
            raise table.error(
                f"the ends must be whole numbers, 0 or more; got {first:g} and {last:g}. "
                "For evenly spaced values between any two ends, add their number, as in count = 11"
            )
        return list(numbers.span(table))
    if not 2 <= (count := numbers.whole(table, "count")) <= MAX_POINTS:
        raise table.error(f"'count' must lie in [2, {MAX_POINTS}]; got {count}", "count")
    return list(np.linspace(first, last, count).tolist())


def names_in(value: Any, skipping: Collection[str] = ()) -> set[str]:
    """The names in all the expressions of a TOML value, but for those under the keys `skipping`."""
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key not in skipping]
    if isinstance(value, list):
        return set().union(*(names_in(item, skipping) for item in value))
    try:
        return names_of(parse(value)) if isinstance(value, str) else set()
    except InputError:  # a path, not an expression
        return set()
