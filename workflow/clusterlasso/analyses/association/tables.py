"""The table of each feature's own test."""

from typing import Any

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.screen import Association
from clusterlasso.report.annotation import appended


def association_table(screened: Screened) -> dict[str, Any]:
    tests, names = screened.get(Association), screened.features.names
    columns = {
        "effect": tests.effect,
        "se": tests.se,
        "p_value": tests.p_value,
        "q_value": tests.q_value,
    }
    if tests.contrast.size:
        columns["effect_class"] = np.array(screened.response.classes, object)[tests.contrast]
    columns = screened.annotated({"feature": names} | columns, np.arange(len(names)))
    if screened.features.genotypes:
        added = {"n": tests.called, "allele_frequency": tests.frequency, "log10_p": tests.log10_p}
        return appended(columns, added)
    return columns
