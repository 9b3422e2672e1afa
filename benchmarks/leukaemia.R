# Writes the 128 arrays of Chiaretti et al. (2004), from Bioconductor's ALL, as two tables.
# Usage: Rscript leukaemia.R FOLDER
suppressMessages(library(ALL))
data(ALL)
folder <- commandArgs(TRUE)[1]
ids <- paste0("p", sampleNames(ALL))
write.csv(`colnames<-`(round(exprs(ALL), 4), ids), file.path(folder, "expression.csv"))
fusion <- ifelse(ALL$mol.biol == "BCR/ABL", "BCR-ABL", "other")
samples <- data.frame(id = ids, fusion = fusion, age = ALL$age)
write.csv(samples, file.path(folder, "samples.csv"), row.names = FALSE)
