"""The figures of many traits: their p-values, their leads' distances, and the strongest loci."""

from collections.abc import Iterator

import numpy as np

from clusterlasso.analyses.traits.results import TraitResults
from clusterlasso.report.canvas import BLUE, GREY, Drawing, panels
from clusterlasso.report.labels import shortened
from clusterlasso.report.locus_figure import LocusVariants, locus_drawing

_P_BINS, _DISTANCE_BINS = 20, 41
_USUAL_REACH = 1_000_000  # of the plot of distances, where there is no window


def overview_figures(results: TraitResults) -> Iterator[Drawing]:
    reach = results.window or _USUAL_REACH
    distances = np.array([results.distance(test) for test in results.passing], float)
    if (is_near := np.abs(distances) <= reach).any():
        figure, (axes,) = panels()
        axes.hist(distances[is_near] / 1e3, _DISTANCE_BINS, (-reach / 1e3, reach / 1e3), color=BLUE)
        axes.set(xlabel="Distance of the lead from the gene (kb)", ylabel="Traits with a QTL")
        axes.locator_params(axis="y", integer=True)
        caption = "Upstream is to the left. True cis-QTL crowd around the gene's start"
        others = f", and {(~is_near).sum():,} leads lie elsewhere" * (not is_near.all())
        yield Drawing("distances", f"{caption}{others}.", figure)
    if p_values := [test.p_value for test in results.tests if not test.problem]:
        figure, (axes,) = panels()
        axes.hist(p_values, _P_BINS, (0, 1), color=BLUE)
        axes.axhline(len(p_values) / _P_BINS, color=GREY, linestyle="--")
        axes.set(xlabel="The trait's p-value, over its variants", ylabel="Traits")
        caption = "Traits without a QTL spread evenly. The line is where all would lie without any."
        yield Drawing("p_values", caption, figure)


def locus_figures(results: TraitResults) -> Iterator[Drawing]:
    var, loci = results.features.var, {locus.trait: locus for locus in results.loci}
    for number, test in enumerate(results.passing, 1):
        if not (locus := loci.get(test.trait)) or not var["position"][test.lead]:
            continue
        chromosome, place = str(var["chromosome"][test.lead]), results.traits.places[test.trait]
        variants = LocusVariants(
            positions=var["position"][locus.variants],
            evidence=locus.evidence,
            correlations=locus.correlations,
            is_member=locus.is_member,
            is_lead=locus.variants == test.lead,
        )
        caption = f"{shortened(results.traits.names[test.trait])}. The lead is the diamond"
        caption += ", and the members of its findings are ringed." if locus.is_member.any() else "."
        region = chromosome, 0, 0
        if place and place.chromosome == chromosome:
            region, caption = (chromosome, place.start, place.end), caption + " The gene is marked."
        yield locus_drawing(f"locus_{number}", caption, variants, region, results.genes)
