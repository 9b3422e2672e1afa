"""The table of a signature's panel and stand-ins."""

from typing import Any

import numpy as np

from clusterlasso.analyses.screened import Screened
from clusterlasso.records.screen import Signature


def signature_table(screened: Screened, signature: Signature) -> dict[str, Any]:
    """A stand-in's weight is the one to use in place of its term's feature."""
    terms, members, correlations = list[int](), list[int](), list[float]()
    for k, feature in enumerate(signature.features):
        members += [feature, *signature.stand_ins[k]]
        correlations += [1.0, *signature.correlations[k]]
        terms += [k] * (1 + len(signature.stand_ins[k]))
    response, features, term = screened.response, np.array(members, int), np.array(terms, int)
    is_panel = np.diff(term, prepend=-1) > 0
    classes = response.classes if response.family == "multinomial" else []
    weights = np.zeros((0, len(classes) or 1))
    if features.size:
        values = screened.features.columns(features)[response.samples]
        design = np.column_stack([np.ones(len(values)), response.design.covariates])
        sds = (values - design @ np.linalg.lstsq(design, values)[0]).std(axis=0)
        slopes = np.array(correlations) * sds[is_panel][term] / sds
        weights = signature.coef[0].reshape(is_panel.sum(), -1)[term] * slopes[:, None]
    columns = {
        "term": term + 1,
        "feature": screened.features.names[features],
        "role": np.where(is_panel, "panel", "stand_in"),
        "weight": np.linalg.norm(weights, axis=1) if classes else weights[:, 0],
        "correlation": correlations,
        **{f"weight_{name}": weights[:, k] for k, name in enumerate(classes)},
    }
    return screened.annotated(columns, features)
