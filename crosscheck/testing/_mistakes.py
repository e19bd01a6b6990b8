"""The common mistakes. One that reproduces a wrong result explains it.

A mistake either misreads a state (`_misread`) or changes the process (`MISTAKES`). A process of
`hierarchy` is changed on the reference route. A channel of `exactfock` does not show its parts, so
it is recognised by what it does to a few states.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import exactfock as ef
import hierarchy as hy
from crosscheck._reference.route.kraus import is_choice, outcomes_of
from crosscheck._reference.route.lindblad import Generator
from crosscheck._reference.route.measure import LEAK
from crosscheck._reference.route.outcomes import Item
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import Route
from crosscheck._reference.route.states import centred, dagger, hermitian_part
from crosscheck._reference.route.steps import Free, Local, Part, Rotation, Series
from crosscheck._types import Array
from crosscheck.testing._recording import note

CLOSER = 1e-3
"""A mistake explains a result only if it leaves at most this share of the discrepancy."""

SEARCH_WORK = 4e11
"""Each mistake costs a replay. Above this work, about ten seconds, they are not all tried."""

TRANSPOSED = "G is transposed (the convention is G_ij = <a_i† a_j>)"
REVERSED = "time is reversed (the convention is u = exp(-i tau h))"
BOTH = "G is transposed and time is reversed (u†Gu in place of conj(u) G u^T)"

IN_H = {
    f"H is {how} (the convention is H = sum of h_ij a_i† a_j over all i and j)": factor
    for how, factor in (("doubled", 2.0), ("halved", 0.5))
}

SOFT_PLACES = [places for places in product((False, True), repeat=3) if any(places)]
"""Whether ε stands for ε(2 − ε) in the loss of coherence, in the loss of density, in the source."""

Rewrite = Callable[[Part], Part]
"""It returns the part itself where the mistake does not apply."""

Map = Callable[[Array], Array]
Run = Callable[[hy.Correlations], hy.Correlations]


class _Channel:
    """A channel of `exactfock`, as the map G → Λ(G) + `source`."""

    def __init__(self, operation: ef.Operation, sites: int) -> None:
        self._operation, self.one = operation, np.eye(sites)
        self.source = self(0 * self.one)
        self.lost = self.one - self(self.one) + self.source
        """1 − Λ(1). It is 0 for a rotation, and ε(2 − ε)P for a soft operation on the mode P."""

    def __call__(self, g: Array) -> Array:
        return self._operation(ef.State.gaussian(g)).two_point()


class Mistake(NamedTuple):
    name: str
    on_route: Sequence[Rewrite]
    """Each way to make it on the reference route."""
    on_channel: Callable[[_Channel], Iterable[Map]] = lambda channel: ()
    """Each way to make it in a channel."""
    with_pairing: bool = True
    """Whether it is also tried on a route that carries F."""


def _backwards(part: Part) -> Part:
    if isinstance(part, Free | Generator):
        return replace(part, h=-part.h)
    return Rotation(dagger(part.u)) if isinstance(part, Rotation) else part


def _channel_backwards(channel: _Channel) -> Iterator[Map]:
    """Running a rotation backwards applies the adjoint map: its element ij is Tr[G K(E_ji)]."""
    if np.abs(channel.lost).max() >= 1e-9:
        return
    one = channel.one
    forward = np.zeros(one.shape * 2, dtype=complex)
    for (i, j), phase in product(np.ndindex(one.shape), (1, 1j, -1, -1j)):
        mode = one[i] + phase * one[j]
        forward[i, j] += phase * channel(np.outer(mode, mode.conj()) / 4)
    yield lambda g: np.einsum("ijkl,kl->ij", forward.conj(), g)


def _scaled_hamiltonian(factor: float, part: Part) -> Part:
    if isinstance(part, Free | Generator) and part.h.any():
        return replace(part, h=factor * part.h)
    return part


def _last_first(part: Part) -> Part:
    return Series(part.steps[::-1]) if isinstance(part, Series) and part.steps[1:] else part


def _scaled_rates(factor: float, only_dephasing: bool, part: Part) -> Part:
    if not isinstance(part, Generator):
        return part
    dephasing = [term.name == "dephasing" for _, term in part.terms]
    if only_dephasing and all(dephasing):
        return part
    terms = tuple(
        (rate * factor if dephases or not only_dephasing else rate, term)
        for (rate, term), dephases in zip(part.terms, dephasing, strict=True)
    )
    return part if terms == part.terms else replace(part, terms=terms)


def _without_source(part: Part) -> Part:
    """A map that is linear in G = Y + ½ has, for Y, the source that it makes of ½."""
    if not isinstance(part, Local):
        return part
    amplitude = part.map.amplitude
    source = (amplitude + dagger(amplitude) + np.einsum("ijkk->ij", part.map.rest)) / 2
    if np.abs(source - part.map.source).max() <= part.map.error:
        return part
    return replace(part, map=replace(part.map, source=source))


def _channel_without_source(channel: _Channel) -> Iterator[Map]:
    yield lambda g: channel(g) - channel.source


def _soft_shares(eps: float, places: tuple[bool, ...]) -> list[float]:
    return [eps if here else eps * (2 - eps) for here in places]


def _with_plain_eps(places: tuple[bool, ...], part: Part) -> Part:
    """Soft injection or extraction, with ε for ε(2 − ε) in some of its three places."""
    if not (isinstance(part, Local) and isinstance(part.map.operation, ef.Kraus) and part.gaussian):
        return part
    eps = -part.map.amplitude.real.item()
    if not part.map.error < eps < 1 - part.map.error:
        return part
    coherence, lost, fed = _soft_shares(eps, places)
    amplitude = np.sqrt(1 - coherence) - 1
    mistaken = replace(
        part.map,
        amplitude=np.full((1, 1), amplitude),
        rest=np.full((1,) * 4, -lost - 2 * amplitude),
        source=np.full((1, 1), fed * (part.map.count_when_mixed > 0) - lost / 2),
    )
    return replace(part, map=mistaken)


def _channel_with_plain_eps(channel: _Channel) -> Iterator[Map]:
    success = np.trace(channel.lost).real
    if not 1e-9 <= success < 1:
        return
    eps, on = 1 - np.sqrt(1 - success), channel.lost / success
    off = channel.one - on

    def mistaken(places: tuple[bool, ...], g: Array) -> Array:
        coherence, lost, fed = _soft_shares(eps, places)
        across = np.sqrt(1 - coherence) * (on @ g @ off + off @ g @ on)
        within = (1 - lost) * on @ g @ on + fed / success * channel.source
        return np.asarray(off @ g @ off + across + within)

    yield from (partial(mistaken, places) for places in SOFT_PLACES)


MISTAKES = (
    Mistake(REVERSED, [_backwards], _channel_backwards),
    *(Mistake(name, [partial(_scaled_hamiltonian, factor)]) for name, factor in IN_H.items()),
    Mistake("the steps run in reverse (the first step of a Cycle acts first)", [_last_first]),
    *(
        Mistake(
            f"the {which}rates are {how} (a rate multiplies L rho L† - {{L†L, rho}}/2)",
            [partial(_scaled_rates, factor, bool(which))],
        )
        for (how, factor), which in product((("doubled", 2.0), ("halved", 0.5)), ("", "dephasing "))
    ),
    Mistake(
        "the source term, which is the image of G = 0, is missing",
        [_without_source],
        _channel_without_source,
        with_pairing=False,
    ),
    Mistake(
        "eps stands where eps*(2 - eps) belongs",
        [partial(_with_plain_eps, places) for places in SOFT_PLACES],
        _channel_with_plain_eps,
        with_pairing=False,
    ),
)


def _transposed(state: hy.Correlations) -> hy.Correlations:
    return hy.Correlations(state.g.T, None if state.f is None else state.f.conj())


def _misread(state: hy.Correlations) -> Iterator[tuple[str, hy.Correlations]]:
    """The state in other conventions. Each change is its own inverse."""
    yield TRANSPOSED, _transposed(state)
    holes = "G holds the holes (the convention is G_ij = <a_i† a_j>, not <a_i a_j†>)"
    for g in (state.g, state.g.T):
        yield holes, hy.Correlations(np.eye(len(g)) - g, state.f)
    if state.f is not None:
        yield TRANSPOSED, hy.Correlations(state.g.T, state.f)
        pairs = "F has the wrong sign or is conjugated (the convention is F_ij = <a_i a_j>)"
        for f in (-state.f, state.f.conj(), -state.f.conj()):
            yield pairs, hy.Correlations(state.g, f)


def _mistaken_routes(route: Route) -> Iterator[tuple[str, Route]]:
    """The route with one mistake in it, for each that makes a difference to this process."""
    for mistake in MISTAKES:
        if mistake.with_pairing or not route.builder.paired:
            for rewrite in mistake.on_route:
                if (step := _rewritten(route.step, rewrite)) is not route.step:
                    yield mistake.name, Route(route.process, route.builder, step)


def _rewritten(part: Part, rewrite: Rewrite) -> Any:
    """Apply `rewrite` to the innermost parts first, and keep what it leaves alone."""
    children = [_rewritten(child, rewrite) for child in part.children]
    return rewrite(part if children == list(part.children) else part.with_children(children))


def _wrong_results(
    run: Run, mistaken: Iterable[tuple[str, Run]], start: hy.Correlations
) -> Iterator[tuple[str, hy.Correlations]]:
    """What the right run makes of the transposed start, and each slipped run of the start."""
    of_transpose = run(_transposed(start))
    yield from ((TRANSPOSED, of_transpose), (TRANSPOSED, _transposed(of_transpose)))
    for name, wrong in mistaken:
        yield name, wrong(start)
        if name == REVERSED:
            yield BOTH, _transposed(wrong(_transposed(start)))


def mistakes_in_map(
    actual: Array, operation: ef.Operation, state: ef.State, atol: float
) -> list[str]:
    """The mistakes that turn the right G of `operation(state)` into `actual`."""

    def as_run(function: Map) -> Run:
        return lambda start: hy.Correlations(function(start.g))

    channel, g = _Channel(operation, state.sites), state.two_point()
    right = operation(state).two_point()
    if np.abs(channel(g) - right).max() > LEAK:
        return []  # it does not close on G, so no map of G would match
    mistaken = (
        (mistake.name, as_run(wrong))
        for mistake in MISTAKES
        for wrong in mistake.on_channel(channel)
    )
    results = [
        *_misread(hy.Correlations(right)),
        *_wrong_results(as_run(channel), mistaken, hy.Correlations(g)),
    ]
    return [name for name, wrong in results if np.abs(actual - wrong.g).max() <= 10 * atol]


def mistakes_in_steady_state(route: Route, state: hy.Correlations, atol: float) -> Iterator[str]:
    """The mistakes under which `state` would stand still."""

    def residual(route: Route, state: hy.Correlations) -> float:
        return float(np.abs(route.step.change(hermitian_part(centred(state)))).max())

    near = min(10 * atol * rounding_bound(route.step).size, CLOSER * residual(route, state))
    yield from (name for name, other in _misread(state) if residual(route, other) < near)
    for name, mistaken in _mistaken_routes(route):
        if residual(mistaken, state) < near:
            yield name
        elif name == REVERSED and residual(mistaken, _transposed(state)) < near:
            yield BOTH


def mistaken_runs(
    route: Route, start: hy.Correlations, duration: float, right: hy.Correlations
) -> Iterator[tuple[str, hy.Correlations]]:
    """What each mistake would have given in place of the `right` end of a run."""
    yield from _misread(right)
    if route.work(duration) > SEARCH_WORK:
        return
    mistaken = (
        (name, partial(r.advance, duration=duration)) for name, r in _mistaken_routes(route)
    )
    yield from _wrong_results(partial(route.advance, duration=duration), mistaken, start)
    if not route.continuous:
        yield "it ran for one period too many", route.advance(start, duration + 1)
        if duration:
            yield "it ran for one period too few", route.advance(start, duration - 1)


def mistaken_histories(
    run: Callable[..., hy.Correlations],
    start: hy.Correlations,
    items: list[Item],
    right: hy.Correlations,
) -> Iterator[tuple[str, hy.Correlations]]:
    """What each mistake would have given in place of the `right` end of a history."""
    yield from _misread(right)
    term = "G_ij must also change by a multiple of G_is G_sj, for i and j beside the site s"
    yield f"the Wick term of a measurement is missing ({term})", run(start, items, wick=0)
    signs = "-G_is G_sj/p for 'full', and +G_is G_sj/p for 'empty'"
    yield f"the Wick term has the wrong sign (it is {signs})", run(start, items, wick=-1)
    other = [
        Item(part, len(outcomes_of(part)) - 1 - k)
        if is_choice(part) and k is not None
        else Item(part, k)
        for part, k in items
    ]
    yield "the wrong outcome is applied (1 stands for 'full', or for a jump)", run(start, other)
    timed = {
        name: [_timed(item, x) for item in items] for name, x in {REVERSED: -1, **IN_H}.items()
    }
    mistaken = [
        (name, partial(run, items=wrong)) for name, wrong in timed.items() if wrong != items
    ]
    yield from _wrong_results(partial(run, items=items), mistaken, start)


def _timed(item: Item, factor: float) -> Item:
    if not isinstance(free := item.operation, hy.FreeEvolution):
        return item
    return Item(hy.FreeEvolution(free.h, factor * free.tau, pairing=free.pairing), None)


def explanations(mistakes: Iterable[str]) -> list[str]:
    """A line for each mistake. Two mistakes together are named only if nothing simpler matches."""
    names = list(dict.fromkeys(mistakes))
    names = [name for name in names if name != BOTH or len(names) == 1]
    if names:
        note(causes=names)
    return [f"Likely cause: {name}." for name in names]
