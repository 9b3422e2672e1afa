"""The heritability, and the structure that a response follows, in words."""

from clusterlasso.notes import Notes
from clusterlasso.records.screen import Heritability, Structure


def interval(found: Heritability) -> str:
    return f"95% interval {found.low:.0%} to {found.high:.0%}"


def top_components(structure: Structure) -> str:
    count = structure.components
    return f"the top {count} principal components" if count > 1 else "the top principal component"


def is_bred(structure: Structure) -> bool:
    """Families within which the markers predict too. What parts them is then hardly an artefact."""
    return structure.are_families and not structure.is_all


def structure_notes(structure: Structure) -> Notes:
    follows = (
        f"The response follows {top_components(structure)} of the genotypes, with "
        f"{structure.share:.0%} of its variance."
    )
    key = f"'principal_components: {structure.components}'"
    if is_bred(structure):
        return Notes(
            facts=[
                f"{follows} These samples look like families, and the markers go with the response "
                f"within them too. To predict breeding values, leave it so. Set {key} only if the "
                "families also differ in their environment."
            ]
        )
    return Notes(
        warnings=[
            f"{follows} Ancestries can differ by their environment alone. The tests of variants "
            "allow for that, but the heritability, the cluster Lasso and the predictions count it "
            f"as genetic. Set {key}, unless you mean to predict between families."
        ]
    )
