# Usage: Rscript glmnet.R FOLDER N P FAMILY REPEATS
# Times cv.glmnet on FOLDER/X.bin and y.bin, and writes its path to FOLDER/path.bin.
suppressMessages(library(glmnet))
args <- commandArgs(trailingOnly = TRUE)
n <- as.integer(args[2])
X <- matrix(readBin(file.path(args[1], "X.bin"), "double", n * as.integer(args[3])), n)
y <- readBin(file.path(args[1], "y.bin"), "double", n)
folds <- (seq_len(n) - 1) %% 10 + 1
seconds <- Inf
for (attempt in seq_len(as.integer(args[5]))) {
  took <- system.time(cv <- cv.glmnet(X, y, family = args[4], foldid = folds))
  seconds <- min(seconds, took[["elapsed"]])
}
fit <- cv$glmnet.fit
writeBin(as.vector(rbind(fit$lambda, fit$a0, as.matrix(fit$beta))), file.path(args[1], "path.bin"))
cat(seconds)
