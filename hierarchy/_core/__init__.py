"""The one engine behind every level of the hierarchy.

A state is a list of moment matrices, and a process is a tree of stages that reports how they
change. Four-point functions add a matrix to the list. Pairing doubles the modes.
"""
