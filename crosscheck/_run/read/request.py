"""The [compute] table: what is wanted of a model."""

from dataclasses import dataclass

import numpy as np

from crosscheck._io.errors import suggestion
from crosscheck._io.toml import Section
from crosscheck._run.model.observables import OBSERVABLES, Observable, rows
from crosscheck._run.read.numbers import Numbers
from crosscheck._types import Array

MAX_RECORDS = 100_000
MAX_PERIODS = 1e9
KEYS = ("duration", "records", "observables", "steady_state", "order", "through", "two_time")


@dataclass(frozen=True, eq=False)
class Request:
    order: int
    times: Array | None
    recorded: tuple[str, ...]
    """The observables that are recorded at those times."""
    steady: tuple[str, ...]
    """The observables of the steady state. Empty if that is not wanted."""
    stateless: tuple[str, ...]
    """The observables of the process itself."""

    @staticmethod
    def read(table: Section, numbers: Numbers, continuous: bool, paired: bool) -> "Request":
        steady, order = table.get("steady_state", bool, False), numbers.whole(table, "order", 2)
        if order not in (2, 4):
            raise table.error(f"the order must be 2 or 4; got {order}", "order")
        if order == 4 and paired:
            raise table.error(
                "order 4 is not available with pairing. Without it, a steady state that is "
                "Gaussian still has the observables density_correlations and number_variance",
                "order",
            )
        if "records" in table and "duration" not in table:
            raise table.error("'records' needs a 'duration'", "records")
        times = read_times(table, numbers, continuous) if "duration" in table else None
        listed = _listed(table)
        for index, row in enumerate(listed):
            if problem := _lack(row, table, steady, order, paired):
                raise table.error(f"{row.name} {problem}", *_place(table, row, index))
        if "through" in table and not any(row.reservoir for row in listed):
            users = ", ".join(name for name, row in OBSERVABLES.items() if row.reservoir)
            raise table.error(f"nothing uses 'through'. List one of: {users}", "through")
        if times is None and not steady and not listed:
            raise table.error(
                "there is nothing to compute: give 'duration', or set steady_state = true"
            )

        def of_kind(*kinds: str) -> list[str]:
            return [row.name for row in listed if row.kind in kinds]

        # The summary of a run needs the particle number, and it costs nothing.
        recorded = of_kind("any state", "in time") if "observables" in table else ["density"]
        usual = ["density"] + ["energy_distribution", "bond_current"] * (not paired)
        usual += ["density_correlations", "number_variance"] * (order == 4)
        return Request(
            order,
            times,
            tuple(dict.fromkeys([*recorded, "particle_number"])) if times is not None else (),
            tuple(dict.fromkeys(usual + of_kind("any state", "steady"))) if steady else (),
            tuple(dict.fromkeys(of_kind("process"))),
        )


def read_times(table: Section, numbers: Numbers, continuous: bool) -> Array:
    duration = (numbers.real if continuous else numbers.whole)(table, "duration")
    records = numbers.whole(table, "records", 50)
    if not 0 < duration <= (np.inf if continuous else MAX_PERIODS):
        limit = "" if continuous else ", and at most 1e9 periods"
        raise table.error(f"the duration must be positive{limit}; got {duration:g}", "duration")
    if not 1 <= records <= MAX_RECORDS:
        raise table.error(f"'records' must lie in [1, {MAX_RECORDS}]; got {records}", "records")
    times = np.linspace(0, duration, records + 1)
    return times if continuous else np.unique(times.round().astype(int))


def _listed(table: Section) -> list[Observable]:
    names = table.get("observables", list, [])
    for index, name in enumerate(names):
        if not isinstance(name, str) or name not in OBSERVABLES:
            hint = suggestion(str(name), OBSERVABLES)
            raise table.error(f"unknown observable {name!r:.60}. {hint}", "observables", index)
    return rows(names + ["two_time"] * ("two_time" in table))


def _place(table: Section, row: Observable, index: int) -> tuple[str | int, ...]:
    return (row.name,) if row.name in table else ("observables", index)


def _lack(row: Observable, table: Section, steady: bool, order: int, paired: bool) -> str | None:
    """What keeps this observable from being computed, as the rest of a sentence."""
    timed = "duration" in table
    lacks = {
        "needs a 'duration'": row.kind == "in time" and not timed,
        "needs steady_state = true": row.kind == "steady" and not steady,
        "needs a 'duration', or steady_state = true": (
            row.kind == "any state" and not (timed or steady)
        ),
        "needs order = 4 to be recorded in time": (
            row.four_point and row.kind == "any state" and timed and order != 4
        ),
        "needs the sites of one reservoir, as in through = [0]": (
            row.reservoir and "through" not in table
        ),
        "needs its site and times, as in two_time = { site = 0, duration = 20 }": (
            row.name == "two_time" and "two_time" not in table
        ),
        "is not available with pairing; ask for current": paired and not row.with_pairing,
    }
    return next((problem for problem, applies in lacks.items() if applies), None)
