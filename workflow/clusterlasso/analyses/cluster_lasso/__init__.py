"""The paper's chain: cluster the features, and select whole clusters by CRL and CGL."""
