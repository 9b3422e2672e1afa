# clusterlasso run --configfile my.yaml --profile slurm
# Name an account or partition with: --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 100
# The most that one job may ask for. Large data gains from --cores 8.
cores: 2
local-cores: 1
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
# squeue works with and without accounting.
slurm-status-command: squeue
