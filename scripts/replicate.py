"""Test another dataset's loci or modules, findings and best model in this one's samples."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from clusterlasso.analyses.replication.claims import (
    Claim,
    gene_claims,
    model_claims,
    variant_claims,
)
from clusterlasso.analyses.replication.cohorts import Cohort, GeneCohort, VariantCohort
from clusterlasso.analyses.replication.options import ReplicationOptions
from clusterlasso.analyses.replication.section import replication_section
from clusterlasso.analyses.replication.trials import require_comparable, try_claims
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.signature.absent import with_present
from clusterlasso.errors import InputError, examples
from clusterlasso.matching.causes import likely_cause
from clusterlasso.matching.genes import Named
from clusterlasso.notes import Notes
from clusterlasso.numerics.threads import workers
from clusterlasso.numerics.views import standardised
from clusterlasso.pipeline.job import Job
from clusterlasso.preparation.new_samples.counterparts import (
    gene_counterparts,
    variant_counterparts,
)
from clusterlasso.preparation.samples.overlap import (
    COMPARED_FEATURES,
    refuse_shared_ids,
    warn_of_copies,
)
from clusterlasso.records.dataset import Counterparts, Response
from clusterlasso.records.differential import Assay, Differential, Modules
from clusterlasso.records.replication import Replication, Trial
from clusterlasso.records.screen import Association, Findings, Screen, Signature
from clusterlasso.storage.assay import StoredAssay
from clusterlasso.storage.atomic import write_bytes
from clusterlasso.storage.records import save
from clusterlasso.storage.tables import write_records


@workers()
def run(job: Job) -> None:
    options, notes = job.settings(ReplicationOptions), Notes()
    first, second = Screened(replace(job, prefix="first_")), Screened(job)
    place = f"'datasets.{options.cohort}.replicates'"
    if first.features.genotypes != second.features.genotypes:
        raise InputError(f"{place}: only one of the two datasets holds genotypes. Name another.")
    classes = require_comparable(first.response, second.response, place, notes)
    ids = [one.features.samples[one.response.samples] for one in (first, second)]
    if first.features.roster.has_ids and second.features.roster.has_ids:
        refuse_shared_ids((options.discovery, options.cohort), *ids)

    claims, matches, cohort_of = _prepared(first, second, job.paths("assay"), notes)
    if matches.columns.max() < 0:
        cause = likely_cause(matches.names.tolist(), matches.their_names.tolist())
        raise InputError(
            f"{place}: the datasets share no feature. One has {examples(matches.names, 3)}, and "
            f"the other {examples(matches.their_names, 3)}. Use the same ids and alleles or, for "
            f"genes, give each an 'annotation' with symbols. {cause}".strip()
        )
    warn_of_copies(*_shared_values(first, second, matches), ids[0], ids[1], notes)
    if (screen := first.get(Screen)).best:
        fit = first.fits[screen.best]
        index = screen.index(fit)
        claims += model_claims(
            fit.model, *fit.weights(index), fit.predictions[index], first.response
        )
    if (signature := first.optional(Signature)) and not signature.failure:
        present = np.flatnonzero(matches.columns >= 0)
        try:
            signature = with_present(signature, first.features, first.response, present, notes)
            claims += model_claims(
                signature.model, *signature.weights(0), signature.predictions[0], first.response
            )
        except InputError as error:
            notes.warn(f"The signature was not tested. {error}")
    trials = try_claims(claims, matches, classes, first.response, second.response, cohort_of, notes)
    replication = Replication(
        discovery=options.discovery,
        cohort=options.cohort,
        samples=len(ids[1]),
        trials=trials,
        **vars(notes),
    )
    save(replication, job.path("replication"), options)
    write_records(job.path("table"), trials, Trial)
    section = replication_section(replication, first, options, job.path("figures"))
    write_bytes(job.path("section"), msgspec.json.encode(section))
    job.tell(replication)


def _prepared(
    first: Screened, second: Screened, assay: list[Path], notes: Notes
) -> tuple[list[Claim], Counterparts, Callable[[Response], Cohort]]:
    ours, theirs, rows = first.features, second.features, second.response.samples
    found, claims = first.optional(Findings), list[Claim]()
    if not ours.sites:
        source = StoredAssay(assay[0])
        if genes := first.optional(Differential):
            screened = first.get(Assay).screened
            claims = gene_claims(found, genes, first.optional(Modules), screened, first.response)
        sds = np.concatenate([block[first.response.samples].std(0) for block in ours.blocks()])
        names = Named(ours.names, first.symbols), second.assay_genes
        matches = gene_counterparts(*names, sds, GeneCohort(source, second.response).means(), notes)
        return claims, matches, lambda response: GeneCohort(source, response)

    def cohort_of(response: Response) -> Cohort:
        tests = second.optional(Association) if response is second.response else None
        return VariantCohort(matrix, response, tests)

    matrix = standardised(theirs, rows)
    if gwas := first.optional(Association):
        claims = variant_claims(found, gwas, ours.sites, first.response)
    matches = variant_counterparts(ours.catalogue, theirs.catalogue, theirs.blocks, rows, notes)
    return claims, matches, cohort_of


def _shared_values(
    first: Screened, second: Screened, matches: Counterparts
) -> tuple[np.ndarray, np.ndarray]:
    """Each one's samples × an even choice of the features that both screened."""
    place_of = {name: j for j, name in enumerate(second.features.names)}
    columns = np.array([place_of.get(name, -1) for name in matches.their_names])[matches.columns]
    shared = np.flatnonzero((matches.columns >= 0) & (columns >= 0))
    shared = shared[:: len(shared) // COMPARED_FEATURES + 1]
    return first.values(shared), second.values(columns[shared]) * matches.signs[shared]
