# For the Snakemake catalog: snakemake --directory .test --configfile .test/config/config.yaml
datasets:
  example: {features: "builtin:example", responses: [growth]}
analyses: [cluster_lasso]
sweep: {filter.top_variance: [200, 400]}
