"""The step that each operation of `hierarchy` becomes. Only its parameters are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

import hierarchy as hy
from crosscheck._io.errors import InputError
from crosscheck._reference.operations import RECORDS, Record, generator_of
from crosscheck._reference.route import measure
from crosscheck._reference.route.lindblad import Flow, Generator
from crosscheck._reference.route.measure import LocalMap
from crosscheck._reference.route.states import dagger
from crosscheck._reference.route.steps import Free, Local, Mixture, Rotation, Series, Step
from crosscheck._types import Array

Mode = int | tuple[complex, ...]

LARGEST_PHASE = 1e9
"""A phase is known to 1e-16 of its size, so a larger one would not have seven digits left."""


@dataclass(frozen=True)
class Builder:
    """Steps for a system of `sites` sites, on the modes a or, if `paired`, on (a, a†)."""

    sites: int
    paired: bool
    within: tuple[object, ...] = ()
    """The parts of the process around the one that is being built."""

    def entering(self, part: object) -> "Builder":
        return replace(self, within=(*self.within, part))

    def step(self, operation: hy.Operation) -> Step:
        # A subclass may do anything, so it does not borrow the row of its parent.
        kind, inner = type(operation), self.entering(operation)
        if kind in ROWS:
            return ROWS[kind](inner, operation)
        if kind in RECORDS and RECORDS[kind].is_local:
            return inner.on_mode(RECORDS[kind], operation)
        raise InputError(f"the reference route does not know {kind.__name__}")

    def generator(self, equation: hy.Lindblad) -> Generator:
        inner = self.entering(equation)
        terms = [
            (rate, inner.bath(bath, mode))
            for bath in ("gain", "loss", "dephasing")
            for mode, rate in getattr(equation, bath).items()
            if rate
        ]
        for term in equation.terms:
            if not isinstance(term, hy.LinearJump):
                terms += [(term.rate, inner.entering(term).derived(term))] if term.rate else []
            elif np.any(term.annihilate) or np.any(term.create):
                terms.append(inner.entering(term)._linear_jump(term.annihilate, term.create))
        return Generator(self.hamiltonian(equation.h, equation.pairing), tuple(terms))

    def free(self, evolution: hy.FreeEvolution) -> Free:
        h = self.hamiltonian(evolution.h, evolution.pairing)
        if (phase := abs(evolution.tau) * float(np.abs(h).max())) > LARGEST_PHASE:
            raise InputError(
                f"τ times the largest element of h is {phase:.2g}; above {LARGEST_PHASE:.0e}, "
                "rounding would decide the phases of the free evolution"
            )
        return Free(h, evolution.tau)

    def hamiltonian(self, h: Array, pairing: Array | None) -> Array:
        """The matrix of i dΨ/dt = hΨ, from i da/dt = ha + Δa† and its adjoint."""
        return self.nambu(h, pairing, sign=-1)

    def nambu(self, on_a: Array, on_adag: Array | None, sign: int = 1) -> Array:
        """A map of the a, with the rows that follow from it for the a†."""
        if len(on_a) != self.sites:
            raise InputError(
                f"sizes do not match: the process has {len(on_a)} sites and the state {self.sites}"
            )
        on_adag = np.zeros_like(on_a) if on_adag is None else on_adag
        if on_adag.any():
            self._require_pairing()
        if not self.paired:
            return np.asarray(on_a)
        return np.block([[on_a, on_adag], [sign * on_adag.conj(), sign * on_a.conj()]])

    def _require_pairing(self) -> None:
        if not self.paired:
            raise InputError(
                "the process creates pairs, so it does not close on G alone. Pass the whole "
                "SteadyState, or Correlations(g, f) with f = 0 for a state without pairing. "
                "G2 is not carried with pairing"
            )

    def on_mode(self, record: Record, operation: hy.Operation) -> Local:
        """It is measured once on site 0, and acts alike on any other mode."""
        name = record.kind.__name__
        measured = measure.of_local(record.channel(operation), 1, self.paired, name)
        return self._at_mode(name, measured, record.arguments(operation)["mode"])

    def bath(self, name: str, mode: Mode) -> Local:
        return self._at_mode(name, measure.of_bath(name, self.paired), mode)

    def derived(self, part: hy.Derived | hy.DerivedTerm) -> Local:
        name = f'"{part.name}"'
        if measure.pairing_share(part.origin, len(part.sites)) > measure.LEAK:
            self._require_pairing()
        origin = generator_of(part) if isinstance(part, hy.DerivedTerm) else part.origin
        measured = measure.of_local(origin, len(part.sites), self.paired, name)
        return self._on_sites(name, measured, list(part.sites))

    def _linear_jump(self, u: Array, v: Array) -> tuple[float, Local]:
        """L = Σ (u_i a_i + v_i a_i†) touches two modes at most: those that span conj(u) and v."""
        norm = float(np.linalg.norm([u, v]))
        u, v = u / norm, v / norm
        if not v.any():
            return norm**2, self.bath("loss", tuple(u.conj()))
        if not u.any():
            return norm**2, self.bath("gain", tuple(v))
        self._require_pairing()
        touched = (u != 0) | (v != 0)
        vectors = np.zeros((len(u), min(2, touched.sum())), dtype=complex)
        vectors[touched] = np.linalg.qr(np.column_stack([u.conj(), v])[touched])[0]
        measured = measure.of_linear_jump(tuple(vectors.T @ u), tuple(dagger(vectors) @ v))
        return norm**2, self._on_vectors("LinearJump", measured, vectors)

    def _at_mode(self, name: str, measured: LocalMap, mode: Mode) -> Local:
        if isinstance(mode, int):
            return self._on_sites(name, measured, [mode])
        return self._on_vectors(name, measured, np.array(mode)[:, None])

    def _on_sites(self, name: str, measured: LocalMap, sites: list[int]) -> Local:
        if max(sites) >= self.sites:
            raise InputError(
                f"site {max(sites)} is outside the system: it has {self.sites} sites, "
                f"and they count from 0 to {self.sites - 1}"
            )
        return self._placed(name, measured, np.array(sites), np.eye(len(sites)))

    def _on_vectors(self, name: str, measured: LocalMap, vectors: Array) -> Local:
        """The modes with creators Σ_i vectors[i, m] a_i†. Their G is vectorsᵀ G conj(vectors)."""
        if len(vectors) != self.sites:
            raise InputError(
                f"sizes do not match: a mode has {len(vectors)} components "
                f"and the system {self.sites} sites"
            )
        where = np.flatnonzero(vectors.any(axis=1))
        return self._placed(name, measured, where, vectors[where].conj())

    def _placed(self, name: str, measured: LocalMap, where: Array, basis: Array) -> Local:
        if self.paired:
            where = np.concatenate([where, where + self.sites])
            basis = scipy.linalg.block_diag(basis, basis.conj())
        return Local(name, measured, where, basis, within=self.within)


ROWS: dict[type, Callable[[Builder, Any], Step]] = {
    hy.Identity: lambda b, op: Series(()),
    hy.FreeEvolution: lambda b, op: b.free(op),
    hy.Rotation: lambda b, op: Rotation(b.nambu(op.u, None)),
    hy.Bogoliubov: lambda b, op: Rotation(b.nambu(op.u, op.v)),
    hy.Mix: lambda b, op: Mixture(tuple((p, b.step(branch)) for p, branch in op.branches if p)),
    hy.Cycle: lambda b, op: Series(tuple(b.step(step) for step in op.steps)),
    hy.Derived: lambda b, op: b.derived(op),
    hy.LindbladEvolution: lambda b, op: Flow(b.generator(op.equation), op.tau),
}
"""An operation on one `mode` needs no row: its record is enough to measure it."""
