"""Realistic mistakes, each with a claim that must catch it."""

from crosscheck._validation.faults import (
    checker,
    definitions,
    fock_space,
    formulas,
    oracle,
    solvers,
    transport,
)

FAULTS = (
    *fock_space.FAULTS,
    *formulas.FAULTS,
    *solvers.FAULTS,
    *transport.FAULTS,
    *checker.FAULTS,
    *oracle.FAULTS,
    *definitions.FAULTS,
)
