"""The process of a model: a cycle of operations, or a Lindblad equation."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.read.description import Model, names_in
from crosscheck._run.read.geometry import Geometry
from crosscheck._run.read.numbers import Numbers, complex_value
from crosscheck._types import Array, Process

MAX_DEPTH = 8
MAX_SLICES = 1000
MAX_SLICED_ELEMENTS = 10**8
"""Each slice holds a matrix of its own, and this many elements take about a gigabyte."""

BATHS = ("gain", "loss", "dephasing")
FILE_KEYS = ("file", "sites", "parameters")
PATHS = ("file", "pairing_file")
TIMED_KEYS = ("tau", "hamiltonian", "slices")
OPERATION_KEYS = {
    "identity": (),
    "free": TIMED_KEYS,
    "lindblad": (*TIMED_KEYS, *BATHS, "terms"),
    "detect": ("site",),
    "extract": ("site", "eps"),
    "inject": ("site", "eps"),
    "mix": ("branches",),
    "cycle": ("steps",),
    "file": FILE_KEYS,
}


@dataclass
class ProcessReader:
    """Builds the process on `geometry`, which may be a smaller stand-in for the full lattice."""

    model: Model
    numbers: Numbers
    geometry: Geometry
    named: set[int] = field(default_factory=set)
    """The sites that a smaller lattice must keep."""
    checked: dict[str, str] = field(default_factory=dict)
    """The verdict on each operation file."""

    def read(self) -> Process:
        file = self.model.file
        if "lindblad" in file:
            return self._lindblad(file.section("lindblad").only(*BATHS, "terms"), self.geometry)
        if not (steps := file.sections("cycle")):
            raise file.error("the cycle has no steps", "cycle")
        return hy.Cycle([self._operation(step, 0) for step in steps])

    def place(self, table: Section, value: Any, *keys: str | int) -> int:
        self.named.add(site := self.numbers.site(table, value, *keys))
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
            return [self.place(table, item, key, index) for index, item in enumerate(value)]
        return [self.place(table, value, key)]

    def _operation(self, table: Section, depth: int, *extra: str) -> hy.Operation:
        table.only("operation", *extra, *dict.fromkeys(sum(OPERATION_KEYS.values(), ())))
        kind = table.choice("operation", OPERATION_KEYS)
        table.only("operation", *extra, *OPERATION_KEYS[kind])
        if depth > MAX_DEPTH:
            raise table.error(f"the limit of nesting is {MAX_DEPTH}")
        real = self.numbers.real
        with table.blame():
            match kind:
                case "identity":
                    return hy.Identity()
                case "free" | "lindblad" if "slices" in table:
                    return self._sliced(table)
                case "free" | "lindblad":
                    if "time" in names_in(table.data, PATHS) - self.numbers.names.keys():
                        raise table.error("the name 'time' is known only in a step with 'slices'")
                    return self._evolution(table, real(table, "tau"))
                case "detect":
                    return hy.Cycle([hy.Detect(site) for site in self.sites(table)])
                case "extract" | "inject":
                    transfer = hy.Extract if kind == "extract" else hy.Inject
                    return hy.Cycle(
                        [transfer(site, real(table, "eps", 1)) for site in self.sites(table)]
                    )
                case "cycle":
                    return hy.Cycle(
                        [self._operation(s, depth + 1) for s in table.sections("steps")]
                    )
                case "mix":
                    branches = table.sections("branches")
                    operations = [self._operation(b, depth + 1, "probability") for b in branches]
                    weights = [real(branch, "probability") for branch in branches]
                    return hy.Mix(list(zip(weights, operations, strict=True)))
        operation: hy.Derived = self._from_file(table, continuous=False)
        return operation

    def _evolution(self, table: Section, tau: float) -> hy.Operation:
        geometry = self.geometry
        if "hamiltonian" in table:
            geometry = geometry.changed(self.model, table.section("hamiltonian"), self.numbers)
        if table.get("operation") == "free":
            return hy.FreeEvolution(geometry.h, tau, pairing=geometry.pairing)
        return hy.LindbladEvolution(self._lindblad(table, geometry), tau)

    def _sliced(self, table: Section) -> hy.Cycle:
        """Equal parts of a step, in each of which `time` stands for the time at its middle."""
        count, tau = self.numbers.whole(table, "slices"), self.numbers.real(table, "tau")
        most = max(1, min(MAX_SLICES, MAX_SLICED_ELEMENTS // self.geometry.h.size))
        if not 1 <= count <= most:
            raise table.error(
                f"'slices' must lie in [1, {most}] at this size; got {count}", "slices"
            )
        self.numbers.require_free(
            names_in(table.data, PATHS) & {"time"}, "the time within this step"
        )
        middles = (np.arange(count) + 0.5) * tau / count
        readers = (replace(self, numbers=self.numbers.knowing(time=time)) for time in middles)
        return hy.Cycle([reader._evolution(table, tau / count) for reader in readers])

    def _from_file(self, table: Section, continuous: bool) -> Any:
        values = table.section("parameters", {})
        result = self.model.operation(
            table, {key: self.numbers.real(values, key) for key in values.data}
        )
        if result.continuous != continuous:
            kinds = (
                "Kraus operators, so it must be a step of a [[cycle]]",
                "a generator, so it goes in the 'terms' of [lindblad] or of a lindblad step",
            )
            raise table.error(f"the file holds {kinds[result.continuous]}", "file")
        if result.verdict == "open":
            raise table.error(
                f"the operation does not close, so it cannot be run.\n{result}", "file"
            )
        if result.operation is None:
            raise table.error(
                "the operation has free parameters; give them values in 'parameters'", "file"
            )
        self.checked[result.name] = result.verdict
        sites = table.get("sites", list, result.sites)
        with table.blame("sites"):
            return result.operation.at(
                *(self.place(table, s, "sites", k) for k, s in enumerate(sites))
            )

    def _lindblad(self, table: Section, geometry: Geometry) -> hy.Lindblad:
        gain, loss, dephasing = (self._rates(table, bath) for bath in BATHS)
        terms = [self._from_file(t.only(*FILE_KEYS), True) for t in table.sections("terms", [])]
        with table.blame():
            return hy.Lindblad(
                geometry.h, gain, loss, dephasing, pairing=geometry.pairing, terms=terms
            )

    def _rates(self, table: Section, bath: str) -> dict[int, float] | Array:
        value = table.get(bath, default=[])
        entries = value if isinstance(value, list) else [value]
        if isinstance(value, dict) and "file" in value:
            rates = self.model.matrix(table.section(bath).only("file"), "file")
        elif not entries or any(isinstance(entry, dict) for entry in entries):
            return self._rates_by_site(table.sections(bath, []))
        elif any(isinstance(entry, list) for entry in entries):
            rates = self._written_matrix(table, bath)
        else:
            rates = self.numbers.profile(table, bath, self.geometry.full_shape)
            if rates.min() < 0:
                raise table.error(f"a rate must not be negative; got {rates.min():g}", bath)
        origins, sites = self.geometry.origins, int(self.numbers.names["N"])
        if len(rates) != sites:
            raise table.error(f"expected a matrix of {sites} rows; got {len(rates)}", bath)
        # A smaller lattice must not lose the bath altogether.
        strengths = np.abs(rates if rates.ndim == 1 else np.diag(rates))
        if np.ptp(strengths):
            self.named.add(int(strengths.argmax()))
        return np.asarray(rates[np.ix_(*[origins] * rates.ndim)])

    def _rates_by_site(self, entries: list[Section]) -> dict[int, float]:
        rates = defaultdict[int, float](float)
        for entry in entries:
            if (rate := self.numbers.real(entry.only("site", "rate"), "rate")) < 0:
                raise entry.error(f"a rate must not be negative; got {rate:g}", "rate")
            for site in self.sites(entry):
                rates[site] += rate
        return rates

    def _written_matrix(self, table: Section, key: str) -> Array:
        rows = table.get(key)
        matrix = np.zeros((len(rows), len(rows)), dtype=complex)
        for index, row in enumerate(rows):
            if not isinstance(row, list) or len(row) != len(rows):
                problem = f"each of the {len(rows)} rows of this matrix must hold as many numbers"
                raise table.error(f"{problem}; got {row!r:.60}", key, index)
            with table.blame(key, index):
                matrix[index] = [complex_value(entry, self.numbers.names) for entry in row]
        return matrix
