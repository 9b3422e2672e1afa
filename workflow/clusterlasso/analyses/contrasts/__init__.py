"""The contrasts and interactions that a response states, for genes and modules."""
