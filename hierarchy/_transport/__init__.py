"""What transport experiments measure: currents, their noise, the gap and two-time functions."""

from hierarchy._transport.currents import current, energy_current
from hierarchy._transport.gap import gap
from hierarchy._transport.hopping import bond_flows
from hierarchy._transport.noise import current_noise
from hierarchy._transport.two_time import two_time

__all__ = ["bond_flows", "current", "current_noise", "energy_current", "gap", "two_time"]
