"""What `through` lists, for both references. Neither asks `hierarchy` what it made of it."""

from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import parts
from crosscheck._types import Process

Piece = Process | hy.LinearJump | hy.DerivedTerm
Through = Iterable[int | Piece] | int | Piece


class Listed(NamedTuple):
    sites: frozenset[int] = frozenset()
    pieces: frozenset[int] = frozenset()
    """The `id` of each operation, equation and term. Equal ones may belong to different leads."""

    @staticmethod
    def read(through: Through, process: Process, size: int) -> "Listed":
        entries = list(through) if isinstance(through, Iterable) else [through]
        sites = [entry for entry in entries if not isinstance(entry, Piece)]
        if wrong := [s for s in sites if not (isinstance(s, Integral) and 0 <= s < size)]:
            raise InputError(
                f"`through` must list operations, terms or sites from 0 to {size - 1}; "
                f"got {wrong[0]!r:.60}"
            )
        pieces = [entry for entry in entries if isinstance(entry, Piece)]
        return Listed(frozenset(sites), frozenset(_located(pieces, process)))

    def holds(self, *pieces: object) -> bool:
        return any(id(piece) in self.pieces for piece in pieces)


def _located(pieces: list[Piece], process: Process) -> Iterable[int]:
    """Each is itself in the process, or is equal to just one thing there."""
    known = dict[int, Piece]()
    for part in parts(process) if pieces else ():
        known |= {id(piece): piece for piece in (part, *getattr(part, "terms", ()))}
    for piece in pieces:
        found = [id(piece)] if id(piece) in known else [k for k in known if known[k] == piece]
        if len(found) != 1:
            raise InputError(
                f"`through` lists {piece!r:.60}, and the process holds {len(found)} like it"
            )
        yield found[0]
