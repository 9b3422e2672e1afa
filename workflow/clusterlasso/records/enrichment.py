"""The gene sets that clusters hold more of than chance would give."""

from msgspec import Struct, field

from clusterlasso.records.base import Record

MODULE, CLUSTER = "module", "cluster"


class Overlap(Struct, array_like=True):
    """A row of enrichment.tsv, in the order of its columns. Sizes count the clustered genes."""

    kind: str
    id: int
    set: str
    overlap: int
    p_value: float
    q_value: float
    cluster_size: int
    set_size: int
    fold_enrichment: float
    genes: str


class Theme(Struct):
    """A set that a cluster is clearly rich in, with those that mostly share its genes."""

    best: Overlap
    alike: list[str]


class Enrichment(Record, kw_only=True):
    KIND = "enrichment"
    genes: int = 0  # that were clustered
    sets: int = 0  # that hold any of those
    tested: dict[str, int] = field(default_factory=dict)  # clusters of each kind
    themes: list[Theme] = field(default_factory=list)  # by cluster, and within one the best first

    def names(self, kind: str) -> dict[int, str]:
        """Of the clusters that have one, by their ids."""
        return {t.best.id: t.best.set for t in reversed(self.themes) if t.best.kind == kind}
