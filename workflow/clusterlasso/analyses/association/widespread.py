"""Whether far more features are associated with the response than the findings account for."""

from clusterlasso.records.dataset import Sites
from clusterlasso.records.screen import Association, Finding

_LEVEL = 0.05  # of q
_MANY_STRETCHES, _STRETCH_BASES = 20, 10_000_000
_FAR_MORE = 3  # stretches than findings


def widespread(association: Association, findings: list[Finding], sites: Sites) -> int:
    """How many features are associated on their own if that is far more than findings show, or 0.

    One locus can make thousands of variants so, so those must lie in many stretches of the genome.
    """
    associated = association.q_value <= _LEVEL
    chromosomes, positions = (values[associated] for values in sites)
    stretches = set(zip(chromosomes, positions // _STRETCH_BASES, strict=True))
    is_wide = len(stretches) >= max(_MANY_STRETCHES, _FAR_MORE * len(findings))
    return int(associated.sum()) if is_wide else 0
