"""A model at one size: its process, and all else that its observables refer to."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import parts
from crosscheck._reference.route import hops
from crosscheck._reference.route.route import FourPointRoute, Route
from crosscheck._reference.through import Piece
from crosscheck._types import Array, Process


class TwoTime(NamedTuple):
    """The j and the t of ⟨a_i†(t) a_j(0)⟩."""

    site: int
    times: Array


@dataclass(frozen=True, eq=False)
class System:
    process: Process
    h: Array
    pairing: Array | None
    shape: tuple[int, ...]
    paired: bool
    """Whether F is carried with G."""
    through: tuple[int | Piece, ...]
    """The reservoir whose currents are wanted: its sites, and then parts of `process`."""
    two_time: TwoTime | None

    @property
    def sites(self) -> int:
        return len(self.h)

    @property
    def size(self) -> str:
        return f"{' × '.join(map(str, self.shape))} site{'s' if self.sites > 1 else ''}"

    @property
    def continuous(self) -> bool:
        return isinstance(self.process, hy.Lindblad)

    @property
    def clock(self) -> str:
        return "time" if self.continuous else "period"

    @cached_property
    def bonds(self) -> Array:
        return np.argwhere(np.triu(self.h, 1))

    @cached_property
    def links(self) -> Array:
        """The `bonds`, and all other pairs of sites between which some step moves particles."""
        return np.unique(np.vstack([self.bonds, hops.links(self.route)]), axis=0)

    @cached_property
    def energies(self) -> Array:
        return np.linalg.eigvalsh(self.h)

    @cached_property
    def modes(self) -> Array:
        """The eigenvectors of h. Those of a degenerate level depend on the type of the array."""
        return np.linalg.eigh(self.h if self.h.imag.any() else self.h.real)[1]

    @cached_property
    def lindblad_steps(self) -> int:
        """Fock space is slow at these."""
        return sum(isinstance(part, hy.LindbladEvolution) for part in parts(self.process))

    def fock_limit(self, steady: bool) -> int:
        """The most sites on which a comparison with Fock space takes seconds."""
        if self.lindblad_steps:
            return 4
        if steady:
            return 5 if self.paired else 6
        return 6 if self.paired or self.continuous else 8

    def uniform(self, filling: float) -> hy.Correlations:
        g = filling * np.eye(self.sites, dtype=complex)
        return hy.Correlations(g, np.zeros_like(g) if self.paired else None)

    @cached_property
    def route(self) -> Route:
        """The reference route, which shares no code with `hierarchy`."""
        return Route.of(self.process, self.uniform(0))

    @cached_property
    def route_with_g2(self) -> FourPointRoute | None:
        """None with pairing, or with an operation that does not close on G2."""
        try:
            return FourPointRoute(self.route)
        except InputError:
            return None
