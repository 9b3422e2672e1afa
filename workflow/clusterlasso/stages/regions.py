"""Export selected clusters of SNPs as BED: from 0, with the end excluded."""

import numpy as np

from clusterlasso.feature_store import Features
from clusterlasso.files import cell, write_text
from clusterlasso.job import Job
from clusterlasso.store import Screen


def run(job: Job) -> None:
    var, regions, unplaced = Features(job.path("features")).var, [], []
    for name, features in Screen.load(job.path("screen")).named_sets():
        members = np.array(features)
        members = members[var["position"][members] > 0]
        if not members.size:
            unplaced.append(name)
        for chromosome in dict.fromkeys(var["chromosome"][members]):
            positions = var["position"][members[var["chromosome"][members] == chromosome]]
            regions.append((chromosome, int(positions.min()) - 1, int(positions.max()), name))
    lines = (
        "\t".join(cell(value).replace(" ", "_") for value in r) + "\n" for r in sorted(regions)
    )
    write_text(job.path("regions"), "".join(lines))
    job.tell(
        [f"{name} has no member with a position, so it has no region." for name in unplaced], []
    )
