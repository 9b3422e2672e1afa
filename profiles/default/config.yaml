# Snakemake applies this by itself, because it lies beside the Snakefile.
keep-going: true
rerun-incomplete: true
# The standard solver costs a second of start-up, and these jobs gain nothing by it.
scheduler: greedy
# Compare inputs up to this size by content, so that a fresh copy of a file reruns nothing.
max-checksum-file-size: 50000000
