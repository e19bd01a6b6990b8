"""`current`."""

from __future__ import annotations

from hierarchy._describe.lindblad import Process
from hierarchy._support.types import StateLike
from hierarchy._transport.reservoir import Reservoir, Sites, particles
from hierarchy._transport.start import two_point_moments


def current(process: Process, g: StateLike, through: Sites) -> float:
    """j = Σ_k Tr[K_k(G) − G]: the particles that one reservoir brings in, less those it takes out.

    The sum is over the local operations K_k on the sites `through`, each with its probability and
    with the G that it meets in the next period. For a Lindblad equation it is over the terms of
    dG/dt on those sites. Unitary steps belong to no reservoir, so where nothing else acts the
    result is 0. For the flow along a bond, use `bond_currents`.

    Args:
        process: An operation, which is taken as one period, or a `Lindblad` equation.
        g: The state at the start of the period. It need not be steady.
        through: The sites of the reservoir, or its one site.

    Returns:
        Particles per period, or per unit time. It is positive if they enter the system.

    Raises:
        InputError: If an operation acts both on sites of `through` and on others.

    Example:
        >>> wire = hy.Lindblad(hy.chain(3), gain={0: 1.0}, loss={2: 1.0})
        >>> steady = hy.steady_state(wire)
        >>> round(hy.current(wire, steady, [0]), 6), round(hy.current(wire, steady, [2]), 6)
        (0.4, -0.4)
    """
    level, x = two_point_moments(process, g)
    reservoir = Reservoir.on(through, level)
    return particles(reservoir.within(process), reservoir.number, x)
