"""When two files mean the same sample, gene, allele, chromosome or class. See docs/matching.md."""
