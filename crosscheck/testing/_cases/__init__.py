"""`cases`: ready problems for someone's own solver."""

from collections.abc import Iterable
from numbers import Integral

from crosscheck._io.errors import InputError, suggestion
from crosscheck.testing._cases.averages import OF_EQUATIONS, OF_PERIODS, averages
from crosscheck.testing._cases.case import Case, Task
from crosscheck.testing._cases.histories import EVENTS, histories
from crosscheck.testing._cases.settings import SETTINGS, large

USES = {
    "steady": {*OF_EQUATIONS, *OF_PERIODS, "pairing", "dark modes"},
    "evolution": {*OF_EQUATIONS, *OF_PERIODS, "pairing"},
    "history": {*EVENTS, "gain", "loss", "exponential", "weak", "mixed", "pairing"},
}
DEFAULTS = {"steady": OF_EQUATIONS, "evolution": OF_EQUATIONS, "history": {"detection"}}

FEWEST_LARGE, MOST_SITES = 13, 2000


def cases(task: Task, uses: Iterable[str] | None = None, most_sites: int = 24) -> list[Case]:
    """Problems that are chosen to break a solver, each with ``case.check(result)`` to judge it.

    Every case has an `id`, a `purpose`, a tolerance `atol` that follows from its conditioning, the
    `process`, and the arrays `h` and `pairing`. As its task needs, it has `start`, `duration` and
    `history`. A Lindblad case has `gain`, `loss` and `dephasing`, with a rate for each site. A
    period has the arguments `a`, `b`, `r`, `alpha`, `tau`, `eps_a` and `eps_b` of
    `hierarchy.current_injection`, after which each site is detected with its strength in
    `detection`. What your solver does not use is zero.

    Args:
        task: "steady", "evolution" or "history".
        uses: What your solver supports. For a Lindblad equation: "gain", "loss", "dephasing".
            For periods and histories: "injection", "extraction", "detection". With "pairing",
            `start` and your result are `Correlations` that hold F. A solver of steady states that
            takes a start may add "dark modes". Histories may have the jumps of "gain" and "loss",
            "exponential" items, "weak" events with ε < 1, and a "mixed" start. The default is the
            first three, and for histories "detection".
        most_sites: The largest size, up to 2000. Above 12, some cases have just this size.

    Returns:
        The cases, for ``pytest.mark.parametrize("case", ..., ids=str)``. They never change
        between runs.

    Raises:
        InputError: If a word is unknown, or no case needs so little.

    Example:
        >>> case = testing.cases("steady", uses=["gain", "loss"])[1]
        >>> print(case)
        ring-with-flux-n7
        >>> case.check(hy.steady_state(hy.Lindblad(case.h, case.gain, case.loss)))
    """
    if not isinstance(task, str) or task not in USES:
        raise InputError(f"unknown task {task!r:.60}. {suggestion(str(task), USES)}")
    if not isinstance(most_sites, Integral) or not 1 <= most_sites <= MOST_SITES:
        raise InputError(f"most_sites must lie in [1, {MOST_SITES}]; got {most_sites!r:.60}")
    words = DEFAULTS[task] if uses is None else [uses] if isinstance(uses, str) else uses
    if not isinstance(words, Iterable):
        raise InputError(f"uses must be a list of words; got {uses!r:.60}")
    supported = set(map(str, words))
    for word in sorted(supported - USES[task]):
        known = ", ".join(sorted(USES[task]))
        raise InputError(f"the task {task!r} has no use for {word!r:.60}. Choose from: {known}")
    # An odd size too, whatever `most_sites` is.
    sizes = sorted({n for n in (most_sites // 2 | 1, int(most_sites)) if n >= FEWEST_LARGE})
    if task == "history":
        found = list(histories(supported, sizes, most_sites))
    else:
        settings = (s for s in (*SETTINGS, *map(large, sizes)) if len(s.h) <= most_sites)
        found = list(averages(task, supported, settings))
    if not found:  # pytest would skip an empty list in silence
        raise InputError(f"no case of the task {task!r} needs only {sorted(supported)}")
    return found
