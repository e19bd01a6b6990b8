"""Reading `through`: the sites, operations and terms that name a reservoir."""

from collections.abc import Iterable, Mapping, Set
from numbers import Integral
from typing import NamedTuple

from hierarchy._describe.derived import DerivedTerm
from hierarchy._describe.lindblad import LinearJump, Process
from hierarchy._describe.operations import UnitaryOperation
from hierarchy._describe.process import Part
from hierarchy._support import inputs
from hierarchy._support.inputs import InputError
from hierarchy._support.types import Integer
from hierarchy._support.wording import described

Member = Integer | Process | LinearJump | DerivedTerm
Through = Iterable[Member] | Member


class Listed(NamedTuple):
    sites: frozenset[int]
    parts: Mapping[int, Part]
    """By their `id`, since two leads may consist of equal operations."""


def read_through(through: Through, process: Process, size: int) -> Listed:
    entries = [through] if isinstance(through, Integral | Part) else through
    sites, parts, known = set[int](), dict[int, Part](), {id(p): p for p in process._parts()}
    for entry in inputs.items(entries, "sites, operations or terms for `through`", ordered=False):
        if isinstance(entry, Part):
            # Of equal operations a set keeps only one, so it cannot tell them apart.
            is_itself = id(entry) in known and not isinstance(through, Set | Mapping)
            part = entry if is_itself else _only_equal(entry, known.values())
            _require_no_unitary(part)
            if id(part) in parts:
                raise InputError(f"`through` must list each part once; got {described(part)} twice")
            parts[id(part)] = part
        elif isinstance(entry, str | list | tuple):
            raise InputError(
                "`through` must be one flat list of sites, or of the very operations and terms; "
                f"got {entry!r:.60} in it"
            )
        else:
            inputs.require_inside(site := inputs.count(entry, "a site of `through`"), size)
            if site in sites:  # such as a mask of 0 and 1
                raise InputError(f"`through` must list each site once; got site {site} twice")
            sites.add(site)
    if not (sites or parts):
        raise InputError("`through` must list at least one site, operation or term; got none")
    return Listed(frozenset(sites), parts)


def _only_equal(entry: Part, parts: Iterable[Part]) -> Part:
    equal = [part for part in parts if part == entry]
    if not equal:
        raise InputError(
            f"`through` lists {described(entry)}, which is not in the process. List sites, or the "
            "very objects that the process was built from. If they are pickled or copied, that "
            "must be done to the process and to `through` in one call"
        )
    if len(equal) > 1:
        raise InputError(
            f"`through` is ambiguous: {len(equal)} operations of the process are equal to "
            f"{described(entry)}. Give a list of the very objects that are meant"
        )
    return equal[0]


def _require_no_unitary(listed: Part) -> None:
    for part in listed._parts():
        if isinstance(part, UnitaryOperation):
            within = "" if part is listed else f"a {listed._name()} that holds "
            raise InputError(
                f"`through` lists {within}a {part._name()}, but a unitary step belongs to no "
                "reservoir. List local operations or sites. For what hops, use bond_flows"
            )
