# The paper's chain alone: filter, cluster, fit CRL and CGL with cross-validation, and report.
results: results

datasets:
  example:
    features: builtin:example   # yours would be a file, with `samples` beside it
    responses: [growth]

analyses: [cluster_lasso]
filter: {top_variance: 5000}
