"""From the posterior's draws to findings: sets of features, with their effects and regions."""
