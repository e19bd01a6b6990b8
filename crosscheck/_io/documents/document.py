"""The parts of a report. Every string is plain text unless it is named `latex`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from crosscheck._io.documents.lines import one_line


@dataclass(frozen=True)
class Curve:
    label: str
    x: Any
    y: Any
    style: Literal["line", "points", "dashed", "faint"] = "line"
    error: Any = None
    """To either side: a bar for each point, or a band around a line."""


@dataclass(frozen=True)
class Plot:
    """`name` becomes a file name, so it never comes from a user."""

    name: str
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: Literal["", "y", "xy"] = ""


@dataclass(frozen=True)
class HeatMap:
    """`values[row, column]` is drawn at (x[column], y[row])."""

    name: str
    caption: str
    x_label: str
    y_label: str
    value_label: str
    x: Any
    y: Any
    values: Any
    limits: tuple[float, float] | None = None
    """Of the colours, for maps that are to be compared."""


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: str = ""


@dataclass(frozen=True)
class Formula:
    latex: str
    lead: str = ""


@dataclass(frozen=True)
class Command:
    text: str

    @property
    def shown(self) -> str:
        return "\n".join(map(one_line, self.text.split("\n")))


@dataclass(frozen=True)
class Link:
    text: str
    anchor: str


@dataclass(frozen=True)
class Target:
    """Text that a `Link` can point to."""

    text: str
    anchor: str


@dataclass(frozen=True)
class Badge:
    text: str
    count: int | None = None


@dataclass(frozen=True)
class Badges:
    badges: Sequence[Badge]


Cell = str | Link | Target | Badge | Formula


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]
    anchor: str = ""
    badge: Badge | None = None

    def with_figures(self, change: Callable[[Plot | HeatMap], "Block"]) -> "Section":
        """The same section with `change` applied to each figure, at any depth."""

        def changed(block: Block) -> Block:
            if isinstance(block, Section):
                return block.with_figures(change)
            return change(block) if isinstance(block, Plot | HeatMap) else block

        return replace(self, blocks=[changed(block) for block in self.blocks])


@dataclass(frozen=True)
class Contents:
    """Links to these sections, which all have anchors, and to the sections within them."""

    sections: Sequence[Section]

    def entries(self) -> Iterator[tuple[Section, list[Section]]]:
        for section in self.sections:
            yield section, [b for b in section.blocks if isinstance(b, Section) and b.anchor]


Block = Paragraph | Formula | Command | Badges | Table | Plot | HeatMap | Section | Contents
