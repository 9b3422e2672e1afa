# Usage: Rscript susie.R FOLDER N P RUNS
# For each response in FOLDER/y.bin: susieR's inclusion probabilities to FOLDER/scores.bin, and
# each feature's credible sets, as bits, to FOLDER/sets.bin.
suppressMessages(library(susieR))
args <- commandArgs(trailingOnly = TRUE)
n <- as.integer(args[2])
X <- matrix(readBin(file.path(args[1], "X.bin"), "double", n * as.integer(args[3])), n)
Y <- matrix(readBin(file.path(args[1], "y.bin"), "double", n * as.integer(args[4])), n)
fits <- apply(Y, 2, function(y) suppressWarnings(susie(X, y, L = 10, coverage = 0.9)))
bits <- function(fit) {
  sets <- numeric(ncol(X))
  for (k in seq_along(fit$sets$cs)) sets[fit$sets$cs[[k]]] <- sets[fit$sets$cs[[k]]] + 2^(k - 1)
  sets
}
writeBin(as.vector(sapply(fits, susie_get_pip)), file.path(args[1], "scores.bin"))
writeBin(as.vector(sapply(fits, bits)), file.path(args[1], "sets.bin"))
