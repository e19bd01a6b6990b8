"""Measuring stacks of trajectories, here or on the workers of an executor."""

import copy
import math
import os
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from hierarchy._core.moments import Moments, with_constant
from hierarchy._describe.correlations import GaussianG, from_moments
from hierarchy._evolution.observables import OBSERVABLES, Observable, Setting, View
from hierarchy._evolution.stepper import Run, Stepper
from hierarchy._support.inputs import InputError
from hierarchy._support.progress import Advanced, silent
from hierarchy._support.types import Array
from hierarchy._support.wording import described
from hierarchy._trajectories.ensemble import Ensemble, Stack

COUNTED = ("counted_in", "counted_out")

STACK_ELEMENTS, MOST_IN_STACK = 2**17, 256
"""A stack shares the cost of each call of NumPy, until it outgrows the processor's cache."""

FEWEST_TASKS, MOST_TASKS = 8, 256
"""For an executor. Each task carries the process, so there should not be too many."""

Samples = dict[str, Array]


class _AtRest(Stepper):
    def advance(self, duration: float, advanced: Advanced) -> None:
        raise NotImplementedError("the stack that holds this state advances it")


class _ByValue(dict[str, Observable]):
    """Observables are mostly lambdas, which plain pickle cannot send to another process."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (cloudpickle.dumps(dict(self)),)


@dataclass(frozen=True, eq=False)
class Sampler:
    ensemble: Ensemble
    setting: Setting
    times: Sequence[float]
    observables: dict[str, Observable]
    as_matrix: bool
    """Whether functions get G, and not Correlations."""
    home: int = field(default_factory=os.getpid)

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return kept | {"observables": _ByValue(self.observables)}

    @property
    def stack_size(self) -> int:
        schedule = self.ensemble.schedule
        each = max(self.ensemble.on_sites.size, schedule.length * schedule.rows_per_time)
        return min(math.ceil(STACK_ELEMENTS / each), MOST_IN_STACK)

    def measure(self, counted: Array, states_now: Callable[[], Array]) -> Samples:
        """Each observable, for each trajectory of a stack."""
        sites, found = self.setting.level.sites, {}
        for label, observable in self.observables.items():
            if isinstance(observable, str) and observable in COUNTED:
                found[label] = counted[COUNTED.index(observable)].copy()
        if len(found) == len(self.observables):
            return found
        states, views = states_now(), list[View]()
        densities = states.diagonal(axis1=1, axis2=2).real[:, :sites]
        for label, observable in self.observables.items():
            if observable in ("density", "particle_number"):
                found[label] = densities.copy() if observable == "density" else densities.sum(1)
            elif label not in found:
                views = views or [self._view(with_constant(1, x)) for x in states]
                found[label] = _stacked(label, [self._value(observable, view) for view in views])
        return found

    @cached_property
    def _run(self) -> Run:
        return Run(self.setting.process._compile(self.setting.level), [0.0])

    def _view(self, x: Moments) -> View:
        return View(_AtRest(self._run, x), self.setting)

    def _value(self, observable: Observable, view: View) -> object:
        if not callable(observable):
            return OBSERVABLES[observable](view)
        state = from_moments(view.level, view.stepper.moments(), gaussian=True)
        # Values are copied, since a function may write each of them into the same array.
        if not self.as_matrix:
            return copy.deepcopy(observable(state))
        g = state.g.view(GaussianG)
        g.gaussian = True
        value = copy.deepcopy(observable(g))
        g.gaussian = False  # the function may have kept it, to add others to it
        return value

    def sample(self, members: range, advanced: Advanced = silent) -> Samples:
        """[trajectory, time, …] for each observable. Progress is counted in trajectories."""
        # Workers fill the processors already, and their BLAS threads would only wait on each other.
        with nullcontext() if os.getpid() == self.home else threadpool_limits(1):
            stacks = (
                members[k : k + self.stack_size] for k in range(0, len(members), self.stack_size)
            )
            return _joined([self._of_stack(some, advanced) for some in stacks])

    def _of_stack(self, members: range, advanced: Advanced) -> Samples:
        stack, records = Stack(self.ensemble, members), []
        weight = len(members) / (self.times[-1] or 1)
        for time in self.times:
            stack.advance(time, lambda covered: advanced(weight * covered))
            records.append(self.measure(stack.counted, stack.states))
        return {
            label: _stacked(label, [r[label] for r in records]).swapaxes(0, 1)
            for label in self.observables
        }

    def spread(self, members: range, executor: Executor, advanced: Advanced) -> Samples:
        tasks = np.clip(len(members) // self.stack_size, FEWEST_TASKS, MOST_TASKS)
        size = math.ceil(len(members) / tasks)
        parts = [members[k : k + size] for k in range(0, len(members), size)]
        futures = {}
        try:
            for part in parts:
                futures[executor.submit(self.sample, part)] = part
            for future in as_completed(futures):
                future.result()
                advanced(len(futures[future]))
        finally:
            for future in futures:  # after an error, the executor must be left free
                future.cancel()
        return _joined([future.result() for future in futures])


def _stacked(label: str, values: list[Any]) -> Array:
    _require_one_shape(label, [np.shape(value) for value in values])
    if (stacked := np.array(values)).dtype.kind not in "biufc":
        raise InputError(
            f"the observable {label!r} must give numbers; got {described(values[0])}. "
            "To keep a state, give its .g and its .f as two observables"
        )
    return stacked


def _joined(parts: list[Samples]) -> Samples:
    for label in parts[0]:
        _require_one_shape(label, [part[label].shape[2:] for part in parts])
    return {label: np.concatenate([part[label] for part in parts]) for label in parts[0]}


def _require_one_shape(label: str, shapes: list[tuple[int, ...]]) -> None:
    if len(set(shapes)) > 1:
        raise InputError(f"the observable {label!r} must always give an array of the same shape")
