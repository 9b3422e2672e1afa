"""Draw the figures of one screen, and write each analysis's section of its page."""

import msgspec

from clusterlasso.analyses.joined.page import contents
from clusterlasso.analyses.screened import Screened
from clusterlasso.analyses.sections import Sheet
from clusterlasso.pipeline.job import Job
from clusterlasso.records.screen import Screen
from clusterlasso.settings.records import Dataset
from clusterlasso.storage.atomic import write_bytes


def run(job: Job) -> None:
    screened = Screened(job)
    sheet = Sheet(screened, screened.get(Screen), job.settings(Dataset), job.path("figures"))
    write_bytes(job.path("sections"), msgspec.json.encode(contents(sheet)))
    job.tell(screened.notes)
