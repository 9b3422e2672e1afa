"""What an analysis gives to the page, which knows none of them. Light to import."""

from typing import Self

from msgspec import Struct

from clusterlasso.notes import Noted


class Brief(Struct):
    """A finding."""

    label: str
    probability: str
    members: list[str]
    region: tuple[str, int, int] | None

    def meets(self, other: "Brief") -> bool:
        """Whether they share a member, or their regions overlap."""
        a, b = self.region, other.region
        overlap = a is not None and b is not None and a[0] == b[0] and a[1] < b[2] and b[1] < a[2]
        return overlap or not set(self.members).isdisjoint(other.members)


class Performance(Struct):
    """Of a model, as in models.tsv."""

    model: str
    cv_error: float | None = None
    clusters: int | None = None
    features: int | None = None
    cv_se: float | None = None
    best: bool | None = None
    recommended: bool | None = None


class Headline(Struct):
    """What one analysis shows, for the first screen and the terminal."""

    title: str
    text: str
    lead_title: str = ""
    leads: list[str] = []  # its first results
    remarks: list[str] = []


class Section(Struct, kw_only=True):
    menu: dict[str, str]  # the titles of its anchors
    body: str  # HTML, as are the next two
    methods: str
    references: list[str]
    headline: Headline | None = None
    has_leads: bool = False  # whether it shows a result that passes a test of its own
    steps_back: bool = False  # it has nothing to say of this study, so the others come first
    advice: str = ""  # what to do next, if there is a signal
    warnings: list[str] = []
    facts: list[str] = []
    findings: list[Brief] = []  # for the index, which compares responses
    is_widespread: bool = False
    models: list[Performance] = []  # these two are for the index too
    kept: list[list[str]] | None = None

    def with_notes(self, *records: Noted) -> Self:
        self.facts += [fact for record in records for fact in record.facts]
        self.warnings += [warning for record in records for warning in record.warnings]
        return self


class Words(Struct):
    """Of the verdict. Its `advice` takes the place of the sections'."""

    verdict: str
    evidence: str
    advice: str = ""


class Contents(Struct):
    """Of a screen's page, but for replications, which may come later."""

    title: str
    introduction: str
    signal: bool
    words: Words
    sections: list[Section]
    study: Section  # comes last on the page, but first among the warnings and the methods
