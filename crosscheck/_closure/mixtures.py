"""The mixtures of rates that close, and how they are put into words."""

from collections.abc import Mapping
from dataclasses import dataclass

from crosscheck._closure.notation import Coefficient, abridged, number_text


@dataclass(frozen=True)
class Mixtures:
    """rates = Σ c_k · smallest[k] with c_k ≥ 0: every choice of rates that closes on G.

    Attributes:
        smallest: The mixtures from which no rate can be left out, the shortest first. Each maps
            the name of a rate to its exact weight. The key `"1"` stands for the part of the
            operation that has no free rate. A sum must hold that part exactly once.
        complete: False if there were too many to find them all. Those in `smallest` still close.
        required: The rates whose ranges exclude zero, so that a sum must hold them.
    """

    smallest: tuple[Mapping[str, Coefficient], ...]
    complete: bool
    required: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Mixtures: {len(self.smallest)}{'' if self.complete else ' of more'}>"

    def __str__(self) -> str:
        heading = "Smallest mixtures that close, each with the other rates at zero:"
        return "\n".join(
            [heading, *abridged(self._texts()), *self._notes()] if self.smallest else []
        )

    def _texts(self) -> list[str]:
        return [_text(mixture) for mixture in self.smallest]

    def _notes(self) -> list[str]:
        if self.complete:
            notes = ["Every choice of rates that closes is a sum of these mixtures."]
        else:
            notes = ["This list is not complete: there are too many mixtures to find them all."]
        if any("1" in mixture for mixture in self.smallest):
            notes.append("A sum must hold the fixed terms, which have no free rate, exactly once.")
        if self.required:
            notes.append(f"To stay in the ranges, a sum must include {', '.join(self.required)}.")
        return notes


def _text(mixture: Mapping[str, Coefficient]) -> str:
    rates = {name: number_text(weight) for name, weight in mixture.items() if name != "1"}
    if "1" in mixture:
        values = ", ".join(f"{name} = {weight}" for name, weight in rates.items())
        return f"the fixed terms with {values}"
    if len(rates) == 1:
        return f"{next(iter(rates))} alone"
    return f"{' : '.join(rates)} = {' : '.join(rates.values())}"
