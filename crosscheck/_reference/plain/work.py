"""A rough cost of the plain route."""

from crosscheck._reference.plain.steps import Part


def work(step: Part, modes: int) -> float:
    return step.work(modes)
