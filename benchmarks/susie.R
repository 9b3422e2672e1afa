# Usage: Rscript susie.R FOLDER N P RUNS
# Writes susieR's inclusion probabilities for each response in FOLDER/y.bin to FOLDER/scores.bin.
suppressMessages(library(susieR))
args <- commandArgs(trailingOnly = TRUE)
n <- as.integer(args[2])
X <- matrix(readBin(file.path(args[1], "X.bin"), "double", n * as.integer(args[3])), n)
Y <- matrix(readBin(file.path(args[1], "y.bin"), "double", n * as.integer(args[4])), n)
scores <- apply(Y, 2, function(y) susie_get_pip(suppressWarnings(susie(X, y, L = 10, coverage = NULL))))
writeBin(as.vector(scores), file.path(args[1], "scores.bin"))
