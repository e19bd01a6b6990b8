"""The usual slips, as changes to the plain route. One that gives a wrong result explains it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from crosscheck._reference.plain.lindblad import Flow, Generator
from crosscheck._reference.plain.route import Route
from crosscheck._reference.plain.states import dagger
from crosscheck._reference.plain.steps import Free, Local, Mixture, Rotation, Series, Step
from crosscheck.testing._messages import NO_SOURCE, REVERSED, SOFTNESS

Part = Step | Generator
Rewrite = Callable[[Part], Part]
"""It returns the part itself where the slip does not apply."""


def slipped_routes(route: Route) -> Iterator[tuple[str, Route]]:
    """The route with one slip in it, for each slip that makes a difference to this process."""
    slips: list[tuple[str, Rewrite]] = [
        (REVERSED, _backwards),
        ("the steps run in reverse (the first step of a Cycle acts first)", _last_first),
    ]
    for (how, factor), which in product((("doubled", 2.0), ("halved", 0.5)), ("", "dephasing ")):
        name = f"the {which}rates are {how} (a rate multiplies L rho L† - {{L†L, rho}}/2)"
        slips.append((name, partial(_scaled_rates, factor, bool(which))))
    if not route.builder.paired:
        slips.append((NO_SOURCE, _without_source))
        for places in product((False, True), repeat=3):
            slips += [(SOFTNESS, partial(_with_plain_eps, places))] * any(places)
    for name, rewrite in slips:
        if (step := _rewritten(route.step, rewrite)) is not route.step:
            yield name, Route(route.builder, step)


def _rewritten(part: Any, rewrite: Rewrite) -> Any:
    """Apply `rewrite` to the innermost parts first, and keep what it leaves alone."""
    changed: dict[str, Any] = {}
    match part:
        case Series():
            changed["steps"] = tuple(_rewritten(step, rewrite) for step in part.steps)
        case Mixture():
            changed["branches"] = tuple((p, _rewritten(s, rewrite)) for p, s in part.branches)
        case Generator():
            changed["terms"] = tuple((rate, _rewritten(t, rewrite)) for rate, t in part.terms)
        case Flow():
            changed["generator"] = _rewritten(part.generator, rewrite)
    same = all(new == getattr(part, name) for name, new in changed.items())
    return rewrite(part if same else replace(part, **changed))


def _backwards(part: Part) -> Part:
    if isinstance(part, Free | Generator):
        return replace(part, h=-part.h)
    return Rotation(dagger(part.u)) if isinstance(part, Rotation) else part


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


def _with_plain_eps(places: tuple[bool, ...], part: Part) -> Part:
    """Soft injection or extraction, with ε for ε(2 − ε) in some of its three places."""
    if not isinstance(part, Local) or part.name not in ("Inject", "Extract"):
        return part
    eps = -part.map.amplitude.real.item()
    if not part.map.error < eps < 1 - part.map.error:
        return part
    coherence, lost, fed = (eps if here else eps * (2 - eps) for here in places)
    amplitude = np.sqrt(1 - coherence) - 1
    slipped = replace(
        part.map,
        amplitude=np.full((1, 1), amplitude),
        rest=np.full((1,) * 4, -lost - 2 * amplitude),
        source=np.full((1, 1), fed * (part.name == "Inject") - lost / 2),
    )
    return replace(part, map=slipped)
