"""Export the selected clusters of SNPs as regions: see clusterlasso.stages.regions."""

from _library import run

run("regions")
