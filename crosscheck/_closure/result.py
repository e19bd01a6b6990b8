"""What `check` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import exactfock as ef
import hierarchy as hy
from crosscheck._closure.notation import combination, number_text, symbol_latex

JSON_FORMAT = 1
LISTED_LEAKS = 20
FOUR_POINT = {True: "yes", False: "no", None: "not decided in time"}


class Leak(NamedTuple):
    """`element` picks up `coefficient` times `correlator`, which is not carried."""

    element: str
    correlator: str
    coefficient: Any


@dataclass(frozen=True, eq=False)
class Witness:
    """Two states with the same G, whose G differs after the operation. It unpacks to the two."""

    states: tuple[ef.State, ef.State]
    sites: tuple[int | str, ...]
    """The label of each site of the states. The last is a spectator, "j"."""
    element: str
    """The element of G that differs most afterwards."""
    after: tuple[complex, complex]
    """Its two values, from running `exactfock`."""
    time: float | None
    """How long a generator ran. None for a channel."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The values given to free parameters."""

    @property
    def difference(self) -> float:
        return abs(self.after[0] - self.after[1])

    def __iter__(self) -> Iterator[ef.State]:
        return iter(self.states)

    def __str__(self) -> str:
        values = "".join(f", {name} = {x:.6g}" for name, x in self.parameters.items())
        when = "afterwards" if self.time is None else f"after a time of {self.time:.3g}"
        return (
            f"two states on sites {', '.join(map(str, self.sites))} both have G = 1/2{values}. "
            f"In Fock space their {self.element} differs {when} by {self.difference:.3g}."
        )


@dataclass(frozen=True, eq=False)
class Closure:
    """The verdict on an operation, for all states and all N. Print it to read it."""

    name: str
    verdict: Literal["closed", "closed-with-pairing", "open"]
    sites: tuple[int, ...]
    continuous: bool
    """True for a generator, false for a channel."""
    induced_map: Mapping[str, Mapping[str, Any]]
    """For each element that changes, its image (or rate of change) as correlator → coefficient."""
    closes_on_four_point: bool | None
    """None if free parameters made the question too slow to decide."""
    operation: hy.Derived | hy.DerivedTerm | None = None
    """For use in `hierarchy`, if it closes and no parameter is free."""
    leaks: tuple[Leak, ...] = ()
    leak_size: float | None = None
    """The largest coefficient of a leak, at the parameters of the witness."""
    witness: Witness | None = None
    conditions: tuple[str, ...] = ()
    """With free parameters, each entry is a condition under which it closes on G."""
    neglected: float = 0.0
    """The largest coefficient of a leak that was put down to rounding."""

    def equations(self, latex: bool = False) -> list[str]:
        """The induced map, one line for each element."""
        if latex:
            form = r"\frac{{d}}{{dt}}{} = {}" if self.continuous else r"{} \to {}"
        else:
            form = "d/dt {} = {}" if self.continuous else "{} -> {}"
        return [
            form.format(symbol_latex(element) if latex else element, combination(image, latex))
            for element, image in self.induced_map.items()
        ]

    def to_json(self) -> dict[str, Any]:
        """The output of ``crosscheck check --json``."""
        witness = self.witness and {
            "sites": list(self.witness.sites),
            "element": self.witness.element,
            "difference": self.witness.difference,
            "time": self.witness.time,
            "parameters": dict(self.witness.parameters),
        }
        return {
            "format": JSON_FORMAT,
            "name": self.name,
            "verdict": self.verdict,
            "kind": "generator" if self.continuous else "channel",
            "sites": list(self.sites),
            "closes_on_four_point": self.closes_on_four_point,
            "map": self.equations(),
            "latex": self.equations(latex=True),
            "leaks": [
                leak._replace(coefficient=number_text(leak.coefficient))._asdict()
                for leak in self.leaks
            ],
            "leak_size": self.leak_size,
            "witness": witness,
            "conditions": list(self.conditions),
            "neglected": self.neglected,
        }

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.verdict}"]
        if self.verdict == "open":
            size = "" if self.leak_size is None else f" (largest coefficient {self.leak_size:.3g})"
            lines.append(f"Correlators that leak in{size}, where j is any other site:")
            lines += [
                f"  {leak.element} gains {combination({leak.correlator: leak.coefficient})}"
                for leak in self.leaks[:LISTED_LEAKS]
            ]
            if len(self.leaks) > LISTED_LEAKS:
                lines.append(f"  and {len(self.leaks) - LISTED_LEAKS} more")
            lines += [f"It closes when {condition}." for condition in self.conditions]
            lines += [f"Witness: {self.witness}"] if self.witness else []
        else:
            lines.append("Induced map, where j is any other site:")
            lines += [f"  {line}" for line in self.equations()]
            lines.append("  Other elements follow by symmetry or stay as they are.")
            lines += ["LaTeX:", *(f"  {line}" for line in self.equations(latex=True))]
        if self.neglected:
            lines.append(f"Leaks of up to {self.neglected:.1g} were put down to rounding.")
        lines.append(f"Closes on four-point functions: {FOUR_POINT[self.closes_on_four_point]}")
        return "\n".join(lines)
