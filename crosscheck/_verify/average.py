"""The long-time average of G from a given start, where the steady state is not unique.

Each way returns the state and a bound on its error. A quantity counts as conserved if the
reference route cannot tell its change from rounding.
"""

import math
import warnings
from dataclasses import replace

import numpy as np
import scipy.linalg

import hierarchy as hy
from crosscheck._io.errors import UndecidedError
from crosscheck._reference.route.lindblad import Generator
from crosscheck._reference.route.rounding import rounding_bound
from crosscheck._reference.route.route import TABLE_MODES, Route, as_table, packed, unpacked
from crosscheck._reference.route.states import dagger
from crosscheck._types import Array, Process
from crosscheck._verify.certificate import certify

SEPARATED = 100
"""Below so many roundings a rate is 0. None may lie within as large a factor again above that."""


def long_time_average(process: Process, start: hy.Correlations) -> tuple[hy.Correlations, float]:
    route = Route.of(process, start)
    y = route.start(start)
    _require_plainly_conserved(process, start)
    if not route.builder.paired and (found := _beside_dark_modes(route, start.g)):
        return found
    if route.modes > TABLE_MODES:
        raise UndecidedError(
            f"cannot decide: beyond {TABLE_MODES} sites, or half that with pairing, the long-time "
            "average is known only if dark modes are all that is conserved, and without pairing"
        )
    return _by_projection(route, y)


def _require_plainly_conserved(process: Process, start: hy.Correlations) -> None:
    """The solver looks for couplings that rounding hides. It may veto, but it decides nothing."""
    with warnings.catch_warnings(action="ignore"):
        try:
            found = hy.steady_state(process, start)
        except hy.UnresolvedError as error:
            raise UndecidedError(f"cannot decide, since {error}") from None
    if found.caveat or found.relaxation_time is not None:
        raise UndecidedError("cannot decide: some mode may relax so slowly that rounding hides it")


def _beside_dark_modes(route: Route, g: Array) -> tuple[hy.Correlations, float] | None:
    """Dark modes only turn their phases. With a drain on each, the rest has a certificate."""
    step, process, (size, rounding) = route.step, route.process, rounding_bound(route.step)
    floor = SEPARATED * (rounding + size * np.finfo(float).eps * len(g))
    is_equation = isinstance(step, Generator)
    triangle, basis, count = scipy.linalg.schur(
        step.drift if isinstance(step, Generator) else route.creator_map(1),
        "complex",
        sort=lambda value: (-value.real if is_equation else 1 - abs(value)) < floor,
    )
    dark, levels = basis[:, :count], triangle.diagonal()[:count]
    spacings = np.abs(np.subtract.outer(levels, levels))
    if not count or ((floor < spacings) & (spacings < SEPARATED * floor)).any():
        return None
    kept = dark @ ((dagger(dark) @ g @ dark) * (spacings <= floor)) @ dagger(dark)
    if isinstance(process, hy.Lindblad):
        drains = (hy.LinearJump(math.sqrt(size or 1) * mode, 0 * mode) for mode in dark.T)
        process = replace(process, terms=[*process.terms, *drains])
    else:
        process = hy.Cycle([process, *(hy.Extract(mode.conj()) for mode in dark.T)])
    try:
        rest = hy.steady_state(process).g
    except hy.InputError:  # more is conserved
        return None
    # The dark modes are as exact as they are untouched, and as their levels are apart.
    touched = (np.abs(dagger(part.basis) @ dark[part.where]).max() for part in route.locals)
    blur = max(touched, default=0) + rounding / spacings[spacings > floor].min(initial=math.inf)
    bound = certify(process, rest).bound + count * blur
    return (hy.Correlations(rest + kept), float(bound)) if bound < 1e-3 else None


def _by_projection(route: Route, y: Array) -> tuple[hy.Correlations, float]:
    """The fixed point in which each conserved quantity has the value that it starts with."""
    table, (size, rounding) = as_table(route.step, y), rounding_bound(route.step)
    left, rates, right = np.linalg.svd(table[:, :-1])
    floor = SEPARATED * (rounding + size * np.finfo(float).eps * len(y))
    if ((floor < rates) & (rates < SEPARATED * floor)).any():
        raise UndecidedError("cannot decide: some quantity is almost conserved, but not quite")
    moving = rates > floor
    particular = -right[moving].T @ (left[:, moving].T @ table[:, -1] / rates[moving])
    conserved, steady = left[:, ~moving].T, right[~moving].T
    weights = np.linalg.solve(overlap := conserved @ steady, conserved @ (packed(y) - particular))
    least = np.linalg.svd(overlap, compute_uv=False).min(initial=1)
    bound = floor / SEPARATED * len(y) / rates[moving].min(initial=size or 1) / least
    return route.state(unpacked(particular + steady @ weights)), float(bound)
