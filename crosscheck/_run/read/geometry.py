"""The Hamiltonian of a model, and the smaller lattice that stands in for it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.read.description import Model
from crosscheck._run.read.lattices import LATTICES
from crosscheck._run.read.numbers import Numbers
from crosscheck._types import Array

FILE_KEYS = ("file", "pairing_file")
ON_SITE_KEYS = ("potential", "disorder", "seed")
SHAPE_KEYS = tuple(dict.fromkeys(key for one in LATTICES.values() for key in one.shape_keys))
CHANGEABLE = (
    *dict.fromkeys(key for one in LATTICES.values() for key in one.changeable_keys),
    *FILE_KEYS,
    *ON_SITE_KEYS,
)

Kept = tuple[list[int], ...]
"""The sites, or the rows and the columns, that a smaller lattice keeps."""


@dataclass(frozen=True, eq=False)
class Geometry:
    h: Array
    pairing: Array | None
    full_shape: tuple[int, ...]
    kept: Kept
    from_file: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.kept))

    @property
    def origins(self) -> Array:
        """The number that each site has on the full lattice."""
        return (
            np.arange(math.prod(self.full_shape))
            .reshape(self.full_shape)[np.ix_(*self.kept)]
            .ravel()
        )

    @staticmethod
    def read(
        model: Model, table: Section, numbers: Numbers, kept: Kept | None = None
    ) -> "Geometry":
        if "file" in table:
            bare = _from_files(model, table.only(*FILE_KEYS, *ON_SITE_KEYS))
        else:
            bare = _lattice(table, numbers, kept)
        return _with_on_site(bare, table, numbers)

    def changed(self, model: Model, changes: Section, numbers: Numbers) -> "Geometry":
        """The Hamiltonian of one step, whose keys take the place of those in [hamiltonian]."""
        base = model.file.get("hamiltonian")
        if "file" not in changes.only(*CHANGEABLE) and not self.from_file:
            merged = replace(changes, data=base | changes.data)
            return Geometry.read(model, merged, numbers, self.kept)
        inherited = {key: base[key] for key in (*FILE_KEYS, *ON_SITE_KEYS) if key in base}
        table = replace(changes, data=inherited | changes.data).only(*FILE_KEYS, *ON_SITE_KEYS)
        whole, sites = _from_files(model, table), math.prod(self.full_shape)
        if len(whole.h) != sites:
            raise table.error(f"expected a matrix of {sites} sites; got {len(whole.h)}", "file")
        block = np.ix_(self.origins, self.origins)
        pairing = None if whole.pairing is None else whole.pairing[block]
        return _with_on_site(replace(self, h=whole.h[block], pairing=pairing), table, numbers)

    def shrunk(self, named: Collection[int], limit: int) -> Kept | None:
        """What a lattice of at most `limit` sites keeps of this one, if the named sites fit.

        Only rows and columns that hold no named site are removed, longest runs first. So the named
        sites stay distinct and in order, and those on an edge stay there.
        """
        places = np.unravel_index(np.array(sorted(named), dtype=int), self.shape)
        kept = [list(range(length)) for length in self.shape]
        while math.prod(map(len, kept)) > limit:
            spare = [_spare(axis, set(used)) for axis, used in zip(kept, places, strict=True)]
            axes = [k for k, index in enumerate(spare) if index is not None and len(kept[k]) > 2]
            if not axes:
                return None
            longest = max(axes, key=lambda k: len(kept[k]))
            del kept[longest][spare[longest] or 0]
        return tuple(kept)


def _from_files(model: Model, table: Section) -> Geometry:
    h = model.matrix(table, "file")
    pairing = model.matrix(table, "pairing_file") if "pairing_file" in table else None
    with table.blame():
        checked = hy.FreeEvolution(h, 1, pairing=pairing)
    return Geometry(checked.h, checked.pairing, (len(h),), (list(range(len(h))),), from_file=True)


def _lattice(table: Section, numbers: Numbers, kept: Kept | None) -> Geometry:
    table.only("lattice", *SHAPE_KEYS, *CHANGEABLE)
    lattice = LATTICES[table.choice("lattice", LATTICES)]
    table.only("lattice", *lattice.shape_keys, *lattice.changeable_keys, *ON_SITE_KEYS)
    given = {key: numbers.real(table, key, default) for key, default in lattice.couplings.items()}
    full = tuple(numbers.whole(table, key) for key in lattice.shape_keys)
    with table.blame():
        h, pairing = lattice.build(full if kept is None else tuple(map(len, kept)), given, table)
    return Geometry(h, pairing, full, kept or tuple(list(range(n)) for n in full), from_file=False)


def _with_on_site(bare: Geometry, table: Section, numbers: Numbers) -> Geometry:
    if not table.data.keys() & set(ON_SITE_KEYS):
        return bare
    sites = math.prod(bare.full_shape)
    numbers, energies = numbers.knowing(N=sites), np.zeros(sites)
    if "potential" in table:
        energies += numbers.profile(table, "potential", bare.full_shape)
    if ("disorder" in table) != ("seed" in table):
        raise table.error("'disorder' and 'seed' go together: the seed picks the random potential")
    if "disorder" in table:
        width, seed = numbers.real(table, "disorder"), numbers.seed(table)
        if width < 0:
            raise table.error(
                f"the width of the disorder must be 0 or more; got {width:g}", "disorder"
            )
        # NumPy promises the raw stream of a bit generator, but not what `Generator` makes of it.
        uniform = (np.random.PCG64(seed).random_raw(sites) >> 11) * 2.0**-53
        energies += width * (uniform - 0.5)
    return replace(bare, h=bare.h + np.diag(energies[bare.origins]))


def _spare(axis: list[int], used: set[int]) -> int | None:
    """A position within the longest run of unused ones."""
    taken = np.array([-1, *(k for k, value in enumerate(axis) if value in used), len(axis)])
    widest = np.diff(taken).argmax()
    return int(taken[widest]) + 1 if taken[widest + 1] - taken[widest] > 1 else None
