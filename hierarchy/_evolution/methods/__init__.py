"""The methods of evolution. Each is exact up to rounding, so the cheapest one that applies runs."""

from hierarchy._evolution.methods import equation, interaction_picture, masks, repetition
from hierarchy._evolution.stepper import Method, Run

METHODS = (interaction_picture.METHOD, masks.METHOD, repetition.METHOD, *equation.METHODS)


def cheapest(run: Run) -> Method:
    return min((method for method in METHODS if method.applies(run)), key=lambda m: m.cost(run))
