"""Which few features have an effect given all others, by a Bayesian sparse regression."""
