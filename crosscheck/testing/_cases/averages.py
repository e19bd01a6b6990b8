"""The cases for solvers of steady states and of evolution."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import partial

import numpy as np

import hierarchy as hy
from crosscheck._types import Array, Process
from crosscheck.testing._cases.case import Case, Problem, Task
from crosscheck.testing._cases.settings import Setting
from crosscheck.testing._random import random_g, random_hamiltonian, random_pairing

OF_EQUATIONS, OF_PERIODS = {"gain", "loss", "dephasing"}, {"injection", "extraction", "detection"}

DRIVE = {"r": 0.6, "alpha": 0.7, "tau": 0.7, "eps_a": 0.8, "eps_b": 0.5}


def label(name: str, h: Array, *features: str) -> str:
    """So that `-k real` or `-k "not pairing"` selects by it."""
    real = [] if h.imag.any() or "pairing" in features else ["real"]
    return "-".join([name, *features, *real, f"n{len(h)}"])


def averages(task: Task, uses: Set[str], settings: Iterable[Setting]) -> Iterator[Case]:
    kinds = [("equation", "dephasing")] if uses & OF_EQUATIONS or not uses & OF_PERIODS else []
    kinds += [("period", "detection")] if uses & OF_PERIODS else []
    for setting in (setting for setting in settings if task in setting.tasks):
        for kind, noise in (each for each in kinds if setting.only in ("", each[0])):
            for extras in _variants(setting, noise, uses):
                features = (uses - {noise, "pairing"}) | set(extras)
                if task == "evolution" or _has_steady_state(setting, kind, features):
                    words = ["period"] if kind == "period" else []
                    build = partial(_problem, task, setting, kind, features, "pairing" in uses)
                    name = label(setting.name, setting.h, *words, *extras)
                    yield Case(task, name, setting.purpose, build)


def _variants(setting: Setting, noise: str, uses: Set[str]) -> Iterator[tuple[str, ...]]:
    """Each setting comes without dephasing or detection too, since solvers branch on those."""
    for noisy in [(), (noise,)] if noise in uses and setting.dephasing else [()]:
        yield noisy
        if "pairing" in uses and setting.with_pairing:
            yield (*noisy, "pairing")


def _has_steady_state(setting: Setting, kind: str, features: Set[str]) -> bool:
    """Whether it is unique, or the solver takes a start."""
    enters, leaves = ("gain", "loss") if kind == "equation" else ("injection", "extraction")
    driven = (enters in features and setting.gain) or (leaves in features and setting.loss)
    if setting.dark:
        return bool(driven) and "dark modes" in features
    return bool(driven) or ("dark modes" in features and len(setting.h) <= 7 and setting.unit == 1)


def _problem(task: Task, setting: Setting, kind: str, features: Set[str], with_f: bool) -> Problem:
    rng, sites = np.random.default_rng(zlib.crc32(setting.name.encode())), len(setting.h)
    h, pairing = setting.unit * setting.h, np.zeros((sites, sites))
    if "pairing" in features:
        pairing = 0.4 * setting.unit * random_pairing(sites, rng) / np.sqrt(sites)
    # It differs from site to site, and the second site has none.
    profile = setting.dephasing * rng.uniform(0.5, 1.5, sites) * (np.arange(sites) != 1)
    build = _equation if kind == "equation" else _period
    process, plain = build(setting, features, h, pairing, profile)
    plain = {"h": h, "pairing": pairing, **plain}
    is_unique = not setting.dark and _has_steady_state(setting, kind, features - {"dark modes"})
    if task == "steady" and is_unique:
        return Problem(process, plain)
    start = _start(setting, rng, "pairing" in features, with_f)
    duration = setting.time / setting.unit if kind == "equation" else setting.periods
    return Problem(process, plain, start, None if task == "steady" else duration)


def _start(
    setting: Setting, rng: np.random.Generator, paired: bool, with_f: bool
) -> hy.Correlations:
    sites = len(setting.h)
    if paired and setting.filling is None:
        h, pairing = random_hamiltonian(sites, rng), random_pairing(sites, rng)
        return hy.thermal_state(h, 2 / np.sqrt(sites), pairing=pairing)
    g = random_g(sites, rng) if setting.filling is None else setting.filling * np.eye(sites)
    return hy.Correlations(g, np.zeros_like(g) if with_f else None)


def _equation(
    setting: Setting, features: Set[str], h: Array, pairing: Array, profile: Array
) -> tuple[Process, Mapping[str, object]]:
    rates = {bath: np.zeros(len(h)) for bath in ("gain", "loss", "dephasing")}
    for bath in features & {"gain", "loss"}:
        for site, rate in getattr(setting, bath).items():
            rates[bath][site] += setting.unit * rate
    rates["dephasing"] += setting.unit * profile * ("dephasing" in features)
    return hy.Lindblad(h, *rates.values(), pairing=pairing if pairing.any() else None), rates


def _period(
    setting: Setting, features: Set[str], h: Array, pairing: Array, profile: Array
) -> tuple[Process, Mapping[str, object]]:
    """The paper's period, and then a detection of each site with the strength `detection`."""
    a, b = (next(iter(sites), 0) % len(h) for sites in (setting.gain, setting.loss))
    drive = {**DRIVE, **setting.drive}
    drive["tau"] /= setting.unit
    if not {"injection", "extraction"} <= features:
        drive["alpha"] = float("injection" in features)
        drive["r"] *= bool(features & {"injection", "extraction"})
    attempt, _ = hy.current_injection(h, a, b, **drive).steps
    free = hy.FreeEvolution(h, drive["tau"], pairing=pairing if pairing.any() else None)
    strengths = (2 * profile).clip(max=1) * ("detection" in features)
    detections = [hy.Detect(site, eps) for site, eps in enumerate(strengths) if eps]
    return hy.Cycle([attempt, free, *detections]), {"a": a, "b": b, **drive, "detection": strengths}
