"""What analyses share: families, covariates, kinship, components and multiplicity."""
