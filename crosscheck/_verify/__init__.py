"""Checks of one result: against Fock space, by replaying it, or by a proved bound."""
