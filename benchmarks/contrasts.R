# limma's tests for designs.py: Rscript contrasts.R DATA OUTPUT
suppressMessages(library(edgeR))
folders <- commandArgs(TRUE)
write_tests <- function(name, fit, design, formulas, trend) {
  fit <- eBayes(contrasts.fit(fit, makeContrasts(contrasts = formulas, levels = design)), trend = trend)
  found <- topTable(fit, number = Inf, sort.by = "none")
  write.csv(data.frame(p = found$P.Value, q = found$adj.P.Val, row.names = rownames(found)),
            file.path(folders[2], paste0(name, ".csv")))
}

samples <- read.csv(file.path(folders[1], "mammary/samples.csv"))
counts <- read.delim(file.path(folders[1], "mammary/counts.tsv.gz"), row.names = 1, check.names = FALSE)
design <- model.matrix(~ 0 + group, samples)
colnames(design) <- sub("group", "", colnames(design))
libraries <- DGEList(counts[, samples$sample])
fit <- lmFit(voom(calcNormFactors(libraries[filterByExpr(libraries, design), ]), design), design)
changes <- function(cell) paste0(cell, c(".lactate - ", ".pregnant - "), cell, ".virgin")
write_tests("mammary milk", fit, design, "basal.lactate - basal.pregnant", FALSE)
write_tests("mammary within_basal", fit, design, changes("basal"), FALSE)
write_tests("mammary within_luminal", fit, design, changes("luminal"), FALSE)
write_tests("mammary interaction", fit, design, paste0(changes("basal"), " - (", changes("luminal"), ")"), FALSE)

samples <- read.csv(file.path(folders[1], "liver/samples.csv"))
values <- t(read.csv(file.path(folders[1], "liver/expression.csv.gz"), row.names = 1, check.names = FALSE))
values <- values[, samples$id]
samples$high <- ifelse(samples$dose > 1000, "high", "low")
design <- model.matrix(~ 0 + high + factor(time), samples)
colnames(design) <- make.names(colnames(design))
write_tests("liver common", lmFit(values, design), design, "highhigh - highlow", TRUE)
design <- model.matrix(~ 0 + factor(paste0(high, time)), samples)
colnames(design) <- sort(unique(paste0(samples$high, samples$time)))
fit <- lmFit(values, design)
effects <- sprintf("(high%d - low%d)", c(6, 18, 24, 48), c(6, 18, 24, 48))
write_tests("liver within_6", fit, design, effects[1], TRUE)
write_tests("liver within_48", fit, design, effects[4], TRUE)
write_tests("liver interaction", fit, design, paste(effects[-1], "-", effects[1]), TRUE)
