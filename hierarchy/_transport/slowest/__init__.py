"""The methods for the gap. Each returns None unless it can tell that no mode is slower.

They are tried in this order, until one has a small error.
"""

from hierarchy._transport.slowest import congruent, dense, dephased, nilpotent, positive, rescaled

METHODS = (
    congruent.slowest,
    positive.slowest,
    dephased.slowest,
    nilpotent.slowest,
    dense.slowest,
    rescaled.slowest,
)
