"""The cases for codes that follow one history of outcomes."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence, Set
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._types import Array, Process
from crosscheck.testing._cases.averages import label
from crosscheck.testing._cases.case import Case, Problem
from crosscheck.testing._cases.settings import DENSE, FLUX, MOST_PAIRED, tilted, winding
from crosscheck.testing._random import random_hamiltonian, random_pairing

EVENTS: dict[str, Callable[[int, float], hy.Operation]] = {
    "detection": hy.Detect,
    "injection": hy.Inject,
    "extraction": hy.Extract,
}


class Story(NamedTuple):
    name: str
    purpose: str
    h: Array
    sites: Sequence[int] = (0, -1, 2)
    """Where something happens in each period, in this order."""
    periods: int = 6
    tau: float = 0.7
    filled: Sequence[int] | None = None
    """The sites that start full. By default the start has complex orbitals, for under half."""
    with_options: bool = False
    """Whether it also comes with weak events, a mixed start and pairing."""


# fmt: off
STORIES = (
    Story("chain", "The textbook case: real hopping, from alternately full sites.", hy.chain(6),
          filled=(1, 3, 5), with_options=True),
    Story("ring-with-flux", "A complex h and complex orbitals, which tell G from its transpose.",
          FLUX, with_options=True),
    Story("one-event", "A single outcome, with little else to hide a mistake in it.", DENSE, (3,),
          1, with_options=True),
    Story("same-site-again", "A second event on the same site meets an occupation of exactly 0 or "
          "1, by which nothing may be divided.", DENSE, (1, 1, 3, 1, 1)),
    Story("no-evolution", "Events meet a product state, in which most amplitudes are exactly "
          "zero.", DENSE, (4, 1, 0, 2), 2, 0.0, filled=(1, 2)),
    Story("every-site", "All sites are visited, from the last to the first, so the last outcome "
          "is certain.", DENSE, (4, 3, 2, 1, 0), 3),
    Story("one-particle", "A single orbital, which an outcome may use up.", tilted(5), filled=(2,)),
    Story("vacuum", "There is no orbital at the start.", DENSE, filled=()),
    Story("full", "There is no empty mode at the start.", DENSE, filled=range(5)),
    Story("two-sites", "The smallest system that can be entangled.",
          np.array([[0.2, 1j], [-1j, -0.5]]), (1,), filled=(0,), with_options=True),
    Story("zeno", "Events follow each other so fast that outcomes are nearly certain, but not "
          "quite.", tilted(4), (1, 2), 8, 1e-3, filled=(0, 2)),
    Story("long", "Over 150 periods, orbitals that are never made orthogonal again become "
          "parallel.", winding(8) + tilted(8) / 2, (0, 5), 150),
)
# fmt: on


def histories(uses: Set[str], sizes: Sequence[int], most_sites: int) -> Iterator[Case]:
    purpose = "A large system, where a method that is only good for small ones gives way."
    large = (
        Story("large", purpose, winding(n), range(0, n, n // 6), 3, with_options=n <= MOST_PAIRED)
        for n in sizes
    )
    kinds = [kind for kind in (*EVENTS, "exponential") if kind in uses]
    kinds += ["jumps"] if uses & {"gain", "loss"} else []
    for story, kind in product((s for s in (*STORIES, *large) if len(s.h) <= most_sites), kinds):
        options = [o for o in ("weak", "mixed", "pairing") if o in uses and story.with_options]
        for option in ["", *(o for o in options if o != "weak" or kind in EVENTS)]:
            name = label(story.name, story.h, kind, *filter(None, [option]))
            yield Case("history", name, story.purpose, partial(_problem, story, kind, option, uses))


def _problem(story: Story, kind: str, option: str, uses: Set[str]) -> Problem:
    rng, h = np.random.default_rng(zlib.crc32(story.name.encode())), story.h
    sites, delta = [site % len(h) for site in story.sites], None
    if option == "pairing":
        delta = 0.4 * random_pairing(len(h), rng) / np.sqrt(len(h))
    start = _start(story, rng, option, "pairing" in uses)
    free = hy.FreeEvolution(h, story.tau, pairing=delta)
    plain = {"h": h, "pairing": np.zeros(h.shape) if delta is None else delta}
    if kind == "exponential":
        # With the Fermi level at zero, imaginary time does not magnify the rounding of a code on G.
        fermi = np.interp(start.g.trace().real - 0.5, range(len(h)), np.linalg.eigvalsh(h))
        shifted = h - fermi * np.eye(len(h))
        steps = (_exponent(shifted, sites, period, rng) for period in range(story.periods))
        history = [item for k in steps for item in (free, hy.Exponential(k))]
        return Problem(free, plain, start, history=history)
    process: Process
    if kind == "jumps":
        rates = {bath: np.zeros(len(h)) for bath in ("gain", "loss", "dephasing")}
        for bath in ("gain", "loss"):
            rates[bath][sites] = rng.uniform(0.2, 0.8, len(sites)) * (bath in uses)
        process, plain = hy.Lindblad(h, *rates.values(), pairing=delta), plain | rates
        duration = min(story.periods, 40) * (story.tau or 1)
    else:
        strengths = rng.uniform(0.1, 0.6, len(sites)) if option == "weak" else np.ones(len(sites))
        events = map(EVENTS[kind], sites, strengths)
        process, duration = hy.Cycle([free, *events]), story.periods
    # The engine only picks outcomes that can happen. The reference says what they do.
    drawn = hy.trajectories(process, start, [duration], (), count=1, seed=0)
    return Problem(process, plain, start, history=list[Any](drawn.history(0)))


def _exponent(h: Array, sites: list[int], period: int, rng: np.random.Generator) -> Array:
    """In turn: a measurement record, imaginary time, and hopping that is stronger one way."""
    if period % 3 == 0:
        return np.diag(np.isin(np.arange(len(h)), sites) * rng.normal(0, 0.5, len(h)))
    return np.asarray(-0.8 * h if period % 3 == 1 else -0.4j * (h + np.triu(h, 1)))


def _start(story: Story, rng: np.random.Generator, option: str, with_f: bool) -> hy.Correlations:
    sites = len(story.h)
    h = random_hamiltonian(sites, rng) / np.sqrt(sites)
    if option == "pairing" and story.filled is None:
        pairing: Array = random_pairing(sites, rng) / sites**0.5
        return hy.thermal_state(h, math.inf, pairing=pairing)
    if option == "mixed":
        g = hy.thermal_state(h, 2)
    elif story.filled is None:
        g = hy.ground_state(h, (sites - 1) // 2)
    else:
        g = np.diag(np.isin(np.arange(sites), story.filled)).astype(float)
    return hy.Correlations(g, np.zeros_like(g) if with_f else None)
