"""`current` and `energy_current`: Σ_k Tr w[K_k(G) − G] over a reservoir, with w = 1 or w = hᵀ."""

from __future__ import annotations

from functools import cache

import numpy as np

from hierarchy._core.moments import Level, dagger
from hierarchy._core.unitary import nambu_hamiltonian
from hierarchy._describe.derived import DerivedTerm
from hierarchy._describe.lindblad import Lindblad, Process
from hierarchy._describe.operations import FreeEvolution, UnitaryOperation
from hierarchy._describe.process import LocalPart
from hierarchy._support.inputs import SYMMETRY_TOLERANCE, Array, InputError
from hierarchy._support.types import StateLike
from hierarchy._transport.faint_current import sharpened
from hierarchy._transport.reservoir import Reservoir, changes, particles
from hierarchy._transport.start import generic_state, two_point_moments
from hierarchy._transport.through import Through, read_through

STRAY_ENERGY = 1e-13
"""A change of ⟨H⟩ is rounding if it is this share of the sizes of its terms."""


def current(process: Process, g: StateLike, through: Through) -> float:
    """j = Σ_k Tr[K_k(G) − G]: the particles that one reservoir brings in, less those it takes out.

    The sum is over the local operations K_k of the reservoir, each with its probability and with
    the G that it meets in the next period. For a Lindblad equation it is over the reservoir's terms
    of dG/dt. A site in `through` stands for all that acts locally there. An operation or term
    stands for that very object, wherever it occurs, and for all that it holds. Unitary steps
    belong to no reservoir, so where nothing else acts the result is 0. For the flow along a bond,
    use `bond_flows`.

    A matrix G gives the current to about 1e-16 of the reservoir's rate. Given the `SteadyState` of
    a wire, a smaller current is found to relative accuracy, from the tails of the modes.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The state at the start of the period. It need not be steady.
        through: The reservoir: a list of its sites, or of the operations and terms that form it.

    Returns:
        Particles per period, or per unit time. It is positive if they enter the system.

    Raises:
        InputError: If an operation acts both on sites of `through` and on others, unless it is
            detection or dephasing, or keeps the particles on each side. Also if a listed operation
            is not in the process, could be several, or holds a unitary step.

    Example:
        >>> wire = hy.Lindblad(hy.chain(3), gain={0: 1.0}, loss={2: 1.0})
        >>> steady = hy.steady_state(wire)
        >>> round(hy.current(wire, steady, [0]), 6), round(hy.current(wire, steady, [2]), 6)
        (0.4, -0.4)
        >>> left, right = hy.LinearJump([0], [0.3**0.5]), hy.LinearJump([0.9**0.5], [0])
        >>> level = hy.Lindblad([[0]], terms=[left, right])
        >>> round(hy.current(level, hy.steady_state(level), [left]), 6)
        0.225
    """
    level, x = two_point_moments(process, g)
    reservoir = Reservoir(level, read_through(through, process, level.sites))
    tree, number = reservoir.within(process), reservoir.number
    return sharpened(particles(tree, number, x), process, g, tree, number)


def energy_current(process: Process, g: StateLike, through: Through) -> float:
    """j_E = Σ_k Σ_ij h_ij [K_k(G) − G]_ij: the change of ⟨H⟩ that one reservoir causes.

    The sum is that of `current`. The reservoir's detection and dephasing are part of it: they bring
    in no particles, but they do change the energy. H is the whole Hamiltonian, with its pairing
    and with the bonds that leave the reservoir's sites.

    A term of a Lindblad equation is measured with the H of that equation, also inside a
    `LindbladEvolution`. The work of switching from one H to the next belongs to no reservoir.
    Any other operation is measured with the H of the period, which must have exactly one.

    Given the `SteadyState` of a wire with gain and loss, a tiny current has relative accuracy.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The state at the start of the period. It need not be steady.
        through: The reservoir: a list of its sites, or of the operations and terms that form it.

    Returns:
        Energy per period, or per unit time. It is positive if it enters the system.

    Raises:
        InputError: If an operation that changes the energy acts both on sites of `through` and on
            others, if `current` would refuse a listed operation, or if it is not clear which H is
            meant.

    Example:
        >>> level = hy.Lindblad([[2.0]], gain={0: 0.5})
        >>> hy.energy_current(level, hy.vacuum(1), [0])
        1.0
    """
    level, x = two_point_moments(process, g)
    generic = cache(lambda: generic_state(level))

    @cache
    def energy(equation: Lindblad | None) -> Array:
        return _of_period(process, level) if equation is None else _of_equation(equation, level)

    def keeps_energy(part: LocalPart, equation: Lindblad | None) -> bool:
        weights = energy(None) if equation is None else _weights(equation, level)
        terms = weights * part._stage(level).change(generic())[1]
        return bool(abs(terms.sum()) <= STRAY_ENERGY * np.abs(terms).sum())

    reservoir = Reservoir(level, read_through(through, process, level.sites), keeps_energy)
    tree, from_g, most = reservoir.within(process), 0.0, 0.0
    for contact, change in changes(tree, x):
        weights = energy(contact.equation)
        from_g += float((weights * change).sum().real)
        most = max(most, float(np.linalg.norm(weights, 1)))
    return sharpened(from_g, process, g, tree, reservoir.number, most) if most else from_g


def _weights(owner: FreeEvolution | Lindblad, level: Level) -> Array:
    """The w with ⟨H⟩ = Σ w_ij X_ij + constant."""
    return nambu_hamiltonian(owner.h, owner.pairing) / 2 if level.paired else np.asarray(owner.h)


def _of_equation(equation: Lindblad, level: Level) -> Array:
    for term in equation.terms:
        if isinstance(term, DerivedTerm):
            alone = Level(len(term.sites), level.paired)
            drift = term.at(*range(alone.sites))._stage(alone).amplitude(np.eye(alone.modes))
            if np.abs(drift - dagger(drift)).max() > SYMMETRY_TOLERANCE * np.abs(drift).max():
                raise InputError(
                    f"the energy is ambiguous: {term._name()} acts in part as a Hamiltonian, which "
                    "is not in the h of its equation. Move that part to h"
                )
    return _weights(equation, level)


def _of_period(process: Process, level: Level) -> Array:
    needed = "the energy that a discrete operation brings in needs one Hamiltonian for the period"
    parts = process._parts()
    for part in parts:
        if isinstance(part, UnitaryOperation) and not isinstance(part, FreeEvolution):
            raise InputError(f"{needed}; its {part._name()} names none. Use FreeEvolution")
    owners = (part for part in parts if isinstance(part, FreeEvolution | Lindblad))
    found = (
        _of_equation(o, level) if isinstance(o, Lindblad) else _weights(o, level) for o in owners
    )
    if (first := next(found, None)) is None:
        raise InputError(f"{needed}; it has none. Add FreeEvolution(h, 0) to name one")
    if any(np.abs(h - first).max() > SYMMETRY_TOLERANCE * np.abs(first).max() for h in found):
        raise InputError(
            f"{needed}; it has several. For the h that you mean, pass the state just before the "
            "operation, and the process Cycle([operation, FreeEvolution(h, 0)])"
        )
    return first
