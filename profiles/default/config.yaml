# Snakemake applies this by itself, because it lies beside the Snakefile.
keep-going: true
rerun-incomplete: true
# The standard solver costs a second of start-up, and these jobs gain nothing by it.
scheduler: greedy
# The receipts in results/.cache say what is current, so no input needs a checksum.
max-checksum-file-size: 1
