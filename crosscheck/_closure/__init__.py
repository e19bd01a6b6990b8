"""Deciding whether an operation closes, from its Heisenberg picture."""
