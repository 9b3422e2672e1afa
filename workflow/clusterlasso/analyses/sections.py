"""What the sections of all analyses share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.screen import Screen, Verdict
from clusterlasso.report.canvas import Drawing, publish
from clusterlasso.report.pages import render_section
from clusterlasso.report.section import Section
from clusterlasso.statistics.families.registry import FAMILIES


class Sheet(NamedTuple):
    """What a section is written from. `settings` are the dataset's."""

    screened: Screened
    screen: Screen
    settings: Any
    figures: Path

    @property
    def verdict(self) -> Verdict:
        return self.screen.verdict

    def section(self, template: str, drawings: Iterable[Drawing], **context: Any) -> Section:
        """`template` lies within `analyses`. It gets the figures by their names."""
        screened, response = self.screened, self.screened.response
        shared = {
            "response": response,
            "design": response.design,
            "family": FAMILIES[response.family],
            "several": response.family == "multinomial",
            "survival": response.family == "cox",
            "genotypes": screened.features.genotypes,
            "noun": screened.noun,
            "verdict": self.verdict,
            "settings": self.settings,
            "figures": {figure["name"]: figure for figure in publish(drawings, self.figures)},
        }
        return render_section(f"analyses/{template}", **shared | context)
