"""The Bayesian sparse regression behind the findings and the ranking; docs/model.md defines it."""
