"""The cross-validated error against a swept value."""

from typing import Any

from clusterlasso.report.canvas import GREY, Drawing, as_picture, line_style, panels, styled
from clusterlasso.report.labels import shortened

_MOST_NAMED = 7  # lines, for which there are colours
_MOST_TICKS = 12


@styled()
def error_figure(key: str, series: dict[str, dict[str, float]]) -> dict[str, Any]:
    """Several responses have no common unit, so each is set against its own least error."""
    values = list(dict.fromkeys(value for errors in series.values() for value in errors))
    values.sort(key=_order)
    figure, (axes,) = panels(left=0.95)
    is_named, is_relative = len(series) <= _MOST_NAMED, len(series) > 1
    for k, (name, errors) in enumerate(series.items()):
        unit = (min(errors.values()) or 1) if is_relative else 1
        x = [place for place, value in enumerate(values) if value in errors]
        style = line_style(k) if is_named else {"color": GREY, "alpha": 0.4, "lw": 0.8}
        y = [errors[values[place]] / unit for place in x]
        axes.plot(x, y, marker="o", markersize=3, label=shortened(name), **style)
    ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
    axes.set_xticks(ticks, [shortened(values[place], 14) for place in ticks])
    axes.set(xlabel=key, ylabel="Error, over its least" if is_relative else "Error")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.5g}")
    if is_named:
        axes.legend(fontsize=7)
    caption = (
        f"The least cross-validated error at each value of {key}, with a line for each response. "
        "The least of many errors flatters, so do not quote it as the performance."
    )
    return as_picture(Drawing(key, caption, figure))[1]


def _order(value: str) -> float:
    """Words follow the numbers, in the config's order."""
    try:
        return float(value)
    except ValueError:
        return float("inf")
