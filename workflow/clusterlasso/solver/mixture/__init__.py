"""The whole-genome model: a Bayesian regression on all features, with a learnt mixture prior."""
