"""The Hamiltonian of a model, and the smaller lattice that stands in for it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

import hierarchy as hy
from crosscheck._compare import Array
from crosscheck._model.description import Model, Numbers

LATTICE_KEYS = {
    "chain": ("sites",),
    "ring": ("sites", "flux"),
    "square": ("rows", "columns", "periodic"),
    "kitaev": ("sites", "delta", "mu"),
}

Matrices = tuple[Array, Array | None]


@dataclass(frozen=True, eq=False)
class Geometry:
    h: Array
    pairing: Array | None
    shape: tuple[int, ...]
    lattice: Callable[..., Matrices] | None
    """Builds the same lattice in another shape. None for a matrix from a file."""

    @staticmethod
    def read(model: Model, numbers: Numbers) -> "Geometry":
        table = model.file.section("hamiltonian")
        if "file" in table:
            h = model.matrix(table.only("file", "pairing_file"), "file")
            pairing = model.matrix(table, "pairing_file") if "pairing_file" in table else None
            with table.blame():
                checked = hy.FreeEvolution(h, 1, pairing=pairing)
            return Geometry(checked.h, checked.pairing, (len(h),), None)
        table.only("lattice", "file", "hopping", *dict.fromkeys(sum(LATTICE_KEYS.values(), ())))
        kind = table.choice("lattice", LATTICE_KEYS)
        table.only("lattice", "hopping", *LATTICE_KEYS[kind])
        defaults = {"hopping": 1, "flux": 0, "delta": 1, "mu": 0}
        hopping, flux, delta, mu = (numbers.real(table, key, x) for key, x in defaults.items())
        periodic = table.get("periodic", bool, False)
        lattices: dict[str, Callable[..., Matrices]] = {
            "chain": lambda sites: (hy.chain(sites, hopping), None),
            "ring": lambda sites: (hy.ring(sites, hopping, flux), None),
            "square": lambda rows, columns: (
                hy.square_lattice(rows, columns, hopping, periodic),
                None,
            ),
            "kitaev": lambda sites: hy.kitaev_chain(sites, hopping, delta, mu),
        }
        shape = tuple(
            numbers.whole(table, key) for key in LATTICE_KEYS[kind][: 1 + (kind == "square")]
        )
        with table.blame():
            return Geometry(*lattices[kind](*shape), shape, lattices[kind])

    def shrunk(
        self, named: Collection[int], limit: int
    ) -> tuple["Geometry", Mapping[int, int]] | None:
        """A lattice of at most `limit` sites, and where each named site goes on it.

        Only rows and columns that hold no named site are removed, longest runs first. So the named
        sites stay distinct and in order, and those on an edge stay there.
        """
        if self.lattice is None:
            return None
        places = np.unravel_index(np.array(sorted(named), dtype=int), self.shape)
        kept = [list(range(length)) for length in self.shape]
        while math.prod(map(len, kept)) > limit:
            spare = [_spare(axis, set(used)) for axis, used in zip(kept, places, strict=True)]
            axes = [k for k, index in enumerate(spare) if index is not None and len(kept[k]) > 2]
            if not axes:
                return None
            longest = max(axes, key=lambda k: len(kept[k]))
            del kept[longest][spare[longest] or 0]
        shape = tuple(map(len, kept))
        moved = [np.searchsorted(axis, used) for axis, used in zip(kept, places, strict=True)]
        sites = np.ravel_multi_index(moved, shape).tolist()
        return Geometry(*self.lattice(*shape), shape, self.lattice), dict(
            zip(sorted(named), sites, strict=True)
        )


def _spare(axis: list[int], used: set[int]) -> int | None:
    """A position within the longest run of unused ones."""
    taken = np.array([-1, *(k for k, value in enumerate(axis) if value in used), len(axis)])
    widest = np.diff(taken).argmax()
    return int(taken[widest]) + 1 if taken[widest + 1] - taken[widest] > 1 else None
