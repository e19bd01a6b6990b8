"""What a claim is, and how its numbers become a verdict."""

import inspect
import math
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from crosscheck._io.documents.document import Curve, HeatMap, Plot

VERDICTS = {
    "confirmed": "It holds as stated.",
    "corrected": "The printed form fails and a corrected form holds.",
    "conditional": "It holds under a condition, and a counterexample lies outside it.",
    "not reproduced": "The stated value was not found with the parameters that are known.",
    "failed": "A check that must hold did not, so this code is wrong.",
}


class Tolerance(NamedTuple):
    value: float
    why: str


EXACT = Tolerance(1e-12, "Exact identity; only rounding remains.")
STEADY = Tolerance(1e-10, "Rounding, amplified by the slowest relaxation time.")
CERTIFIED = Tolerance(
    1e-7, "A proved bound: the residual and its rounding, times the slowest time."
)
COUNT = Tolerance(0.0, "A count or an exact expression; there is no rounding.")
ORDER = Tolerance(0.15, "Higher orders bend the fit slightly; a wrong order is off by 1.")

Role = Literal["holds", "exceeds", "printed", "counterexample", "published", "reported"]


class Measurement(NamedTuple):
    """Only `holds` and `exceeds` can fail. The others, beyond tolerance, judge the paper."""

    role: Role
    label: str
    value: float
    tolerance: float
    why: str

    @property
    def exceeded(self) -> bool:
        return self.role not in ("reported", "exceeds") and self.value > self.tolerance

    @property
    def broken(self) -> bool:
        if not math.isfinite(self.value):
            return True
        if self.role == "exceeds":
            return self.value <= self.tolerance
        return self.role == "holds" and self.exceeded


def max_diff(one: Any, other: Any = 0) -> float:
    """The largest absolute difference of any element, from 0 if there is no `other`."""
    return float(np.abs(np.subtract(one, other)).max())


@dataclass
class Evidence:
    """What a claim gathers. Measuring one label again keeps the larger value."""

    rng: np.random.Generator
    quick: bool
    measurements: dict[str, Measurement] = field(default_factory=dict)
    figures: list[Plot | HeatMap] = field(default_factory=list)

    def sizes(self) -> Iterable[int]:
        """The numbers of sites on which to try a claim in Fock space."""
        return (4,) if self.quick else (3, 4, 5, 6)

    def _measure(self, role: Role, label: str, value: float, tolerance: Tolerance) -> None:
        if label in self.measurements:
            value = np.maximum(value, self.measurements[label].value)
        self.measurements[label] = Measurement(role, label, float(value), *tolerance)

    def holds(self, label: str, error: float, tolerance: Tolerance = EXACT) -> None:
        self._measure("holds", label, error, tolerance)

    def exceeds(self, label: str, size: float, tolerance: Tolerance = EXACT) -> None:
        """An effect that must be there, or the claim would say nothing."""
        self._measure("exceeds", label, size, tolerance)

    def printed(self, label: str, error: float, tolerance: Tolerance = EXACT) -> None:
        self._measure("printed", label, error, tolerance)

    def counterexample(self, label: str, error: float, tolerance: Tolerance = EXACT) -> None:
        self._measure("counterexample", label, error, tolerance)

    def published(self, label: str, error: float, tolerance: Tolerance) -> None:
        self._measure("published", label, error, tolerance)

    def reported(self, label: str, value: float) -> None:
        self._measure("reported", label, value, Tolerance(0.0, "For information."))

    def converges(
        self, name: str, parameter: str, steps: Sequence[float], errors: Sequence[float], order: int
    ) -> None:
        """Fit error ∝ stepᵖ, require p = `order`, and plot it."""
        slope, offset = np.polyfit(np.log(steps), np.log(errors), 1)
        self.holds(
            f"Fitted order in {parameter} ({slope:.3f}) against {order}", abs(slope - order), ORDER
        )
        fit = Curve(
            f"fit: order {slope:.3f}", steps, np.exp(offset) * np.power(steps, slope), "dashed"
        )
        curves = [Curve("measured", steps, errors, "points"), fit]
        caption = f"The error falls with {parameter} at the fitted order."
        self.figures.append(Plot(name, caption, parameter, "largest error", curves, log="xy"))


@dataclass(frozen=True)
class Claim:
    id: str
    topic: str
    title: str
    formula: tuple[str, ...]
    """What holds, in LaTeX."""
    printed: str | None
    """What the paper has in its place."""
    gather: Callable[[Evidence], None]

    @property
    def method(self) -> str:
        return " ".join((inspect.getdoc(self.gather) or "").split())

    def run(self, seed: int = 0, quick: bool = False) -> "ClaimResult":
        # Each claim has its own stream, so it gives the same numbers when run alone.
        evidence = Evidence(np.random.default_rng([seed, zlib.crc32(self.id.encode())]), quick)
        crash = None
        try:
            # The matrices are small, and BLAS threads would spend their time waiting.
            with threadpool_limits(1):
                self.gather(evidence)
        except Exception as error:
            crash = f"{type(error).__name__}: {error}"
        measurements = tuple(evidence.measurements.values())
        if not crash and not any(m.role == "holds" for m in measurements):
            crash = "the claim made no check that could fail"
        return ClaimResult(self, measurements, tuple(evidence.figures), crash)


@dataclass(frozen=True)
class ClaimResult:
    claim: Claim
    measurements: tuple[Measurement, ...]
    figures: tuple[Plot | HeatMap, ...]
    crash: str | None

    @property
    def verdict(self) -> str:
        if self.crash or any(measurement.broken for measurement in self.measurements):
            return "failed"
        exceeded = {measurement.role for measurement in self.measurements if measurement.exceeded}
        if "printed" in exceeded:
            return "corrected"
        if "counterexample" in exceeded:
            return "conditional"
        return "not reproduced" if exceeded else "confirmed"


Gather = Callable[[Evidence], None]


@dataclass
class Topic:
    title: str
    claims: list[Claim] = field(default_factory=list)

    def claim(
        self, title: str, *formula: str, printed: str | None = None
    ) -> Callable[[Gather], Gather]:
        """Register a function. Its name is the id of the claim and its docstring the method."""

        def register(gather: Gather) -> Gather:
            name = gather.__name__.replace("_", "-")
            self.claims.append(Claim(name, self.title, title, formula, printed, gather))
            return gather

        return register
