"""`through`: the sites of a reservoir, and the names of the steps, baths and terms that form it."""

import hierarchy as hy
from crosscheck._io.errors import InputError, suggestion
from crosscheck._io.toml import Section
from crosscheck._reference.operations import parts
from crosscheck._reference.through import Piece
from crosscheck._run.read.numbers import real_value
from crosscheck._run.read.scope import Scope


def read_through(scope: Scope, table: Section) -> tuple[int | Piece, ...]:
    """The process must have been read with this scope, which then knows its names."""
    if "through" not in table:
        return ()
    value, named = table.get("through"), scope.seen.named
    has_names = isinstance(value, str | list) and any(isinstance(x, str) for x in scope.through)
    if not (named and has_names):
        return tuple(sorted(set(scope.sites(table, "through"))))
    sites, pieces = set[int](), dict[str, list[Piece]]()
    for index, item in enumerate(scope.through):
        keys = ("through", index)[: 1 + isinstance(value, list)]
        with table.blame(*keys):
            if _is_name(scope, item):
                pieces[item] = named[item]
            elif str(value).lower() == "all":
                sites.update(scope.sites(table, "through"))
            else:
                sites.add(scope.place(table, item, *keys))
    return (*sorted(sites), *(piece for group in pieces.values() for piece in group))


def _is_name(scope: Scope, item: object) -> bool:
    if not isinstance(item, str):
        return False
    named = scope.seen.named
    try:
        if item.lower() != "all":
            real_value(item, scope.numbers.names)
    except InputError:
        if item not in named:
            raise InputError(
                f"{item!r:.60} is neither a site nor a name. {suggestion(item, named)}"
            ) from None
    else:
        if item in named:
            raise InputError(f"{item!r:.60} could be a name or a site. Choose another name")
        return False
    steps = (
        part for piece in named[item] if isinstance(piece, hy.Operation) for part in parts(piece)
    )
    if any(isinstance(step, hy.FreeEvolution) for step in steps):
        raise InputError(
            f"{item!r:.60} names a free step, or a step that holds one, and that belongs to no "
            "reservoir. For the particles that hop, list the observable bond_flows"
        )
    return True
