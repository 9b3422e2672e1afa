"""The figures of simulations."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from clusterlasso.records.simulation import Illustrations, Simulation
from clusterlasso.report.canvas import BLUE, RED, Drawing, error_curve, line_style, log_axis, panels
from clusterlasso.report.labels import shortened

_SMALL = (3.0, 2.6)


def planted_figures(simulations: list[Simulation]) -> Iterator[Drawing]:
    figure = _recall(simulations, [one.setting.scenario for one in simulations], 3)
    yield Drawing("recall", "The share of the planted features among the best-ranked.", figure)


def paper_figures(simulations: list[Simulation], illustrations: Illustrations) -> Iterator[Drawing]:
    for design, same in groupby(simulations, lambda one: one.setting.scenario[0]):
        runs = sorted(same, key=lambda one: one.setting.sigma)
        titles = [f"({one.setting.scenario}), σ = {one.setting.sigma}" for one in runs]
        caption = f"Screening in design {design}: |Ŝ ∩ S₀| / |S₀| against |Ŝ|, along the path."
        yield Drawing(f"screening_{design}", caption, _recall(runs, titles, 4))

    figure, all_axes = panels(len(illustrations.rho_paths), 4, _SMALL)
    for axes, (name, rho) in zip(all_axes, illustrations.rho_paths.items(), strict=True):
        axes.plot(rho.path, color=BLUE)
        axes.axvline(rho.cut, color=RED, linestyle="--")
        axes.set(title=name, xlabel="Merges", ylabel="Largest ρ")
    yield Drawing(
        "rho_path", "The largest canonical correlation, and the cut at its least.", figure
    )

    figure, all_axes = panels(4, 4, _SMALL)
    for axes, name in zip(all_axes, "abcd", strict=True):
        for k, panel in enumerate(p for p in illustrations.panels if p.illustration == name):
            error_curve(axes, panel.lambdas, panel.errors, panel.ses, k).set_label(panel.model)
        log_axis(axes.xaxis)
        axes.set(title=f"({name})", xlabel="λ", ylabel="CV error")
    all_axes[0].legend(fontsize=7)
    yield Drawing("illustrations", "The four illustrations: CV error ± one standard error.", figure)


def _recall(simulations: list[Simulation], titles: list[str], across: int) -> Figure:
    figure, all_axes = panels(len(simulations), across, _SMALL)
    for axes, one, title in zip(all_axes, simulations, titles, strict=True):
        for m, curve in enumerate(one.recall.mean(axis=0)):
            axes.plot(np.arange(1, len(curve) + 1), curve, **line_style(m))
        axes.set(title=title, xlabel="Features in the list", ylabel="Recall", ylim=(0, 1.02))
    names = [shortened(name, 24) for name in simulations[0].methods]
    all_axes[0].legend(all_axes[0].lines, names, fontsize=7, loc="lower right")
    return figure
