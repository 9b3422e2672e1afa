"""A value of each variant, drawn along the chromosomes."""

from typing import Any

import numpy as np

from clusterlasso.numerics.partition import Partition
from clusterlasso.readers.patterns import natural_sort_key
from clusterlasso.records.dataset import Table
from clusterlasso.report.labels import chromosome_name, shortened

_MOST_POINTS = 20_000


def thinned(evidence: np.ndarray) -> np.ndarray:
    """The strongest, and an even sample of the rest, which looks the same as all."""
    shown = np.zeros(len(evidence), bool)
    shown[np.argsort(-evidence)[:_MOST_POINTS]] = shown[:: len(shown) // _MOST_POINTS + 1] = True
    return shown


def along_the_genome(
    axes: Any, var: Table, y: np.ndarray, colours: tuple[str, str, str]
) -> np.ndarray:
    """Gives each variant's x. Two colours alternate, and the third is for unplaced variants."""
    megabases, chromosomes = var["position"] / 1e6, var["chromosome"].astype(str)
    placed, unplaced = np.flatnonzero(megabases > 0), np.flatnonzero(megabases <= 0)
    groups = Partition.from_labels(chromosomes[placed])
    members = {chromosomes[placed[groups[g][0]]]: placed[groups[g]] for g in range(len(groups))}
    parts = [(name, members[name]) for name in sorted(members, key=natural_sort_key)]
    if unplaced.size:
        width = 0.05 * sum(np.ptp(megabases[variants]) for _, variants in parts) or 1.0
        megabases[unplaced] = np.linspace(width / 4, width, len(unplaced))
        parts.append(("?", unplaced))
    x, shade, centres = megabases.copy(), np.zeros(len(y), int), []
    end = megabases[parts[0][1]].min()
    for k, (name, variants) in enumerate(parts):
        x[variants] += end - megabases[variants].min() * (name != "?")
        shade[variants] = 2 if name == "?" else k % 2
        end = x[variants].max()
        centres.append((x[variants].min() + end) / 2)
    shown = thinned(y) | ((shade == 2) & (len(unplaced) < _MOST_POINTS))
    for k, colour in enumerate(colours):
        shaded = shown & (shade == k)
        axes.plot(x[shaded], y[shaded], ".", markersize=4, color=colour, rasterized=True)
    if len(parts) > 1:
        ticks = sorted({*range(0, len(parts), len(parts) // 40 + 1), len(parts) - 1})
        axes.set_xticks([centres[k] for k in ticks], [shortened(parts[k][0], 8) for k in ticks])
    axes.set_xlabel("Chromosome" + f" {chromosome_name(parts[0][0])} (Mb)" * (len(parts) == 1))
    axes.margins(x=0.01)
    return x
