"""One record for each operation that a step of a [[cycle]] may be."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import hierarchy as hy
from crosscheck._io.toml import Section
from crosscheck._run.model.wording import Keys, sites_text, value_text
from crosscheck._run.read.baths import LINDBLAD_KEYS, bath_wording, read_lindblad
from crosscheck._run.read.description import names_in
from crosscheck._run.read.geometry import FILE_KEYS
from crosscheck._run.read.scope import OPERATION_FILE_KEYS, Scope, operation_file_wording
from crosscheck._types import Process

TEXT_KEYS = (*FILE_KEYS, "name")
"""Their values are no expressions."""

MAX_DEPTH = 8
MAX_SLICES = 1000
MAX_SLICED_ELEMENTS = 10**8
"""Each slice holds a matrix of its own, and this many elements take about a gigabyte."""


@dataclass(frozen=True, kw_only=True)
class Operation:
    name: str
    keys: tuple[str, ...]
    build: Callable[[Scope, Section], hy.Operation]
    wording: Callable[[Keys], str]
    example: str
    """Its keys on four sites, with none left at its default. Paths start in `examples`."""
    parts: str | None = None
    """The key that lists the operations within it."""


def read_process(scope: Scope) -> Process:
    file = scope.model.file
    if "lindblad" in file:
        return read_lindblad(scope, file.section("lindblad").only(*LINDBLAD_KEYS))
    if not (steps := file.sections("cycle")):
        raise file.error("the cycle has no steps", "cycle")
    return hy.Cycle([_step(scope, step) for step in steps])


def _step(scope: Scope, table: Section, *extra: str) -> hy.Operation:
    # A misspelt key is named first, since it may be 'operation' itself.
    known = dict.fromkeys(key for operation in OPERATIONS.values() for key in operation.keys)
    table.only("operation", "name", *extra, *known)
    operation = OPERATIONS[table.choice("operation", OPERATIONS)]
    table.only("operation", "name", *extra, *operation.keys)
    if scope.depth > MAX_DEPTH:
        raise table.error(f"the limit of nesting is {MAX_DEPTH}")
    with table.blame():
        return scope.named(table, operation.build(replace(scope, depth=scope.depth + 1), table))


def _mix(scope: Scope, table: Section) -> hy.Mix:
    branches = table.sections("branches")
    operations = [_step(scope, branch, "probability") for branch in branches]
    weights = [scope.numbers.real(branch, "probability") for branch in branches]
    return hy.Mix(list(zip(weights, operations, strict=True)))


def _on_each_site(name: str, kind: Callable[..., hy.Operation], does: str) -> Operation:
    """An operation on one site, repeated for each that is listed."""

    def build(scope: Scope, table: Section) -> hy.Cycle:
        sites, eps = scope.sites(table), scope.numbers.real(table, "eps", 1)
        return hy.Cycle([kind(site, eps) for site in sites])

    def wording(step: Keys) -> str:
        strength = f", with the strength ε = {step.get('eps', 1)}"
        return f"{does.format(sites_text(step['site']))}{strength}."

    return Operation(
        name=name,
        keys=("site", "eps"),
        build=build,
        wording=wording,
        example="site = [2, 1], eps = 0.4",
    )


def _timed(
    name: str,
    evolution: Callable[[Scope, Section, float], hy.Operation],
    under: str,
    example: str,
    keys: tuple[str, ...] = (),
) -> Operation:
    """An evolution for a time, which may have a Hamiltonian of its own and be cut into slices."""

    def build(scope: Scope, table: Section) -> hy.Operation:
        if "slices" in table:
            slices, tau = _slices(scope, table)
            return hy.Cycle([evolution(part.in_step(table), table, tau) for part in slices])
        if "time" in names_in(table.data, TEXT_KEYS) - scope.numbers.names.keys():
            raise table.error("the name 'time' is known only in a step with 'slices'")
        tau = scope.numbers.real(table, "tau")
        return evolution(scope.in_step(table), table, tau)

    def wording(step: Keys) -> str:
        sentences = [
            f"Evolve under {under} for the time {step['tau']}.",
            f"Here H has {value_text(step['hamiltonian'])}." if step.get("hamiltonian") else "",
            f"The step is cut into {step['slices']} equal slices." if "slices" in step else "",
            *(f"{jump}, with {rate}." for jump, rate in bath_wording(step)),
        ]
        return " ".join(filter(None, sentences))

    keys = ("tau", "hamiltonian", "slices", *keys)
    return Operation(name=name, keys=keys, build=build, wording=wording, example=example)


def _slices(scope: Scope, table: Section) -> tuple[list[Scope], float]:
    """The equal parts of a step, and their length. In each, `time` is the time at its middle."""
    numbers = scope.numbers
    count, tau = numbers.whole(table, "slices"), numbers.real(table, "tau")
    fitting = MAX_SLICED_ELEMENTS // (scope.geometry.h.size * scope.refinement)
    most = max(1, min(MAX_SLICES, fitting))
    if not 1 <= count <= most:
        raise table.error(f"'slices' must lie in [1, {most}] at this size; got {count}", "slices")
    numbers.require_free(names_in(table.data, TEXT_KEYS) & {"time"}, "the time within this step")
    scope.seen.slices = True
    count *= scope.refinement
    if "time" in numbers.names:  # a parameter, which [hamiltonian] may use
        return [scope] * count, tau / count
    middles = (np.arange(count) + 0.5) * tau / count
    return [replace(scope, numbers=numbers.knowing(time=time)) for time in middles], tau / count


_RECORDS = (
    Operation(
        name="identity",
        keys=(),
        build=lambda scope, table: hy.Identity(),
        wording=lambda step: "Do nothing.",
        example="",
    ),
    _timed(
        "free",
        lambda scope, _, tau: hy.FreeEvolution(
            scope.geometry.h, tau, pairing=scope.geometry.pairing
        ),
        under="H",
        example='tau = 0.6, slices = 2, hamiltonian = { potential = "site*time" }',
    ),
    _timed(
        "lindblad",
        lambda scope, table, tau: hy.LindbladEvolution(read_lindblad(scope, table), tau),
        under="H and its baths",
        keys=LINDBLAD_KEYS,
        example="""tau = 0.6, slices = 2, hamiltonian = { hopping = "1 + time" }, \
            gain = [{ site = 1, rate = "time" }], loss = "0.1*site", dephasing = 0.2, \
            terms = [{ file = "operations/incoherent-hopping.toml", sites = [2, 0], \
            parameters = { left = 0.3, right = 0.3 } }]""",
    ),
    _on_each_site(
        "detect", hy.Detect, "Measure whether a particle is on {}, and ignore the outcome"
    ),
    _on_each_site("extract", hy.Extract, "Extract a particle from {}"),
    _on_each_site("inject", hy.Inject, "Inject a particle on {}"),
    Operation(
        name="mix",
        keys=("branches",),
        parts="branches",
        build=_mix,
        wording=lambda step: "Do one of the following, at random.",
        example="""branches = [{ probability = 0.3, operation = "inject", site = 1 },
            { probability = 0.7, operation = "detect", site = 2 }]""",
    ),
    Operation(
        name="cycle",
        keys=("steps",),
        parts="steps",
        build=lambda scope, table: hy.Cycle([_step(scope, s) for s in table.sections("steps")]),
        wording=lambda step: "Do the following, in order.",
        example='steps = [{ operation = "inject", site = 1 }, { operation = "free", tau = 0.3 }]',
    ),
    Operation(
        name="file",
        keys=OPERATION_FILE_KEYS,
        build=lambda scope, table: hy.Cycle(scope.operation_file(table, hy.Derived)),
        wording=lambda step: f"Apply {operation_file_wording(step)}.",
        example='file = "operations/unsharp-detection.toml", sites = [2], parameters = { p = 0.9 }',
    ),
)
OPERATIONS = {operation.name: operation for operation in _RECORDS}
