"""A replication in words, as a table and as figures, for the reports of both datasets."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from clusterlasso.analyses.replication.options import ReplicationOptions
from clusterlasso.analyses.screened import Screened
from clusterlasso.errors import counted
from clusterlasso.records.replication import (
    FAILED,
    HELD,
    UNDECIDED,
    UNMEASURED,
    Replication,
    Trial,
)
from clusterlasso.report.canvas import BLUE, GREY, RED, Drawing, panels, publish
from clusterlasso.report.labels import listed, shortened
from clusterlasso.report.pages import render_section
from clusterlasso.report.section import Headline, Section

_PLURALS = {
    "locus": "loci",
    "module": "modules",
    "finding": "findings",
    "peak": "peaks",
    "model": "models",
}
_MOST_DRAWN, _MOST_LISTED = 25, 200  # claims of each kind
_HALF_WIDTH = 1.96  # of a 95% interval, in standard errors
_ROW_INCHES, _APART = 0.26, 0.18


def replication_section(
    replication: Replication, discovery: Screened, options: ReplicationOptions, figures: Path
) -> Section:
    by_kind = {kind: [t for t in replication.trials if t.kind == kind] for kind in _PLURALS}
    by_kind = {kind: trials for kind, trials in by_kind.items() if trials}
    symbol_of = dict(zip(discovery.features.names, discovery.symbols, strict=True))
    several = discovery.response.family == "multinomial"

    def label(trial: Trial) -> str:
        about = [shortened(symbol_of.get(trial.feature, ""), 20), trial.effect_class * several]
        name = trial.id if trial.kind == "model" else f"{trial.kind} {trial.id}"
        return f"{name} ({', '.join(filter(None, about))})" if any(about) else name

    labelled = {kind: [(label(t), t) for t in trials] for kind, trials in by_kind.items()}
    summary = " ".join(
        [
            f"The claims of {shortened(replication.discovery)} were tested in the "
            f"{counted(replication.samples, 'sample')} of {shortened(replication.cohort)}.",
            *(_sentence(kind, trials) for kind, trials in by_kind.items() if kind != "model"),
            *(
                _sentence("model", [*some])
                for _, some in groupby(by_kind.get("model", []), lambda t: t.id)
            ),
            *(["There was no claim to test."] if not by_kind else []),
        ]
    )
    section = render_section(
        "analyses/replication/section.html",
        replication=replication,
        summary=summary,
        rows=[row for rows in labelled.values() for row in rows[:_MOST_LISTED]],
        figures=publish(_drawings(replication, labelled, discovery), figures),
        folder=options.folder,
        first_folder=options.first_folder,
    )
    section.headline, section.warnings = Headline("Replication", summary), replication.warnings
    section.has_leads = any(trial.replicated for trial in replication.trials)
    return section


def _sentence(kind: str, trials: list[Trial]) -> str:
    counts = Counter(trial.outcome for trial in trials)
    model = "signature" if trials[0].id == "signature" else "best model"
    if kind == "model" and len(trials) == 1:
        (trial,) = trials
        figures = (
            f"its predictions correlate with the response by {trial.replication_effect:.2f} here, "
            f"and by {trial.effect:.2f} on the discovery's held-out samples"
        )
        return {
            HELD: f"The {model} held: {figures}.",
            FAILED: f"The {model} did not hold: {figures}.",
            UNDECIDED: f"The cohort is too small to tell whether the {model} holds: {figures}.",
            UNMEASURED: f"The {model} could not be tested: it has none of these features.",
        }[trial.outcome]
    parts = [f"{counts[HELD]:,} held"]
    parts += [f"{counts[FAILED]:,} did not hold"] * bool(counts[FAILED])
    parts += [f"{counts[UNMEASURED]:,} could not be measured"] * bool(counts[UNMEASURED])
    parts += [f"for {counts[UNDECIDED]:,} the cohort is too small to tell"] * bool(
        counts[UNDECIDED]
    )
    noun = (
        f"classes' predictions by the {model}"
        if kind == "model"
        else _PLURALS[kind]
        if trials[1:]
        else kind
    )
    return f"Of {len(trials):,} {noun}, {listed(parts)}."


def _drawings(
    replication: Replication, labelled: dict[str, list[tuple[str, Trial]]], discovery: Screened
) -> Iterator[Drawing]:
    for kind, rows in labelled.items():
        shown = rows[:_MOST_DRAWN]
        figure, (axes,) = panels(size=(5.9, 1.3 + _ROW_INCHES * len(shown)), left=2.6)
        heights, trials = -np.arange(len(shown)), [trial for _, trial in shown]
        first = np.array([(trial.effect, trial.se) for trial in trials]).T
        second = np.array([(trial.replication_effect, trial.replication_se) for trial in trials]).T
        held = np.array([trial.replicated for trial in trials])
        for (effects, errors), chosen, shift, name, style in (
            (first, held | ~held, _APART, shortened(replication.discovery, 14), {"color": GREY}),
            (second, held, -_APART, "held", {"color": BLUE, "marker": "s"}),
            (
                second,
                ~held,
                -_APART,
                "not confirmed",
                {"color": RED, "marker": "s", "mfc": "white"},
            ),
        ):
            if chosen.any():
                style = {"marker": "o", "linestyle": "", "label": name} | style
                widths = _HALF_WIDTH * errors[chosen]
                axes.errorbar(effects[chosen], heights[chosen] + shift, xerr=widths, ms=4, **style)
        axes.axvline(0, color="black", linewidth=0.6)
        axes.set_yticks(heights, [shortened(label, 32) for label, _ in shown])
        axes.set(xlabel=_scale(kind, discovery), ylim=(0.4 - len(shown), 0.6))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
        which = f"the first {len(shown)} " * (len(shown) < len(rows)) or "the "
        caption = (
            f"The effects of {which}{_PLURALS[kind] if rows[1:] else kind} of "
            f"{replication.discovery}, with 95% intervals: circles in {replication.discovery}, and "
            f"squares in {replication.cohort}."
        )
        yield Drawing(_PLURALS[kind], caption, figure)


def _scale(kind: str, discovery: Screened) -> str:
    if kind == "model":
        return "Correlation with the response"
    if discovery.features.genotypes:
        return "Effect of one allele"
    return (
        "Log hazard ratio"
        if discovery.response.family == "cox"
        else f"Change with {shortened(discovery.response.label, 24)}"
    )
