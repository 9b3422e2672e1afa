"""What a second cohort says of another dataset's claims."""

import numpy as np
from msgspec import Struct

from clusterlasso.records.base import Record

HELD, FAILED, UNDECIDED, UNMEASURED = OUTCOMES = (
    "held",
    "did not hold",
    "too small to tell",
    "not measured",
)


class Trial(Struct, kw_only=True):
    """Of one claim. It is a row of replication.tsv, in the order of its columns."""

    kind: str  # finding, module, locus, peak or model
    id: str
    effect: float
    replication_effect: float = np.nan
    p_value: float = np.nan  # one-sided, for the direction of `effect`
    replicated: bool = False
    outcome: str = UNMEASURED
    q_value: float = np.nan
    se: float
    replication_se: float = np.nan
    feature: str  # the one that was tested, or a module's most central; empty for a model
    replication_feature: str = ""  # its name in the second cohort
    members: int
    matched: int = 0  # of those
    effect_class: str = ""


class Replication(Record, kw_only=True):
    KIND = "replication"
    discovery: str  # the names of the datasets
    cohort: str
    samples: int  # of the cohort
    trials: list[Trial]
