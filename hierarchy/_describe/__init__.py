"""What users write: states, lattices, operations and equations. None changes once it is built."""
