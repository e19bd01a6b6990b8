"""Running a process forward in time."""

from hierarchy._evolution.run import evolve, record

__all__ = ["evolve", "record"]
