"""The GWAS: each variant on its own, in a linear mixed model."""
