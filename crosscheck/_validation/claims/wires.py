"""Disordered wires, whose steady state rests on amplitudes far below rounding."""

import numpy as np

import hierarchy as hy
from crosscheck._validation.claims.registry import Evidence, Tolerance, Topic, max_diff

topic = Topic("Disordered wires")

TAILS = Tolerance(1e-9, "Rounding over the spacing of the levels, once for each site of a tail.")
TWELVE_PLACES = Tolerance(1e-10, "Known to twelve places. Rounding over the spacing of the levels.")
EIGHT_DIGITS = Tolerance(1e-7, "The value is known to eight digits.")


@topic.claim(
    "Localised modes fill, and carry a tiny current",
    r"n_k \to \frac{|v_k(0)|^2}{|v_k(0)|^2 + |v_k(N-1)|^2}",
)
def disordered_wire(evidence: Evidence) -> None:
    """A disordered chain has gain 1 on its first site and loss 1 on its last. A damped mode v_k far
    from both is filled by the ratio of its two tails, however small they are. The values for 60
    sites are known from arithmetic with 600 bits. A chain whose energies rise evenly is its own
    mirror image with particles and holes exchanged, so opposite densities add up to 1."""
    energies = 6 * (0.6180339887498949 * np.arange(1, 61) ** 2 % 1 - 0.5)
    wire = hy.Lindblad(hy.chain(60) + np.diag(energies), gain={0: 1}, loss={59: 1})
    steady = hy.steady_state(wire)
    evidence.holds("Particles", abs(steady.g.trace() - 29.934542798221), TWELVE_PLACES)
    evidence.holds("Density of site 30", abs(steady.g[30, 30] - 0.331847278213), TWELVE_PLACES)
    flows = [hy.current(wire, steady, [0]), *hy.bond_currents(wire.h, steady)]
    miss = np.abs(np.divide(flows, 1.7397068e-13) - 1).max()
    evidence.holds("Current at the bath and on each bond, relative", miss, EIGHT_DIGITS)

    tilted = hy.Lindblad(hy.chain(41) + np.diag(np.arange(41) * 2), gain={0: 1}, loss={40: 1})
    density = hy.steady_state(tilted).g.diagonal().real
    evidence.holds(
        "Opposite densities of a tilted chain", max_diff(density + density[::-1], 1), TAILS
    )
