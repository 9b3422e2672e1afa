"""One style for all figures, and their way into files and pages."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.rcsetup
import matplotlib.ticker
from matplotlib.figure import Figure

from clusterlasso.records.screen import Curve
from clusterlasso.storage.atomic import write_bytes

# Okabe and Ito's colours, which stay apart under every kind of colour blindness.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#777777"
_COLOURS = [BLUE, RED, GREEN, ORANGE, PINK, SKY, "#000000"]
_DASHES = ["-", "--", "-.", ":"]
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # else each plot is measured for it
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=_COLOURS),
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "clusterlasso",
}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Figure
    saved_as: str = ""  # by a browser, if not under `name`


def line_style(index: int) -> dict[str, Any]:
    """Lines differ in their dashes too, for print in grey."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def panels(
    count: int = 1,
    across: int = 1,
    size: tuple[float, float] = (4.8, 3.4),
    left: float = 0.7,
    right: float = 0.2,
    above: float = 0.0,
) -> tuple[Figure, list[Any]]:
    """Axes with margins in inches. Automatic layout would take longer than all the drawing."""
    across = min(across, count)
    down = -(-count // across)
    figure = Figure(figsize=(size[0] * across, size[1] * down + above))
    width, height = figure.get_size_inches()
    axes = []
    for k in range(count):
        x, y = k % across * size[0] + left, (down - 1 - k // across) * size[1] + 0.55
        box = x / width, y / height, (size[0] - left - right) / width, (size[1] - 0.9) / height
        axes.append(figure.add_axes(box))
    return figure, axes


def points(axes: Any, x: Any, y: Any, marker: str = "o", **style: Any) -> Any:
    """Many are small, and drawn as one picture, which keeps the file small. Gives their line."""
    many = len(x) > 300
    style |= {"markersize": 2.2 if many else 4, "alpha": 0.65, "mew": 0, "rasterized": len(x) > 500}
    return axes.plot(x, y, marker, **style)[0]


def survival_curves(axes: Any, curves: list[Curve], names: list[str], title: str) -> None:
    for k, (name, curve) in enumerate(zip(names, curves, strict=True)):
        label = f"{name}: {curve.events:,} events in {curve.samples:,}"
        style = line_style((0, 2, 1)[k] if len(names) == 3 else k)
        axes.step([0, *curve.times], [1, *curve.survival], where="post", label=label, **style)
    axes.set(xlabel="Time", ylabel="Share without the event", ylim=(0, 1.02))
    axes.legend(title=title, loc="best")


def error_curve(axes: Any, lambdas: Any, errors: Any, ses: Any, index: int) -> Any:
    """A cross-validated curve with its band and a dot at its minimum. Gives the line."""
    style = line_style(index)
    axes.fill_between(lambdas, errors - ses, errors + ses, color=style["color"], alpha=0.12, lw=0)
    axes.plot(lambdas[errors.argmin()], errors.min(), "o", color=style["color"])
    return axes.plot(lambdas, errors, **style)[0]


def log_axis(axis: Any) -> None:
    """Plain numbers on a logarithmic axis, since formulas are switched off."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(
        matplotlib.ticker.LogLocator(subs=(1,) if high > 60 * low else (1, 2, 5))
    )
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_locator(matplotlib.ticker.NullLocator())


@contextmanager
def styled() -> Iterator[None]:
    """Figures must be drawn within this, and saved too."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser's fonts draw the text
        yield


def publish(drawings: Iterable[Drawing], folder: Path) -> list[dict[str, Any]]:
    """Draw and save each as SVG. A page holds it as an image, in which nothing can run."""
    published = []
    folder.mkdir(parents=True, exist_ok=True)
    with styled():
        for drawing in drawings:
            svg, picture = as_picture(drawing)
            write_bytes(folder / f"{drawing.name}.svg", svg)
            published.append(picture)
    return published


def as_picture(drawing: Drawing) -> tuple[bytes, dict[str, Any]]:
    """Its SVG, and what a page needs of it."""
    svg = io.BytesIO()
    drawing.figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    return svg.getvalue(), {
        "name": drawing.name,
        "saved_as": drawing.saved_as or drawing.name,
        "caption": drawing.caption,
        "source": f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}",
        "wide": drawing.figure.get_figwidth() > 6,
    }
