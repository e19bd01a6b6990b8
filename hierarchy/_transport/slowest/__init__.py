"""The methods for the gap. Each returns None unless it can tell that no mode is slower.

They are tried in this order, until one has a small error.
"""

from hierarchy._transport.slowest import dense, dephased, nilpotent, positive, quasi_free, rescaled

METHODS = (
    quasi_free.slowest,
    positive.slowest,
    dephased.slowest,
    nilpotent.slowest,
    dense.slowest,
    rescaled.slowest,
)
