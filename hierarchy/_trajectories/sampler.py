"""Measuring stacks of trajectories, here or on the workers of an executor."""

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
from hierarchy._describe.correlations import GaussianG
from hierarchy._evolution.observables import OBSERVABLES, Observable, Setting, View
from hierarchy._evolution.stepper import Run, Stepper
from hierarchy._support.progress import Advanced, silent
from hierarchy._support.types import Array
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
        return min(math.ceil(STACK_ELEMENTS / self.ensemble.on_sites.size), MOST_IN_STACK)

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
                found[label] = np.array([self._value(observable, view) for view in views])
        return found

    @cached_property
    def _run(self) -> Run:
        return Run(self.setting.process._compile(self.setting.level), [0.0])

    def _view(self, x: Moments) -> View:
        return View(_AtRest(self._run, x), self.setting)

    def _value(self, observable: Observable, view: View) -> Array:
        if not callable(observable):
            return np.array(OBSERVABLES[observable](view))
        if not self.as_matrix:
            return np.array(observable(view.correlations))
        g = view.correlations.g.copy().view(GaussianG)
        g.gaussian = True
        return np.array(observable(g))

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
        return {label: np.stack([r[label] for r in records], 1) for label in self.observables}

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


def _joined(parts: list[Samples]) -> Samples:
    return {label: np.concatenate([part[label] for part in parts]) for label in parts[0]}
