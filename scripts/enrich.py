"""Find the gene sets that the modules and the kept clusters are rich in."""

from msgspec import Struct

from clusterlasso.analyses.gene_sets.analysis import overlaps, themes
from clusterlasso.analyses.gene_sets.collection import read_collection
from clusterlasso.analyses.gene_sets.tables import tested_clusters
from clusterlasso.analyses.screened import Screened
from clusterlasso.matching.genes import symbol_cells
from clusterlasso.notes import Notes
from clusterlasso.pipeline.job import Job
from clusterlasso.records.enrichment import Enrichment, Overlap
from clusterlasso.storage.records import save
from clusterlasso.storage.tables import write_records


def run(job: Job) -> None:
    screened, notes, rows, tested = Screened(job), Notes(), list[Overlap](), {}
    cells = symbol_cells(screened.annotation, screened.symbol_column)
    collection = read_collection(job.paths("sets"), screened.features.names.tolist(), cells, notes)
    for kind, labels in tested_clusters(screened).items():
        of_kind, tested[kind] = overlaps(kind, labels, collection)
        rows += of_kind
    found = Enrichment(
        genes=len(collection.genes),
        sets=len(collection.names),
        tested=tested,
        themes=themes(rows, collection),
        **vars(notes),
    )
    write_records(job.path("table"), rows, Overlap)
    save(found, job.path("enrichment"), Struct())
    job.tell(found)
