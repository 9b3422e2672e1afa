"""A design in words, as `check` prints it and the methods state it."""

from clusterlasso.errors import counted
from clusterlasso.records.dataset import Response


def covariate_names(response: Response) -> list[str]:
    """Each with the way in which it is fitted."""
    terms = response.design.terms
    names = {
        term.column: f"{term.column} as "
        + (f"{len(term.levels)} categories" if term.levels else "a slope")
        for term in terms
        if term.column
    }
    components = sum(term.column is None for term in terms)
    return [*names.values(), *[counted(components, "principal component")] * bool(components)]


def design_statement(response: Response) -> str:
    design, n = response.design, len(response.y)
    covariates = ", ".join(covariate_names(response))
    sentences = [
        f"The design has {response.name} in {counted(n, 'sample')}, "
        + (f"adjusted for {covariates}." if covariates else "without covariates.")
    ]
    if design.groups.size:
        source = repr(design.grouped_by) if design.grouped_by else "dependent samples"
        sentences.append(f"They form {design.groups.max() + 1:,} groups of {source}.")
    if not (design.groups.size or design.comparison):
        sentences.append("Every sample counts as independent.")
    sentences.append(design.comparison)
    if design.by:
        sentences.append(f"The response is also compared within each level of {design.by}.")
    if design.contrasts:
        sentences.append(f"The contrasts are {', '.join(design.contrasts)}.")
    return " ".join(filter(None, sentences))
