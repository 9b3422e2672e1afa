"""The QQ plot of many tests, and whether their inflation is a reason to worry."""

import numpy as np

from clusterlasso.records.screen import Association
from clusterlasso.report.canvas import BLUE, GREY, Drawing, panels, points

_LOWEST_USUAL, _HIGHEST_USUAL = 0.9, 1.1  # as genome-wide studies commonly accept


def quantile_plot(tests: Association, if_inflated: str) -> Drawing:
    """`if_inflated` says what a high inflation would mean here."""
    figure, (axes,) = panels()
    observed = -np.sort(-tests.evidence[~np.isnan(tests.p_value)])
    ranks = np.unique(np.geomspace(1, max(len(observed), 1), 1000).astype(int))[: len(observed)]
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    points(axes, -np.log10((ranks - 0.5) / max(len(observed), 1)), observed[ranks - 1], color=BLUE)
    axes.set(xlabel="Expected −log10 p", ylabel="Observed −log10 p")
    caption = "QQ plot of the tests. The line is chance."
    if (inflation := tests.inflation) is not None:
        meaning = if_inflated
        if inflation < _LOWEST_USUAL:
            meaning = "Under 1 the tests are if anything cautious, so that is no reason to worry."
        elif inflation <= _HIGHEST_USUAL:
            meaning = "That is about what chance gives, and no reason to worry."
        caption += f" The inflation (genomic control's λ) is {inflation:.2f}. {meaning}"
    return Drawing("qq", caption, figure)
