# A usual limma-voom analysis of two groups, from the files to a table and a volcano plot.
# Usage: Rscript voom_script.R COUNTS SAMPLES COLUMN FOLDER
suppressMessages(library(edgeR))
args <- commandArgs(TRUE)
counts <- read.delim(args[1], row.names = 1)
samples <- read.csv(args[2], row.names = 1)[colnames(counts), ]
design <- model.matrix(~ factor(samples[[args[3]]]))
libraries <- DGEList(counts)
libraries <- calcNormFactors(libraries[filterByExpr(libraries, design), , keep.lib.sizes = FALSE])
fit <- eBayes(lmFit(voom(libraries, design), design))
write.csv(topTable(fit, 2, Inf), file.path(args[4], "genes.csv"))
png(file.path(args[4], "volcano.png"), 900, 700)
volcanoplot(fit, 2, highlight = 10, names = rownames(fit))
invisible(dev.off())
