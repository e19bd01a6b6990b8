"""One record for each lattice of the [hamiltonian] table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._types import Array

Shape = tuple[int, ...]
Couplings = Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Lattice:
    name: str
    shape_keys: tuple[str, ...] = ("sites",)
    couplings: Couplings
    """With their defaults."""
    other_keys: tuple[str, ...] = ()
    """The builder reads these from the table itself."""
    build: Callable[[Shape, Couplings, Section], tuple[Array, Array | None]]
    """h and Δ."""
    wording: str
    formula: str
    example: str
    """The keys of a lattice of four to six sites, with none left at its default."""

    @property
    def changeable_keys(self) -> tuple[str, ...]:
        return (*self.couplings, *self.other_keys)


def _square(shape: Shape, given: Couplings, table: Section) -> tuple[Array, None]:
    value = table.get("periodic", default=False)
    both = value if isinstance(value, list) else [value] * 2
    if len(both) != 2 or not all(isinstance(one, bool) for one in both):
        raise table.error(
            "expected true or false, or one of them for the rows and one for the columns, "
            f"as in [true, false]; got {value!r:.60}",
            "periodic",
        )
    return hy.square_lattice(shape[0], shape[1], given["hopping"], both), None


_HOP = r"a_j^\dagger a_{j+1}"
_PAIR = r"a_j^\dagger a_{j+1}^\dagger"
_RECORDS = (
    Lattice(
        name="chain",
        couplings={"hopping": 1},
        build=lambda shape, given, _: (hy.chain(shape[0], **given), None),
        wording="An open chain",
        formula=rf"J \sum_j ({_HOP} + \mathrm{{h.c.}})",
        example="sites = 4, hopping = 0.8",
    ),
    Lattice(
        name="ring",
        couplings={"hopping": 1, "flux": 0},
        build=lambda shape, given, _: (hy.ring(shape[0], **given), None),
        wording="A ring",
        formula=rf"J \sum_j (e^{{i\phi/N}} {_HOP} + \mathrm{{h.c.}})",
        example='sites = 4, hopping = 0.8, flux = "pi/3"',
    ),
    Lattice(
        name="square",
        shape_keys=("rows", "columns"),
        couplings={"hopping": 1},
        other_keys=("periodic",),
        build=_square,
        wording="A square lattice, numbered row by row",
        formula=r"J \sum_{\langle ij \rangle} (a_i^\dagger a_j + \mathrm{h.c.})",
        example="rows = 2, columns = 3, hopping = 0.8, periodic = [false, true]",
    ),
    Lattice(
        name="kitaev",
        couplings={"hopping": 1, "delta": 1, "mu": 0},
        build=lambda shape, given, _: hy.kitaev_chain(shape[0], **given),
        wording="A Kitaev chain",
        formula=rf"\sum_j (J {_HOP} + \Delta {_PAIR} + \mathrm{{h.c.}}) \quad - \mu \sum_j n_j",
        example="sites = 4, hopping = 0.8, delta = 0.6, mu = 0.4",
    ),
)
LATTICES = {lattice.name: lattice for lattice in _RECORDS}

MEANINGS = {
    "hopping": "hopping J",
    "flux": "flux φ",
    "delta": "pairing Δ",
    "mu": "chemical potential μ",
    "file": "file of h",
    "pairing_file": "file of Δ",
    "potential": "potential, added to V",
    "disorder": "disorder W, which adds to V a random number between −W/2 and W/2",
    "seed": "seed of the disorder",
}
"""Of the keys whose names do not explain the formulas."""
