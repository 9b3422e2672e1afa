"""Differential expression: each gene, and each module of genes, regressed on the study's design."""
