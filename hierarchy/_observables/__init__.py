"""Quantities that are read from a state."""
