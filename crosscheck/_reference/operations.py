"""One record for each kind of process in `hierarchy`.

A record reads parameters only, never the arithmetic of the process that it describes. A new
operation needs a record here, and a row in `route.build` unless it acts on one `mode`. The tests
loop over the records, so its example is then checked against Fock space and the reference route.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple, cast

import numpy as np
import scipy.linalg

import exactfock as ef
import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._types import Array, Process


class Samples(NamedTuple):
    """What the examples are made of: complex and random, on three sites or more."""

    h: Array
    pairing: Array
    unitary: Array
    mode: tuple[complex, ...]
    derived: hy.Derived
    derived_term: hy.DerivedTerm


@dataclass(frozen=True)
class Record:
    kind: type[Process]
    exact: Callable[..., ef.Operation | ef.Lindblad]
    """Builds its counterpart in Fock space. It is given the `parameters` by name."""
    parameters: tuple[str, ...]
    """The attributes that define it."""
    _: KW_ONLY
    example: Callable[[Samples], Process]
    children: Callable[[Any], Sequence[Process]] = lambda process: ()
    """The operations or equations directly within it."""
    combine: Callable[[Any, Iterable[Array]], Array] | None = None
    """Its matrix as a linear map, from those of its children."""
    unitary: bool = False
    """Whether it stands in a history without an outcome, if all its children do."""
    local: Callable[[Any], ef.Kraus] | None = None
    """Its channel on the sites 0, 1, …, if it acts on a few. One on a `mode` need not give it."""

    def arguments(self, process: Process) -> dict[str, Any]:
        return {name: getattr(process, name) for name in self.parameters}

    @property
    def is_local(self) -> bool:
        return self.local is not None or "mode" in self.parameters

    def channel(self, operation: hy.Operation) -> ef.Kraus:
        """The Kraus operators of a local operation. All else about it is measured from them."""
        if self.local is not None:
            return self.local(operation)
        return _on_first_site(self.exact, **self.arguments(operation) | {"mode": 0})


@lru_cache(maxsize=4096)
def _on_first_site(exact: Callable[..., Any], **arguments: Hashable) -> ef.Kraus:
    return cast("ef.Kraus", exact(**arguments))


def generator_of(term: hy.DerivedTerm) -> ef.Lindblad:
    """On the sites 0, 1, …, and at the rate 1."""
    return _as_generator(term.origin)


@lru_cache(maxsize=256)
def _as_generator(origin: ef.Kraus | ef.Lindblad) -> ef.Lindblad:
    return ef.Lindblad(jumps=origin.operators) if isinstance(origin, ef.Kraus) else origin


def record_of(process: Process) -> Record:
    # A subclass may do anything, so it does not borrow the record of its parent.
    if type(process) not in RECORDS:
        raise InputError(
            f"expected a hierarchy operation or Lindblad with an exact counterpart; "
            f"got {type(process).__name__}"
        )
    return RECORDS[type(process)]


def parts(process: Process) -> Iterator[Process]:
    """The process, and then every operation and equation within it, in the order written."""
    yield process
    for child in record_of(process).children(process):
        yield from parts(child)


def _exact_derived(origin: ef.Kraus, sites: tuple[int, ...]) -> ef.Kraus:
    return ef.Kraus([kraus.relabel(sites) for kraus in origin.operators])


def exact_jump(jump: hy.LinearJump) -> ef.Polynomial:
    pairs = enumerate(zip(jump.annihilate, jump.create, strict=True))
    return sum((u * ef.a(site) + v * ef.adag(site) for site, (u, v) in pairs), ef.Polynomial({}))


def exact_term(term: hy.DerivedTerm) -> ef.Lindblad:
    local = generator_of(term)
    jumps = [term.rate**0.5 * jump.relabel(term.sites) for jump in local.jumps]
    return ef.Lindblad(term.rate * local.hamiltonian.relabel(term.sites), jumps)


def _exact_lindblad(
    h: Array, pairing: Array | None, terms: Iterable[hy.LinearJump | hy.DerivedTerm], **rates: Any
) -> ef.Lindblad:
    hamiltonian, jumps = ef.quadratic(h, pairing), list[Any]()
    for term in terms:
        if isinstance(term, hy.LinearJump):
            jumps.append(exact_jump(term))
        else:
            hamiltonian += (exact := exact_term(term)).hamiltonian
            jumps += exact.jumps
    return ef.Lindblad(hamiltonian, jumps, **rates, sites=len(h))


def _weighted_sum(mix: hy.Mix, matrices: Iterable[Array]) -> Array:
    pairs = zip(mix.branches, matrices, strict=True)
    return np.asarray(sum(probability * matrix for (probability, _), matrix in pairs))


def _product(_: hy.Cycle, matrices: Iterable[Array]) -> Array:
    return reduce(lambda so_far, step: step @ so_far, matrices)


def _exponential(evolution: hy.LindbladEvolution, matrices: Iterable[Array]) -> Array:
    (generator,) = matrices
    return np.asarray(scipy.linalg.expm(evolution.tau * generator))


def _example_bogoliubov(x: Samples) -> hy.Bogoliubov:
    nambu = np.block([[x.h, x.pairing], [-x.pairing.conj(), -x.h.conj()]])
    return hy.Bogoliubov(*np.hsplit(scipy.linalg.expm(-1j * nambu)[: len(x.h)], 2))


def _example_lindblad(x: Samples) -> hy.Lindblad:
    terms = hy.LinearJump(0.6 * x.unitary[0], 0.4 * x.unitary[1]), 0.7 * x.derived_term
    return hy.Lindblad(x.h, {0: 0.3}, {x.mode: 0.5}, {1: 0.4}, pairing=x.pairing, terms=terms)


_RECORDS = (
    Record(hy.Identity, ef.Identity, (), example=lambda x: hy.Identity(), unitary=True),
    Record(hy.Detect, ef.Detect, ("mode", "eps"), example=lambda x: hy.Detect(x.mode, 0.4)),
    Record(hy.Extract, ef.Extract, ("mode", "eps"), example=lambda x: hy.Extract(x.mode, 0.3)),
    Record(hy.Inject, ef.Inject, ("mode", "eps"), example=lambda x: hy.Inject(x.mode, 0.6)),
    Record(
        hy.Rotation, ef.Rotation, ("u",), example=lambda x: hy.Rotation(x.unitary), unitary=True
    ),
    Record(hy.Bogoliubov, ef.Bogoliubov, ("u", "v"), example=_example_bogoliubov, unitary=True),
    Record(
        hy.Derived,
        _exact_derived,
        ("origin", "sites"),
        local=lambda derived: derived.origin,
        example=lambda x: x.derived,
    ),
    Record(
        hy.FreeEvolution,
        ef.FreeEvolution,
        ("h", "tau", "pairing"),
        example=lambda x: hy.FreeEvolution(x.h, 0.7, pairing=x.pairing),
        unitary=True,
    ),
    Record(
        hy.Lindblad,
        _exact_lindblad,
        ("h", "gain", "loss", "dephasing", "pairing", "terms"),
        example=_example_lindblad,
    ),
    Record(
        hy.Mix,
        ef.Mix,
        ("branches",),
        children=lambda mix: [branch for _, branch in mix.branches],
        combine=_weighted_sum,
        example=lambda x: hy.Mix([(0.3, hy.Inject(0)), (0.7, hy.FreeEvolution(x.h, 0.7))]),
    ),
    Record(
        hy.Cycle,
        ef.Cycle,
        ("steps",),
        children=lambda cycle: cycle.steps,
        combine=_product,
        unitary=True,
        example=lambda x: hy.Cycle([hy.Inject(0), hy.FreeEvolution(x.h, 0.7)]),
    ),
    Record(
        hy.LindbladEvolution,
        ef.LindbladEvolution,
        ("equation", "tau"),
        children=lambda evolution: [evolution.equation],
        combine=_exponential,
        example=lambda x: hy.LindbladEvolution(hy.Lindblad(x.h, {0: 0.3}, {x.mode: 0.5}), 1.3),
    ),
)
RECORDS = {record.kind: record for record in _RECORDS}
