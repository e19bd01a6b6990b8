"""An operation to be checked, from any of the forms that users give it in."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import exactfock as ef
from crosscheck._closure import operators as read
from crosscheck._closure.operators import Written
from crosscheck._closure.parameters import Fixed, Range, split_parameters
from crosscheck._io.arithmetic import Matrix, Numeric
from crosscheck._io.errors import InputError, suggestion
from crosscheck._io.expression import Node, evaluate
from crosscheck._io.toml import Section, read_toml


@dataclass(frozen=True)
class Candidate:
    """Kraus operators, or the jumps of a generator with its Hamiltonian."""

    name: str
    operators: Sequence[Written]
    hamiltonian: Written | None
    """None for a channel."""
    fixed: dict[str, Fixed] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)
    file: Section | None = None
    single_precision: bool = False
    """Whether some number came as float32 or the like."""

    def __post_init__(self) -> None:
        if self.hamiltonian is None and not self.operators:
            raise InputError("a channel needs at least one Kraus operator")
        read.require_few_sites(self.labels)

    @property
    def continuous(self) -> bool:
        return self.hamiltonian is not None

    @property
    def labels(self) -> tuple[int, ...]:
        written = [w for w in (*self.operators, self.hamiltonian) if w is not None]
        return tuple(sorted(set[int]().union(*map(read.support, written)))) or (0,)

    def blame(self, *keys: str | int) -> AbstractContextManager[None]:
        return self.file.blame(*keys) if self.file else nullcontext()

    def idle_parts(self) -> list[str]:
        """A number can be a Kraus operator beside others. As a jump or a Hamiltonian it is idle."""
        generator = {f"jump {index}": jump for index, jump in enumerate(self.operators)}
        generator["the Hamiltonian"] = self.hamiltonian or 0j
        idle = [name for name, written in generator.items() if read.is_nonzero_scalar(written)]
        if idle and self.continuous:
            return idle
        return ["the input"] if all(map(read.is_scalar, generator.values())) else []

    def values(self, algebra: Any) -> tuple[Any, list[Any]]:
        """(Hamiltonian, operators) in the given arithmetic."""
        with self.blame("hamiltonian"):
            hamiltonian = _value(0j if self.hamiltonian is None else self.hamiltonian, algebra)
        operators = []
        for index, written in enumerate(self.operators):
            with self.blame("jumps" if self.continuous else "kraus", index):
                operators.append(_value(written, algebra))
        return hamiltonian, operators


def _value(written: Written, algebra: Any) -> Any:
    if isinstance(written, Node):
        return algebra.monomial(((), ())) * evaluate(written, algebra)
    if isinstance(written, complex):
        written = ef.Polynomial({}) + written
    compact = written.relabel({label: site for site, label in enumerate(algebra.labels)})
    if isinstance(algebra, Numeric):
        return Matrix(compact.to_sparse(len(algebra.labels)).toarray())
    if compact.terms:
        raise InputError("with free parameters, give every operator as an expression in a string")
    return compact


def from_objects(
    operation: object, hamiltonian: object, jumps: object, sites: object, parameters: object
) -> Candidate:
    if (operation is None) == (hamiltonian is None and jumps is None):
        raise InputError("give either Kraus operators, or a Hamiltonian and jumps")
    if isinstance(operation, ef.Lindblad):
        hamiltonian, jumps = operation.hamiltonian, operation.jumps
        operation = None
    elif isinstance(operation, ef.Kraus):
        operation = operation.operators
    if operation is not None:
        given = read.listed(operation, "a channel")
    else:
        given = [0 if hamiltonian is None else hamiltonian]
        given += [] if jumps is None else read.listed(jumps, "jumps")
    written = read.from_objects(given, sites)
    read.warn_of_spins(given, written)
    fixed, ranges = split_parameters(parameters)
    return Candidate(
        "operation",
        written if operation is not None else written[1:],
        None if operation is not None else written[0],
        fixed,
        ranges,
        single_precision=read.has_single_precision([*given, parameters]),
    )


def from_file(path: Path, overrides: object) -> Candidate:
    file = read_toml(path).only("name", "kraus", "hamiltonian", "jumps", "parameters")
    continuous = "hamiltonian" in file or "jumps" in file
    if continuous == ("kraus" in file):
        raise file.error("give either 'kraus', or 'hamiltonian' and 'jumps'")

    def expression(value: Any, *keys: str | int) -> Node:
        with file.blame(*keys):
            if not isinstance(value, str):
                raise InputError(f"expected an expression in quotes; got {value!r:.60}")
            return read.from_text(value)

    key = "jumps" if continuous else "kraus"
    with file.blame(key):
        texts = read.listed(file.get(key, list, []), key)
    operators = [expression(text, key, index) for index, text in enumerate(texts)]
    hamiltonian = expression(file.get("hamiltonian", default="0"), "hamiltonian")
    table = file.section("parameters", {})
    for written, value in table.data.items():
        with table.blame(written):
            split_parameters({written: value})
    with table.blame():
        fixed, ranges = split_parameters(table.data)
    known = [*fixed, *ranges]
    new_fixed, new_ranges = split_parameters(overrides)
    for name in (*new_fixed, *new_ranges):
        if name not in known:
            raise InputError(f"{path} has no parameter '{name}'. {suggestion(name, known)}")
        fixed.pop(name, None)
        ranges.pop(name, None)
    with file.blame():
        return Candidate(
            file.get("name", str, path.stem),
            operators,
            hamiltonian if continuous else None,
            fixed | new_fixed,
            ranges | new_ranges,
            file,
            read.has_single_precision([overrides]),
        )
