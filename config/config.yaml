# The example that runs when no config is given. For your own files, `clusterlasso init` writes
# one like it. README.md beside this file explains every key.
results: results

datasets:
  example:
    # Simulated expression whose true features are known. Yours would be, for instance:
    #   features: expression.csv.gz
    #   samples: samples.csv
    features: builtin:example
    responses: [growth]

filter: {top_variance: 5000}
clusterings:
  cancor: {method: cancor, tau: auto}
  tight: {}   # two cuts of one average-linkage tree, whose heights follow the data
  loose: {}
fit: {methods: [lasso, crl, cgl, mixture]}
cv: {folds: 10, seed: 1}
