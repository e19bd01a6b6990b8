"""The user's own model: read from a file, run at full size, and verified against Fock space."""
