# Usage: Rscript signature.R FOLDER N P FAMILY COUNT SIZE
# FOLDER has X.bin, y.bin, and halves.bin with COUNT training sets. Writes for each the coefficients
# of glmnet's last model before its path has more than SIZE features.
suppressMessages(library(glmnet))
args <- commandArgs(trailingOnly = TRUE)
n <- as.integer(args[2])
read <- function(name, columns) matrix(readBin(file.path(args[1], name), "double", n * columns), n)
X <- read("X.bin", as.integer(args[3]))
cox <- args[4] == "cox"
y <- read("y.bin", 1 + cox)
if (cox) y <- survival::Surv(rank(y[, 1], ties.method = "min") + (1 - y[, 2]) / 2, y[, 2])
size <- as.integer(args[6])
coefficients <- apply(read("halves.bin", as.integer(args[5])) == 1, 2, function(rows) {
  path <- suppressWarnings(glmnet(X[rows, ], y[rows, ], family = args[4], dfmax = 2 * size))
  as.vector(path$beta[, max(which(cummax(path$df) <= size))])
})
writeBin(as.vector(coefficients), file.path(args[1], "out.bin"))
