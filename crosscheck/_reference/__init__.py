"""The routes that share nothing with `hierarchy`: Fock space, and the reference route."""
