"""Many traits on a dataset's samples, with their covariates, groups and places."""

from pathlib import Path

import numpy as np
from scipy.linalg import orth

from clusterlasso.design.decision import trait_groups
from clusterlasso.errors import InputError, counted, examples
from clusterlasso.matching.causes import likely_cause, warn_of_unmatched
from clusterlasso.notes import MATRIX, Notes
from clusterlasso.preparation.features.expression import Measurements, settle_transform
from clusterlasso.preparation.options import TraitOptions
from clusterlasso.preparation.response.build import MIN_SAMPLES
from clusterlasso.preparation.response.covariates import (
    covariate_terms,
    read_covariates,
    term_values,
)
from clusterlasso.preparation.response.skew import STRONG_SKEW, normal_scores, skewness_of
from clusterlasso.preparation.samples.matching import best_match, confirm
from clusterlasso.preparation.samples.variables import Variables
from clusterlasso.preparation.traits.places import places_in_bed, places_of_genes
from clusterlasso.readers.expression.phenotype_bed import is_phenotype_bed, read_phenotype_bed
from clusterlasso.readers.features import read_features
from clusterlasso.readers.samples.ids import paired_ids
from clusterlasso.readers.shapes import Expectation, Expression, ReadOptions, Roster, SampleTable
from clusterlasso.records.dataset import Catalogue, Genes, Relatives, Term
from clusterlasso.records.traits import Place, TraitMatrix
from clusterlasso.statistics.components import top_components

_TRAITS_PER_FACTOR = 10  # with fewer, a hidden factor takes up much of single traits' QTL
_SKEWED_SHARE = 0.1  # of the traits, from which normal scores are advised


def build_traits(
    path: Path,
    options: TraitOptions,
    catalogue: Catalogue,
    variables: Variables,
    relatives: Relatives,
    components: np.ndarray | None,
    genes: Genes | None,
    notes: Notes,
) -> TraitMatrix:
    if not catalogue.details.genotypes:
        raise InputError(
            f"'traits' are screened against variants, but {catalogue.details.file} holds no "
            "genotypes. Name the genotypes under 'features', or use 'responses'."
        )
    file, file_rows = _read_matched(path, catalogue.details.file, variables, notes)
    covariates = read_covariates(variables, options.covariates, options.categorical, notes)
    grouping = variables.get(options.group_by, "key cv.group_by") if options.group_by else None
    is_used = file_rows >= 0
    for needed in [*covariates.values(), *filter(None, [grouping])]:
        lacking = np.array(variables.samples, object)[is_used & ~needed.present]
        notes.leave_out("sample", [*lacking], f"without {needed.name!r}")
        is_used &= needed.present
    rows = np.flatnonzero(is_used)
    terms = covariate_terms(covariates, options.categorical, rows, notes) if rows.size else []
    terms += [Term(component=k) for k in range(0 if components is None else components.shape[1])]
    if len(rows) < (needed_count := len(terms) + options.hidden_factors + MIN_SAMPLES):
        raise InputError(
            f"{path}: too few samples. {len(rows):,} have genotypes and all covariates, and at "
            f"least {needed_count:,} are needed. Use fewer covariates or hidden factors."
        )
    design = term_values(terms, variables, components)[rows]

    matrix = Measurements(file, file_rows[rows], options.transform, notes, options.log2_offset)
    values, problems = _values(matrix, options, notes)
    usable = np.flatnonzero([not problem for problem in problems])
    factors = _hidden_factors(path, values[usable], design, options.hidden_factors, notes)
    places = _places(file, matrix.names, catalogue, genes, options.needs_positions, notes)
    for k, place in enumerate(places):
        if options.needs_positions and isinstance(place, str):
            problems[k] = problems[k] or place
    named = None if grouping is None else np.unique(grouping.text[rows], return_inverse=True)[1]
    groups, are_related = trait_groups(variables, relatives, rows, named, notes)
    size = f"{counted(len(rows), 'sample')} by {counted(len(values), 'trait')}"
    notes.record(MATRIX, "Traits", f"{size}: {examples(matrix.names, 3)}")
    return TraitMatrix(
        names=np.array(matrix.names, object),
        values=values,
        samples=rows,
        covariates=np.hstack([design, factors]),
        groups=groups,
        are_related=are_related,
        places=[place if isinstance(place, Place) else None for place in places],
        problems=problems,
        **vars(notes),
    )


def _read_matched(
    path: Path, genotypes: str, variables: Variables, notes: Notes
) -> tuple[Expression, np.ndarray]:
    """The file, and for each of the dataset's samples its row there, or −1."""
    known = SampleTable(Path(genotypes), "", {"id": variables.samples})
    known.columns["paired_id"] = paired_ids(variables.columns) or variables.samples
    options = ReadOptions(expected=Expectation((known,), expression=True))
    is_bed = is_phenotype_bed(path)
    file = (read_phenotype_bed if is_bed else _read_any)(path, options, notes)
    notes.say(f"{path}: {file.description}, {counted(len(file.features), 'trait')}.")
    if not file.has_ids:
        raise InputError(f"{path} has no sample ids. Add those of {genotypes}.")
    roster = Roster(
        genotypes, variables.samples, variables.columns, True, "IID" in variables.columns
    )
    table = SampleTable(path, "", {"id": file.samples})
    match = best_match(roster, table, {})
    confirm(roster, table, match, notes)
    return file, match.rows


def _read_any(path: Path, options: ReadOptions, notes: Notes) -> Expression:
    if not isinstance(file := read_features(str(path), options, notes), Expression):
        raise InputError(f"{path} holds genotypes. Name them under 'features', not 'traits'.")
    return file


def _values(
    matrix: Measurements, options: TraitOptions, notes: Notes
) -> tuple[np.ndarray, list[str]]:
    """traits × samples, and for each trait why it cannot be screened."""
    everything = np.ones(len(matrix.names), bool)
    expressed, _ = settle_transform(matrix, options.low_counts, everything, notes)
    values = np.vstack([block.T for _, block in matrix.blocks(np.flatnonzero(everything))])
    problems, skewed = [""] * len(values), 0
    for k, trait in enumerate(values):
        known = ~np.isnan(trait)
        if not expressed[k]:
            problems[k] = f"it is under {options.low_counts.min_cpm:g} CPM in most samples"
        elif not known.any() or np.ptp(trait[known]) == 0:
            problems[k] = "it is constant" if known.any() else "it has no values"
        elif options.normal_scores:
            trait[known] = normal_scores(trait[known])
        else:
            skewed += abs(skewness_of(trait[known])) > STRONG_SKEW
    if options.normal_scores:
        notes.say("Each trait was replaced by the normal scores of its ranks.")
    elif skewed > _SKEWED_SHARE * len(values):
        notes.warn(
            f"{matrix.file.path}: {counted(skewed, 'trait')} of {len(values):,} are strongly "
            "skewed, so a few samples decide their results. Set 'normal_scores: true' under "
            "'traits' and, for raw counts, 'transform: counts'."
        )
    return values, problems


def _hidden_factors(
    path: Path, values: np.ndarray, design: np.ndarray, count: int, notes: Notes
) -> np.ndarray:
    """samples × the first principal components of what the covariates leave of the standardised
    traits."""
    if not count:
        return design[:, :0]
    if count >= len(values):
        raise InputError(
            f"{path}: {count:,} hidden factors are too many for {counted(len(values), 'trait')}. "
            "Lower 'traits.hidden_factors'."
        )
    if count * _TRAITS_PER_FACTOR > len(values):
        notes.warn(
            f"{count:,} hidden factors of only {len(values):,} traits take up part of the QTL "
            "themselves. Lower 'traits.hidden_factors'."
        )
    centred = values - np.nanmean(values, axis=1, keepdims=True)
    scaled = np.nan_to_num(centred / np.nanstd(values, axis=1, keepdims=True))
    if design.size:
        basis = orth(design - design.mean(axis=0))
        scaled -= scaled @ basis @ basis.T
    n, is_wide = scaled.shape[1], len(scaled) > scaled.shape[1]
    gram = scaled.T @ scaled if is_wide else scaled @ scaled.T
    variances, axes = top_components(gram, len(gram), count)
    notes.say(
        f"{counted(count, 'hidden factor')} of the traits are covariates. They hold "
        f"{variances.sum() / n / len(values):.0%} of the traits' variance."
    )
    return axes if is_wide else scaled.T @ axes


def _places(
    file: Expression,
    names: list[str],
    catalogue: Catalogue,
    genes: Genes | None,
    are_needed: bool,
    notes: Notes,
) -> list[Place | str]:
    var, source = catalogue.var, catalogue.details.file
    if are_needed and not var["position"].any():
        raise InputError(f"{source} has no positions, which a 'window' needs. Remove that key.")
    places: list[Place | str] = [""] * len(names)
    if is_phenotype_bed(file.path) and var["position"].any():
        places = places_in_bed(file, var["chromosome"])
    elif genes:
        places = places_of_genes(names, genes)
    unplaced = [name for name, place in zip(names, places, strict=True) if isinstance(place, str)]
    cause = ""
    if genes and not is_phenotype_bed(file.path):
        cause = likely_cause(unplaced, genes.names.tolist())
    if are_needed and len(unplaced) == len(names):
        lack = f"none of them is in 'genes', which has {examples(genes.names, 3)}" if genes else ""
        raise InputError(
            f"{file.path}: a 'window' needs the positions of the traits {examples(names, 3)}, but "
            f"{lack or 'the file has none'}. Give a phenotype BED, or a file of their genes under "
            f"'genes', or remove 'window' to screen each trait genome-wide. {cause}".strip()
        )
    if are_needed and genes and not is_phenotype_bed(file.path):
        cause = cause or "They may lie on other chromosomes, or be of another release."
        start = f"{file.path}: 'genes' gives no position for {{}} traits"
        warn_of_unmatched(start, len(unplaced), len(names), cause, notes)
    return places
