"""Export what only variants have: the two catalogues' formats, and the clusters' regions."""

from clusterlasso.analyses.association.gwas_catalog import write_summary_statistics
from clusterlasso.analyses.cluster_lasso.tables import cluster_regions
from clusterlasso.analyses.joined.pgs_catalog import write_scoring_files
from clusterlasso.analyses.options import ExportOptions
from clusterlasso.analyses.screened import Screened
from clusterlasso.notes import Notes, audit_lines
from clusterlasso.pipeline.job import Job
from clusterlasso.records.screen import Screen
from clusterlasso.storage.atomic import write_text
from clusterlasso.storage.tables import write_bed


def run(job: Job) -> None:
    screened, left_out, notes = Screened(job), Notes(), Notes()
    folder, build, screen = (
        job.path("exports"),
        job.settings(ExportOptions).genome_build,
        screened.get(Screen),
    )
    if job.paths("association"):
        write_summary_statistics(folder, screened, build, left_out)
    else:
        left_out.say(
            "There are no summary statistics. They need 'association' among the 'analyses'."
        )
    if screen.best:
        write_scoring_files(folder, screened, screen, build, left_out)
    else:
        left_out.say("There is no scoring file. It needs 'cluster_lasso' or 'polygenic'.")
    if not build:
        left_out.say("The genome build is given as NR. To state it, set 'genome_build'.")
    lines = [*left_out.facts, *audit_lines(left_out.audit)] or ["Nothing was left out."]
    write_text(folder / "notes.txt", "".join(f"{line}\n" for line in lines))
    write_bed(job.path("regions"), cluster_regions(screened, notes))
    job.tell(left_out)
    job.tell(notes)
