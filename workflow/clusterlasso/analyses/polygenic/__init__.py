"""How much all features explain together, by the mixture of `solver.mixture`."""
