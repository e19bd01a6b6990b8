"""The unit in which methods state their cost: one multiply-add in a complex matrix product.

Costs only have to rank methods, so a factor of two does not matter.
"""

CALL = 50_000
"""One call of NumPy on a small array, with the Python around it."""

ELEMENT = 25
"""Reading and writing one element outside a matrix product."""

SCHUR = 30
"""A Schur decomposition, in matrix products of its size."""
