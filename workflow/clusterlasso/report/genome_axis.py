"""A value of each variant, drawn along the chromosomes."""

from typing import Any

import numpy as np

from clusterlasso.matching.chromosomes import shared_prefix
from clusterlasso.numerics.partition import Partition
from clusterlasso.readers.patterns import natural_sort_key
from clusterlasso.records.dataset import Table
from clusterlasso.report.labels import chromosome_name, shortened

_MOST_POINTS = 20_000
_AXIS_LETTERS = 110  # that fit along it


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
    names, title = [name for name, _ in parts], f" {chromosome_name(parts[0][0])} (Mb)"
    if len(parts) > 1:
        prefix, ticks = shared_prefix(names), {*range(0, len(parts), len(parts) // 40 + 1)}
        title = f" ({prefix}…)" * (prefix.casefold() not in ("", "chr"))
        labels = {k: shortened(names[k].removeprefix(prefix), 8) for k in ticks | {len(parts) - 1}}
        kept = _without_overlap(labels, np.array(centres) / np.ptp(x) * _AXIS_LETTERS)
        axes.set_xticks([centres[k] for k in kept], [labels[k] for k in kept])
    axes.set_xlabel(f"Chromosome{title}")
    axes.margins(x=0.01)
    return x


def _without_overlap(labels: dict[int, str], centres: np.ndarray) -> list[int]:
    """Of labels by their places, with the centres in letters. The last always stays."""
    kept = list[int]()
    for k in sorted(labels, reverse=True):
        if not kept or centres[kept[0]] - centres[k] >= len(labels[k] + labels[kept[0]]) / 2 + 0.3:
            kept.insert(0, k)
    return kept
