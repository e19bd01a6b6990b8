"""The process of a model: a cycle of operations, or a Lindblad equation."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import hierarchy as hy
from crosscheck._files.toml import Section
from crosscheck._model.description import Model, Numbers
from crosscheck._model.geometry import Geometry
from crosscheck._translate import Process

MAX_DEPTH = 8
FILE_KEYS = ("file", "sites", "parameters")
OPERATION_KEYS = {
    "identity": (),
    "free": ("tau",),
    "detect": ("site",),
    "extract": ("site", "eps"),
    "inject": ("site", "eps"),
    "mix": ("branches",),
    "cycle": ("steps",),
    "file": FILE_KEYS,
}


def read_site(numbers: Numbers, table: Section, value: Any, *keys: str | int) -> int:
    site, size = numbers.as_whole(table, value, *keys), int(numbers.names["N"])
    if site >= size:
        problem = f"site {site} is outside the system of {size} sites"
        raise table.error(f"{problem}. Sites count from 0, so the last is {size - 1}", *keys)
    return site


@dataclass
class ProcessReader:
    """Builds the process on `geometry`. With `moved`, that is a stand-in for the full lattice."""

    model: Model
    numbers: Numbers
    geometry: Geometry
    moved: Mapping[int, int] | None = None
    named: set[int] = field(default_factory=set)
    """The sites that the file names one by one."""
    checked: dict[str, str] = field(default_factory=dict)
    """The verdict on each operation file."""

    def read(self) -> Process:
        file = self.model.file
        if "lindblad" in file:
            return self._lindblad(file.section("lindblad"))
        if not (steps := file.sections("cycle")):
            raise file.error("the cycle has no steps", "cycle")
        return hy.Cycle([self._operation(step, 0) for step in steps])

    def _place(self, table: Section, value: Any, *keys: str | int) -> int:
        site = read_site(self.numbers, table, value, *keys)
        self.named.add(site)
        return site if self.moved is None else self.moved[site]

    def _sites(self, table: Section) -> list[int]:
        value = table.get("site")
        if str(value).lower() == "all":
            return list(range(len(self.geometry.h)))
        if isinstance(value, list) and value:
            return [self._place(table, item, "site", index) for index, item in enumerate(value)]
        return [self._place(table, value, "site")]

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
                case "free":
                    return hy.FreeEvolution(
                        self.geometry.h, real(table, "tau"), pairing=self.geometry.pairing
                    )
                case "detect":
                    return hy.Cycle([hy.Detect(site) for site in self._sites(table)])
                case "extract" | "inject":
                    transfer = hy.Extract if kind == "extract" else hy.Inject
                    return hy.Cycle(
                        [transfer(site, real(table, "eps", 1)) for site in self._sites(table)]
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

    def _from_file(self, table: Section, continuous: bool) -> Any:
        values = table.section("parameters", {})
        result = self.model.operation(
            table, {key: self.numbers.real(values, key) for key in values.data}
        )
        if result.continuous != continuous:
            kinds = (
                "Kraus operators, which go in a [[cycle]]",
                "a generator, which goes in [lindblad]",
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
                *(self._place(table, s, "sites", k) for k, s in enumerate(sites))
            )

    def _lindblad(self, table: Section) -> hy.Lindblad:
        table.only("gain", "loss", "dephasing", "terms")
        baths = [defaultdict[int, float](float) for _ in range(3)]
        for name, rates in zip(("gain", "loss", "dephasing"), baths, strict=True):
            for entry in table.sections(name, []):
                if (rate := self.numbers.real(entry.only("site", "rate"), "rate")) < 0:
                    raise entry.error(f"a rate must not be negative; got {rate:g}", "rate")
                for site in self._sites(entry):
                    rates[site] += rate
        terms = [self._from_file(t.only(*FILE_KEYS), True) for t in table.sections("terms", [])]
        gain, loss, dephasing = baths
        return hy.Lindblad(
            self.geometry.h, gain, loss, dephasing, pairing=self.geometry.pairing, terms=terms
        )
