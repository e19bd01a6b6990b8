"""What discrete operations and Lindblad equations have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hierarchy import _inputs
from hierarchy._core.local import OnModes, OnSites
from hierarchy._core.moments import Level
from hierarchy._core.stages import Chain, Stage, Sum
from hierarchy._core.table import Table
from hierarchy._inputs import InputError, Mode


class Part(ABC):
    """A process, or a piece of one."""

    def _children(self) -> Iterable["Part"]:
        return ()

    def _modes(self) -> Iterable[Mode]:
        """The sites and vectors that it names itself."""
        return ()

    def _own_size(self) -> int | None:
        return next((len(mode) for mode in self._modes() if isinstance(mode, tuple)), None)

    def _pairs_particles(self) -> bool:
        return False

    @abstractmethod
    def _stage(self, level: Level) -> Stage: ...

    def _parts(self) -> Iterator["Part"]:
        yield self
        for child in self._children():
            yield from child._parts()

    @property
    def needs_pairing(self) -> bool:
        """Whether G can only be carried together with F_ij = ⟨a_i a_j⟩."""
        return any(part._pairs_particles() for part in self._parts())

    @property
    def size(self) -> int | None:
        """The number of sites, if a matrix or a mode vector fixes it."""
        sizes = {size for part in self._parts() if (size := part._own_size()) is not None}
        if len(sizes) > 1:
            raise InputError(f"sizes do not match: the parts have {sorted(sizes)} sites")
        return sizes.pop() if sizes else None

    def _require_fit(self, sites: int | None) -> None:
        if self.size not in (None, sites):
            raise InputError(
                f"sizes do not match: the process has {self.size} sites and the state {sites}"
            )
        if sites is not None:
            for part in self._parts():
                for mode in part._modes():
                    _inputs.require_inside(mode, sites)

    def _compile(self, level: Level) -> Stage:
        self._require_fit(level.sites)
        if self.needs_pairing and not level.paired:
            name = next(part._name() for part in self._parts() if part._pairs_particles())
            if level.order == 4:
                raise InputError(f"{name} creates pairs, so it does not close on G and G2")
            raise InputError(
                f"{name} creates pairs, so it does not close on G alone. "
                "Pass Correlations(g, f), with f = 0 for a state without pairing"
            )
        return self._stage(level)

    def _name(self) -> str:
        return type(self).__name__

    def _set(self, **fields: Any) -> None:
        """Store checked fields on a frozen dataclass."""
        vars(self).update(fields)


def on_mode(
    mode: Mode, level: Level, amplitude: float, density: float, source: float, continuous: bool
) -> Stage:
    """a† changes by `amplitude`·a†, and n by `density`·n + `source`."""
    particles = Table.of_mode(amplitude, density, source, continuous)
    # The occupation of the hole is 1 − n.
    holes = Table.of_mode(amplitude, density, -density - source, continuous)
    both: list[Stage]
    if isinstance(mode, int):
        both = [OnSites((mode,), particles), OnSites((mode + level.sites,), holes)]
    else:
        column = np.zeros((level.modes, 1), dtype=complex)
        column[: level.sites, 0] = np.conj(mode)
        both = [OnModes(column, particles), OnModes(np.roll(column.conj(), level.sites), holes)]
    if not level.paired:
        return both[0]
    return Sum([(1.0, stage) for stage in both]) if continuous else Chain(both)


def listed(items: Any, kind: type | tuple[type, ...], name: str) -> tuple[Any, ...]:
    if not isinstance(items, Iterable):
        raise InputError(f"expected a list of {name}; got {type(items).__name__}")
    result = tuple(items)
    for item in result:
        if not isinstance(item, kind):
            raise InputError(f"expected a list of {name}; it holds {item!r:.60}")
    return result
